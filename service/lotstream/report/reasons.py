"""Why an order or an action is what it is, in a sentence."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from lotstream.files.formatting import cell_text, rounded
from lotstream.messages.encode import Message
from lotstream.planning.events import PeggedSale
from lotstream.planning.mrp.advice.pegging import MOST_USES_NAMED
from lotstream.planning.terms import Season, Terms
from lotstream.planning.time import Calendar
from lotstream.planning.units import from_quantity
from lotstream.sizing.rules import LotForLot

Number = Fraction | int

_COSTS = ("left", "right", "K")


def reason(order: Message) -> str:
    """Explain a `closed` or a `planned` message."""
    opening = ""
    if netting := order["trigger"].get("netting"):
        floor = "below the safety stock" if netting["safety_stock"] else "short"
        early = ", before any order can arrive" if netting["first_short"] < order["period"] else ""
        opening = f"stock falls {floor} by {netting['first_short']}{early}, and "
    sentence = lot_reason(order, opening)
    if netting and "safety_cover" in netting:
        sizes = netting["safety_stock"], netting["safety_cover"], netting["short_notice_demand"]
        season = (
            (netting["season"], netting["forecast_in_lead_time"]) if "season" in netting else None
        )
        sentence += f" {_safety_stock_reason(*sizes, season)}"
    return f"Unusual: {order['unusual']}. {sentence}" if "unusual" in order else sentence


def lot_reason(order: Message, opening: str = "") -> str:
    """Explain the size of an order, after any `opening` words on why it is needed."""
    trigger = order["trigger"]
    if not trigger:
        return "It was recovered after a restore, without its reason."
    netting = trigger.get("netting")
    figures = {name: rounded("cost" if name in _COSTS else name, n) for name, n in trigger.items()}
    if figures.get("left") == figures.get("right"):  # rounding must not hide which is more
        figures = trigger
    sentence = _why_it_ends(order, {name: cell_text(value) for name, value in figures.items()})
    if netting:
        sentence = f"{opening}this order meets the need through {netting['through']}; {sentence}"
    if order.get("past_release"):
        sentence += f", and it is past its release, {order['release_by']}"
    sentence = f"{sentence[0].upper()}{sentence[1:]}."
    if "purchase" in order:
        sentence = f"{sentence} {_about_its_purchase(order)}"
    if netting and netting.get("forecast"):
        booked, forecast = (cell_text(netting[name]) for name in ("demand", "forecast"))
        sentence += (
            f" Through {netting['through']}, {booked} units are booked, and {forecast} more are "
            "forecast."
        )
    if netting and "beyond_shelf_life" in netting:
        sentence += f" {_will_not_keep(netting['beyond_shelf_life'])}."
    if netting and "not_coming" in netting:
        units = cell_text(netting["not_coming"])
        sentence += f" Overdue purchases of {units} units are taken not to come."
    return sentence


def why_it_joined(line: Message) -> str | None:
    """Say in a few words why an order is on its purchase order, unless it called for that."""
    purchase, reasons = line["purchase"], []
    if "could_wait_until" in line:
        reasons.append(f"Due to be ordered by {line['could_wait_until']}")
    elif line["item"] != purchase["called_by"]:
        reasons.append("Due to be ordered today")
    if "for_minimum" in line:
        reasons.append(f"The supplier's minimum adds {cell_text(line['for_minimum'])} units")
    return ". ".join(reasons) or None


def _about_its_purchase(order: Message) -> str:
    purchase, until = order["purchase"], order["purchase"]["lasts_until"]
    text = f"It cannot wait, and calls for an order from {purchase['supplier']}"
    if order["item"] != purchase["called_by"]:
        text = (
            f"It joins the order from {purchase['supplier']} that {purchase['called_by']} calls for"
        )
    if order.get("for_minimum") == order["trigger"]["netting"]["lot"]:
        return f"{text}, only so that this reaches the supplier's minimum."
    if "could_wait_until" in order:
        text += f", since it is due to be ordered by {order['could_wait_until']}"
    text += f". No known need calls for another before {until}."
    if "for_minimum" in order:
        text += f" The supplier's minimum adds {cell_text(order['for_minimum'])} units."
    return text


def note(action: Message, in_kit: bool) -> str:
    """Say what a buyer should know about an action, beside its quantity and its dates."""
    notes = []
    if action["action"] == "expedite" and action.get("basis"):
        notes.append("For expected demand")
    if in_kit:
        notes.append("It is for a kit, so its other components come with it")
    elif action["action"] == "cancel" and action["basis"] != "expected":
        notes.append("It may be for demand that lotstream cannot see")
    if "stock_unknown" in action:
        notes.append("Its stock is not known")
    if "forecast_ends" in action:
        notes.append(f"Demand is known through {action['forecast_ends']}")
    if "beyond_shelf_life" in action:
        notes.append(_will_not_keep(action["beyond_shelf_life"]))
    if lines := action.get("not_coming"):
        covered = cell_text(min(sum(line["quantity"] for line in lines), action["quantity"]))
        notes.append(f"Overdue {line_names(lines)} would cover {covered}, but is taken not to come")
    return ". ".join(notes)


def line_names(lines: Iterable[Message]) -> str:
    """Name some sales or purchase lines, each by its id or else its period, and any product."""
    return _by_product((line.get("item", ""), str(line["id"] or line["period"])) for line in lines)


def uses(sales: Sequence[PeggedSale], calendar: Calendar) -> str:
    """Say which products and sales some units are for, as in `pump (SO-1, SO-2), mixer`."""
    label, named = calendar.label, sales[:MOST_USES_NAMED]
    text = _by_product(
        (s.item, s.id or ("" if s.period is None else str(label(s.period)))) for s in named
    )
    return f"{text} and more" if sales[MOST_USES_NAMED:] else text


def _by_product(lines: Iterable[tuple[str, str]]) -> str:
    """Put each product before its lines. An item's own lines have no product."""
    products: dict[str, dict[str, None]] = {}
    for product, line in lines:
        products.setdefault(product, {})[line] = None
    texts = ((product, ", ".join(filter(None, own))) for product, own in products.items())
    return ", ".join(f"{name} ({own})" if name and own else name or own for name, own in texts)


