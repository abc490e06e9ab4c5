"""What a running daemon serves from its store: two pages, their data, and its tables as CSV."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice

from lotstream.daemon.monitoring.routes import Request, Response
from lotstream.files.list_file import csv_for_spreadsheet
from lotstream.messages.encode import Message, dumps, ratio_for_people
from lotstream.planning.time import NEVER
from lotstream.report.costs_page import MOST_ROWS, history_page
from lotstream.report.item_plan import ItemPlan
from lotstream.report.item_search import ItemSearch
from lotstream.report.live_page import LivePage, live_items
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


class Site:
    """The pages of one daemon. It answers one request at a time."""

    def __init__(self, name: str) -> None:
        self._name, self._page, self._search = name, LivePage(name), ItemSearch()

    def respond(self, request: Request) -> Response | None:
        plans = StoredPlans(request.reader, request.policy)
        match request.path:
            case "/":
                return "text/html", self._page.html(request, plans)
            case "/history":
                return "text/html", history_page(self._name, request, plans)
            case "/page/status":
                return _json(self._page.status(request, plans))
            case "/page/items":
                found = self._found(request)
                parts = self._search.parts_of(found) if found else []
                return _json(live_items(request, plans, found, parts))
            case "/search":
                return _json(_figures_of(request.query.get("q", ""), request.reader, plans))
            case "/planned.csv" | "/closed.csv" | "/advice.csv" | "/late.csv" | "/items.csv":
                found = self._found(request)
                is_wanted = (lambda item: True) if found is None else set(found).__contains__
                return _table(request.path, request.reader, plans, is_wanted)
        return None

    def _found(self, request: Request) -> list[str] | None:
        """Return the items that the query's `q` and `supplier` find, or None if it has neither."""
        words, supplier = (request.query.get(name, "") for name in ("q", "supplier"))
        if not (words or supplier):
            return None
        return self._search.find(request.reader, request.policy, words, supplier)


def _table(
    path: str, reader: Reader, plans: StoredPlans, is_wanted: Callable[[str], bool]
) -> Response:
    calendar = plans.calendar

    def plans_of(names: list[str]) -> Iterator[ItemPlan]:
        return plans.of_items(filter(is_wanted, names))

    match path:
        case "/planned.csv":
            orders = planned_orders(plans_of(reader.unfinished()))
            rows = (with_reason(planned_message(order, calendar)) for order in orders)
            return _csv([*COLUMNS["planned"], *AFTER_AN_ORDER], rows)
        case "/closed.csv":
            closed = (o for o in map(plans.closed, reader.released()) if is_wanted(o["item"]))
            return _csv([*COLUMNS["closed"], *AFTER_AN_ORDER, *PURCHASE], map(with_reason, closed))
        case "/advice.csv":
            advice = advice_rows(plans_of(reader.maybe_advised()), calendar, described=True)
            columns = [*COLUMNS["advice"], *DESCRIBED, *EXPLAINED]
            return _csv(columns, map(with_lines_as_text, advice))
        case "/late.csv":
            short = plans_of(reader.maybe_short(plans.present))
            return _csv(COLUMNS["late"], late_rows(short, calendar))
    shared, items = reader.shared(), (item for item in reader.items() if is_wanted(item.name))
    rows = (status_row(item, item.project(shared.workdays), calendar) for item in items)
    return _csv(status_columns(shared.newest_position > NEVER), rows)


def _json(value: object) -> Response:
    return "application/json", dumps(value)


def _csv(columns: Sequence[str], rows: Iterable[Message]) -> Response:
    return "text/csv", csv_for_spreadsheet(columns, rows)


def _figures_of(words: str, reader: Reader, plans: StoredPlans) -> list[Message]:
    """Return the costs of the first items that have these words in their names."""
    folded = words.casefold()
    names = list(islice((name for name in reader.names() if folded in name.casefold()), MOST_ROWS))
    found = plans.of_items(dict.fromkeys([words, *names]))
    return [ratio_for_people(plan.name, plan.projection.figures) for plan in found]
