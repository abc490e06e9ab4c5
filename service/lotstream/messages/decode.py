"""From JSON to events. Whatever is wrong with it becomes a `Rejection` that names the cause.

So does a time that would silently put demand in the wrong period.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from typing import Any, cast

from pydantic import ValidationError

from lotstream.errors import excerpt, suggestion
from lotstream.messages import limits
from lotstream.messages.fields import Fields
from lotstream.messages.forecasts import ForecastReader
from lotstream.messages.inbound import (
    AdvanceEvent,
    AmendEvent,
    DemandEvent,
    ExportEvent,
    FlushEvent,
    StockEvent,
    problem_in,
)
from lotstream.messages.names import canonical, item_problem
from lotstream.messages.positions import PlainPositionReader, PositionReader
from lotstream.planning.events import (
    Advance,
    Amend,
    Demand,
    Export,
    Flush,
    Position,
    Snapshot,
    Stock,
    WireEvent,
)
from lotstream.planning.order_ids import order_number
from lotstream.planning.rejection import Reason, Rejection
from lotstream.planning.time import NEVER, Calendar
from lotstream.planning.time.calendar import unix_time
from lotstream.planning.units import to_quantity

_MODELS: dict[str, type[StockEvent | AmendEvent | AdvanceEvent | FlushEvent]] = {
    "stock": StockEvent,
    "amend": AmendEvent,
    "advance": AdvanceEvent,
    "flush": FlushEvent,
}
_validate_demand = DemandEvent.__pydantic_validator__.validate_python
_is_plain = re.compile("[!-~][ -~]{0,62}(?<! )").fullmatch
_CANCELS = re.compile("cancel|delet|void|remov|storn|updat|chang|revis", re.IGNORECASE)
_UNSET_UNTIL = 10**9  # in Unix seconds, September 2001
# What software writes for no date, and the first hours or months of a clock that was never set.
_UNSET = re.compile(
    r"1900-01-01|1969-12-31|1970-01-01|1970-..-..[T ]"
    r"|(1980-01-0[16]|200[01]-01-01)[T ]..:..:(?!00)"
)
_DUE = re.compile("due|deliver|need|requir|request|promis|ship|period|termin|liefer")
_TIME = re.compile(r"date|datum|time|^ts?$|_at$")
_DAY_AND_MONTH = re.compile(r"(\d\d?)[./-](\d\d?)[./-](\d{4})")


class Decoder:
    def __init__(
        self,
        calendar: Calendar,
        fields: Fields | None = None,
        keeps_spelling: Callable[[str], object] = lambda name: False,
        journal: bool = False,
    ) -> None:
        """`keeps_spelling` tells the stored items whose padded names stay. In a journal all do."""
        self._calendar = calendar
        self._fields = fields or Fields()
        self._name = self._fields.name
        self._keeps_spelling = (lambda name: True) if journal else keeps_spelling
        self._unset_until = NEVER if journal or calendar.numbered else calendar.at(_UNSET_UNTIL)
        self._plain_position = PlainPositionReader(calendar, self._parse_period).position
        self._forecasts = ForecastReader(calendar, self._parse_period)

    def events(
        self, value: Any, topic_item: str | None, arrival: int | None, retained: bool = False
    ) -> list[WireEvent | Rejection]:
        """Turn parsed JSON into its events. `arrival` is the period for those that name none."""
        if type(value) in (int, Decimal):
            value = [{self._name("quantity"): value, self._name("period"): "now"}]
        elif type(value) is not list:
            value = [value]
        events: list[WireEvent | Rejection] = []
        for entry in value:
            try:
                event = self._event(entry, topic_item, arrival)
                if retained and event.id is None and not isinstance(event, Snapshot | Export):
                    cause = "a retained event comes again at every subscribe, so it needs an id"
                    raise Rejection("retained_without_id", cause)
                events.append(event)
            except Rejection as rejection:
                events.append(self.blamed(rejection, entry, topic_item))
        return events

    def blamed(self, rejection: Rejection, entry: Any, topic_item: str | None) -> Rejection:
        """Give a rejection the item and the id of its event, as far as those can be read."""
        rejection.item = topic_item or self._text(entry, "item")
        rejection.id = self._text(entry, "id")
        rejection.is_of_position = self._text(entry, "type") == "position"
        return rejection

    def _event(self, fields: Any, topic_item: str | None, arrival: int | None) -> WireEvent:
        if type(fields) is not dict:
            raise Rejection(
                "invalid_event", f"an event must be a JSON object, not {excerpt(fields)}"
            )
        if self._fields.names:
            fields = self._fields.renamed(fields)
        if plain := self._plain_demand(fields, topic_item):
            return plain
        kind = fields.get("type")
        try:
            if kind is not None and kind != "demand":
                return self._command(kind, fields, topic_item, arrival)
            model: DemandEvent = _validate_demand(fields)
        except ValidationError as error:
            for field, meant in (("on_hand", "position"), ("buckets", "forecast")):
                if kind is None and field in fields and "quantity" not in fields:
                    cause = f'is missing; for a {meant} it is "{meant}"'
                    raise self.rejection("invalid_event", "type", cause) from None
            raise self._invalid(error) from None
        item = self.required_item(model.item, topic_item)
        id, quantity, revision = model.id, model.quantity, model.revision or 0
        if revision and id is None:
            raise self.rejection("invalid_event", "revision", "needs an id to replace")
        if model.period is not None and model.period != "now":
            return Demand(item, id, self.period(model.period), quantity, revision)
        if model.period is None and (quantity or not revision):
            self._check_undated(fields, arrival)
            arrival = None if "period" in self._fields.names else arrival
        if arrival is None:
            if not revision:
                raise self.no_period(model.period is None and "period" in self._fields.names)
            # A cancellation needs no period, but the journal needs one that it can print.
            any_period = 0 if self._calendar.numbered else self._calendar.at(0)
            arrival = NEVER if quantity else any_period
        return Demand(item, id, arrival, quantity, revision, dated=False)

    def _plain_demand(self, fields: dict[str, Any], topic_item: str | None) -> Demand | None:
        """Take plain, dated demand without the model, which costs as much as planning it."""
        item, id, period = fields.get("item", topic_item), fields.get("id"), fields.get("period")
        if (
            type(item) is type(id) is str
            and _is_plain(item)
            and _is_plain(id)
            and topic_item in (None, item)
            and "type" not in fields
            and "revision" not in fields
        ):
            try:
                due, quantity = self._calendar.parse(period), to_quantity(fields.get("quantity"))
            except ValueError:
                return None
            if due >= self._unset_until:
                return Demand(item, id, due, quantity)
        return None

    def _check_undated(self, fields: dict[str, Any], arrival: int | None) -> None:
        if arrival is not None and (name := future_date(fields, self._calendar, arrival)):
            raise Rejection(
                "invalid_period",
                f"{self._name('period')} is missing, and {excerpt(name)} holds a future date that "
                f'is not read; set period_field to it, or send "{self._name("period")}": "now"',
            )

    def _command(
        self, kind: object, fields: dict[str, Any], topic_item: str | None, arrival: int | None
    ) -> WireEvent:
        if kind == "position":
            return self._position(fields, topic_item)
        if kind == "forecast":
            sent = self._forecasts.checked(fields)
            return self._forecasts.forecast(self.required_item(sent.item, topic_item), sent)
        if kind == "export":
            return self._export(fields)
        if not isinstance(kind, str) or kind not in _MODELS:
            advice = suggestion(excerpt(kind), [*_MODELS, "position", "forecast", "export"]) or (
                " If it means something else to the producer, set type_field to another name."
            )
            if _CANCELS.search(excerpt(kind)):
                advice = (
                    f" To change a line, send its {self._name('id')} again with a higher "
                    f"{self._name('revision')}; to cancel it, with {self._name('quantity')} 0."
                )
            kinds = "demand, position, forecast, export, stock, amend, advance or flush"
            cause = f"must be {kinds}, not {excerpt(kind)}.{advice}"
            raise self.rejection("invalid_event", "type", cause)
        model = _MODELS[kind].model_validate(fields)
        item = self._item(model.item, topic_item)
        if isinstance(model, FlushEvent):
            return Flush(item, model.id)
        if isinstance(model, AdvanceEvent):
            return Advance(item, model.id, self.period(model.period))
        period = None if model.period in (None, "now") else self.period(model.period)
        if isinstance(model, AmendEvent):
            if model.period == "now" and (period := arrival) is None:
                raise self.no_period()
            return self._amendment(model, self._required(item), period)
        item = self._required(item)
        if period is not None:
            return Stock(item, model.id, period, model.quantity)
        if arrival is None:
            raise self.no_period()
        return Stock(item, model.id, arrival, model.quantity, dated=False)

    def _position(self, fields: dict[str, Any], topic_item: str | None) -> Position:
        plain = self._plain_position(fields)
        if plain and _is_plain(plain.item) and topic_item in (None, plain.item):
            return plain
        reader = PositionReader(fields, self._calendar, self._parse_period)
        return reader.position(self.required_item(reader.model.item, topic_item))

    def _export(self, fields: dict[str, Any]) -> Export:
        try:
            model = ExportEvent.model_validate(fields)
        except ValidationError as error:
            path, cause = problem_in(error)
            raise Rejection("invalid_event", f"{path[0]} {cause}") from None
        times = {"as_of": model.as_of, "oldest": model.oldest or model.as_of}
        for name, value in times.items():
            try:
                self._parse_period(value)
            except ValueError as error:
                raise Rejection("invalid_period", f"{name} {error}") from None
        period, as_of = self._calendar.period_and_instant(model.as_of)
        oldest = min(self._calendar.instant(times["oldest"]), as_of)
        return Export(None, None, period, as_of, model.items, oldest)

    def _amendment(self, model: AmendEvent, item: str, period: int | None) -> Amend:
        if period is None and model.quantity is None:
            either = f"{self._name('quantity')} or {self._name('period')}"
            raise Rejection("invalid_event", f"amend needs a new {either}")
        owner, _, digits = model.order_id.rpartition("-")
        if not (number := order_number(canonical(item), f"{canonical(owner)}-{digits}")):
            cause = f"{excerpt(model.order_id)} is not one of this item, such as {item}-1"
            raise self.rejection("unknown_order", "order_id", cause)
        return Amend(item, model.id, period, model.quantity, number)

    def required_item(self, named: str | None, topic_item: str | None) -> str:
        """Return the item that the payload or the topic names, or reject the event."""
        return self._required(self._item(named, topic_item))

    def _required(self, item: str | None) -> str:
        if item is None:
            advice = "other names need item_field, or prefix or demand_topic"
            cause = f"is in neither the payload nor the topic; {advice}"
            raise self.rejection("missing_item", "item", cause)
        return item

    def no_period(self, despite_period_field: bool = False) -> Rejection:
        cause = (
            'is missing, although period_field names it; for the time of arrival, send it as "now"'
            if despite_period_field
            else "is missing, and the time is not known; that takes a daemon on a calendar of "
            "dates, a capture with times, or an earlier tick"
        )
        return self.rejection("invalid_period", "period", cause)

    def _item(self, named: str | None, topic_item: str | None) -> str | None:
        item = topic_item if named is None else named
        if item is None:
            return None
        name = canonical(item)
        if topic_item is not None and topic_item != item and canonical(topic_item) != name:
            cause = f"is {excerpt(named)}, but the topic names {excerpt(topic_item)}"
            raise self.rejection("item_mismatch", "item", cause)
        if name == item or not self._keeps_spelling(item):
            item = name
        if problem := item_problem(item):
            raise self.rejection("invalid_item", "item", problem)
        return item

    def period(self, value: object) -> int:
        try:
            return self._parse_period(value)
        except ValueError as error:
            raise self.rejection("invalid_period", "period", str(error)) from None

    def period_and_instant(self, value: object) -> tuple[int, int]:
        with suppress(ValueError):
            if (both := self._calendar.period_and_instant(value))[0] >= self._unset_until:
                return both
        return self.period(value), self._calendar.instant(value)

    def _parse_period(self, value: object) -> int:
        """Return a period, or raise ValueError, also for what software writes when it has none."""
        period = self._calendar.parse(value)
        if period < self._unset_until and is_unset(value):
            raise ValueError(f"is {excerpt(value)}, as from a clock that was never set")
        return period

    def _invalid(self, error: ValidationError) -> Rejection:
        path, cause = problem_in(error)
        field = str(path[0]) if path else "event"
        if cause == "is missing" and field != "order_id":
            cause += f"; another name needs {field}_field"
        reason = f"invalid_{field if field in ('item', 'id', 'period', 'quantity') else 'event'}"
        return self.rejection(cast("Reason", reason), field, cause)

    def rejection(self, reason: Reason, field: str, cause: str) -> Rejection:
        """Blame a field, under the producer's name for it."""
        return Rejection(reason, f"{self._name(field)} {cause}")

    def _text(self, entry: Any, field: str) -> str | None:
        value = self._fields.get(entry, field) if type(entry) is dict else None
        return str(value)[: limits.NAME_LENGTH] if type(value) in (str, int) else None


