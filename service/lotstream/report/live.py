"""What a running daemon serves from its store: the page, its search, and its tables as CSV."""

import io
from collections.abc import Iterable, Sequence
from itertools import islice

from lotstream.daemon.monitoring.routes import Request, Response
from lotstream.files.output import write_csv
from lotstream.messages.encode import Message, dumps, ratio_for_people
from lotstream.planning.time import NEVER
from lotstream.report.live_page import MOST_ROWS, live_page
from lotstream.report.rows import (
    AFTER_AN_ORDER,
    COLUMNS,
    DESCRIBED,
    EXPLAINED,
    PURCHASE,
    advice_rows,
    late_rows,
    planned_message,
    planned_orders,
    with_lines_as_text,
    with_reason,
)
from lotstream.report.status import status_columns, status_row
from lotstream.report.stored_plans import StoredPlans
from lotstream.store.reader import Reader


def respond(name: str, request: Request) -> Response | None:
    reader, plans = request.reader, StoredPlans(request.reader, request.policy)
    calendar = plans.calendar
    match request.path:
        case "/":
            return "text/html", live_page(name, request, plans)
        case "/search":
            return "application/json", dumps(_search(request.query.get("q", ""), reader, plans))
        case "/planned.csv":
            orders = planned_orders(plans.of_items(reader.unfinished()))
            rows = (with_reason(planned_message(order, calendar)) for order in orders)
            return _csv([*COLUMNS["planned"], *AFTER_AN_ORDER], rows)
        case "/closed.csv":
            closed = map(plans.closed, reader.released())
            return _csv([*COLUMNS["closed"], *AFTER_AN_ORDER, *PURCHASE], map(with_reason, closed))
        case "/advice.csv":
            advice = advice_rows(plans.of_items(reader.maybe_advised()), calendar, described=True)
            columns = [*COLUMNS["advice"], *DESCRIBED, *EXPLAINED]
            return _csv(columns, map(with_lines_as_text, advice))
        case "/late.csv":
            short = plans.of_items(reader.maybe_short(plans.present))
            return _csv(COLUMNS["late"], late_rows(short, calendar))
        case "/items.csv":
            shared = reader.shared()
            rows = (status_row(i, i.project(shared.workdays), calendar) for i in reader.items())
            return _csv(status_columns(shared.newest_position > NEVER), rows)
    return None


def _csv(columns: Sequence[str], rows: Iterable[Message]) -> Response:
    text = io.StringIO()
    write_csv(columns, rows, text)
    return "text/csv", f"\ufeff{text.getvalue()}"  # the mark tells Excel that it is UTF-8


def _search(words: str, reader: Reader, plans: StoredPlans) -> list[Message]:
    folded = words.casefold()
    names = list(islice((name for name in reader.names() if folded in name.casefold()), MOST_ROWS))
    found = plans.of_items(dict.fromkeys([words, *names]))
    return [ratio_for_people(plan.name, plan.projection.figures) for plan in found]
