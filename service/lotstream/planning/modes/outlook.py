"""The orders that a ledger calls for, each on the last workday that still gets it there in time.

need(t) is the demand due through t, plus safety stock, less stock and closed orders. The first t
with a need sets the order's period. From there the running maximum of need, in whole packs and
moved back to periods in which an order can arrive, is a plain series. The rule takes its first lot.

A closed order can be due later than a new one would be, after a flush or a cut in the lead time.
Until then it serves nothing, so new demand before it gets an order of its own. But need never
exceeds what is lacking with every closed order counted, so nothing is ever ordered twice.
"""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate, groupby, islice
from operator import itemgetter
from typing import NamedTuple

from lotstream.planning.book import LONG, Sums
from lotstream.planning.decisions import Closing, Ending, Netting, Proposal, failed_test
from lotstream.planning.modes.anticipation import Anticipation
from lotstream.planning.modes.ledger import Ledger
from lotstream.planning.terms import Terms
from lotstream.planning.workdays import Workdays
from lotstream.sizing.leaps import fits_one_order
from lotstream.sizing.rules import HStar, first_lot

_ANTICIPATED_BLOCKS = 4


class _Peak(NamedTuple):
    """A new maximum of need."""

    arrival: int
    period: int
    need: int
    anticipated: int


