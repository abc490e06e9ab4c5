"""Lot sizing and lead-time offsetting: from net requirements to planned lots.

The first shortage sets a lot's period, and it is released on the last workday that still gets it
there in time. From there each new high of the requirement, rounded up to packs and moved back to a
period in which an order can arrive, makes a plain demand series. The item's rule takes the first
lot of that series, and the order modifiers raise or split it. A shelf life ends the series.
"""

from collections.abc import Iterator
from itertools import chain, groupby, tee
from typing import NamedTuple

from msgspec import Struct

from lotstream.planning.book import LONG_BOOK
from lotstream.planning.decisions import PurchaseLine
from lotstream.planning.mrp.anticipation import Anticipation
from lotstream.planning.mrp.forecast import NetForecast
from lotstream.planning.mrp.ledger import Ledger
from lotstream.planning.mrp.netting import Requirement
from lotstream.planning.terms import Terms
from lotstream.planning.time import FOREVER, Workdays
from lotstream.sizing.long_series import fits_one_order
from lotstream.sizing.rules import FirstLot, HStar, first_lot


class Need(Struct, gc=False):
    """What a lot needs to last through a period: the net requirement, and what is anticipated."""

    period: int
    net: int
    """The cumulative net requirement, less all earlier lots."""
    units: int
    """That, and what is anticipated."""


class ShelfLife(NamedTuple):
    """How far a shelf life lets a lot reach."""

    needs: list[Need]
    """Those that a lot may meet."""
    is_cut: bool
    """Whether there are later ones."""
    used: int
    """How many of the lot's units demand takes while they keep."""


class PlannedLot(NamedTuple):
    release: int
    arrival: int
    quantities: list[int]
    """The quantity of its order, or of several if the lot is above the maximum."""
    shortage_period: int
    """The period whose requirement calls for the lot."""
    last_need: Need
    sized: FirstLot
    """What the rule made of the series, before the minimum and the maximum."""
    ends_at_shelf_life: bool = False
    """Whether there are later needs, for which it would not keep."""
    beyond_shelf_life: int = 0
    """What a pack or the minimum has added, and no known demand takes while it keeps."""
    purchase_line: PurchaseLine | None = None

    def with_shelf_life(self, shelf: ShelfLife) -> "PlannedLot":
        """Return the lot, marked with whether a shelf life ends it and what would expire."""
        surplus = max(sum(self.quantities) - max(shelf.used, self.last_need.units), 0)
        is_cut = shelf.is_cut and self.last_need == shelf.needs[-1]
        return self._replace(ends_at_shelf_life=is_cut, beyond_shelf_life=surplus)

    def parts(self) -> Iterator[tuple[int, int]]:
        """Give the quantity of each order, and its units that will not keep. Those come last."""
        keeps = sum(self.quantities) - self.beyond_shelf_life
        for units in self.quantities:
            yield units, units - min(max(keeps, 0), units)
            keeps -= units


def planned_lots(
    requirements: Iterator[Requirement],
    terms: Terms,
    safety_stock: int,
    workdays: Workdays,
    anticipation: Anticipation | None,
    last_due: int,
    forecast: NetForecast | None = None,
    last_release: int = FOREVER,
) -> Iterator[PlannedLot]:
    """Give the lots that meet the requirements, in date order, through `last_release`.

    The `anticipation` can enlarge a lot. The requirements include the `safety_stock`.
    """
    planned = 0
    while shortage := _first_above(planned, requirements):
        requirements, later = tee(requirements)
        release = terms.release(short := shortage[0], workdays)
        if release > last_release:
            return
        arrival = terms.arrival(release, workdays)
        needs: Iterator[Need] = (
            Need(t, units - planned, units - planned) for t, units in chain([shortage], later)
        )
        if anticipation:
            expected = anticipation, last_due, forecast
            needs = with_anticipated(needs, release, arrival, short, terms, *expected)
        shelf = None
        if terms.given.shelf_life:
            shelf = within_shelf_life(needs, release, terms, safety_stock, workdays)
        sized, last_need = _size_lot(iter(shelf.needs) if shelf else needs, terms, workdays)
        quantities = terms.modifiers.order_quantities(sized.lot.quantity)
        lot = PlannedLot(release, arrival, quantities, short, last_need, sized)
        yield lot.with_shelf_life(shelf) if shelf else lot
        planned += sum(quantities)


def _first_above(planned: int, requirements: Iterator[Requirement]) -> Requirement | None:
    for period, units in requirements:
        if units > planned:
            return period, units
    return None


def lot_for_lot(
    requirements: Iterator[Requirement], terms: Terms, workdays: Workdays
) -> list[tuple[int, int, int]]:
    """Return the release, arrival and units of each order of `planned_lots` under that rule.

    It is a shortcut for an item that has no anticipation and no shelf life.
    """
    needs, highest = dict[int, int](), 0
    for period, units in requirements:
        if units > highest:
            needs[terms.release(period, workdays)] = highest = units
    lots, planned = [], 0
    modifiers = terms.modifiers
    has_limits = modifiers.min_quantity or modifiers.max_quantity
    for release, units in needs.items():
        if units > planned:
            lot = modifiers.in_packs(units - planned)
            for quantity in modifiers.order_quantities(lot) if has_limits else (lot,):
                lots.append((release, terms.arrival(release, workdays), quantity))
                planned += quantity
    return lots


