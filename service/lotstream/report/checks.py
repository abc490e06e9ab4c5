"""Checks: what a buyer should know before trusting the list, each with its size and its remedy."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from lotstream.files.cells import listed
from lotstream.files.formatting import cell_text, counted, printable
from lotstream.planning.decisions import Action
from lotstream.planning.events import DemandLine, Position
from lotstream.planning.latest_purchases import FAR_OFF, latest_price
from lotstream.planning.mrp.fresh_plan import FreshItem, fresh_advice
from lotstream.planning.position_terms import item_terms
from lotstream.planning.terms import PartialTerms, Policy
from lotstream.planning.time import DAY, Calendar
from lotstream.planning.units import MICRO, quantity_text
from lotstream.report.item_plan import ItemAdvice
from lotstream.report.prices import is_far_off, price_of

WHAT_WOULD_TELL = (
    "Give a --forecast that reaches past them, or `--forecast auto` with two years of sales. For "
    "steady sellers, past sales with --safety-cover 1 will do. If all demand is booked ahead, say "
    "--booked-only"
)
_RECENT_DAYS, _FEWEST_SALES, _MOST_PRICES = 90, 2, 5


@dataclass
class _Tally:
    """What one check has found."""

    count: int = 0
    value: float = 0
    names: list[str] = field(default_factory=list)
    """What its warning names: the items, or for prices the lines."""

    def add(self, name: str, units: int = 0, price: Fraction | None = None) -> None:
        self.count += 1
        self.value += units / MICRO * float(price) if units and price else 0
        if self.names[-1:] != [name]:
            self.names.append(name)

    def worth(self, words: str = "worth") -> str:
        """Spell the value in brackets, if any price is known."""
        return f" ({words} {self.value:,.2f})" if self.value else ""


class Checks:
    """The findings over some items. Those of several batches can be joined."""

    def __init__(self) -> None:
        self._found: dict[str, _Tally] = defaultdict(_Tally)
        self._purchases = self._days_passed = 0

    @classmethod
    def of(cls, advice: Iterable[ItemAdvice], policy: Policy) -> "Checks":
        """Check the items that have a position."""
        checks, calendar = cls(), policy.calendar
        recent = _RECENT_DAYS if calendar.numbered else calendar.periods_in(_RECENT_DAYS)
        for one in advice:
            if position := one.position:
                checks._check_terms(one, position, recent)
                if position.supply:
                    checks._check_purchases(one, position, calendar)
                if orders := [action for action in one.actions if action.action == "place"]:
                    checks._check_orders(one, position, orders, policy)
        return checks

    @classmethod
    def joined(cls, parts: Iterable["Checks"]) -> "Checks":
        whole = cls()
        for part in parts:
            whole._purchases += part._purchases
            whole._days_passed = max(whole._days_passed, part._days_passed)
            for name, tally in part._found.items():
                total = whole._found[name]
                total.count, total.value = total.count + tally.count, total.value + tally.value
                total.names += tally.names
        return whole

    def warnings(self) -> Iterator[str]:
        """Give a text for each check that has found something, the weightiest first."""
        found = self._found.get
        if (tally := found("no known demand")) and 2 * tally.count > self._purchases:
            yield (
                f"no known demand needs {tally.count:,} of "
                f"{counted(self._purchases, 'purchase line')}{tally.worth()}. That is no reason to "
                "cancel, since lotstream may not see what they are for: sales that are not booked "
                f"yet, or products that you make of them, which --bom shows. {WHAT_WOULD_TELL}"
            )
        if tally := found("no safety stock"):
            yield (
                f"{counted(tally.count, 'item')} sold in the last {_RECENT_DAYS} days at short or "
                f"unknown notice{tally.worth('units worth')}, with no safety stock or forecast for "
                f"the next such sale: {listed(tally.names)}. Give --safety-cover 1, or a --forecast"
            )
        if tally := found("parts come late"):
            yield (
                f"{counted(tally.count, 'product')} sold in the last {_RECENT_DAYS} days at short "
                f"or unknown notice, with no forecast: {listed(tally.names)}. What goes into them, "
                "or replaces them, is bought only after each sale. Give a --forecast, or give "
                "those items a safety stock"
            )
        if tally := found("two forecasts"):
            yield (
                f"a forecast of their own is bought on top of what other items need of "
                f"{counted(tally.count, 'part')}: {listed(tally.names)}. That is right for spares. "
                "If it is of their total use, leave it out"
            )
        if tally := found("no lead time"):
            yield (
                f"{counted(tally.count, 'item')} without a lead time would be ordered only on the "
                f"day of the need{tally.worth('open units worth')}: {listed(tally.names)}. Add "
                "lead times to the items sheet, or give one for all with --lead-time"
            )
        if tally := found("negative stock"):
            yield (
                f"negative stock is the only reason for {counted(tally.count, 'order')}"
                f"{tally.worth()}: {listed(tally.names)}. Count the stock first, since a receipt "
                "may not have been entered"
            )
        if tally := found("period has begun"):
            yield (
                f"the period began {counted(self._days_passed, 'day')} ago, so "
                f"{counted(tally.count, 'order')}{tally.worth()} may arrive up to that much later "
                "than shown. Plan with --calendar day"
            )
        if tally := found("price is far off"):
            lines = "; ".join([*tally.names[:_MOST_PRICES], "and more"][: len(tally.names)])
            yield (
                f"on {counted(tally.count, 'purchase line')}, the price is over {FAR_OFF} times "
                f"off the item's usual one, and is not used: {lines}. Correct whichever is wrong"
            )
        for term in ("price", "supplier"):
            if tally := found(f"no {term}"):
                yield (
                    f"the latest purchases give the {term} of {counted(tally.count, 'item')} "
                    f"without one: {listed(tally.names)}. One in the items sheet would go first"
                )

    def _check_terms(self, advice: ItemAdvice, position: Position, recent: int) -> None:
        terms, item = advice.terms, advice.item
        provides = terms.safety_cover or terms.safety_stock or advice.forecast
        if terms.lead_time is None:
            on_order = position.open_demand
            if on_order or advice.forecast or advice.safety_stock or advice.actions:
                self._found["no lead time"].add(item, on_order, terms.unit_price)
        if advice.forecast and position.dependent:
            self._found["two forecasts"].add(item)
        needs_others = terms.made or position.passed_on
        if terms.discontinued or (advice.forecast if needs_others else provides):
            return
        since = position.period - recent
        shipped = (line for line in position.demand if not line.open and line.period >= since)
        sold = [
            line.quantity for line in shipped if line.quantity and _had_short_notice(line, terms)
        ]
        if len(sold) >= _FEWEST_SALES:
            finding = "parts come late" if needs_others else "no safety stock"
            self._found[finding].add(item, sum(sold), terms.unit_price)

    def _check_purchases(self, advice: ItemAdvice, position: Position, calendar: Calendar) -> None:
        item, terms = advice.item, advice.terms
        for line in position.supply:
            self._purchases += line.quantity > 0 and not line.work_order
            if line.unit_price and is_far_off(line.unit_price, terms.unit_price):
                name = printable(line.id) or f"the line of {calendar.label(line.period)}"
                text = f"{name} of {listed([item])} has {quantity_text(line.unit_price)}"
                usual = f", against {cell_text(terms.unit_price)}" if terms.unit_price else ""
                self._found["price is far off"].add(text + usual)
        for action in advice.actions:
            if action.action == "cancel" and action.basis != "expected" and not action.made:
                price = price_of(action.line, terms)
                self._found["no known demand"].add(item, action.quantity, price)
        if terms.unit_price and not advice.own_terms.unit_price:
            self._found["no price"].add(item)
        if terms.supplier and not advice.own_terms.supplier:
            self._found["no supplier"].add(item)

    def _check_orders(
        self, advice: ItemAdvice, position: Position, orders: list[Action], policy: Policy
    ) -> None:
        findings, calendar = [], policy.calendar
        if position.on_hand < 0 and not _orders_without_debt(advice, position, policy):
            findings.append("negative stock")
        if calendar.name in ("week", "month") and advice.terms.lead_time:
            days = (position.as_of - calendar.start(position.period)) // DAY
            self._days_passed = max(self._days_passed, days)
            findings += ["period has begun"] if days else []
        for name in findings:
            for order in orders:
                self._found[name].add(advice.item, order.quantity, advice.terms.unit_price)


def _had_short_notice(sale: DemandLine, terms: PartialTerms) -> bool:
    """Tell whether a sale came too late for an order. Without its date of booking it may have."""
    if sale.booked is None:
        return not terms.booked_only
    return sale.period - sale.booked <= (terms.lead_time or 0)


def _orders_without_debt(advice: ItemAdvice, position: Position, policy: Policy) -> bool:
    """Tell whether an item with negative stock would need an order with none, too."""
    if not (terms := item_terms(policy, advice.item, position, latest_price(position.supply))):
        return True
    item = FreshItem(position._replace(on_hand=0), advice.forecast, terms, advice.terms)
    ((actions, _),) = fresh_advice([item], policy)
    return any(action.action == "place" for action in actions)
