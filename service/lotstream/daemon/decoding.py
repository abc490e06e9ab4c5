"""From a delivery to its events."""

import re
from collections.abc import Collection
from functools import lru_cache

from lotstream.messages.decode import Decoder
from lotstream.messages.payload import parse_json
from lotstream.mqtt.connection import Delivery
from lotstream.mqtt.topics import Topics
from lotstream.planning.calendar import Calendar
from lotstream.planning.events import Refusal, WireEvent
from lotstream.settings.model import Settings

_FOREIGN = (
    "no filter in topics has ever matched this one, so an earlier user of this client id must have "
    "subscribed to it; add it to topics, or take another client_id"
)


Decoded = tuple[list[WireEvent | Refusal], bool]
"""The events, and whether they came as an array."""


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
        # RabbitMQ makes a slash of each dot.
        spellings = {*filters, *(topic.replace(".", "/") for topic in filters)}
        self._is_ours = re.compile("|".join(map(_pattern, spellings)), re.DOTALL).fullmatch
        self._item_in = lru_cache(2**14)(self._read_topic)

    def decode(self, delivery: Delivery, today: int | None) -> Decoded:
        topic, payload, retained = delivery[:3]
        if topic in ("", self._topics.clock):
            return [], False
        try:
            item = self._item_in(topic)
            value = self._fields.unwrapped(parse_json(payload))
        except Refusal as refusal:
            return [refusal], False
        return self._decoder.events(value, item, today, retained), type(value) is list

    def _read_topic(self, topic: str) -> str | None:
        if not self._is_ours(topic):
            raise Refusal("foreign_topic", _FOREIGN)
        return self._topics.item_in(topic)


def _pattern(topic_filter: str) -> str:
    text = re.escape(topic_filter).replace(r"\+", "[^/]*")
    return text.replace(r"/\#", "(?:/.*)?").replace(r"\#", ".*")
