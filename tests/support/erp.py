"""A synthetic firm's records of one item. Its suppliers are late, and its stock goes missing."""

from datetime import date
from itertools import count


def iso(day):
    return str(date.fromordinal(day))


def as_event(item, as_of, on_hand, sales, supply):
    """Spell an export as a position. `as_of` is a (day, hour)."""

    def spelled(lines):
        return [line | {"period": iso(line["period"])} for line in lines]

    time = f"{iso(as_of[0])}T{as_of[1]:02}:00"
    lines = {"demand": spelled(sales), "supply": spelled(supply)}
    return {"type": "position", "item": item, "as_of": time, "on_hand": on_hand} | lines


class Erp:
    def __init__(self, rng):
        self.rng, self.numbers = rng, count(1)
        self.on_hand, self.sales, self.purchases = 0, [], []
        self.bought = self.lost = 0

    def sell(self, due):
        quantity = self.rng.choice([1, 2, 3, 8, 25])
        line = {
            "id": f"SO-{next(self.numbers)}",
            "period": due,
            "quantity": quantity,
            "open": quantity,
        }
        self.sales.append(line)
        return line

    def buy(self, due, quantity, order_id=None):
        line = {"id": f"PO-{next(self.numbers)}", "period": due, "quantity": quantity}
        self.purchases.append(line | ({"order_id": order_id} if order_id else {}))
        self.bought += quantity

    def work(self, today):
        """Receive most of what is due, ship what the stock allows, and sometimes lose a unit."""
        for line in [line for line in self.purchases if line["period"] <= today]:
            if self.rng.random() < 0.7:
                self.on_hand += line["quantity"]
                self.purchases.remove(line)
        for line in sorted(self.sales, key=lambda line: line["period"]):
            if line["open"] and line["period"] <= today and self.rng.random() < 0.9:
                units = min(line["open"], self.on_hand)
                line["open"], self.on_hand = line["open"] - units, self.on_hand - units
        if self.on_hand and self.rng.random() < 0.05:
            self.on_hand, self.lost = self.on_hand - 1, self.lost + 1

    def export(self, history=0.3):
        """Return the stock, the open sales and some finished ones, and the purchases."""
        sales = [line for line in self.sales if line["open"] or self.rng.random() < history]
        return self.on_hand, list(map(dict, sales)), list(map(dict, self.purchases))