def _will_not_keep(units: Number) -> str:
    return f"The pack or the minimum adds {cell_text(units)} that may outlast the shelf life"


def why_safety_stock(terms: Terms, short_notice_demand: int, season: Season | None) -> str | None:
    """Explain the safety stock that an item keeps now, if it has a `safety_cover`."""
    if not terms.safety_cover:
        return None
    sizes = terms.total_safety_stock(short_notice_demand, season), terms.safety_cover
    kept, cover, demand = map(from_quantity, (*sizes, short_notice_demand))
    in_units = season and (from_quantity(season[0]), from_quantity(season[1]))
    return _safety_stock_reason(kept, cover, demand, in_units)


def _safety_stock_reason(
    safety_stock: Number,
    safety_cover: Number,
    short_notice_demand: Number,
    season: tuple[Number, Number] | None = None,
) -> str:
    """Explain the safety stock of an item that has a `safety_cover`.

    With a forecast, `season` is the factor for it, and the units that are then taken off.
    """
    if not safety_cover * short_notice_demand:
        return "The safety cover adds no stock, as no recent sale came too late to order for."
    factor, taken_off = season or (1, 0)
    learnt = max(math.ceil(safety_cover * short_notice_demand * factor - taken_off), 0)
    fixed = f"a fixed {cell_text(safety_stock - learnt)}, plus " if safety_stock > learnt else ""
    busy = cell_text(round(Fraction(short_notice_demand), 2) or short_notice_demand)
    steps = f", times {cell_text(factor)} for the season" if factor != 1 else ""
    if taken_off:
        steps += f", less {cell_text(round(Fraction(taken_off), 2))} that the forecast has"
    return (
        f"In a busy lead time, customers ask for {busy} units too late for a new order to meet. "
        f"The safety stock of {cell_text(safety_stock)} is {fixed}{cell_text(safety_cover)} times "
        f"that{steps}, in whole units."
    )


def _why_it_ends(order: Message, shown: dict[str, str]) -> str:
    trigger = order["trigger"]
    if "pivot" in trigger and trigger["pivot"] > order["period"]:
        return (
            f"holding {shown['units']} more units until {shown['pivot']} or later would cost at "
            f"least {shown['left']}, and another {'line' if 'purchase' in order else 'order'} "
            f"costs {shown['K']}"
        )
    if "pivot" in trigger:
        return (
            f"keeping {shown['units']} units waiting from {shown['pivot']} until {shown['period']} "
            f"would cost {shown['left']}, and a batch costs {shown['K']}"
        )
    if "L" in trigger:
        return f"its lead time of {shown['L']} left no time to wait for more demand"
    if "test" in trigger and trigger["rule"] == LotForLot.name:
        return f"lot for lot, the demand of {shown['period']} gets an order of its own"
    if "test" in trigger:
        return (
            f"the demand of {shown['period']} fails the test of {shown['rule']}, {shown['test']}, "
            f"at {shown['left']} against {shown['right']}"
        )
    if left := trigger.get("netting", {}).get("left_for_later"):
        return f"it leaves {cell_text(left)} units of that day for an order of their own"
    if "shelf_life" in trigger.get("netting", ()):
        return "more would outlast the shelf life"
    if order.get("reason") == "flush":
        return "a flush closed it"
    return "no later demand is booked that would need an order of its own"
