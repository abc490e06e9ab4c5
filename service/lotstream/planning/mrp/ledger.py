"""The stock record of an item in mode `release`: its stock, open demand and scheduled receipts.

It holds the periods that are not settled yet, and the stock before them. `settlement` moves periods
from here into the item's account.
"""

from collections.abc import Iterator

from msgspec import Struct, field, structs

from lotstream.planning.book import DemandBook
from lotstream.planning.decisions import PurchaseLine
from lotstream.planning.events import Position, SupplyLine
from lotstream.planning.mrp.anticipation import Anticipation
from lotstream.planning.mrp.counts import SettledCounts, stock_after_count
from lotstream.planning.mrp.forecast import NetForecast, gross_demand
from lotstream.planning.mrp.guarantee import GuaranteeCheck
from lotstream.planning.mrp.netting import Requirement, net_requirements
from lotstream.planning.terms import Season, Terms
from lotstream.planning.time import EVERY_DAY, NEVER, Workdays


class ScheduledReceipt(Struct, omit_defaults=True, gc=False):
    """A closed order or a supply line, which is taken to arrive in `period`."""

    number: int
    """The number of the order, or 0 for a supply line that names none."""
    period: int
    quantity: int
    terms: Terms | None = None
    """The terms whose setup cost is charged on arrival. None if there is no more to charge."""
    closed_in: int = NEVER
    line: SupplyLine | None = None
    """The supply line as the ERP gave it. None for an order that no position has shown."""
    largest_earlier_lot: int = 0
    """For an unusual order, the item's largest lot before it."""
    placed_as_of: int = 0
    """After a restore, a time by which the ERP had the order. A later position must show it."""
    beyond_shelf_life: int = 0
    """The units of an order that a pack or a minimum has added, and that will not keep."""
    vanished_supply: int = 0
    """For an order that replaces supply which has vanished, the units of that supply."""
    lapsed_at: int | None = None
    """For an order that counts beyond its period, when that ended. No export since is known to be
    new, so the ERP may have the order."""
    purchase_line: PurchaseLine | None = None

    @property
    def due(self) -> int:
        """The date that was promised. For an overdue supply line it lies before `period`."""
        return self.line.period if self.line else self.period

    @property
    def not_coming(self) -> int:
        """The units of a supply line that the ERP has as open, and that do not count."""
        return self.line.not_coming + self.line.quantity - self.quantity if self.line else 0


class VanishedSupply(Struct, frozen=True, array_like=True, gc=False):
    """Units on order that have left the positions without coming in, and when the last was due."""

    quantity: int
    due: int