def with_anticipated(
    needs: Iterator[Need],
    release: int,
    arrival: int,
    first: int,
    terms: Terms,
    anticipation: Anticipation,
    last_due: int,
    forecast: NetForecast | None,
) -> Iterator[Need]:
    """Add anticipated demand to needs that start in the period `first`.

    It looks four of its spans past the lot's arrival, or to `last_due`, the end of the booked
    demand, if that is later. Where the `forecast` reaches, the needs have that in its place.
    """
    last = max(arrival + anticipation.reach, last_due, first, forecast.last if forecast else first)
    expected = anticipation.cumulative_demand(release, range(first, last + 1), terms, forecast)
    return _added_up(needs, expected) if expected else needs


def _added_up(needs: Iterator[Need], expected: Iterator[tuple[int, int]]) -> Iterator[Need]:
    """Give the sum of both in each period in which either changes."""
    net, anticipated, upcoming = 0, 0, next(needs, None)
    for period, units in expected:
        if upcoming and upcoming.period == period:
            net, upcoming = upcoming.net, next(needs, None)
        elif units == anticipated:
            continue
        anticipated = units
        yield Need(period, net, net + anticipated)


def within_shelf_life(
    needs: Iterator[Need], release: int, terms: Terms, safety_stock: int, workdays: Workdays
) -> ShelfLife:
    """Keep the needs that a lot can meet with no unit left over at the end of its shelf life.

    The oldest units go first, so it is the lot's last units that make up the safety stock. Whatever
    falls due before the next order could arrive must be met in any case.
    """
    expiry = terms.arrival(release, workdays) + (terms.given.shelf_life or 0)
    next_arrival, in_packs = terms.arrival(release + 1, workdays), terms.modifiers.in_packs
    near, is_cut = list[Need](), False
    for need in _new_highs(needs):
        if is_cut := bool(near) and need.period >= max(expiry, next_arrival):
            break
        near.append(need)
    used = max((need.units for need in near if need.period < expiry), default=0) - safety_stock
    if is_cut:
        least = max(need.units for need in near if need.period < next_arrival or need is near[0])
        near = [need for need in near if in_packs(need.units) <= max(used, in_packs(least))]
    return ShelfLife(near, is_cut, used)


def _size_lot(needs: Iterator[Need], terms: Terms, workdays: Workdays) -> tuple[FirstLot, Need]:
    """Apply the item's rule. Return the first lot, and the last need that it meets."""
    last_needs: dict[int, Need] = {}

    def series() -> Iterator[tuple[int, int]]:
        level = latest = 0
        for arrival, need in highest_by_arrival(needs, terms, workdays):
            if rise := terms.modifiers.in_packs(need.units) - level:
                level, latest, last_needs[arrival] = level + rise, arrival, need
                yield arrival, rise
            else:  # the last pack has room for it
                last_needs[latest] = need

    sized = first_lot(terms.rule, series(), terms.scaled_setup, terms.scaled_holding)
    return sized, last_needs[sized.lot.last]


def highest_by_arrival(
    needs: Iterator[Need], terms: Terms, workdays: Workdays
) -> Iterator[tuple[int, Need]]:
    """Give each period in which an order can arrive, with the last new high that it must meet."""
    if not (workdays.days_off or workdays.holidays):
        return ((need.period, need) for need in _new_highs(needs))

    def last_arrival(need: Need) -> int:
        return terms.arrival(terms.release(need.period, workdays), workdays)

    return ((at, need) for at, (*_, need) in groupby(_new_highs(needs), last_arrival))


def _new_highs(needs: Iterator[Need]) -> Iterator[Need]:
    """Give the needs that exceed all earlier ones."""
    highest = 0
    for need in needs:
        if need.units > highest:
            highest = need.units
            yield need


def quantity_for_whole_book(ledger: Ledger, shortage: Requirement, arrival: int) -> int | None:
    """Return the next order's quantity if one lot surely takes all booked demand, or else None.

    It is a shortcut for announcing the next order of a long book, without sizing its lot in full.
    """
    terms, book, (short, needed) = ledger.terms, ledger.demand, shortage
    if len(book.periods) < LONG_BOOK or not isinstance(terms.rule, HStar) or terms.given.shelf_life:
        return None
    if later := [(at, units) for at, units in ledger.stock_changes().items() if at > short]:
        book = book.copy()
        for period, units in later:
            book.add(period, -units)
    if book.return_periods or any(receipt.period > short for receipt in ledger.receipts):
        return None
    rest, span = book.total - book.total_through(short), (short + 1, FOREVER)
    # Workdays only move demand toward the order, and packs add less than one to any sum.
    most, part_periods = rest + terms.modifiers.pack_size, terms.economic_part_periods
    if not fits_one_order(book.periods, book.amounts, span, most, arrival, part_periods):
        return None
    return terms.modifiers.order_quantities(terms.modifiers.in_packs(needed + rest))[0]
