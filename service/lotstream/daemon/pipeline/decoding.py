"""Turns an MQTT delivery into events."""

import re
from functools import lru_cache

from lotstream.messages.decode import Decoder
from lotstream.messages.payload import parse_json
from lotstream.mqtt.connection import Delivery
from lotstream.mqtt.topics import Topics
from lotstream.planning.events import WireEvent
from lotstream.planning.rejection import Rejection
from lotstream.settings.model import Settings
from lotstream.store.reader import Reader

_FOREIGN = (
    "no filter in topics has ever matched this one, so an earlier user of this client id must have "
    "subscribed to it; add it to topics, or take another client_id"
)


Decoded = tuple[list[WireEvent | Rejection], bool]
"""The events, and whether they came as an array."""


class DeliveryDecoder:
    def __init__(self, settings: Settings, topics: Topics, store: Reader) -> None:
        # Every filter that was ever subscribed to, and the items stored under a padded name.
        filters, padded = store.meta("filters"), frozenset(store.meta("padded") or ())
        self._topics, self._fields = topics, settings.fields
        self._decoder = Decoder(store.calendar(), self._fields, padded.__contains__)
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
        except Rejection as rejection:
            return [rejection], False
        return self._decoder.events(value, item, today, retained), type(value) is list

    def _read_topic(self, topic: str) -> str | None:
        if not self._is_ours(topic):
            raise Rejection("foreign_topic", _FOREIGN)
        return self._topics.item_in(topic)


def _pattern(topic_filter: str) -> str:
    text = re.escape(topic_filter).replace(r"\+", "[^/]*")
    return text.replace(r"/\#", "(?:/.*)?").replace(r"\#", ".*")
