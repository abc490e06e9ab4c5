"""What a running daemon serves from its store: the page, its search, and its tables as CSV."""

import io
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import islice

from lotstream.daemon.http import Request, Response
from lotstream.files.output import write_csv
from lotstream.messages.encode import Message, dumps, ratio_message
from lotstream.planning.history import history
from lotstream.planning.item import Item
from lotstream.planning.ratio import summarise
from lotstream.report.agenda import CLOSED_COLUMNS, LATE_COLUMNS, PLANNED_COLUMNS, Agenda, explained
from lotstream.report.hindsight import in_hindsight
from lotstream.report.page import render_page
from lotstream.report.status import STATUS_COLUMNS, status_row
from lotstream.store.reader import Reader

# The page must cost about the same with a million items as with a hundred.
_ITEMS = 200
_ROWS = 200
_RECORDS = 10_000

Load = Callable[[Iterable[str]], list[Item]]


def respond(name: str, request: Request) -> Response | None:
    reader, agenda = request.reader, Agenda(request.reader)
    match request.path:
        case "/":
            return "text/html", _page(name, request, agenda)
        case "/search":
            return "application/json", dumps(_search(request.query.get("q", ""), reader, agenda))
        case "/planned.csv":
            planned = agenda.planned(agenda.items(reader.unfinished()))
            return _csv([*PLANNED_COLUMNS, "why"], (explained(order) for _, order in planned))
        case "/closed.csv":
            closed = map(agenda.closed, reader.released())
            return _csv([*CLOSED_COLUMNS, "why"], map(explained, closed))
        case "/late.csv":
            return _csv(LATE_COLUMNS, agenda.late(agenda.items(agenda.maybe_short())))
        case "/items.csv":
            calendar, workdays = agenda.calendar, agenda.workdays
            rows = (status_row(i, i.figures(workdays), calendar, workdays) for i in reader.items())
            return _csv(STATUS_COLUMNS, rows)
    return None


def _csv(columns: Sequence[str], rows: Iterable[Message]) -> Response:
    text = io.StringIO()
    write_csv(columns, rows, text)
    return "text/csv", f"\ufeff{text.getvalue()}"  # the mark tells Excel that it is UTF-8


def _search(words: str, reader: Reader, agenda: Agenda) -> list[Message]:
    folded = words.casefold()
    names = list(islice((name for name in reader.names() if folded in name.casefold()), _ROWS))
    items = agenda.items(dict.fromkeys([words, *names]))
    return [ratio_message(item.name, item.figures(agenda.workdays)) for item in items]


def _page(name: str, request: Request, agenda: Agenda) -> str:
    reader, workdays, asked = request.reader, agenda.workdays, request.query.get("item")
    read = cache(reader.item)

    def load(names: Iterable[str]) -> list[Item]:
        return list(filter(None, map(read, islice(dict.fromkeys(names), _ITEMS))))

    live = _questions(reader, agenda, load)
    live |= {"rejections": request.rejections, "asked": asked}
    urgent = [row["item"] for row in (*live["late"], *live["planned"])]
    names = [*([asked] if asked else []), *urgent[:1], *reader.biggest_losers(_ITEMS)]
    figures, histories, records = {}, {}, 0
    # The items that no audit has seen yet fill the list up.
    for item in load([*names, *islice(reader.names(), _ITEMS)]):
        figures[item.name] = item.figures(workdays)
        closed = reader.closed_orders(item.name)
        histories[item.name] = history(item, closed, workdays)
        records += len(closed)
        if records > _RECORDS:
            break
    whole = len(figures) < _ITEMS and records <= _RECORDS
    summary = summarise(figures) if whole else reader.summary()
    rules = in_hindsight(histories, figures)
    return render_page(name, agenda.calendar, summary, figures, histories, rules, live)


def _questions(reader: Reader, agenda: Agenda, load: Load) -> Message:
    due, unfinished = reader.soonest_due(_ITEMS), reader.unfinished(_ITEMS + 1)
    planned = [order for _, order in agenda.planned(load([*due, *unfinished]))]
    short = agenda.maybe_short(_ITEMS + 1)
    late = agenda.late(load(short))
    closed = reader.latest_closed(_ROWS + 1)
    return {
        "today": agenda.today,
        "planned": list(map(explained, planned[:_ROWS])),
        "late": late[:_ROWS],
        "closed": [explained(agenda.closed(text)) for text in closed[:_ROWS]],
        "cut": {
            "planned": len(unfinished) > _ITEMS or len(planned) > _ROWS,
            "late": len(short) > _ITEMS or len(late) > _ROWS,
            "closed": len(closed) > _ROWS,
        },
    }
