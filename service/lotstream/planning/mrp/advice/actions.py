"""What to do about each of an item's scheduled receipts."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

from lotstream.planning.decisions import Action, ActionKind, LinePart
from lotstream.planning.events import DemandLine
from lotstream.planning.mrp.advice.demand import ExpectedDemand
from lotstream.planning.mrp.advice.pegging import MOST_LINES_NAMED, Pegging
from lotstream.planning.mrp.advice.savings import SavingsSearch
from lotstream.planning.mrp.advice.supply import Supply, in_serving_order
from lotstream.planning.mrp.ledger import Ledger, ScheduledReceipt
from lotstream.planning.order_ids import format_order_id
from lotstream.planning.terms import Policy
from lotstream.planning.time import NEVER
from lotstream.planning.units import MICRO


def advise(
    item: str,
    ledger: Ledger,
    receipts: Sequence[ScheduledReceipt],
    demand: ExpectedDemand,
    policy: Policy,
    sales: Iterable[DemandLine] = (),
    for_people: bool = False,
) -> list[Action]:
    """Return an action for each of these receipts that needs one, and then the savings.

    All else in the ledger before the demand's `today` is taken to have happened. `sales` are the
    open demand lines from then on, in date order. `for_people` adds what the wire leaves out: the
    sales that wait for an order that is to be placed, and each purchase's own line.
    """
    adviser = _Adviser(item, ledger, receipts, demand, Pegging(sales), for_people)
    return list(adviser.actions(policy))


class _Adviser:
    def __init__(
        self,
        item: str,
        ledger: Ledger,
        receipts: Sequence[ScheduledReceipt],
        demand: ExpectedDemand,
        pegging: Pegging,
        for_people: bool,
    ) -> None:
        self._item, self._ledger, self._demand = item, ledger, demand
        self._pegging, self._for_people, self._today = pegging, for_people, demand.today
        self._stock = ledger.opening_stock(demand.today)
        self._wanted = demand.total + ledger.safety_stock
        """Supply beyond this is surplus."""
        self._supply = in_serving_order(receipts, demand.today, self._wanted - self._stock)

    def actions(self, policy: Policy) -> Iterator[Action]:
        available, needed = self._stock, []
        for one in self._supply:
            if action := self._action(one.receipt, available):
                yield action
            if one.quantity and available < self._wanted:
                sooner = self._needed_before(one.due, available) if action else None
                needed.append(one if sooner is None else one._replace(due=sooner))
            available += one.quantity
        if needed and self._demand.horizon > NEVER:
            yield from self._savings(needed, policy)

    def _action(self, receipt: ScheduledReceipt, available: int) -> Action | None:
        """Say what to do about a receipt that comes after the `available` units."""
        line, due, today = receipt.line, receipt.due, self._today
        if receipt.not_coming and self._ledger.is_remnant(receipt):
            return self._about(receipt, "close", due, quantity=receipt.not_coming)
        if not (units := line.quantity if line else receipt.quantity):
            return None
        if self._ledger.is_unplaced(receipt):
            return self._place(receipt, available)
        if available >= self._wanted:
            return self._about(receipt, "cancel", due, basis=self._demand.basis(due))
        if due < today:
            at_risk = self._pegging.served(available, units, before=today + 1)
            return self._about(receipt, "overdue", due, at_risk=at_risk)
        if (needed := self._needed_before(due, available)) is None:
            return None
        at_risk = self._pegging.served(available, units, before=due)
        basis = None if self._demand.booked_through(due - 1) > available else "expected"
        return self._about(receipt, "expedite", needed, due=due, at_risk=at_risk, basis=basis)

    def _place(self, order: ScheduledReceipt, available: int) -> Action:
        due, needed_by = order.due, self._needed_before(order.due, available)
        pegs = self._for_people and needed_by is not None
        return Action(
            "place",
            None,
            format_order_id(self._item, order.number),
            order.quantity,
            due,
            at_risk=self._pegging.served(available, order.quantity, due) if pegs else (),
            closed_in=None if order.closed_in == NEVER else order.closed_in,
            is_needed=available < self._wanted,
            largest_earlier_lot=order.largest_earlier_lot,
            needed_by=needed_by,
            beyond_shelf_life=order.beyond_shelf_life,
            not_coming=self._not_coming,
        )

    def _savings(self, needed: list[Supply], policy: Policy) -> Iterator[Action]:
        search = SavingsSearch(self._ledger, self._demand, policy, self._stock)
        for (due, kept, _, receipt), is_reduced, cost in search.savings(needed):
            saves = round(100 * cost) * MICRO // 100
            if is_reduced:
                yield self._about(receipt, "reduce", receipt.due, keep=kept, saves=saves)
            else:
                yield self._about(receipt, "defer", due, due=receipt.due, saves=saves)

    def _needed_before(self, due: int, available: int) -> int | None:
        """Return when the `available` units run out, if that is before a period."""
        if due <= self._today or self._demand.through(due - 1) <= available:
            return None
        return self._demand.first_above(available)

    @cached_property
    def _not_coming(self) -> tuple[LinePart, ...]:
        """The first of the overdue supply lines that do not count."""
        lines = ((r.line, r.not_coming) for *_, r in self._supply if r.not_coming)
        parts = [LinePart(line.id or None, line.period, units) for line, units in lines if line]
        return tuple(parts[:MOST_LINES_NAMED])

    def _about(
        self, receipt: ScheduledReceipt, kind: ActionKind, period: int, **fields: Any
    ) -> Action:
        """Return an action on a purchase, with its ids and by default its open units."""
        line = receipt.line
        order_id = format_order_id(self._item, receipt.number) if receipt.number else None
        id = (line.id or None) if line else order_id
        units = fields.pop("quantity", (line or receipt).quantity)
        own = line if self._for_people else None
        return Action(kind, id, order_id, units, period, line=own, **fields)
