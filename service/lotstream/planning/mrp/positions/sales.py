"""Follows demand lines from one position to the next, so that each counts once in the figures.

A line counts when it has fallen due or is finished. It is known by its id, period and quantity. An
open line that vanishes as another with its id appears has been changed. One that only vanishes was
shipped if it was due, and was otherwise cancelled.
"""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

from msgspec import Struct, field, structs

from lotstream.planning.events import DemandLine, Position
from lotstream.planning.figures.records import PeriodBalance
from lotstream.planning.item_state import ItemState
from lotstream.planning.terms import Terms
from lotstream.planning.time import NEVER, Calendar
from lotstream.sizing.lot import Series

_Key = tuple[int, str, int]
_key = attrgetter("period", "id", "quantity")


class SalesChanges(NamedTuple):
    """What has happened to the demand between two positions."""

    booked: list[DemandLine]
    """The lines that are new, and the new form of those that changed before they fell due."""
    taken_back: list[DemandLine]
    """The lines that were cancelled, and the old form of those changed ones."""
    fell_due: list[DemandLine]
    """The lines that count from now on. What they still have open has missed its period."""


class CountedSales(Struct, omit_defaults=True, gc=False):
    """The demand lines that are in the figure `units` already."""

    keys: list[_Key] = field(default_factory=list)
    vanished: list[_Key] = field(default_factory=list)
    """Counted lines that left the positions while open. History may give them another date."""
    since: int = NEVER
    """Lines of earlier periods are not listed, and are all taken to have been counted."""

    def add(self, line: DemandLine) -> None:
        self.keys.append(_key(line))

    @property
    def _all_keys(self) -> list[_Key]:
        return self.keys + self.vanished if self.vanished else self.keys

    def not_yet_counted(self, lines: Iterable[DemandLine]) -> list[DemandLine]:
        return _lines_without([line for line in lines if line.period >= self.since], self._all_keys)

    def has_any_from(self, period: int) -> bool:
        """Tell whether a line that is due in this period or later may have been counted."""
        keys = self._all_keys
        return self.since > period or (bool(keys) and max(keys)[0] >= period)

    def counted_among(self, lines: list[DemandLine]) -> Container[DemandLine]:
        uncounted = self.not_yet_counted(lines)
        return set(lines).difference(uncounted) if len(uncounted) < len(lines) else ()

    def update(
        self, old: Sequence[DemandLine], position: Position, calendar: Calendar, learns: bool = True
    ) -> SalesChanges:
        """Compare the lines before a position with those in it, and count what has fallen due.

        Only a caller that `learns` from them is told which lines are booked.
        """
        new, today = position.demand, position.period
        has_changed = new != old
        gone = (
            [n for n in _lines_without(old, _keys(new)) if n.open > 0]
            if old and has_changed
            else []
        )
        needs_added = has_changed and (gone or learns or self.vanished)
        added = _lines_without(new, _keys(old)) if needs_added else []
        shipped, taken_back = self._explain_vanished(gone, added, today) if gone else ([], [])
        if self.vanished and added:
            self._match_with_vanished(self.not_yet_counted(n for n in added if n.id and not n.open))
        booked = self.not_yet_counted(added) if learns else []
        if due := [n for n in new if n.quantity and (n.period < today or not n.open)]:
            due = self.not_yet_counted(due)
        self.keys += map(_key, due)
        self.vanished += map(_key, shipped)
        year = calendar.whole_periods_a_year
        self._forget_before(today - year - year // 10)  # a position may bring a year of history
        return SalesChanges(booked, taken_back, due + shipped)

    def _match_with_vanished(self, history: list[DemandLine]) -> None:
        """Take a new line of history for the vanished one with its id, if there is one."""
        by_id, matched = {key[1]: key for key in self.vanished} if history else {}, []
        for line in history:
            if key := by_id.pop(line.id, None):
                matched.append(key)
                self.add(line)
        self.vanished = _keys_without(self.vanished, matched)

    def _forget_before(self, period: int) -> None:
        self.since = since = max(self.since, period)
        for keys in (self.keys, self.vanished):
            if keys and min(keys)[0] < since:
                keys[:] = [key for key in keys if key[0] >= since]

    def _explain_vanished(
        self, gone: list[DemandLine], added: list[DemandLine], today: int
    ) -> tuple[list[DemandLine], list[DemandLine]]:
        """Of the open lines that have vanished, return those shipped and those taken back."""
        same_id: dict[str, list[DemandLine]] = defaultdict(list)
        for line in reversed(added):
            same_id[line.id].append(line)
        uncounted, shipped, taken_back, ended = set(self.not_yet_counted(gone)), [], [], []
        for line in gone:
            changed_to = _take_parts(same_id[line.id], line.quantity) if line.id else []
            if line in uncounted and (changed_to or line.period > today):
                taken_back.append(line)
            elif line in uncounted:
                shipped.append(structs.replace(line, open=0))
            elif changed_to:
                self.keys += map(_key, changed_to)
            else:
                ended.append(_key(line))
        if ended:
            self.vanished += (Counter(ended) & Counter(self.keys)).elements()
            self.keys = _keys_without(self.keys, ended)
        return shipped, taken_back


def _keys(lines: Iterable[DemandLine]) -> list[_Key]:
    return list(map(_key, lines))


def _keys_without(keys: list[_Key], others: list[_Key]) -> list[_Key]:
    """Leave out one key for each time that it is among the others."""
    return list((Counter(keys) - Counter(others)).elements()) if others else keys


def _take_parts(candidates: list[DemandLine], quantity: int) -> list[DemandLine]:
    """Take from the end what a line has become: one line, or the parts that it was split into."""
    parts: list[DemandLine] = []
    while candidates and (not parts or candidates[-1].quantity <= quantity):
        parts.append(candidates.pop())
        quantity -= parts[-1].quantity
    return parts


def _lines_without(lines: Sequence[DemandLine], keys: list[_Key]) -> list[DemandLine]:
    """Leave out one line for each time that its key is given."""
    if not (lines and keys):
        return list(lines)
    own, known = _keys(lines), set(keys)
    if known.isdisjoint(own):
        return list(lines)
    if len(set(own)) == len(own):  # as is usual, and then nothing needs counting
        return [line for line, key in zip(lines, own, strict=True) if key not in known]
    left, kept = Counter(keys), []
    for line in lines:
        if left.get(key := _key(line)):
            left[key] -= 1
        else:
            kept.append(line)
    return kept


def used_by_parents(last: Position, position: Position, fell_due: list[DemandLine]) -> int:
    """Estimate the units that work orders have taken between two positions.

    No position reports them. They are what has left the stock beyond the sales, if a supply line
    that has shrunk was received, and no more than the parents needed.
    """
    if not last.dependent:
        return 0
    received = Counter[str]()
    for sign, lines in ((1, last.supply), (-1, position.supply)):
        for line in lines:
            received[line.id] += sign * line.quantity
    gone = last.on_hand + (+received).total() - position.on_hand
    gone -= sum(line.quantity - line.open for line in fell_due)
    return min(max(gone, 0), sum(line.quantity for line in last.dependent))


class Actuals(Struct, omit_defaults=True, gc=False):
    """Turns each position into costs, demand for the optimum, and units on time or late."""

    current_demand: int = 0
    """The units that have counted in the current period. The optimum takes only whole periods."""

    def charge(
        self,
        item: ItemState,
        position: Position,
        fell_due: list[DemandLine],
        used: int,
        orders: list[Terms],
        periods: range | None,
    ) -> PeriodBalance:
        """Charge the `periods` that have ended since the last position, and the `orders` placed.

        For a first position `periods` is None. Its history stays out of the optimum, since the
        orders that served it are not known, and adds only the units that events have not counted.
        What parents have `used` is demand for the optimum, and is in no other figure.
        """
        account, terms, on_hand = item.account, item.terms, position.on_hand
        units = late = 0
        for line in fell_due:
            units, late = units + line.quantity, late + line.open
        if late:
            overdue = sum(line.open for line in position.demand if line.period < position.period)
            late = min(late, max(overdue - on_hand, 0))
        if periods is None:
            units, late = max(units - account.units, 0), max(late - account.late_units, 0)
        account.units += units
        account.late_units += late
        account.use_terms(terms)
        for closed_on in orders:
            account.charge_setup(closed_on)
        self.current_demand += used
        served = [] if periods is None else self._demand_by_period(fell_due, periods)
        account.charge_holding(served, terms.scaled_holding * max(on_hand, 0) * len(periods or ()))
        period, demand = position.period - 1, sum([amount for _, amount in served])
        return PeriodBalance(period, demand, served, len(orders), 0, on_hand, terms)

    def _demand_by_period(self, lines: list[DemandLine], periods: range) -> Series:
        if not periods:
            self.current_demand += sum(line.quantity for line in lines)
            return []
        if not (lines or self.current_demand):
            return []
        demand, self.current_demand = {periods[0]: self.current_demand}, 0
        for line in lines:
            period = min(max(line.period, periods[0]), periods[-1])
            demand[period] = demand.get(period, 0) + line.quantity
        return sorted(entry for entry in demand.items() if entry[1])
