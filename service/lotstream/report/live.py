"""The page for a running daemon, from its store."""

from lotstream.messages.encode import Message
from lotstream.planning.history import history
from lotstream.planning.ratio import summarise
from lotstream.report.hindsight import in_hindsight
from lotstream.report.page import render_page
from lotstream.report.status import status_row
from lotstream.store.reader import Reader

# The page must cost about the same with a million items as with a hundred.
_ITEMS = 200
_ORDERS = 10_000


def live_page(name: str, reader: Reader, rejections: list[Message], asked: str | None) -> str:
    calendar, workdays = reader.calendar(), reader.stream().workdays
    opened = list(reader.items(only_open=True, limit=_ITEMS))
    # The items that no audit has seen yet fill the list up.
    others = [item.name for item in (*opened, *reader.items(limit=_ITEMS))]
    names = [*([asked] if asked else []), *reader.biggest_losers(_ITEMS), *others]
    figures, histories, orders = {}, {}, 0
    for item in filter(None, map(reader.item, list(dict.fromkeys(names))[:_ITEMS])):
        figures[item.name] = item.figures(workdays)
        closed = reader.closed_orders(item.name)
        histories[item.name] = history(item, closed, workdays)
        orders += len(closed)
        if orders > _ORDERS:
            break
    live = {
        "open": [status_row(item, item.figures(workdays), calendar, workdays) for item in opened],
        "limit": _ITEMS,
        "rejections": rejections,
        "asked": asked,
    }
    whole = len(figures) < _ITEMS and orders <= _ORDERS
    summary = summarise(figures) if whole else reader.summary()
    rules = in_hindsight(histories, figures)
    return render_page(name, calendar, summary, figures, histories, rules, live)