def is_unset(value: Any) -> bool:
    """Tell whether a valid date or time is what software writes when it has none."""
    text = str(value).strip().upper()
    if not isinstance(value, str) or re.fullmatch(r"[\d.]{9,}", text):
        text = unix_time(int(Decimal(text))).isoformat()
    return bool(_UNSET.match(text))


def future_date(fields: Any, calendar: Calendar, now: int, path: str = "") -> str | None:
    """Name a field that holds a date after `now`, if one does."""
    for name, value in fields.items():
        if type(value) is dict:
            if found := future_date(value, calendar, now, f"{path}{name}."):
                return found
        elif path or name not in ("id", "item", "quantity", "revision"):
            due = bool(_DUE.search(name.lower()))
            # A time stamp can be a day ahead through a time zone or a clock that is off.
            stamp = not (due or (type(value) is str and re.fullmatch(r"[\d./-]{8,10}", value)))
            margin = int((calendar.per_year or 0) // 365) + 1 if stamp else 0
            numeric = due or bool(_TIME.search(name.lower()))
            if any(period > now + margin for period in _readings(value, calendar, numeric)):
                return f"{path}{name}"
    return None


def _readings(value: Any, calendar: Calendar, numeric: bool) -> Iterator[int]:
    """Give each period that a value may mean. Bare digits count only if `numeric`."""
    text = str(value).strip() if type(value) in (str, int) else ""
    if parts := _DAY_AND_MONTH.match(text):
        first, second, year = map(int, parts.groups())
        for day, month in [(first, second), (second, first)][: 1 if "." in parts[0] else 2]:
            with suppress(ValueError):
                yield calendar.of(datetime(year, month, day))
    elif re.match(r"\d{4}[-/]\d\d[-/]\d\d", text) or (numeric and text[:4].isdigit()):
        with suppress(ValueError):
            yield calendar.parse(text.replace("/", "-"))
