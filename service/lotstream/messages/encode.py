"""From decisions and figures to messages, and from messages to JSON with exact numbers."""

import json
import re
from decimal import Decimal
from typing import Any, cast

import msgspec

from lotstream.messages import outbound
from lotstream.planning.decisions import (
    SAVINGS,
    UNUSUAL_FACTOR,
    Action,
    Advice,
    Closing,
    Decision,
    LateUnits,
    LinePart,
    LotBreakdown,
    OrderUpdate,
    PurchaseLine,
)
from lotstream.planning.exports import Receipt
from lotstream.planning.figures import Figures, Summary, Totals
from lotstream.planning.figures.totals import fill_millionths, ranked, ratio_millionths
from lotstream.planning.order_ids import format_order_id
from lotstream.planning.rejection import Rejection
from lotstream.planning.time import Calendar
from lotstream.planning.units import decimal_text, from_quantity, quantity_text

Message = dict[str, Any]

_STOCK_UNKNOWN = "the item's stock is not known, and was taken to be 0"
_EXCERPT = 200
_encode = msgspec.json.Encoder(
    decimal_format="number", enc_hook=lambda fraction: msgspec.Raw(decimal_text(fraction))
).encode


def dumps(value: Any) -> str:
    """Write a message as the daemon publishes it: compact ASCII JSON with exact numbers."""
    try:
        text = _encode(value).decode()
    except ValueError:  # a recording can hold half a surrogate pair, or NaN
        if isinstance(value, dict):
            return f"{{{','.join(f'{dumps(key)}:{dumps(entry)}' for key, entry in value.items())}}}"
        if isinstance(value, list):
            return f"[{','.join(map(dumps, value))}]"
        return json.dumps(value) if isinstance(value, str) else str(value)
    if text.isascii() and "\x7f" not in text:
        return text
    return re.sub("[^ -~]+", lambda rest: json.dumps(rest[0])[1:-1], text)


def loads(text: str) -> Message:
    """Read a message, with whole numbers as `int` and all others as `Decimal`."""
    message: Message = json.loads(text, parse_float=Decimal)
    return message


def decision_message(decision: Decision, calendar: Calendar) -> Message:
    label = calendar.label
    if isinstance(decision, LateUnits):
        late: outbound.Late = {
            "type": "late",
            "item": decision.item,
            "id": decision.id,
            "period": label(decision.period),
            "booked_to": label(decision.served_in),
            "quantity": from_quantity(decision.quantity),
        }
        return {**late}
    if isinstance(decision, Advice):
        return {**_advice(decision, calendar)}
    period, quantity, release_by, closing = decision.order
    order: outbound.OrderFields = {
        "item": decision.item,
        "order_id": format_order_id(decision.item, decision.number),
        "seq": decision.seq,
        "period": label(period),
        "quantity": from_quantity(quantity),
    }
    if release_by is not None:
        order["release_by"] = label(release_by)
    if closing is None:
        return {"type": decision.type, **order}
    rest: outbound.ClosingFields = {
        "covers": [label(closing.covers[0]), label(closing.covers[1])],
        "setup_cost": decision.terms.setup_cost,
        "holding_cost": decision.terms.money(closing.scaled_holding_cost),
        "reason": closing.reason,
        "trigger": _trigger(decision, closing, calendar),
    }
    if release_by is not None:
        rest = {"past_release": decision.order.is_past_release(decision.now), **rest}
    stock_unknown = bool(closing.breakdown and closing.breakdown.stock_unknown)
    if why := _why_unusual(closing, stock_unknown):
        rest["unusual"] = why
    if decision.terms.given.made:
        rest["made"] = True
    if stock_unknown:
        rest["stock_unknown"] = True
    return {"type": "closed", **order, **rest, **_purchase_fields(closing.purchase_line, calendar)}