class Outlook:
    def __init__(
        self,
        ledger: Ledger,
        terms: Terms,
        workdays: Workdays,
        anticipation: Anticipation | None,
        first: int,
    ) -> None:
        """`first` is the first period in which an order could still go out."""
        self._ledger, self._terms, self._workdays = ledger, terms, workdays
        self._anticipation = anticipation
        self._start = start = workdays.arrival(first, terms.lead)
        self._ordered = 0

        base = terms.supply.safety_stock - ledger.stock
        supplies = [(r.expected, r.quantity) for r in ledger.receipts]
        book = ledger.demand
        for period, quantity in (*supplies, *ledger.corrections.items()):
            if period <= start:
                base -= quantity
            else:
                book = book.copy() if book is ledger.demand else book
                book.add(period, -quantity)
        self._book, self._periods, self._base = book, book.periods, base
        self._sums = Sums(book.amounts, base)
        self._lacking: int | None = None
        if ahead := sorted(supply for supply in supplies if supply[0] > start):
            self._lacking = self._with_all_closed(ahead)

    def _need(self, index: int) -> int:
        """Return the need through a period, by the index that bisect_right gives for it."""
        self._ledger.demand.effort += 1
        need = self._sums[index]
        return need if self._lacking is None else min(need, self._lacking)

    def _with_all_closed(self, ahead: list[tuple[int, int]]) -> int:
        arrivals = [period for period, _ in ahead]
        arrived = list(accumulate((quantity for _, quantity in ahead), initial=0))
        demand_periods = (t for t in self._ledger.demand.periods if t > self._start)
        return max(
            self._need(bisect_right(self._periods, period))
            - (arrived[-1] - arrived[bisect_right(arrivals, period)])
            for period in (self._start, *demand_periods, *self._ledger.corrections)
            if period >= self._start
        )

    def first_short(self) -> tuple[int | None, int | None]:
        """Return the first period with a need, and the least that is to spare before it."""
        spare = None
        for period, need in self._steps(self._start):
            if need > 0:
                return period, spare
            if spare is None or -need < spare:
                spare = -need
        return None, spare

    def next_order(self, short: int, now: int) -> Proposal:
        """Return the first order, as far as a notice shows it. `short` is the first such period."""
        terms, book, supply = self._terms, self._book, self._terms.supply
        first, end = bisect_right(book.periods, short), len(book.periods)
        plain = not (book.returns or self._anticipation) and self._lacking is None
        if plain and isinstance(terms.rule, HStar) and end - first >= LONG:
            release = self._workdays.release(short, terms.lead)
            start = self._workdays.arrival(release, terms.lead)
            # Workdays only move demand toward the order, and packs add less than one to any sum.
            need = self._base + book.total
            rest = need - self._need(first) + supply.pack_size
            if fits_one_order(book.periods, book.amounts, first, end, rest, start, terms.room):
                return Proposal(start, supply.split(supply.in_packs(need))[0], release)
        return next(self.lots(now))[0]._replace(closing=None)

    def lots(self, now: int) -> Iterator[list[Proposal]]:
        """Give each lot, as one order or several. Its netting is as seen from `now`."""
        lead, workdays = self._terms.lead, self._workdays
        stock = self._ledger.opening_stock(now)
        demand = self._ledger.demand
        due = Sums(demand.amounts)
        past = due[bisect_right(demand.periods, now - 1)]
        while (short := self.first_short()[0]) is not None:
            release = workdays.release(short, lead)
            closing, peak, quantity = self._lot(release)
            parts = self._terms.supply.split(quantity)
            through, safety = peak.period, self._terms.supply.safety_stock
            wanted = due[bisect_right(demand.periods, through)] - past
            counted = sum(n for at, n in self._ledger.corrections.items() if now < at <= through)
            netting = Netting(
                self._overdue(now, short) if not self._ordered else short,
                through,
                wanted,
                safety,
                peak.anticipated,
                stock + counted,
                wanted + safety - stock - counted - peak.need,
                quantity - peak.need - peak.anticipated,
                sum(parts) - quantity,
                sum(parts),
            )
            self._ordered += sum(parts)
            self._start = workdays.arrival(release + 1, lead)
            closing = closing._replace(netting=netting)
            yield [  # the first part bears the holding cost of all
                Proposal(
                    closing.covers[0], part, release, closing._replace(held=0) if n else closing
                )
                for n, part in enumerate(parts)
            ]

    def _overdue(self, now: int, short: int) -> int:
        """Follow a shortage back to its beginning, which no order can reach any more."""
        index = bisect_right(self._periods, short)
        while short > now and index and self._need(index) > 0:
            index -= 1
            short = max(self._periods[index], now)
        return now if self._need(index) > 0 else short

    def _lot(self, release: int) -> tuple[Closing, _Peak, int]:
        terms, peaks = self._terms, {}

        def series() -> Iterator[tuple[int, int]]:
            level = 0
            for arrival, group in groupby(self._peaks(release), itemgetter(0)):
                *_, peak = group
                rise = terms.supply.in_packs(peak.need + peak.anticipated) - level
                if rise:
                    level += rise
                    peaks[arrival] = peak
                    yield arrival, rise
                else:  # the last pack has room for it
                    peaks[next(reversed(peaks))] = peak

        lot, refused, following = first_lot(terms.rule, series(), terms.setup, terms.holding)
        peak = peaks[lot.last]
        reason: Ending
        if refused:
            trigger, reason, end = failed_test(terms, refused), "bound", following - 1
        else:
            trigger, reason, end = None, "deadline", peak.period
        return Closing(reason, (lot.period, end), [], lot.held, trigger), peak, lot.quantity

    def _peaks(self, release: int) -> Iterator[_Peak]:
        lead, workdays = self._terms.lead, self._workdays
        highest = 0
        for period, need, anticipated in self._with_anticipation(release):
            if need + anticipated > highest:
                highest = need + anticipated
                arrival = workdays.arrival(workdays.release(period, lead), lead)
                yield _Peak(arrival, period, need, anticipated)

    def _with_anticipation(self, release: int) -> Iterator[tuple[int, int, int]]:
        start = self._workdays.arrival(release, self._terms.lead)
        expected = self._anticipation and self._anticipation.expected(release)
        if not self._anticipation or not expected:
            yield from ((period, need, 0) for period, need in self._steps(start))
            return
        reach = start + _ANTICIPATED_BLOCKS * self._anticipation.length
        periods = range(start, max(reach, *self._ledger.demand.periods[-1:], start) + 1)
        for period, units in zip(periods, islice(expected, start - release, None), strict=False):
            yield period, self._need(bisect_right(self._periods, period)) - self._ordered, units

    def _steps(self, start: int) -> Iterator[tuple[int, int]]:
        """Give the need in a period, and in each later one in which it changes."""
        periods, ordered = self._periods, self._ordered
        first = bisect_right(periods, start)
        yield start, self._need(first) - ordered
        for index in range(first, len(periods)):
            yield periods[index], self._need(index + 1) - ordered
