"""A slow reference for one item in mode release. It shares no code with lotstream.

It walks every day, in whole units, and keeps the units that wait in a queue, one by one. It settles
nothing: each answer comes from all lines, orders and counts as they now stand. It knows when an
order is needed, and what H* makes of the booked demand. It does not anticipate.
"""

from collections import Counter, deque
from fractions import Fraction
from math import ceil

from tests.support import reference


class OrderBook:
    def __init__(self, now, is_workday, **terms):
        self.now = self.first_day = now
        self.is_workday, self.terms = is_workday, terms
        self.counts, self.lines = {}, {}
        self.orders = []

    def term(self, name):
        return self.terms.get(name) or 0

    def workday_from(self, day):
        return day if self.is_workday(day) else self.workday_from(day + 1)

    def arrival(self, day):
        return self.workday_from(day + self.term("lead_time"))

    def book(self, id, due, quantity):
        """A new line for a day that has passed is owed from today on. A revision is dated there."""
        day = max(due, self.now)
        if id in self.lines:
            old_due, old_day, old_quantity = self.lines[id]
            if (old_due, old_quantity) == (due, quantity):
                return
            day = due if old_day == old_due else max(due, old_day)
        self.lines[id] = due, day, quantity

    def amend(self, index, **change):
        self.orders[index] |= change

    @property
    def demand(self):
        """The net demand by day."""
        return self.by_day(lambda quantity: quantity)

    def by_day(self, part):
        sums = Counter()
        for _, day, quantity in self.lines.values():
            sums[day] += part(quantity)
        return sums

    def simulate(self, through):
        """Return the units that waited, and the net stock at the end."""
        shelf, queue, late = 0, deque(), 0
        sold, returned = self.by_day(lambda q: max(q, 0)), self.by_day(lambda q: max(-q, 0))
        for day in range(self.first_day - 10, through + 1):
            if count := self.counts.get(day):
                shelf, queue = max(count, 0), deque([None] * -count)
            elif day in self.counts:
                shelf = 0
            shelf += sum(order["quantity"] for order in self.orders if order["period"] == day)
            shelf += returned[day]
            queue.extend([day] * sold[day])
            while queue and shelf:
                queue.popleft()
                shelf -= 1
            late += queue.count(day)
        return late, shelf - len(queue)

    def needs(self, start, end):
        """Return what is really short by day, but no more than the book lacks in total."""
        stock, demand = self.simulate(self.now)[1], self.demand
        coming = [order for order in self.orders if order["period"] > self.now]
        gross = {
            day: sum(demand[t] for t in range(self.now + 1, day + 1))
            + self.term("safety_stock")
            - stock
            for day in range(start, end + 1)
        }
        lacking = max(gross.values()) - sum(order["quantity"] for order in coming)
        return {
            day: min(lacking, need - sum(o["quantity"] for o in coming if o["period"] <= day))
            for day, need in gross.items()
        }

    def cannot_wait(self):
        """Return the units that must be ordered today, since the next order would come too late."""
        if not self.is_workday(self.now):
            return 0
        start, following = self.arrival(self.now), self.arrival(self.workday_from(self.now + 1))
        needs = self.needs(start, max(following, *self.demand, start))
        return max([0, *(needs[day] for day in range(start, following))])

    def tick(self, now):
        """Return the (period, quantity) of the orders that close."""
        self.now = now
        if not self.cannot_wait():
            return []
        start, following = self.arrival(now), self.arrival(self.workday_from(now + 1))
        end = max([following, *(day for day, units in self.demand.items() if units)])
        needs = self.needs(start, end)
        arrivals = {self.arrival(day) for day in range(now, end + 1) if self.is_workday(day)}
        pack = self.term("pack_size") or 1
        series, level = [0] * (end - start + 1), 0
        for day in range(start, end + 1):
            rise = max(ceil(needs[day] / pack) * pack - level, 0)
            series[max(a for a in arrivals if a <= day) - start] += rise
            level += rise
        costs = (Fraction(self.term(name)) for name in ("setup_cost", "holding_cost"))
        periods = reference.greedy(series, *costs)
        lot = sum(series[: periods[1] - 1] if periods[1:] else series)

        least = ceil(self.term("min_quantity") / pack) * pack
        most = self.term("max_quantity") // pack * pack or max(lot, least)
        parts = [least] * ceil(lot / most)
        for index in range(len(parts)):
            while sum(parts) < lot and parts[index] < most:
                parts[index] += pack
        self.orders += [{"released": now, "period": start, "quantity": part} for part in parts]
        return [(start, part) for part in parts]
