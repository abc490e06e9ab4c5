"""Scores orders against the demand that came, period by period. It shares no code with lotstream.

A line is (item, period of booking, due period, units), and an order is (item, arrival, units).
"""

import json
from collections import Counter, defaultdict
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple


class Score(NamedTuple):
    units: int
    late_units: int
    orders: int
    average_stock: Fraction
    cost: Fraction

    @property
    def fill_rate(self):
        return 1 - self.late_units / self.units


def closed_orders(jsonl, number):
    """Return the orders in the output of `replay`. `number` turns a period's label into one."""
    messages = (json.loads(text, parse_float=Decimal) for text in jsonl.splitlines())
    closed = (message for message in messages if message["type"] == "closed")
    return [(m["item"], number(m["period"]), Fraction(m["quantity"])) for m in closed]


def score(lines, orders, periods, K, h):
    """Score these periods. An order costs K when it arrives, and stock h at each period's end."""
    sold, coming = defaultdict(Counter), defaultdict(Counter)
    for item, _, due, units in lines:
        (sold if units > 0 else coming)[item][due] += abs(units)
    for item, arrival, units in orders:
        coming[item][arrival] += units
    demand = late = held = 0
    for item in {*sold, *coming}:
        stock = 0
        for period in range(min([*sold[item], *coming[item]]), periods.stop):
            due, there = sold[item][period], stock + coming[item][period]
            stock = there - due
            if period in periods:
                demand, late = demand + due, late + max(due - max(there, 0), 0)
                held += max(stock, 0)
    count = sum(arrival in periods for _, arrival, _ in orders)
    return Score(demand, late, count, Fraction(held) / len(periods), K * count + h * held)


def optimum(lines, periods, K, h):
    """Return the least cost of serving the demand of these periods on time, from no stock."""
    demand = defaultdict(Counter)
    for item, _, due, units in lines:
        if due in periods:
            demand[item][due] += float(units)
    cost = 0
    for own in demand.values():
        dues, best = sorted(own), [0]
        for last in range(len(dues)):
            options, held, later = [], 0, 0
            for first in range(last, -1, -1):
                held += later * (dues[min(first + 1, last)] - dues[first])
                later += own[dues[first]]
                options.append(best[first] + K + float(h) * held)
            best.append(min(options))
        cost += best[-1]
    return cost
