"""From a payload to events. Whatever is wrong with it becomes a `Refusal` that names the cause."""

import json
import re
from decimal import Decimal, InvalidOperation
from typing import Any

from pydantic import ValidationError

from lotstream.errors import excerpt, suggestion
from lotstream.messages import limits
from lotstream.messages.inbound import AdvanceEvent, AmendEvent, DemandEvent, FlushEvent, StockEvent
from lotstream.planning.calendar import Calendar
from lotstream.planning.events import Advance, Amend, Demand, Flush, Refusal, Stock, WireEvent

_MODELS: dict[str, type[StockEvent | AmendEvent | AdvanceEvent | FlushEvent]] = {
    "stock": StockEvent,
    "amend": AmendEvent,
    "advance": AdvanceEvent,
    "flush": FlushEvent,
}
_validate_demand = DemandEvent.__pydantic_validator__.validate_python
# Decimal keeps a number's digits, where a float would lose them before pydantic sees it.
_parse = json.JSONDecoder(parse_float=Decimal, parse_constant=Decimal).decode


def parse_json(payload: bytes) -> Any:
    if len(payload) > limits.PAYLOAD_BYTES:
        raise Refusal(
            "too_large",
            f"payload has {len(payload):,} bytes, past the limit of {limits.PAYLOAD_BYTES:,}",
        )
    try:
        value = _parse(payload.decode().removeprefix("\ufeff"))
    except UnicodeDecodeError as error:
        raise Refusal("invalid_json", f"payload is not UTF-8 at byte {error.start}") from None
    except json.JSONDecodeError as error:
        raise Refusal("invalid_json", f"payload is not JSON: {error}") from None
    except (ValueError, InvalidOperation):
        raise Refusal("too_large", "payload has a number with too many digits") from None
    except RecursionError:
        raise _too_deep() from None
    count = len(value) if type(value) is list else 0
    if count > limits.ARRAY_LENGTH:
        raise Refusal(
            "too_large", f"array has {count:,} events, past the limit of {limits.ARRAY_LENGTH:,}"
        )
    # Flat events have a bracket each, so counting spares nearly every payload the walk.
    brackets = payload.count(b"{") + payload.count(b"[")
    if brackets > limits.NESTING:
        flat = sum(type(entry) is dict for entry in value) - 1 if count else 0
        if brackets - flat > limits.NESTING and _deeper_than(value, limits.NESTING):
            raise _too_deep()
    return value


