"""Mode `order`: an order comes first, and its units wait in stock for their demand."""

import re
from fractions import Fraction

from lotstream.planning.book import Book
from lotstream.planning.decisions import Closing, Trigger
from lotstream.planning.terms import Terms
from lotstream.planning.units import from_quantity
from lotstream.sizing.lot import Lot, extend_lot, open_lot
from lotstream.sizing.rules import whole_lot


def take(terms: Terms, lot: Lot | None, period: int, demand: int) -> Lot | None:
    """Return the lot with this period in it, or None if the rule refuses."""
    if lot is None:
        return open_lot(period, demand)
    longer = extend_lot(lot, period, demand, terms.holding * (period - lot.period), terms.setup)
    left, right = terms.rule.sides(longer, terms.setup)
    return longer if left <= right else None


def due(terms: Terms, period: int) -> int | None:
    """Return when the clock closes an order for this period."""
    return None if terms.lead_time is None else period - terms.lead_time


def closing(
    terms: Terms,
    book: Book,
    lot: Lot,
    refused: tuple[int, int] | None,
    frontier: int,
    now: int | None,
    flush: bool,
) -> Closing | None:
    """Say how the open order closes, if it does."""
    if refused:
        return _at_bound(terms, book, lot, *refused)
    if now is not None and terms.lead_time is not None and lot.period - now <= terms.lead_time:
        n, lead = lot.period - now, terms.lead_time
        reason, trigger = "deadline", Trigger(now, "n > L", n, lead, {"n": n, "L": lead})
    elif flush:
        reason, trigger = "flush", None
    else:
        return None
    # It covers no further than its demand, so that later periods can still get their own order.
    return Closing(reason, (lot.period, lot.last), book.series(lot.last), lot.held, trigger)


def _at_bound(terms: Terms, book: Book, lot: Lot, period: int, demand: int) -> Closing:
    longer = extend_lot(lot, period, demand, terms.holding * (period - lot.period), terms.setup)
    series = book.series(period)
    kept = terms.rule.keep(series, terms.setup, terms.holding)
    if series[kept][0] < period:
        lot = whole_lot(series[:kept], terms.setup, terms.holding)
    return Closing(
        "bound",
        (lot.period, series[kept][0] - 1),
        series[:kept],
        lot.held,
        _trigger(terms, longer),
        needs=demand + (longer.headroom or 0) + 1,
    )


def _trigger(terms: Terms, lot: Lot) -> Trigger:
    rule = terms.rule
    known: dict[str, int | Fraction] = {
        "K": terms.setup_cost,
        "h": terms.holding_cost,
        "n": lot.last - lot.period,
        "gap": lot.pivot - lot.period,
        "units": from_quantity(lot.quantity - lot.before_pivot),
        "demand": from_quantity(lot.demand),
        "quantity": from_quantity(lot.quantity),
        "held": terms.money(lot.held),
    }
    values = {name: known[name] for name in re.findall("[A-Za-z]+", rule.test)}
    sides = rule.sides(lot, terms.setup)
    left, right = map(terms.money, sides) if rule.in_money else sides
    return Trigger(lot.last, rule.test, left, right, values, lot.pivot if "gap" in values else None)
