"""Charges an item's account with what a position reports to have happened."""

from msgspec import Struct

from lotstream.planning.events import DemandLine, Position
from lotstream.planning.figures.records import PeriodBalance
from lotstream.planning.item_state import ItemState
from lotstream.planning.terms import Terms
from lotstream.sizing.lot import Series


class Actuals(Struct, omit_defaults=True, gc=False):
    """Turns each position into costs, demand for the optimum, and units on time or late."""

    current_demand: int = 0
    """The units that have counted in the current period. The optimum takes only whole periods."""

    def charge(
        self,
        item: ItemState,
        position: Position,
        fell_due: list[DemandLine],
        orders: list[Terms],
        periods: range | None,
    ) -> PeriodBalance:
        """Charge the `periods` that have ended since the last position, and the `orders` placed.

        For a first position `periods` is None. Its history stays out of the optimum, since the
        orders that served it are not known, and adds only the units that events have not counted.
        """
        account, terms, on_hand = item.account, item.terms, position.on_hand
        units = sum([line.quantity for line in fell_due])
        if late := sum([line.open for line in fell_due]):
            overdue = sum(line.open for line in position.demand if line.period < position.period)
            late = min(late, max(overdue - on_hand, 0))
        if periods is None:
            units, late = max(units - account.units, 0), max(late - account.late_units, 0)
        account.units += units
        account.late_units += late
        account.use_terms(terms)
        for closed_on in orders:
            account.charge_setup(closed_on)
        served = [] if periods is None else self._demand_by_period(fell_due, periods)
        account.charge_holding(served, terms.scaled_holding * max(on_hand, 0) * len(periods or ()))
        period, demand = position.period - 1, sum(amount for _, amount in served)
        return PeriodBalance(period, demand, served, len(orders), 0, on_hand, terms)

    def _demand_by_period(self, lines: list[DemandLine], periods: range) -> Series:
        if not periods:
            self.current_demand += sum(line.quantity for line in lines)
            return []
        if not (lines or self.current_demand):
            return []
        demand, self.current_demand = {periods[0]: self.current_demand}, 0
        for line in lines:
            period = min(max(line.period, periods[0]), periods[-1])
            demand[period] = demand.get(period, 0) + line.quantity
        return sorted(entry for entry in demand.items() if entry[1])