class Ledger(Struct, omit_defaults=True, gc=False):
    terms: Terms
    """The item's terms. New ones apply to every period that is not settled yet."""
    demand: DemandBook = field(default_factory=DemandBook)
    not_in_units: dict[int, int] = field(default_factory=dict)
    """The part of each period's `demand` that the fill rate leaves out, such as returns."""
    receipts: list[ScheduledReceipt] = field(default_factory=list)
    counts: dict[int, int] = field(default_factory=dict)
    """What was counted at the start of each unsettled period that has a count."""
    settled_counts: SettledCounts = field(default_factory=SettledCounts)
    first_unsettled: int = NEVER
    net_stock: int = field(default=0, name="stock")
    """The stock before all unsettled periods. Below 0 it is a backlog."""
    uncosted_stock: int = field(default=0, name="free")
    """The part that came from counts and returns. It is used first, and costs nothing to hold."""
    last_movement: int = field(default=0, name="last")
    """The latest settled period in which stock moved."""
    guarantee: GuaranteeCheck = field(default_factory=GuaranteeCheck, name="proof")
    from_position: bool = False
    """Whether it starts from a position. Only then does the term `expedite_window` apply."""
    short_notice_demand: int = 0
    """What a busy lead time brings too late for an order. `safety_cover` keeps a multiple of it."""
    season: Season | None = None
    """How a forecast changes that multiple."""
    passed_on: bool = False
    """Whether other items meet what its supply does not. It then calls for no order."""
    stock_unknown: bool = False
    dependent: dict[int, int] | None = None
    """The part of each period's `demand` that is for the item's parents, if it has any."""
    taken_by_parents: int = 0
    """The same for all settled periods together."""
    vanished: VanishedSupply | None = None
    """It is kept until an order replaces it."""

    @classmethod
    def for_position(
        cls, terms: Terms, position: Position, period: int, sales: dict[int, int]
    ) -> "Ledger":
        """Start a ledger in a period, with a position's stock and dependent demand.

        `sales` are further units of demand, by their periods in date order.
        """
        demand = sales
        dependent: dict[int, int] = {}
        if position.dependent:
            for line in position.dependent:
                due = line.period if line.period > period else period
                dependent[due] = dependent.get(due, 0) + line.quantity
            both = {due: units + dependent.get(due, 0) for due, units in sales.items()}
            demand = dict(sorted((dependent | both).items()))
        ledger = cls(terms, DemandBook(demand, demand.values()), dependent=dependent or None)
        ledger.first_unsettled = ledger.last_movement = period
        ledger.net_stock, ledger.stock_unknown = position.on_hand, position.stock_unknown
        ledger.from_position, ledger.guarantee.holds = True, False
        return ledger

    @property
    def expedite_window(self) -> int | None:
        return self.terms.expedite_window if self.from_position else None

    @property
    def safety_stock(self) -> int:
        return self.terms.total_safety_stock(self.short_notice_demand, self.season)

    @property
    def is_guaranteed_so_far(self) -> bool:
        """Whether the guarantee would hold if all ended here, with no ordered unit left over."""
        return self.guarantee.holds and self.net_stock == self.uncosted_stock

    def size_safety_stock(
        self,
        anticipation: Anticipation | None,
        forecast: NetForecast | None,
        release: int,
        workdays: Workdays,
    ) -> None:
        """Work out what `safety_cover` keeps for an order that goes out in this period."""
        self.short_notice_demand, self.season = 0, None
        if anticipation and self.terms.safety_cover:
            recent = anticipation.recent_demand(release, self.terms)
            self.short_notice_demand = recent.short_notice
            if forecast and recent.short_notice:
                self.season = forecast.season(self.terms.arrival(release, workdays), recent)

    def copy(self) -> "Ledger":
        return structs.replace(
            self,
            demand=self.demand.copy(),
            receipts=[*self.receipts],
            counts=dict(self.counts),
            settled_counts=self.settled_counts.copy(),
            guarantee=structs.replace(self.guarantee),
        )

    def stock_changes(self) -> dict[int, int]:
        """Return the opening balance, and for each count what it adds to the projected stock."""
        changes = {NEVER: self.net_stock}
        for period, projected in self._projected_at_counts():
            changes[period] = stock_after_count(self.counts[period], projected) - projected
        return changes

    def total_supply(self) -> int:
        """Return the stock and all scheduled receipts together, before any open demand."""
        return sum(self.stock_changes().values()) + sum(r.quantity for r in self.receipts)

    def opening_stock(self, period: int) -> int:
        """Return the projected stock at the start of a period."""
        received = sum([receipt.quantity for receipt in self.receipts if receipt.period < period])
        return self.counted_stock(period) + received - self.demand.total_through(period - 1)

    def counted_stock(self, period: int) -> int:
        """Return the opening balance, with what the counts through this period add to it."""
        if not self.counts:
            return self.net_stock
        return sum(units for at, units in self.stock_changes().items() if at <= period)

    def is_unplaced(self, receipt: ScheduledReceipt) -> bool:
        """Tell whether a receipt is an order that the ERP is not known to have."""
        return self.from_position and receipt.line is None and not receipt.placed_as_of

    def is_remnant(self, receipt: ScheduledReceipt) -> bool:
        """Tell whether a receipt is the overdue rest of a delivery that counts as complete."""
        line = receipt.line
        if line is None or not line.received or line.period >= self.first_unsettled:
            return False
        return self.terms.given.tolerates(line.quantity + line.not_coming, line.received)

    def receipts_of(self, order_number: int) -> list[ScheduledReceipt]:
        return [receipt for receipt in self.receipts if receipt.number == order_number]

    def requirements(
        self, today: int, workdays: Workdays = EVERY_DAY, forecast: NetForecast | None = None
    ) -> Iterator[Requirement]:
        """Feed netting, for orders that can be released from `today` on."""
        stock, demand = self.stock_changes(), gross_demand(self.demand, forecast)
        window, kept = self.expedite_window, self.safety_stock
        rows = net_requirements(
            stock, demand, self.receipts, self.terms, today, workdays, window, kept
        )
        if self.passed_on:
            return ((period, min(units, 0)) for period, units in rows)
        return rows

    def uncovered(self, forecast: NetForecast | None = None) -> list[tuple[int, int]]:
        """Return each period with the units of its demand that stock and receipts do not cover."""
        found, covered = [], 0
        for period, units in self.requirements(self.first_unsettled, EVERY_DAY, forecast):
            if units > covered:
                found.append((period, units - covered))
                covered = units
        return found

    def pass_on(self) -> None:
        """Take out the demand that other items meet, and call for no order from here on.

        Those items were given all that the stock and the ERP's supply lines do not cover. So an
        order that the ERP does not show yet covers none of it.
        """
        in_the_erp = structs.replace(self, receipts=[r for r in self.receipts if r.line])
        for period, units in in_the_erp.uncovered():
            self.add_demand(period, -units, 0)
        self.passed_on = True

    def add_demand(self, period: int, quantity: int, units: int) -> None:
        """Add to an unsettled period's demand, and say what that adds to the figure `units`."""
        self.demand.add(period, quantity)
        if quantity != units and (rest := self.not_in_units.pop(period, 0) + quantity - units):
            self.not_in_units[period] = rest

    def add_order(
        self, number: int, period: int, quantity: int, closed_in: int
    ) -> ScheduledReceipt:
        """Enter a closed order. A count for a later period cannot have known of it.

        Such a count is therefore raised by the order's units that are left by then.
        """
        self.receipts.append(
            order := ScheduledReceipt(number, period, quantity, self.terms, closed_in)
        )
        for at, projected in self._projected_at_counts():
            if at > period:
                quantity = min(max(projected, 0), quantity)
                self.counts[at] += quantity
        return order

    def net_changes(self, through: int) -> dict[int, int]:
        """Return what the stock gains in each unsettled period up to this one."""
        changes = {period: -units for period, units in self.demand.through(through)}
        gains = [(receipt.period, receipt.quantity) for receipt in self.receipts]
        if self.counts:
            gains += [
                (at, units) for at, units in self.stock_changes().items() if at in self.counts
            ]
        for period, units in gains:
            if period <= through:
                changes[period] = changes.get(period, 0) + units
        return changes

    def remove_before(self, period: int) -> None:
        """Drop the periods before this one, which have been settled."""
        self.demand.remove_before(period)
        self.receipts = [receipt for receipt in self.receipts if receipt.period >= period]
        self.counts = {at: count for at, count in self.counts.items() if at >= period}
        self.not_in_units = {at: units for at, units in self.not_in_units.items() if at >= period}
        if self.dependent:
            self.dependent = {at: units for at, units in self.dependent.items() if at >= period}
        self.first_unsettled = max(self.first_unsettled, period)

    def _projected_at_counts(self) -> Iterator[tuple[int, int]]:
        """Give each count's period with the stock that was expected then, given earlier counts."""
        if not self.counts:
            return
        supply, later = self.net_stock, sorted((r.period, r.quantity) for r in self.receipts)[::-1]
        for period in sorted(self.counts):
            while later and later[-1][0] < period:
                supply += later.pop()[1]
            projected = supply - self.demand.total_through(period - 1)
            yield period, projected
            supply += stock_after_count(self.counts[period], projected) - projected
