"""An item's running costs and service."""

from fractions import Fraction

from msgspec import Struct, field, structs

from lotstream.planning.figures.totals import Figures
from lotstream.planning.terms import Terms
from lotstream.sizing.lot import Series
from lotstream.sizing.optimum import Optimum
from lotstream.sizing.rules import Past

_NO_COST = Fraction(0)
_NO_COSTS = _NO_COST, _NO_COST


class CostAccount(Struct, omit_defaults=True, gc=False):
    """An item's running totals of cost, orders and units.

    An optimum needs constant costs, so a new one starts whenever `Terms.cost_regime` changes.
    """

    orders: int = 0
    """The closed orders. Mode release counts one when the period of its arrival is settled."""
    deadline_closes: int = 0
    units: int = 0
    """The units of demand: as booked in the streaming modes, and as settled in mode release."""
    late_units: int = 0
    terms: Terms | None = None
    """The terms of the current cost regime."""
    spent: int = 0
    """The scaled setup and holding cost of the current regime."""
    optimum: Optimum = field(default_factory=Optimum)
    """The least possible cost for the current regime's demand. It is only ever extended."""
    earlier_costs: tuple[Fraction, Fraction] | None = field(default=None, name="earlier")
    """The actual and the optimal cost of all earlier regimes, in money."""
    purchase_orders: int = 0
    """Those that the item has called for."""
    supplier_cost: Fraction = _NO_COST
    """What they have cost beside their lines."""

    def copy(self) -> "CostAccount":
        return structs.replace(self, optimum=self.optimum.copy())

    def use_terms(self, terms: Terms) -> bool:
        """Go on with these terms, and return whether they end a cost regime."""
        ends = self.terms is not None and not self._same_regime(terms)
        if ends:
            self.earlier_costs = self.costs()
            self.spent, self.optimum = 0, Optimum()
        self.terms = terms
        return ends

    def charge_setup(self, terms: Terms) -> None:
        """Count an order at the setup cost that it closed with, even if that regime has ended."""
        self.orders += 1
        if self._same_regime(terms):
            self.spent += terms.scaled_setup
        else:
            actual, optimal = self.earlier_costs or _NO_COSTS
            self.earlier_costs = actual + terms.setup_cost, optimal

    def charge_purchase_order(self, cost: Fraction) -> None:
        self.purchase_orders += 1
        self.supplier_cost += cost

    def charge_holding(self, served: Series, scaled_cost: int) -> None:
        """Add a holding cost, and extend the optimum over the demand that was served."""
        terms = self.terms
        assert terms
        self.spent += scaled_cost
        add = self.optimum.add_waiting if terms.mode == "dispatch" else self.optimum.add
        for period, demand in served:
            add(terms.scaled_holding * period, terms.scaled_setup, demand)

    def charge_order(self, terms: Terms, served: Series, scaled_holding_cost: int) -> None:
        """Add a whole order, with the demand that is pegged to it."""
        self.use_terms(terms)
        self.charge_setup(terms)
        self.charge_holding(served, scaled_holding_cost)

    def past(self, terms: Terms) -> Past:
        """Return the cost and optimum of the regime that an order on these terms would join."""
        return Past(self.spent, self.optimum) if self._same_regime(terms) else Past(0, Optimum())

    def costs(self) -> tuple[Fraction, Fraction]:
        """Return the actual and the optimal cost of all regimes, in money."""
        if self.terms is None:
            return self.earlier_costs or _NO_COSTS
        actual, optimal = self.terms.money(self.spent), self.terms.money(self.optimum.cost)
        if self.earlier_costs:
            return actual + self.earlier_costs[0], optimal + self.earlier_costs[1]
        return actual, optimal

    def figures(self, guaranteed: bool, short_until: int | None) -> Figures:
        units = max(self.units, 0)
        late = min(self.late_units, units)  # a line can be cancelled after it came late
        counts = self.orders, self.deadline_closes, units, late
        purchases = self.purchase_orders, self.supplier_cost
        return Figures(*self.costs(), *counts, guaranteed, short_until, *purchases)

    def _same_regime(self, terms: Terms) -> bool:
        return self.terms is not None and self.terms.cost_regime == terms.cost_regime
