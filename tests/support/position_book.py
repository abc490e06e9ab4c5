"""A slow reference for one item that has positions. It shares no code with lotstream.

Days are ordinals and times are (day, hour). Ticks come at 6 o'clock. It knows what to order, given
which orders are unplaced. It gives no advice.
"""

from tests.support.order_book import OrderBook

TICK_HOUR = 6


class PositionBook(OrderBook):
    """`orders` are the unplaced ones. `sales` and `supply` are lists of dicts, as in a position."""

    def __init__(self, now, is_workday, **terms):
        super().__init__(now, is_workday, **terms)
        self.as_of, self.supply = None, []

    def position(self, as_of, on_hand, sales, supply):
        self.as_of, self.on_hand, self.counts = as_of, on_hand, {}
        self.sales = [line | {"day": max(line["period"], as_of[0])} for line in sales]
        self.supply = list(map(dict, supply))

    def sale(self, id, due, quantity):
        """Enter an event for a line that is not due yet."""
        shipped = sum(line["quantity"] - line["open"] for line in self.sales if line["id"] == id)
        line = {"id": id, "day": due, "quantity": quantity, "open": max(quantity - shipped, 0)}
        self.sales = [old for old in self.sales if old["id"] != id] + [line]

    @property
    def demand(self):
        return {line["day"]: 1 for line in self.sales if line["open"]}

    def due(self, first, last):
        return sum(line["open"] for line in self.sales if first <= line["day"] <= last)

    def coming(self):
        """Give each supply line and unplaced order, with the units that count."""
        limit = self.terms.get("ignore_overdue")
        for line in self.supply + self.orders:
            ignored = limit is not None and self.as_of[0] - line["period"] > limit
            yield line, 0 if ignored else line["quantity"]

    def last_count(self):
        """Return the day of the position or of the last count since, and the stock at its start."""
        day, stock = self.as_of[0], self.on_hand
        for counted, count in sorted(self.counts.items()):
            arrivals = (
                (max(line["period"], self.as_of[0]), units) for line, units in self.coming()
            )
            stock += sum(units for at, units in arrivals if day <= at < counted)
            stock -= self.due(day, counted - 1)
            day, stock = counted, count or min(stock, 0)
        return day, stock

    def still_coming(self, since):
        return [
            (line, n) for line, n in self.coming() if max(line["period"], self.as_of[0]) >= since
        ]

    def needs(self, start, end):
        window = self.terms.get("expedite_window")
        window = self.term("lead_time") if window is None else window
        since, stock = self.last_count()
        return {
            day: self.term("safety_stock")
            + self.due(since, day)
            - stock
            - sum(n for line, n in self.still_coming(since) if line["period"] <= day + window)
            for day in range(start, end + 1)
        }
