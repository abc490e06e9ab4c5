"""The orders to place as lines for an ERP: by purchase order, and in the unit of purchase."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from lotstream.files.templates import OrderLine
from lotstream.messages.encode import Message
from lotstream.messages.outbound import Period
from lotstream.planning.terms import PartialTerms, site_and_variant
from lotstream.planning.units import value_in_cents

_PLACES = 9


class OrderToPlace(NamedTuple):
    """An order to buy, with its item's terms."""

    row: Message
    """It has `item`, `order_id`, `quantity`, `period` and `closed`, and may have `purchase`."""
    terms: PartialTerms
    code: str | None
    """The item without its site and its variant, or None if that is not known."""

    @property
    def supplier(self) -> str | None:
        """The supplier that it was sized for, or else the item's."""
        return self.row["purchase"]["supplier"] if "purchase" in self.row else self.terms.supplier

    @property
    def site_and_variant(self) -> tuple[str, str]:
        item = self.row["item"]
        return site_and_variant(item, self.code or item)


def order_lines(orders: Iterable[OrderToPlace]) -> Iterator[OrderLine]:
    """Give the lines of each purchase order together.

    Orders that were planned alone share one if they have the same supplier, site and day.
    """
    purchases: dict[tuple[str, ...], list[OrderToPlace]] = {}
    for order in sorted(orders, key=_by_item_and_number):
        row = order.row
        if "purchase" in row:
            day, id = "", row["purchase"]["id"]
        elif order.supplier:
            day, id = str(row["closed"]), ""
        else:
            day, id = "", row["order_id"]
        key = order.supplier or "", order.site_and_variant[0], day, id
        purchases.setdefault(key, []).append(order)
    for (*_, id), own in sorted(purchases.items()):
        for number, order in enumerate(own, 1):
            yield _line(order, id or own[0].row["order_id"], number)


def _by_item_and_number(order: OrderToPlace) -> tuple[str, int, str]:
    return order.row["item"], len(order.row["order_id"]), order.row["order_id"]


def as_bought(order: OrderToPlace) -> Message:
    """Return the fields of an order's line that a supplier knows it by, in the unit of purchase."""
    row, terms, code = order
    factor, price = terms.purchase_factor or 1, terms.unit_price
    site, variant = order.site_and_variant
    return {
        "site": site or None,
        "code": code or row["item"],
        "variant": variant or None,
        "quantity": _in_unit_of_purchase(row["quantity"], factor),
        "unit": terms.purchase_unit,
        "unit_price": _decimal(price * factor, _PLACES) if price else None,
    }


def _line(order: OrderToPlace, purchase_id: str, number: int) -> OrderLine:
    row, price = order.row, order.terms.unit_price
    return OrderLine(
        supplier=order.supplier,
        purchase_id=purchase_id,
        line=number,
        order_id=row["order_id"],
        item=row["item"],
        description=order.terms.description,
        stock_quantity=_decimal(Fraction(row["quantity"]), 6),
        stock_unit_price=_decimal(price, _PLACES) if price else None,
        value=Decimal(value_in_cents(row["quantity"], price)).scaleb(-2) if price else None,
        ordered=_day(row["closed"]),
        arrives=_day(row["period"]),
        **as_bought(order),
    )


def _in_unit_of_purchase(units: int | Fraction, factor: int | Fraction) -> Decimal:
    """Convert a quantity. A pack is held to millionths, so whole ones may come out a hair off."""
    exact = Fraction(units) / factor
    is_whole = factor != 1 and abs(exact - round(exact)) * factor <= Fraction(round(exact), 10**6)
    return _decimal(Fraction(round(exact)) if is_whole else exact, 6)


def _decimal(number: Fraction, places: int) -> Decimal:
    return Decimal(f"{Decimal(round(number * 10**places)).scaleb(-places).normalize():f}")


def _day(period: Period) -> date | int:
    return period if isinstance(period, int) else date.fromisoformat(period[:10])
