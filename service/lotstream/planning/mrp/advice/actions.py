"""What to do about each of an item's scheduled receipts."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any

from lotstream.planning.decisions import Action, ActionKind, LinePart
from lotstream.planning.events import PeggedSale
from lotstream.planning.mrp.advice.demand import ExpectedDemand
from lotstream.planning.mrp.advice.pegging import MOST_LINES_NAMED, Pegging
from lotstream.planning.mrp.advice.savings import SavingsSearch
from lotstream.planning.mrp.advice.supply import Supply, in_serving_order
from lotstream.planning.mrp.ledger import Ledger, ScheduledReceipt
from lotstream.planning.order_ids import format_order_id
from lotstream.planning.terms import Policy
from lotstream.planning.time import FOREVER, NEVER
from lotstream.planning.units import MICRO


class Adviser:
    """Holds an item's supply against its demand, one receipt after another."""

    def __init__(
        self,
        item: str,
        ledger: Ledger,
        receipts: Sequence[ScheduledReceipt],
        demand: ExpectedDemand,
        policy: Policy,
        pegging: Pegging,
        for_people: bool = False,
    ) -> None:
        """All else in the ledger before the demand's `today` is taken to have happened.

        `pegging` has the open lines from then on. `for_people` adds what the wire leaves out: the
        sales that wait for an order that is to be placed, those beyond the first few, each
        purchase's own line, and what a part or a made item is for.
        """
        self.ledger, self.demand, self.pegging = ledger, demand, pegging
        self._item, self._policy = item, policy
        self._for_people, self._today = for_people, demand.today
        self.stock = ledger.opening_stock(demand.today)
        self._expiring = 0
        """The stock that no demand takes within its shelf life, however fresh it is."""
        if shelf_life := ledger.terms.given.shelf_life:
            used = max(demand.through(demand.today + shelf_life - 1), 0)
            self._expiring = max(self.stock - used, 0)
        self._wanted = demand.total + ledger.safety_stock + self._expiring
        """Supply beyond this is surplus."""
        self.supply = in_serving_order(receipts, demand.today, self._wanted - self.stock)
        self._not_coming = _lines_not_coming(self.supply)
        self._before_each = list(accumulate([s.quantity for s in self.supply], initial=self.stock))
        self.sooner = self._sooner_dates()
        """When each receipt that is to be expedited is needed, by the receipt's rank."""

    def actions(self) -> list[Action]:
        """Return an action for each receipt that needs one, and then the savings."""
        sooner, terms, actions, needed = self.sooner, self.ledger.terms, [], []
        # No item knows whether the rest of a purchase order would still reach its minimum.
        may_save = (
            self.demand.horizon > NEVER and terms.setup_cost and not terms.given.supplier_minimum
        )
        for one, available in zip(self.supply, self._before_each, strict=False):
            if action := self._action(one.receipt, available, sooner.get(one.rank)):
                actions.append(action)
            if may_save and one.quantity and available < self._wanted:
                needed.append(one._replace(due=sooner[one.rank]) if one.rank in sooner else one)
        return [*actions, *self._savings(needed)] if needed else actions

    def _sooner_dates(self) -> dict[int, int]:
        """Find the receipts to expedite.

        The receipts of one date are expedited if a booked sale waits for them. For expected demand
        they are expedited only within the expedite window, since a new order meets an earlier need.
        They are also expedited if a later receipt would otherwise arrive before them.
        """
        demand, window, workdays = self.demand, self.ledger.expedite_window, self._policy.workdays
        short: dict[int, list[tuple[int, int]]] = {}
        for (due, _, rank, _), available in zip(self.supply, self._before_each, strict=False):
            if due > self._today and demand.through(due - 1) > available:
                short.setdefault(due, []).append((rank, available))
        sooner: dict[int, int] = {}
        next_one = FOREVER
        for due, receipts in reversed(short.items()):
            dates = {rank: demand.first_above(available) for rank, available in receipts}
            needed = min(dates.values())
            if (
                demand.booked_through(due - 1) > receipts[0][1]
                or due >= next_one
                or window is None
                or due - window <= max(needed, self.ledger.terms.arrival(self._today, workdays))
            ):
                sooner.update(dates)
                next_one = needed
        return sooner

    def _action(
        self, receipt: ScheduledReceipt, available: int, sooner: int | None
    ) -> Action | None:
        """Say what to do about a receipt that comes after the `available` units."""
        line, due, demand = receipt.line, receipt.due, self.demand
        if not receipt.quantity and receipt.not_coming and self.ledger.is_remnant(receipt):
            return self._about(receipt, "close", due, quantity=receipt.not_coming)
        if not (units := line.quantity if line else receipt.quantity):
            return None
        if self.ledger.is_unplaced(receipt):
            return self._place(receipt, available, sooner)
        if available >= self._wanted:
            known = demand.basis(due)
            if line and line.in_kit and known == "expected":  # the rest of the kit may be needed
                known = "booked"
            ends = demand.forecast_ends if known == "expected" else None
            return self._about(receipt, "cancel", due, basis=known, forecast_ends=ends)
        if due < self._today:
            at_risk = self._at_risk(available, units, before=self._today + 1)
            uses = self._uses(available, units)
            return self._about(receipt, "overdue", due, at_risk=at_risk, uses=uses)
        if sooner is None:
            return None
        at_risk, uses = self._at_risk(available, units, due), self._uses(available, units)
        basis = None if demand.booked_through(due - 1) > available else "expected"
        return self._about(
            receipt, "expedite", sooner, due=due, at_risk=at_risk, basis=basis, uses=uses
        )

    def _at_risk(self, available: int, units: int, before: int) -> tuple[LinePart, ...]:
        most = None if self._for_people else MOST_LINES_NAMED
        return self.pegging.at_risk(available, units, before, most)

    def _uses(self, available: int, units: int) -> tuple[PeggedSale, ...]:
        is_in_a_bill = self.ledger.dependent or self.ledger.terms.given.made
        return self.pegging.uses(available, units) if self._for_people and is_in_a_bill else ()

    def _place(self, order: ScheduledReceipt, available: int, needed_by: int | None) -> Action:
        due, pegs = order.due, self._for_people and needed_by is not None
        return Action(
            "place",
            None,
            format_order_id(self._item, order.number),
            order.quantity,
            due,
            at_risk=self._at_risk(available, order.quantity, due) if pegs else (),
            closed_in=None if order.closed_in == NEVER else order.closed_in,
            is_needed=available < self._wanted,
            largest_earlier_lot=order.largest_earlier_lot,
            needed_by=needed_by,
            beyond_shelf_life=order.beyond_shelf_life,
            not_coming=self._not_coming,
            made=bool((order.terms or self.ledger.terms).given.made),
            stock_unknown=self.ledger.stock_unknown,
            uses=self._uses(available, order.quantity),
            vanished_supply=order.vanished_supply,
            purchase_line=order.purchase_line,
        )

    def _savings(self, needed: list[Supply]) -> Iterator[Action]:
        search = SavingsSearch(self.ledger, self.demand, self._policy, self.stock - self._expiring)
        for (due, kept, _, receipt), is_reduced, cost in search.savings(needed):
            saves = round(100 * cost) * MICRO // 100
            if is_reduced:
                fields = {"keep": kept, "saves": saves, "forecast_ends": self.demand.forecast_ends}
                yield self._about(receipt, "reduce", receipt.due, **fields)
            else:
                yield self._about(receipt, "defer", due, due=receipt.due, saves=saves)

    def _about(
        self, receipt: ScheduledReceipt, kind: ActionKind, period: int, **fields: Any
    ) -> Action:
        """Return an action on a purchase, with its ids and by default its open units."""
        line = receipt.line
        order_id = format_order_id(self._item, receipt.number) if receipt.number else None
        id = (line.id or None) if line else order_id
        units = fields.pop("quantity", (line or receipt).quantity)
        own, made = line if self._for_people else None, bool(line and line.work_order)
        return Action(kind, id, order_id, units, period, line=own, made=made, **fields)


def _lines_not_coming(supply: list[Supply]) -> tuple[LinePart, ...]:
    """Return the first of the overdue supply lines that do not count."""
    parts = [
        LinePart(line.id or None, line.period, one.receipt.not_coming)
        for one in supply
        if not one.quantity and (line := one.receipt.line) and one.receipt.not_coming
    ]
    return tuple(parts[:MOST_LINES_NAMED])
