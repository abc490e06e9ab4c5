"""A shortcut for announcing the next order of a long book, without sizing its lot in full."""

from lotstream.planning.book import LONG_BOOK
from lotstream.planning.mrp.ledger import Ledger
from lotstream.planning.mrp.netting import Requirement
from lotstream.planning.time import FOREVER
from lotstream.sizing.long_series import fits_one_order
from lotstream.sizing.rules import HStar


def quantity_for_whole_book(ledger: Ledger, shortage: Requirement, arrival: int) -> int | None:
    """Return the next order's quantity if one lot surely takes all booked demand, or else None."""
    terms, book, short = ledger.terms, ledger.demand, shortage.period
    if len(book.periods) < LONG_BOOK or not isinstance(terms.rule, HStar):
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
    return terms.modifiers.order_quantities(terms.modifiers.in_packs(shortage.cumulative + rest))[0]