class Decoder:
    def __init__(self, calendar: Calendar, field_names: dict[str, str] | None = None) -> None:
        """`field_names` gives the producer's own name for some of our fields."""
        self._calendar = calendar
        self._names = field_names or {}

    def events(
        self, value: Any, topic_item: str | None, arrival: int | None, retained: bool = False
    ) -> list[WireEvent | Refusal]:
        """Turn parsed JSON into its events. `arrival` is the period for those that name none."""
        if type(value) is not list:
            if isinstance(value, int | Decimal) and not isinstance(value, bool):
                value = {"quantity": value}
            value = [value]
        events: list[WireEvent | Refusal] = []
        for entry in value:
            try:
                event = self._event(entry, topic_item, arrival)
                if retained and event.id is None:
                    raise Refusal(
                        "retained_without_id",
                        "a retained event comes again at every subscribe, so it needs an id",
                    )
                events.append(event)
            except Refusal as refusal:
                refusal.item = topic_item or self._text(entry, "item")
                refusal.id = self._text(entry, "id")
                events.append(refusal)
        return events

    def _event(self, fields: Any, topic_item: str | None, arrival: int | None) -> WireEvent:
        if type(fields) is not dict:
            raise Refusal("invalid_event", f"an event must be a JSON object, not {excerpt(fields)}")
        if self._names:
            fields = self._renamed(fields)
        kind = fields.get("type")
        try:
            if kind is not None and kind != "demand":
                return self._command(kind, fields, topic_item, arrival)
            model: DemandEvent = _validate_demand(fields)
        except ValidationError as error:
            raise self._invalid(error) from None
        item = self._item(model.item, topic_item)
        if item is None:
            raise self._no_item()
        id, quantity, revision = model.id, model.quantity, model.revision or 0
        if revision and id is None:
            raise Refusal("invalid_event", f"{self._name('revision')} needs an id to replace")
        if model.period is not None:
            return Demand(item, id, self._period(model.period), quantity, revision)
        if arrival is None and (quantity or not revision):
            raise self._no_period()
        return Demand(item, id, self._stand_in(arrival), quantity, revision, dated=False)

    def _stand_in(self, arrival: int | None) -> int:
        """A cancellation needs no period, but the journal needs one that it can print."""
        if arrival is not None:
            return arrival
        return 0 if self._calendar.numbered else self._calendar.at(0)

    def _command(
        self, kind: object, fields: dict[str, Any], topic_item: str | None, arrival: int | None
    ) -> WireEvent:
        if not isinstance(kind, str) or kind not in _MODELS:
            raise Refusal(
                "invalid_event",
                f"{self._name('type')} must be demand, stock, amend, advance or flush, "
                f"not {excerpt(kind)}.{suggestion(excerpt(kind), _MODELS)}",
            )
        model = _MODELS[kind].model_validate(fields)
        item = self._item(model.item, topic_item)
        if isinstance(model, FlushEvent):
            return Flush(item, model.id)
        if isinstance(model, AdvanceEvent):
            return Advance(item, model.id, self._period(model.period))
        period = None if model.period is None else self._period(model.period)
        if isinstance(model, AmendEvent):
            return self._amendment(model, item, period)
        if item is None:
            raise self._no_item()
        if period is not None:
            return Stock(item, model.id, period, model.quantity)
        if arrival is None:
            raise self._no_period()
        return Stock(item, model.id, arrival, model.quantity, dated=False)

    def _amendment(self, model: AmendEvent, item: str | None, period: int | None) -> Amend:
        if item is None:
            raise self._no_item()
        if period is None and model.quantity is None:
            raise Refusal(
                "invalid_event",
                f"amend needs a new {self._name('quantity')} or {self._name('period')}",
            )
        owner, _, number = model.order_id.rpartition("-")
        if owner != item or not re.fullmatch("[1-9][0-9]{0,15}", number):
            raise Refusal(
                "unknown_order",
                f"order_id {excerpt(model.order_id)} is not one of this item, such as {item}-1",
            )
        return Amend(item, model.id, period, model.quantity, int(number))

    def _no_item(self) -> Refusal:
        return Refusal(
            "missing_item",
            f"{self._name('item')} is in neither the payload nor the topic; "
            "other names need item_field, or prefix or demand_topic",
        )

    def _no_period(self) -> Refusal:
        return Refusal(
            "invalid_period",
            f"{self._name('period')} is missing; only a daemon on a calendar of dates, "
            "or a recording with ticks, can take the time of arrival for it",
        )

    def _item(self, named: str | None, topic_item: str | None) -> str | None:
        item = topic_item if named is None else named
        if topic_item is not None and item != topic_item:
            raise Refusal(
                "item_mismatch",
                f"{self._name('item')} is {excerpt(named)}, "
                f"but the topic names {excerpt(topic_item)}",
            )
        if item is not None and (problem := item_problem(item)):
            raise Refusal("invalid_item", f"{self._name('item')} {problem}")
        return item

    def _period(self, value: object) -> int:
        try:
            return self._calendar.parse(value)
        except ValueError as error:
            raise Refusal("invalid_period", f"{self._name('period')} {error}") from None

    def _renamed(self, fields: dict[str, Any]) -> dict[str, Any]:
        renamed = dict(fields)
        for ours, theirs in self._names.items():
            if theirs in fields:
                renamed[ours] = fields[theirs]
            elif ours == "type":  # it is renamed because the producer's `type` means something else
                renamed.pop(ours, None)
        return renamed

    def _invalid(self, error: ValidationError) -> Refusal:
        first = error.errors(include_url=False, include_input=False)[0]
        field = str(first["loc"][0]) if first["loc"] else "event"
        cause = first["msg"].removeprefix("Value error, ")
        renamable = "" if field == "order_id" else f"; another name needs {field}_field"
        cause = cause.replace("Field required", f"is missing{renamable}").replace("should", "must")
        cause = cause.removeprefix("Input ").removeprefix("String ")
        reason = field if field in ("item", "id", "period", "quantity") else "event"
        return Refusal(f"invalid_{reason}", f"{self._name(field)} {cause}")

    def _name(self, field: str) -> str:
        return self._names.get(field, field)

    def _text(self, entry: Any, field: str) -> str | None:
        value = entry.get(self._name(field), entry.get(field)) if type(entry) is dict else None
        return str(value)[: limits.NAME_LENGTH] if type(value) in (str, int) else None


def item_problem(item: str) -> str | None:
    """Say why a name cannot be an item's, if it cannot."""
    if not item.strip():
        return "is blank"
    if len(item) > limits.NAME_LENGTH:
        return f"must have at most {limits.NAME_LENGTH} characters"
    if item.count("/") >= limits.ITEM_LEVELS:
        return f"must have at most {limits.ITEM_LEVELS} levels between slashes"
    return None


def _deeper_than(value: Any, depth: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    children = value.values() if isinstance(value, dict) else value
    return depth == 0 or any(_deeper_than(child, depth - 1) for child in children)


def _too_deep() -> Refusal:
    return Refusal("too_large", f"payload nests deeper than the limit of {limits.NESTING}")