def _purchase_fields(line: PurchaseLine | None, calendar: Calendar) -> outbound.PurchaseFields:
    if line is None:
        return {}
    own = line.purchase
    purchase: outbound.Purchase = {
        "id": own.id,
        "supplier": own.supplier,
        "lines": own.lines,
        "value": own.value,
        "called_by": own.called_by,
        "lasts_until": calendar.label(own.lasts_until),
    }
    if own.minimum:
        purchase["minimum"] = own.minimum
    if own.value is not None and own.value < own.minimum:
        purchase["short_of_minimum"] = own.minimum - own.value
    fields: outbound.PurchaseFields = {"purchase": purchase}
    if line.could_wait_until is not None:
        fields["could_wait_until"] = calendar.label(line.could_wait_until)
    if line.for_minimum:
        fields["for_minimum"] = from_quantity(line.for_minimum)
    return fields


def _advice(advice: Advice, calendar: Calendar) -> outbound.Advice:
    lists: dict[str, list[Message]] = {"actions": []}
    for action in advice.actions:
        name = "savings" if action.action in SAVINGS else "actions"
        lists.setdefault(name, []).append(action_fields(action, calendar))
    return cast("outbound.Advice", {"type": "advice", "item": advice.item, **lists})


def action_fields(action: Action, calendar: Calendar) -> Message:
    """Return an action or a saving as the wire has it."""
    label = calendar.label
    fields: Message = {"action": action.action}
    if action.action != "place":
        fields["id"] = action.id
    if action.order_id:
        fields["order_id"] = action.order_id
    fields |= {"quantity": from_quantity(action.quantity), "period": label(action.period)}
    if action.due is not None:
        fields["due"] = label(action.due)
    if action.closed_in is not None:
        fields["closed"] = label(action.closed_in)
    if action.action == "place":
        fields["needed"] = action.is_needed
    if why := _why_unusual(action, action.stock_unknown):
        fields["unusual"] = why
    if action.made:
        fields["made"] = True
    if action.stock_unknown:
        fields["stock_unknown"] = True
    if action.at_risk:
        fields["at_risk"] = _lines(action.at_risk, calendar)
    if action.basis:
        fields["basis"] = action.basis
    if action.needed_by is not None:
        fields["needed_by"] = label(action.needed_by)
    if action.beyond_shelf_life:
        fields["beyond_shelf_life"] = from_quantity(action.beyond_shelf_life)
    if action.not_coming:
        fields["not_coming"] = _lines(action.not_coming, calendar)
    if action.forecast_ends is not None:
        fields["forecast_ends"] = label(action.forecast_ends)
    if action.keep is not None:
        fields["keep"] = from_quantity(action.keep)
    if action.action in SAVINGS:
        fields["saves"] = from_quantity(action.saves)
    if action.purchase_line:
        fields.update(_purchase_fields(action.purchase_line, calendar))
    return fields


def _lines(lines: tuple[LinePart, ...], calendar: Calendar) -> list[Message]:
    label = calendar.label
    return [
        {"id": line.id, "period": label(line.period), "quantity": from_quantity(line.quantity)}
        | ({"item": line.item} if line.item else {})
        for line in lines
    ]


def _why_unusual(order: Closing | Action, stock_unknown: bool) -> str:
    """Say why a person should look at an order, or return an empty text."""
    reasons = [_STOCK_UNKNOWN] if stock_unknown else []
    if order.vanished_supply:
        units = quantity_text(order.vanished_supply)
        reasons.append(f"it replaces {units} units on order that have vanished without a receipt")
    if order.largest_earlier_lot:
        units = quantity_text(order.largest_earlier_lot)
        reasons.append(
            f"the lot is over {UNUSUAL_FACTOR} times the largest earlier one, which was {units}"
        )
    return "; ".join(reasons)


def _trigger(update: OrderUpdate, closing: Closing, calendar: Calendar) -> outbound.Trigger:
    label = calendar.label
    trigger: outbound.Trigger = {"rule": update.terms.rule.name, "event": update.event_id}
    if failed := closing.failed_test:
        trigger["period"], trigger["test"] = label(failed.period), failed.test
        trigger["left"], trigger["right"] = failed.left, failed.right
        trigger.update(cast("outbound.Trigger", failed.values))
        if failed.pivot is not None:
            trigger["pivot"] = label(failed.pivot)
    if closing.breakdown:
        trigger["netting"] = _netting(closing.breakdown, update.terms.safety_cover, calendar)
    return trigger


