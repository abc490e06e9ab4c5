"""The limits that a supplier puts on an order's quantity."""

from typing import NamedTuple

from lotstream.planning.units import quantity_text

MOST_ORDERS = 10_000
"""One line may need this many orders of max_quantity. More is taken for a typing error."""


class OrderModifiers(NamedTuple):
    """The pack size, minimum and maximum of an order. Each is 0 where there is none."""

    pack_size: int = 0
    min_quantity: int = 0
    max_quantity: int = 0

    def in_packs(self, quantity: int) -> int:
        """Round a quantity up to whole packs."""
        return quantity + -quantity % (self.pack_size or 1)

    def order_quantities(self, quantity: int) -> list[int]:
        """Return the fewest orders within the limits that cover a lot, the full ones first."""
        least, most = self._limits_in_packs()
        if not most:
            return [max(quantity, least)]
        count = -(-quantity // most)
        rest = max(quantity - count * least, 0)
        return [least + min(max(rest - n * (most - least), 0), most - least) for n in range(count)]

    def conflict(self, safety_stock: int) -> str | None:
        """Say why orders within these limits are impossible, or return None."""
        if not self.max_quantity:
            return None
        least, most = self._limits_in_packs()
        pack, low, high = map(quantity_text, self)
        if not most:
            return f"max_quantity {high} is less than one pack of pack_size {pack}"
        if least > most:
            packs = f" in whole packs of pack_size {pack}" if self.pack_size else ""
            return f"no order{packs} is at least min_quantity {low} and at most max_quantity {high}"
        if safety_stock > MOST_ORDERS * most:
            return f"safety_stock would take over {MOST_ORDERS:,} orders of max_quantity {high}"
        return None

    def _limits_in_packs(self) -> tuple[int, int]:
        most = self.max_quantity - self.max_quantity % (self.pack_size or 1)
        return self.in_packs(self.min_quantity), most
