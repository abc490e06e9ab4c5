"""What a running daemon serves from its store: the page, its search, and its tables as CSV."""

import io
from collections.abc import Iterable, Sequence
from itertools import islice

from lotstream.daemon.monitoring.http import Request, Response
from lotstream.files.output import write_csv
from lotstream.messages.encode import Message, dumps, ratio_message
from lotstream.planning.figures import summarise
from lotstream.planning.figures.history import History
from lotstream.planning.time import NEVER
from lotstream.report.order_lists import COLUMNS, OrderLists, with_lines_as_text, with_reason
from lotstream.report.page import render_page
from lotstream.report.rules_in_hindsight import in_hindsight
from lotstream.report.status import status_columns, status_row
from lotstream.store.reader import Reader

# The page must cost about the same with a million items as with a hundred.
_ITEMS = 200
_ROWS = 200
_RECORDS = 10_000


def respond(name: str, request: Request) -> Response | None:
    reader, lists = request.reader, OrderLists(request.reader)
    match request.path:
        case "/":
            return "text/html", _page(name, request, lists)
        case "/search":
            return "application/json", dumps(_search(request.query.get("q", ""), reader, lists))
        case "/planned.csv":
            planned = lists.planned(reader.unfinished())
            return _csv([*COLUMNS["planned"], "why"], (with_reason(order) for _, order in planned))
        case "/closed.csv":
            closed = map(lists.closed, reader.released())
            return _csv([*COLUMNS["closed"], "why"], map(with_reason, closed))
        case "/advice.csv":
            advice = lists.advice(reader.maybe_advised())
            return _csv(COLUMNS["advice"], map(with_lines_as_text, advice))
        case "/late.csv":
            return _csv(COLUMNS["late"], lists.late(lists.maybe_short()))
        case "/items.csv":
            shared, calendar = reader.shared(), lists.calendar
            rows = (status_row(i, i.project(shared.workdays), calendar) for i in reader.items())
            return _csv(status_columns(shared.newest_position > NEVER), rows)
    return None


def _csv(columns: Sequence[str], rows: Iterable[Message]) -> Response:
    text = io.StringIO()
    write_csv(columns, rows, text)
    return "text/csv", f"\ufeff{text.getvalue()}"  # the mark tells Excel that it is UTF-8


def _search(words: str, reader: Reader, lists: OrderLists) -> list[Message]:
    folded = words.casefold()
    names = list(islice((name for name in reader.names() if folded in name.casefold()), _ROWS))
    projections = {name: lists.projection(name) for name in (words, *names)}
    return [ratio_message(name, found.figures) for name, found in projections.items() if found]


def _page(name: str, request: Request, lists: OrderLists) -> str:
    reader, asked = request.reader, request.query.get("item")
    live = _first_screen(reader, lists)
    live |= {"rejections": request.rejections, "asked": asked}
    urgent = [row["item"] for row in (*live["late"], *live["planned"])]
    names = [*([asked] if asked else []), *urgent[:1], *reader.furthest_from_optimum(_ITEMS)]
    histories, records = {}, 0
    # The items that no audit has seen yet fill the list up.
    for item in _first_items([*names, *islice(reader.names(), _ITEMS)]):
        if records <= _RECORDS and (projection := lists.projection(item)):
            closed = reader.closed_orders(item)
            histories[item], records = History(closed, projection), records + len(closed)
    figures = {item: history.figures for item, history in histories.items()}
    whole = len(figures) < _ITEMS and records <= _RECORDS
    summary = summarise(figures) if whole else reader.summary()
    return render_page(name, lists.calendar, summary, histories, in_hindsight(histories), live)


def _first_items(names: list[str]) -> list[str]:
    return list(dict.fromkeys(names))[:_ITEMS]


def _first_screen(reader: Reader, lists: OrderLists) -> Message:
    due, unfinished = reader.soonest_due(_ITEMS), reader.unfinished(_ITEMS + 1)
    planned = [order for _, order in lists.planned(_first_items([*due, *unfinished]))]
    short = lists.maybe_short(_ITEMS + 1)
    late = lists.late(_first_items(short))
    advised = reader.maybe_advised(_ITEMS + 1)
    advice = lists.advice(_first_items(advised))
    closed = reader.latest_closed(_ROWS + 1)
    return {
        "today": lists.today,
        "advice": list(map(with_lines_as_text, advice[:_ROWS])),
        "planned": list(map(with_reason, planned[:_ROWS])),
        "late": late[:_ROWS],
        "closed": [with_reason(lists.closed(text)) for text in closed[:_ROWS]],
        "cut": {
            "advice": len(advised) > _ITEMS or len(advice) > _ROWS,
            "planned": len(unfinished) > _ITEMS or len(planned) > _ROWS,
            "late": len(short) > _ITEMS or len(late) > _ROWS,
            "closed": len(closed) > _ROWS,
        },
    }
