"""What an order or a purchase is worth, and whom it is bought from."""

from decimal import Decimal
from fractions import Fraction

from lotstream.messages.encode import Message
from lotstream.planning.events import SupplyLine
from lotstream.planning.latest_purchases import are_far_apart
from lotstream.planning.terms import PartialTerms
from lotstream.planning.units import MICRO, value_in_cents

_MILLIONTH = Decimal("0.000001")


def is_far_off(millionths: int, usual: Fraction | None) -> bool:
    """Tell whether a line's price is in doubt. An item lacks one only if its lines disagree."""
    return not usual or are_far_apart(millionths * usual.denominator, usual.numerator * MICRO)


def price_of(line: SupplyLine | None, terms: PartialTerms) -> Fraction | None:
    """Return a purchase's own price if it can be trusted, and else its item's.

    Units that are bought as part of a kit have none.
    """
    if line and line.in_kit:
        return None
    if line and line.unit_price and not is_far_off(line.unit_price, terms.unit_price):
        return Fraction(line.unit_price, MICRO)
    return terms.unit_price


def with_supplier_and_value(
    row: Message, terms: PartialTerms, line: SupplyLine | None = None
) -> Message:
    """Add the supplier, description and price to a row, and its value to the cent.

    They are the item's, unless the row is about a purchase or a `line` of one that has its own. A
    work order has neither a supplier nor a value.
    """
    price = value = None
    if not row.get("made") and (exact := price_of(line, terms)):
        money, per = exact.as_integer_ratio()
        price = Decimal(money) / per
        price = price.quantize(_MILLIONTH) if MICRO % per else price
        value = Decimal(value_in_cents(row["quantity"], exact)).scaleb(-2)
    own = row["purchase"]["supplier"] if "purchase" in row else line and line.supplier
    return row | {
        "supplier": None if row.get("made") else own or terms.supplier,
        "description": terms.description,
        "unit_price": price,
        "value": value,
    }
