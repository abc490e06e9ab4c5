"""Mode `dispatch`: demand comes first, and waits for its batch. It mirrors `ordering`."""

from lotstream.planning.book import Book
from lotstream.planning.decisions import Closing, Trigger
from lotstream.planning.terms import Terms
from lotstream.planning.units import from_quantity
from lotstream.sizing.batch import Batch, join_batch


def take(terms: Terms, batch: Batch | None, period: int, demand: int) -> Batch | None:
    return join_batch(batch, period, demand, terms.setup, terms.holding)


def due(terms: Terms, period: int) -> int | None:
    """Return the first period in which a batch's own has ended."""
    return period + 1


def closing(
    terms: Terms,
    book: Book,
    batch: Batch,
    refused: tuple[int, int] | None,
    frontier: int,
    now: int | None,
    flush: bool,
) -> Closing | None:
    """Say how the open batch closes, if it does. Without a clock, the frontier tells the time."""
    if (frontier if now is None else now) > batch.period or (flush and refused):
        reason, end, trigger = "bound", batch.period, _trigger(terms, batch)
    elif flush:
        # Its due period may be far off, and what arrives until then should not all be late.
        reason, end, trigger = "flush", batch.last, None
    else:
        return None
    return Closing(reason, (batch.first, end), book.series(end), batch.held, trigger)


def _trigger(terms: Terms, batch: Batch) -> Trigger:
    gap = batch.period + 1 - batch.pivot
    units = from_quantity(batch.through_pivot)
    return Trigger(
        batch.period + 1,
        terms.rule.test,
        terms.holding_cost * gap * units,
        terms.setup_cost,
        {"h": terms.holding_cost, "gap": gap, "units": units, "K": terms.setup_cost},
        batch.pivot,
    )
