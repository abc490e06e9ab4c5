"""What a running daemon serves from its store: the page, its search, and its tables as CSV."""

import io
from collections.abc import Iterable, Sequence
from itertools import islice

from lotstream.daemon.monitoring.routes import Request, Response
from lotstream.files.output import write_csv
from lotstream.messages.encode import Message, dumps, ratio_message
from lotstream.planning.time import NEVER
from lotstream.report.live_page import MOST_ROWS, live_page
from lotstream.report.order_lists import COLUMNS, OrderLists, with_lines_as_text, with_reason
from lotstream.report.status import status_columns, status_row
from lotstream.report.worklist import (
    DESCRIBED,
    with_supplier_and_value,
)
from lotstream.store.reader import Reader


def respond(name: str, request: Request) -> Response | None:
    reader, lists = request.reader, OrderLists(request.reader)
    match request.path:
        case "/":
            return "text/html", live_page(name, request, lists)
        case "/search":
            return "application/json", dumps(_search(request.query.get("q", ""), reader, lists))
        case "/planned.csv":
            planned = lists.planned(reader.unfinished())
            return _csv([*COLUMNS["planned"], "why"], (with_reason(order) for _, order in planned))
        case "/closed.csv":
            closed = map(lists.closed, reader.released())
            return _csv([*COLUMNS["closed"], "why"], map(with_reason, closed))
        case "/advice.csv":
            advice = map(with_lines_as_text, lists.advice(reader.maybe_advised()))
            rows = (
                with_supplier_and_value(row, request.policy.given_for(row["item"]))
                for row in advice
            )
            return _csv([*COLUMNS["advice"], *DESCRIBED], rows)
        case "/late.csv":
            return _csv(COLUMNS["late"], lists.late(reader.maybe_short(lists.present)))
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
    names = list(islice((name for name in reader.names() if folded in name.casefold()), MOST_ROWS))
    projections = {name: lists.projection(name) for name in (words, *names)}
    return [ratio_message(name, found.figures) for name, found in projections.items() if found]
