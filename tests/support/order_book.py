"""A slow reference for one item in mode release. It shares no code with lotstream.

It walks every day, in whole units, and keeps the units that wait in a queue, one by one. It settles
nothing: each answer comes from all lines, orders and counts as they now stand. Its forecast is
right only while no line has been taken back.
"""

from collections import Counter, deque
from fractions import Fraction
from math import ceil, floor

from tests.support import reference


class OrderBook:
    def __init__(self, now, is_workday, **terms):
        self.now = self.first_day = now
        self.is_workday, self.terms = is_workday, terms
        self.counts, self.lines = {}, {}
        self.orders, self.booked = [], Counter()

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
        self.booked[self.now, max(day - self.now, 0)] += quantity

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

    def anticipated(self, ahead):
        length = self.term("anticipate")
        since = self.first_day + max((self.now - self.first_day) // length - 1, 0) * length
        cheap = Fraction(self.term("setup_cost"), self.term("holding_cost") * length)
        recent = sorted(
            [units, (day - self.first_day) // length, notice]
            for (day, notice), units in self.booked.items()
            if day >= since
        )
        if recent:
            recent[-1][0] = min(recent[-1][0], max(sum(n for n, *_ in recent[:-1]), 4 * cheap))
        total = sum(units for k in range(ahead + 1) for units, _, notice in recent if notice <= k)
        expected = Fraction(total) / max(self.now - since, Fraction(length, 2))
        return floor(min(expected, max(sum(units for units, *_ in recent), cheap)))

    def tick(self, now):
        """Return the (period, quantity) of the orders that close."""
        self.now = now
        if not self.is_workday(now):
            return []
        start, following = self.arrival(now), self.arrival(self.workday_from(now + 1))
        booked = [day for day, units in self.demand.items() if units]
        end = max(start + 4 * self.term("anticipate"), *booked, following)
        needs = self.needs(start, end)
        if not any(needs[day] > 0 for day in range(start, following)):
            return []

        if self.term("anticipate"):
            end = max([start + 4 * self.term("anticipate"), *booked])
        arrivals = {self.arrival(day) for day in range(now, end + 1) if self.is_workday(day)}
        pack = self.term("pack_size") or 1
        series, level = [0] * (end - start + 1), 0
        for day in range(start, end + 1):
            need = needs[day] + (self.anticipated(day - now) if self.term("anticipate") else 0)
            rise = max(ceil(need / pack) * pack - level, 0)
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
