"""From a delivery to its events."""

from collections.abc import Collection
from functools import lru_cache, partial
from typing import NamedTuple

from lotstream.messages.decode import Decoder
from lotstream.messages.payload import parse_json
from lotstream.mqtt.connection import Delivery
from lotstream.mqtt.topics import Topics
from lotstream.planning.calendar import Calendar
from lotstream.planning.events import Refusal, WireEvent
from lotstream.settings.model import Settings, overlap

_FOREIGN = (
    "no filter in topics has ever matched this one, so an earlier user of this client id must have "
    "subscribed to it; add it to topics, or take another client_id"
)


class Decoded(NamedTuple):
    events: list[WireEvent | Refusal]
    is_array: bool = False


class Decoding:
    def __init__(
        self,
        settings: Settings,
        topics: Topics,
        calendar: Calendar,
        filters: list[str],
        padded: Collection[str],
    ) -> None:
        """`filters` are all that were ever ours, and `padded` the items that keep such a name."""
        self._topics, self._fields = topics, settings.fields
        self._decoder = Decoder(calendar, self._fields, held=frozenset(padded).__contains__)
        self._is_ours = lru_cache(2**14)(partial(_matches_any, filters))

    def decode(self, delivery: Delivery, today: int | None) -> Decoded:
        topic, payload, retained = delivery[:3]
        if topic in ("", self._topics.clock):
            return Decoded([])
        try:
            if not self._is_ours(topic):
                raise Refusal("foreign_topic", _FOREIGN)
            item = self._topics.item_in(topic)
            value = self._fields.unwrapped(parse_json(payload))
        except Refusal as refusal:
            return Decoded([refusal])
        return Decoded(self._decoder.events(value, item, today, retained), type(value) is list)


def _matches_any(filters: list[str], topic: str) -> bool:
    """RabbitMQ makes a slash of each dot."""
    return any(overlap(f, topic) or overlap(f.replace(".", "/"), topic) for f in filters)