def _netting(breakdown: LotBreakdown, safety_cover: int, calendar: Calendar) -> outbound.Netting:
    figures = breakdown._asdict() | {"season": None, "stock_unknown": None}
    if season := breakdown.season:
        figures |= {"season": season.factor, "forecast_in_lead_time": season.forecast_in_lead_time}
    if safety_cover:
        figures["safety_cover"] = safety_cover
    else:
        del figures["short_notice_demand"]
    sums = {
        name: calendar.label(value) if name in ("first_short", "through") else from_quantity(value)
        for name, value in figures.items()
        if value is not None
    }
    if breakdown.shelf_life:
        sums["shelf_life"] = breakdown.shelf_life
    return cast("outbound.Netting", sums)


def rejected_message(
    rejection: Rejection, topic: str, payload: bytes, index: int | None
) -> Message:
    rejected: outbound.Rejected = {
        "type": "rejected",
        "topic": _clean(topic, 1000),
        "reason": rejection.reason,
        "message": _clean(rejection.message, 1000),
        "item": rejection.item and _clean(rejection.item, 256),
        "id": rejection.id and _clean(rejection.id, 256),
        "index": index,
        "payload": payload[:_EXCERPT].decode(errors="replace"),
    }
    return {**rejected}


def receipt_message(name: str, receipt: Receipt, calendar: Calendar) -> Message:
    message: outbound.Receipt = {
        "type": "receipt",
        "name": name,
        "as_of": calendar.instant_label(receipt.export.as_of),
        "items": receipt.export.items,
        "planned": receipt.planned,
        "rejected": receipt.rejected,
        "period": calendar.label(receipt.period),
    }
    return {**message}


def ratio_message(item: str, figures: Figures) -> Message:
    ratio: outbound.Ratio = {"type": "ratio", "item": item, **_figures(figures, figures.guaranteed)}
    return {**ratio}


def summary_message(name: str, summary: Summary, recent: Totals | None = None) -> Message:
    """Return the `summary` message. Only a daemon has the `recent` totals of the last 90 days."""
    totals, worst = summary
    message: outbound.SummaryFields = {
        "type": "summary",
        "name": name,
        "items": totals.items,
        **_figures(totals, not totals.unguaranteed),
        "worst_item": worst[0] if worst else None,
        "worst_ratio": from_quantity(ranked(worst[1])) if worst else None,
    }
    shared: outbound.SupplierFields = {}
    if totals.purchase_orders:
        shared = {"purchase_orders": totals.purchase_orders, "supplier_cost": totals.supplier_cost}
    if recent is None:
        return {**message, **shared}
    figures = _figures(recent, guaranteed=False)
    lately: outbound.RecentFields = {
        "recent_ratio": figures["ratio"],
        "recent_fill_rate": figures["fill_rate"],
    }
    return {**message, **shared, **lately}


def ratio_for_people(item: str, figures: Figures) -> Message:
    """Do as `ratio_message` does, but give None where there is no ratio, and the wire has 1."""
    return ratio_message(item, figures) | ({"ratio": None} if figures.ratio is None else {})


def summary_for_people(name: str, summary: Summary, recent: Totals | None = None) -> Message:
    """Do as `summary_message` does, but give None where there is no ratio, and the wire has 1."""
    message = summary_message(name, summary, recent)
    for field, totals in (("ratio", summary.totals), ("recent_ratio", recent)):
        if totals and ratio_millionths(totals.online, totals.optimal) is None:
            message[field] = None
    if summary.worst and summary.worst[1] is None:
        message["worst_item"] = message["worst_ratio"] = None
    return message


def _figures(figures: Figures | Totals, guaranteed: bool) -> outbound.FigureFields:
    return {
        "online_cost": figures.online,
        "optimal_cost": figures.optimal,
        "ratio": from_quantity(ranked(ratio_millionths(figures.online, figures.optimal))),
        "units": from_quantity(figures.units),
        "late_units": from_quantity(figures.late_units),
        "fill_rate": from_quantity(fill_millionths(figures.units, figures.late_units)),
        "orders": figures.orders,
        "deadline_closes": figures.deadline_closes,
        "guaranteed": guaranteed,
    }


def _clean(text: str, length: int) -> str:
    """Shorten, and drop lone surrogates, which strict JSON parsers refuse."""
    return text[:length].encode(errors="replace").decode()
