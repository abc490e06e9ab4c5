"""What a night's positions say about the export that they come from, and its receipt."""

from collections import Counter
from typing import Literal, NamedTuple

from lotstream.planning.context import PlanningContext
from lotstream.planning.events import Export, Position
from lotstream.planning.mrp.ledger import Ledger
from lotstream.planning.rejection import Rejection
from lotstream.planning.time import DAY, NEVER, Calendar, Workdays

ItemFault = Literal["events_erased", "unknown_order", "lead_time_lost"]
ITEM_FAULTS: dict[ItemFault, str] = {
    "events_erased": "a position without sales has erased the sales that came as events",
    "unknown_order": "a purchase names an order that this store has never closed, so numbering "
    "goes on after it",
    "lead_time_lost": "the items file no longer gives a lead time",
}
"""The faults of a feed that concern single items, each with a sentence that their names follow."""
_WEEKEND = (5, 6)


class Receipt(NamedTuple):
    """What has become of the positions of an export."""

    export: Export
    planned: int
    rejected: int
    ignored: int
    """Those that differed from their item's last, and were no later."""
    period: int
    """The period whose orders they count for."""


class ExportTally:
    """The positions since the last export that were not planned. A restart forgets them."""

    def __init__(self) -> None:
        self._rejected: set[str | None] = set()
        self._ignored: dict[str, int] = {}
        """Their `as_of`, by item."""
        self._last: Receipt | None = None

    def note_rejection(self, rejection: Rejection) -> None:
        if rejection.is_of_position:
            self._rejected.add(rejection.item)

    def note_ignored(self, position: Position) -> None:
        self._ignored[position.item] = position.as_of

    def note_planned(self, item: str) -> None:
        if self._rejected or self._ignored:
            self._rejected.discard(item)
            self._ignored.pop(item, None)

    def receipt(self, export: Export, held: int, period: int) -> Receipt:
        """End an export, given how many items have a position that is no older than it.

        The same export gets the same answer again.
        """
        self._ignored = {item: at for item, at in self._ignored.items() if at == export.as_of}
        planned, rejected = max(held - len(self._ignored), 0), len(self._rejected)
        if self._last and self._last.export == export:
            rejected = max(rejected, self._last.rejected)
        rejected = min(rejected, max(export.items - planned, 0))
        self._last = Receipt(export, planned, rejected, len(self._ignored), period)
        self._rejected = set()
        return self._last


def is_old_sheet(saved: int, present: int, calendar: Calendar, workdays: Workdays) -> bool:
    """Tell whether a sheet is from before the last workday."""
    if calendar.numbered:
        return False
    days = Calendar("day", calendar.timezone)
    last_workday = _usual_workdays(workdays).on_or_before(days.period_of(present) - 1)
    return days.period_of(saved) < last_workday


def has_changed(position: Position, last: Position | None) -> bool:
    """Tell whether the ERP's stock or open lines differ, whatever `send` has made of them."""
    if last is None:
        return bool(position.on_hand or position.demand or position.supply)
    if position.on_hand != last.on_hand:
        return True
    if position.demand == last.demand and position.supply == last.supply:
        return False
    old, new = _open_lines(last), _open_lines(position)
    if len(old) != len(new):
        return True
    gone, come = Counter(old) - Counter(new), Counter(new) - Counter(old)
    # `send` gives a line without a date that of the position.
    return any(
        period != last.period or come[position.period, id, units] != count
        for (period, id, units), count in gone.items()
    )


def should_have_changed(position: Position, ledger: Ledger, context: PlanningContext) -> bool:
    """Tell whether a workday has passed since any item changed, with something to do for this one.

    That is an order to place, or a line that fell due. A workday has passed once its noon has.
    """
    calendar, since = context.policy.calendar, context.newest_change
    if calendar.numbered or since == NEVER or position.as_of - since < DAY // 2:
        return False
    days, workdays = Calendar("day", calendar.timezone), _usual_workdays(context.policy.workdays)
    workday = workdays.on_or_before(days.period_of(position.as_of - DAY // 2))
    if workday < days.period_of(since + DAY // 2):
        return False
    first = calendar.period_of(since + DAY // 2)
    last = calendar.period_of(days.start(workday) + DAY // 2)
    due = [line.period for line in position.demand if line.open]
    due += [line.period for line in position.supply if line.quantity]
    return any(first <= period <= last for period in due) or any(
        ledger.is_unplaced(order) and order.quantity and order.closed_in <= last
        for order in ledger.receipts
    )


def _open_lines(position: Position) -> list[tuple[int, str, int]]:
    """Return the date, id and units of each. Those of a sale are negative."""
    sales = [(line.period, line.id, -line.open) for line in position.demand if line.open]
    supply = [(line.period, line.id, line.quantity + line.not_coming) for line in position.supply]
    return sales + [line for line in supply if line[2]]


def _usual_workdays(workdays: Workdays) -> Workdays:
    """Take weekends to be off, unless other days are."""
    return workdays if workdays.days_off else Workdays(_WEEKEND, workdays.holidays)
