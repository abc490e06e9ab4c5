"""Turns MQTT deliveries into events."""

import re
import time
from functools import lru_cache

from lotstream.messages.decode import Decoder
from lotstream.messages.payload import parse_json
from lotstream.messages.sources import Received, Source, SourceDecoder
from lotstream.mqtt.connection import Delivery
from lotstream.mqtt.redeliveries import Redeliveries
from lotstream.mqtt.topics import Topics
from lotstream.planning.events import WireEvent
from lotstream.planning.rejection import Rejection
from lotstream.settings.model import Settings
from lotstream.settings.topic_filters import overlap
from lotstream.store.reader import Reader

UNCONFIRMED = "unconfirmed"
"""The key in the store's table `meta` of what `Redeliveries` saves."""
_FOREIGN = (
    "no filter in topics has ever matched this one, so an earlier user of this client id must have "
    "subscribed to it; add it to topics, or take another client_id"
)
_DROPPED = "it was queued for a source that the settings no longer have, and is no demand"

Decoded = tuple[list[WireEvent | Rejection], bool] | None
"""The events, and whether they came as an array. None stands for a message that has counted."""


class DeliveryDecoder:
    def __init__(self, settings: Settings, topics: Topics, store: Reader) -> None:
        # Every filter that was ever subscribed to, and the items stored under a padded name.
        filters, padded = store.meta("filters"), frozenset(store.meta("padded") or ())
        self._topics, self._fields, calendar = topics, settings.fields, store.calendar()
        self._decoder = Decoder(calendar, self._fields, padded.__contains__)
        self._sources = {
            source: SourceDecoder(source, calendar, padded.__contains__)
            for source in topics.sources
        }
        self.redeliveries = Redeliveries(store.meta(UNCONFIRMED) or ())
        # RabbitMQ makes a slash of each dot.
        spellings = {*filters, *(topic.replace(".", "/") for topic in filters)}
        self._is_ours = re.compile("|".join(map(_pattern, spellings)), re.DOTALL).fullmatch
        self._source_and_item = lru_cache(2**14)(self._read_topic)
        self._meter_filters = store.meta("meter_filters") or []
        self._filters = settings.filters

    def decode(
        self, deliveries: list[Delivery], now: float | None, today: int | None
    ) -> list[Decoded]:
        """`now` is the Unix time, if there is a clock, and `today` its period."""
        started = None if now is None else now - time.monotonic()
        return [self._decode(delivery, started, today) for delivery in deliveries]

    def _decode(self, delivery: Delivery, started: float | None, today: int | None) -> Decoded:
        """`started` is the Unix time at which the monotonic clock showed 0."""
        topic, payload, retained = delivery[:3]
        if topic in ("", self._topics.clock):
            return [], False
        try:
            source, item = self._source_and_item(topic)
            if source is None:
                value = self._fields.unwrapped(parse_json(payload))
                return self._decoder.events(value, item, today, retained), type(value) is list
            if self.redeliveries.is_repeat(delivery):
                return None
            value = source.parse(payload)
        except Rejection as rejection:
            return [rejection], False
        came = None if started is None else started + delivery.received
        message = Received(topic, payload, item, came, retained, delivery.in_backlog)
        return self._sources[source].events(value, message, today), type(value) is list

    def _read_topic(self, topic: str) -> tuple[Source | None, str | None]:
        if not self._is_ours(topic):
            raise Rejection("foreign_topic", _FOREIGN)
        was_a_meter = any(overlap(old, topic) for old in self._meter_filters)
        if was_a_meter and not any(overlap(current, topic) for current in self._filters):
            raise Rejection("foreign_topic", _DROPPED)
        return self._topics.source_and_item(topic)


def _pattern(topic_filter: str) -> str:
    text = re.escape(topic_filter).replace(r"\+", "[^/]*")
    return text.replace(r"/\#", "(?:/.*)?").replace(r"\#", ".*")
