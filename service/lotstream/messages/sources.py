"""Sources: topics whose messages have fields of their own, or are the readings of meters."""

import re
from collections.abc import Callable, Container
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Any, Literal
from zlib import crc32

from msgspec import Struct

from lotstream.errors import excerpt
from lotstream.messages import limits
from lotstream.messages.decode import Decoder
from lotstream.messages.fields import Fields
from lotstream.messages.payload import parse_json, refuse_sparkplug
from lotstream.planning.events import MeterKind, Reading, Snapshot, Timing, WireEvent
from lotstream.planning.rejection import Rejection
from lotstream.planning.time import DAY, SECOND, Calendar
from lotstream.planning.units import to_count, to_quantity

_SURROGATE = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True, eq=False)
class Source:
    filter: str
    item_level: int | None
    """The level of the topic that names the item, counted from 0."""
    kind: Literal["demand"] | MeterKind
    fields: Fields
    required: Container[str]
    """The fields that the source itself gives names to, of `id` and `period`."""
    item: str | None = None
    quantity: int = 0

    def parse(self, payload: bytes) -> Any:
        """Return a payload's value. That of a signal may be anything, and gives an object."""
        if self.kind != "signal":
            return self.fields.unwrapped(parse_json(payload))
        refuse_sparkplug(payload)
        with suppress(Rejection):
            if type(value := parse_json(payload)) is dict:
                return value
        return {}


class Received(Struct, gc=False):
    """A message on a source's topic, and how it came."""

    topic: str
    payload: bytes
    item: str | None
    """The item that the topic or the source names."""
    unix_time: float | None
    retained: bool
    in_backlog: bool


class SourceDecoder:
    def __init__(
        self,
        source: Source,
        calendar: Calendar,
        keeps_spelling: Callable[[str], object] = lambda name: False,
    ) -> None:
        self._source, self._fields, self._calendar = source, source.fields, calendar
        self._decoder = Decoder(calendar, source.fields, keeps_spelling)
        self._item = lru_cache(2**14)(self._decoder.required_item)

    def events(
        self, value: Any, message: Received, today: int | None
    ) -> list[WireEvent | Rejection]:
        """Turn a parsed payload into its events. `today` is the period for those that name none."""
        kind = self._source.kind
        if kind == "demand":
            events = self._decoder.events(value, message.item, today, message.retained)
            return [self._with_id(event) for event in events]
        events = []
        for entry in value if type(value) is list else [value]:
            try:
                events.append(self._reading(kind, entry, message, today))
            except Rejection as rejection:
                events.append(self._decoder.blamed(rejection, entry, message.item))
        return events

    def _with_id(self, event: WireEvent | Rejection) -> WireEvent | Rejection:
        if "id" not in self._source.required or isinstance(event, Rejection | Snapshot):
            return event
        if event.id is not None:
            return event
        rejection = self._missing("id")
        rejection.item = event.item
        return rejection

    def _reading(
        self, kind: MeterKind, entry: Any, message: Received, today: int | None
    ) -> Reading:
        if type(entry) is not dict:
            entry = {self._fields.name("quantity"): entry}
        get = self._fields.get
        item = self._item(self._name(entry, "item"), message.item)
        value = crc32(message.payload) if kind == "signal" else self._value(kind, entry)
        if (id := self._name(entry, "id")) is not None:
            id = f"{id}@{crc32(message.topic.encode()):08x}"  # two meters may count alike
        elif "id" in self._source.required:
            raise self._missing("id")

        given, calendar = get(entry, "period"), self._calendar
        if given is None and "period" in self._source.required:
            raise self._missing("period")
        time = None if message.unix_time is None else int(message.unix_time * SECOND)
        timing: Timing = "backlog" if message.in_backlog or time is None else "live"
        if message.retained:
            timing = "retained" if id is None else "backlog"
        if given is None or given == "now":
            if (period := today) is None:
                raise self._decoder.no_period()
        else:
            period, own = self._decoder.period_and_instant(given)
            if time is not None and own >= time + DAY and not calendar.numbered:
                raise self._from_the_future(own, time)
            if kind != "signal" or _has_time_of_day(given, calendar):
                time, timing = own, "own"
            elif timing == "live":
                timing = "backlog"
        if calendar.numbered and timing != "own":
            time = None
        return Reading(
            item, id, period, value, time, message.topic, kind, timing, self._source.quantity
        )

    def _value(self, kind: MeterKind, entry: dict[str, Any]) -> int:
        if (value := self._fields.get(entry, "quantity")) is None:
            cause = "is missing or null; another name needs the source's quantity_field"
            raise self._decoder.rejection("invalid_quantity", "quantity", cause)
        try:
            return to_count(value) if kind == "counter" else to_quantity(value)
        except ValueError as error:
            raise self._decoder.rejection("invalid_quantity", "quantity", str(error)) from None

    def _name(self, entry: dict[str, Any], field: Literal["item", "id"]) -> str | None:
        if (value := self._fields.get(entry, field)) is None:
            return None
        text = str(value) if type(value) in (str, int) else ""
        if 0 < len(text) <= limits.NAME_LENGTH and (text.isascii() or not _SURROGATE.search(text)):
            return text
        cause = f"must be text of 1 to {limits.NAME_LENGTH} characters, not {excerpt(value)}"
        raise self._decoder.rejection(
            "invalid_id" if field == "id" else "invalid_item", field, cause
        )

    def _from_the_future(self, own: int, arrival: int) -> Rejection:
        """Reject a time that would make every true reading after it look like an old one."""
        label = self._calendar.instant_label
        cause = f"is {label(own)}, but it came at {label(arrival)}; set the meter's clock"
        return self._decoder.rejection("too_far_ahead", "period", cause)

    def _missing(self, field: Literal["id", "period"]) -> Rejection:
        cause = f"is missing, although the source's {field}_field names it"
        return self._decoder.rejection(
            "invalid_id" if field == "id" else "invalid_period", field, cause
        )


def _has_time_of_day(period: str | int | Decimal, calendar: Calendar) -> bool:
    """Tell a time from a date or a period's number, which cannot part two presses."""
    text = str(period).strip()
    return not calendar.numbered and (len(text) > 10 or (len(text) > 8 and "-" not in text))
