"""The demand that advice rests on, and how far ahead anything is known of it.

It is what is booked, what is left of any forecast, and what is anticipated where that ends. A lot
anticipates no more than was booked lately. That limit does not apply here, since it is for buying
with care, and would make a sound purchase look like a surplus.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate

from lotstream.planning.decisions import Basis
from lotstream.planning.events import DemandLine
from lotstream.planning.mrp.anticipation import Anticipation
from lotstream.planning.mrp.forecast import NetForecast
from lotstream.planning.mrp.ledger import Ledger
from lotstream.planning.terms import Policy
from lotstream.planning.time import FOREVER, NEVER


class ExpectedDemand:
    """All that an item is expected to be asked for, from `today` on."""

    def __init__(
        self,
        ledger: Ledger,
        anticipation: Anticipation | None,
        forecast: NetForecast | None,
        today: int,
        policy: Policy,
        is_discontinued: bool,
        sales: Sequence[DemandLine],
        dependent_through: int | None,
    ) -> None:
        """The `sales` may include finished ones, which can show that a season is coming.

        For a part, `dependent_through` says how far the demand of all its parents is known.
        """
        terms = ledger.terms
        self.today, self._forecast, self._lead_time = today, forecast, terms.lead_time
        self._periods, amounts = _bookings(ledger, today)
        self._amounts, self._booked = amounts, list(accumulate(amounts))
        self._is_any_booked = max(amounts) > 0 or bool(terms.safety_stock)
        self._anticipated = anticipation and anticipation.total_through(today, terms, forecast)

        reach = NEVER
        if anticipation and self._anticipated:
            reach = terms.arrival(today, policy.workdays) + anticipation.reach
        self._last = max(self._periods[-1], forecast.last if forecast else NEVER, reach)
        """The last period with any demand."""
        self._peaks = self._peaks_before_returns() if min(amounts) < 0 else None
        self._is_only_sales = not (forecast or self._anticipated or self._peaks)
        """Whether there are only booked sales and no returns, which is quicker to look up."""
        self.total = self.through(self._last)

        self._known_through = NEVER
        """Until then its own demand is booked or learnt, whether or not there is a forecast."""
        is_only_a_part = dependent_through is not None and not (sales or forecast)
        if is_discontinued or terms.given.booked_only or is_only_a_part:
            self._known_through = FOREVER
        elif anticipation and reach > NEVER and anticipation.has_learnt(today):
            last_year = _sold_a_year_before(sales, today, reach, policy)
            self._known_through = reach if last_year <= 2 * self.through(reach) else NEVER
        self.horizon = max(self._known_through, forecast.last if forecast else NEVER)
        """The last period for which all demand is known or estimated. It is NEVER if none is."""
        self.forecast_ends = self.horizon if self.horizon > self._known_through else None
        """The `horizon` if a forecast sets it, and else None."""
        if dependent_through is not None and dependent_through < self.horizon:
            self.horizon = dependent_through
            self.forecast_ends = dependent_through if dependent_through > NEVER else None

    @property
    def bookings(self) -> Iterable[tuple[int, int]]:
        """Each period with what is booked for it. Below 0 that comes in."""
        return zip(self._periods, self._amounts, strict=True)

    def through(self, period: int) -> int:
        """Return the most that demand has taken by the end of a period from today on."""
        place = bisect_right(self._periods, period) - 1
        if self._is_only_sales:
            return self._booked[place]
        total = self._booked[place] + self._not_booked(period)
        return max(total, self._peaks[place]) if self._peaks else total

    def booked_through(self, period: int) -> int:
        """Do as `through` does, for the booked demand alone."""
        return max(self._booked[: bisect_right(self._periods, period)])

    def first_above(self, units: int) -> int:
        """Return the period in which demand first exceeds these units, which `total` must do."""
        if self._is_only_sales:
            return self._periods[bisect_right(self._booked, units)]
        periods = range(self.today, self._last + 1)
        return periods[bisect_right(periods, units, key=self.through)]

    def is_known_in(self, period: int) -> bool:
        """Tell whether a period's demand is known or estimated. A forecast can leave one out."""
        is_forecast = self._forecast and self._forecast.bucket_at(period)
        return period <= self.horizon and (period <= self._known_through or bool(is_forecast))

    def basis(self, due: int) -> Basis:
        """Say what is known of the demand that a receipt of this date could be for.

        It must be known for a lead time more, since no new order could replace the receipt sooner.
        """
        first = max(due, self.today)
        last = first + self._lead_time
        if last <= self.horizon and (self.is_known_in(first) or self.is_known_in(last)):
            return "expected"
        return "booked" if self._is_any_booked else "none"

    def _not_booked(self, period: int) -> int:
        forecast = self._forecast.total_through(period) if self._forecast else 0
        return forecast + (self._anticipated(min(period, self._last)) if self._anticipated else 0)

    def _peaks_before_returns(self) -> list[int]:
        """Return for each booked period the most that demand had taken before it."""
        earlier = zip(self._booked, self._periods[1:], strict=False)
        totals = (booked + self._not_booked(period - 1) for booked, period in earlier)
        return list(accumulate(totals, max, initial=self._booked[0]))


def _sold_a_year_before(sales: Iterable[DemandLine], first: int, last: int, policy: Policy) -> int:
    """Return what was sold a year before these periods, as far as the sales go back."""
    if (year := policy.calendar.per_year) is None:
        return 0
    start, end = first - int(year), min(last - int(year), first - 1)
    return sum([line.quantity for line in sales if start <= line.period <= end])


def _bookings(ledger: Ledger, today: int) -> tuple[list[int], list[int]]:
    """Return today and each later period with booked demand, and that demand.

    What a later count takes off the stock is demand too.
    """
    book = ledger.demand
    if ledger.counts:
        book = book.copy()
        for period, adjustment in ledger.stock_changes().items():
            book.add(period, -adjustment if period > today else 0)
    first = bisect_left(book.periods, today)
    periods, amounts = book.periods[first:], book.amounts[first:]
    return (periods, amounts) if periods[:1] == [today] else ([today, *periods], [0, *amounts])
