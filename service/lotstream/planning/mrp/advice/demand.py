"""The demand that advice rests on, and how far ahead anything is known of it.

It is what is booked, what is left of any forecast, and what is anticipated where that ends. A lot
anticipates no more than was booked lately. That limit does not apply here, since it is for buying
with care, and would make a sound purchase look like a surplus.
"""

from bisect import bisect_left, bisect_right
from itertools import accumulate

from lotstream.planning.decisions import Basis
from lotstream.planning.mrp.anticipation import Anticipation
from lotstream.planning.mrp.forecast import NetForecast
from lotstream.planning.mrp.ledger import Ledger
from lotstream.planning.time import FOREVER, NEVER, Workdays


class ExpectedDemand:
    """All that an item is expected to be asked for, from `today` on."""

    def __init__(
        self,
        ledger: Ledger,
        anticipation: Anticipation | None,
        forecast: NetForecast | None,
        today: int,
        workdays: Workdays,
        is_discontinued: bool,
    ) -> None:
        terms = ledger.terms
        self.today, self._forecast = today, forecast
        self._periods, amounts = _bookings(ledger, today)
        self._booked = list(accumulate(amounts))
        self._is_any_booked = max(amounts) > 0 or bool(terms.safety_stock)
        self._anticipated = anticipation and anticipation.total_through(today, terms, forecast)

        self.last = max(self._periods[-1], forecast.last if forecast else NEVER)
        """The last period with any demand."""
        self._learnt_through = NEVER
        if anticipation and self._anticipated:
            reach = terms.arrival(today, workdays) + anticipation.reach
            self.last = max(self.last, reach)
            self._learnt_through = reach if anticipation.has_learnt(today) else NEVER
        if is_discontinued or terms.given.booked_only:
            self._learnt_through = FOREVER
        self.horizon = max(self._learnt_through, forecast.last if forecast else NEVER)
        """The last period for which all demand is known or estimated. It is NEVER if none is."""

        self._peaks = self._peaks_before_returns() if min(amounts) < 0 else None
        self.total = self.through(self.last)

    def through(self, period: int) -> int:
        """Return the most that demand has taken by the end of a period from today on."""
        place = bisect_right(self._periods, period) - 1
        total = self._booked[place] + self._not_booked(period)
        return max(total, self._peaks[place]) if self._peaks else total

    def booked_through(self, period: int) -> int:
        """Do as `through` does, for the booked demand alone."""
        return max(self._booked[: bisect_right(self._periods, period)])

    def first_above(self, units: int) -> int:
        """Return the period in which demand first exceeds these units, which `total` must do."""
        periods = range(self.today, self.last + 1)
        return periods[bisect_right(periods, units, key=self.through)]

    def is_known_in(self, period: int) -> bool:
        """Tell whether a period's demand is known or estimated. A forecast can leave one out."""
        is_forecast = self._forecast and self._forecast.bucket_at(period)
        return period <= self._learnt_through or bool(is_forecast)

    def basis(self, due: int) -> Basis:
        """Say what is known of the demand that a receipt of this date could be for."""
        if due <= self.horizon:
            return "expected"
        return "booked" if self._is_any_booked else "none"

    def _not_booked(self, period: int) -> int:
        forecast = self._forecast.total_through(period) if self._forecast else 0
        return forecast + (self._anticipated(min(period, self.last)) if self._anticipated else 0)

    def _peaks_before_returns(self) -> list[int]:
        """Return for each booked period the most that demand had taken before it."""
        earlier = zip(self._booked, self._periods[1:], strict=False)
        totals = (booked + self._not_booked(period - 1) for booked, period in earlier)
        return list(accumulate(totals, max, initial=self._booked[0]))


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
