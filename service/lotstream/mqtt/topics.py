"""Topic names, and how an item is spelled in one."""

import re
from urllib.parse import unquote

from lotstream.messages.encode import Message
from lotstream.messages.sources import Source
from lotstream.planning.rejection import Rejection
from lotstream.settings.model import Settings
from lotstream.settings.topic_filters import overlap

# Wildcards, the escape itself, and what MQTT lets a broker drop a client for: control characters
# and Unicode's noncharacters.
_PLANE_ENDS = "".join(chr(plane << 16 | end) for plane in range(17) for end in (0xFFFE, 0xFFFF))
_UNSAFE = re.compile(f"[+#%\x00-\x1f\x7f-\x9f\ufdd0-\ufdef{_PLANE_ENDS}]")
ONLINE, OFFLINE = '{"state":"online"}', '{"state":"offline"}'
"""The payloads of an instance's status."""
_BY_ITEM = ("late", "advice", "ratio")


def _in_topic(item: str) -> str:
    is_plain = (
        item.isascii() and item.isprintable() and not ("+" in item or "#" in item or "%" in item)
    )
    return item if is_plain else _UNSAFE.sub(_encoded, item)


def _encoded(match: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in match[0].encode())


def _from_topic(item: str) -> str:
    try:
        return unquote(item, errors="strict") if "%" in item else item
    except UnicodeDecodeError:
        raise Rejection("invalid_item", "the topic's item is not percent-encoded UTF-8") from None


class Topics:
    def __init__(self, settings: Settings) -> None:
        self._prefix = prefix = settings.prefix
        self.demand = settings.demand_root
        self._under_demand = f"{self.demand}/"
        self.rejected = f"{prefix}/rejected"
        self.summary = f"{prefix}/summary/{settings.name}"
        self.status = f"{prefix}/status/{settings.name}"
        self.receipts = f"{prefix}/receipts/{settings.name}"
        self.clock = f"{prefix}/clock/{settings.name}"
        self.progress = f"{self.clock}/{_in_topic(settings.session_id)}"
        """It lies under the clock's, the one branch that ACLs let the daemon read and write."""
        self.sources = [table.source(settings.fields) for table in settings.source]
        marks = settings.escape.replace("%", "")
        self._escaped = re.compile(f"[{re.escape(marks)}]") if marks else None
        published = (f"{prefix}/{branch}/" for branch in ("orders", *_BY_ITEM))
        self._before_item = (self._under_demand, *published)

    def on_wire(self, topic: str) -> str:
        """Apply the setting `escape`. It comes last, so it also helps messages in the outbox."""
        if self._escaped:
            for start in filter(topic.startswith, self._before_item):
                return start + self._escaped.sub(_encoded, topic[len(start) :])
        return topic

    def demand_for(self, item: str | None) -> str:
        return self.demand if item is None else self._under_demand + _in_topic(item)

    def item_in(self, topic: str) -> str | None:
        """Return the item that a demand topic names. Other topics name none."""
        if not topic.startswith(self._under_demand):
            return None
        return _from_topic(topic[len(self._under_demand) :])

    def source_and_item(self, topic: str) -> tuple[Source | None, str | None]:
        """Return the source that a topic belongs to, and the item that either of them names."""
        for source in self.sources:
            if overlap(source.filter, topic):
                if (level := source.item_level) is None:
                    return source, source.item
                return source, _from_topic(topic.split("/")[level])
        return None, self.item_in(topic)

    def route(self, message: Message) -> tuple[str, bool]:
        """Return a message's topic, and whether the broker should retain it."""
        kind = message["type"]
        if kind == "rejected":
            return self.rejected, False
        if kind == "receipt":
            return self.receipts, False
        if kind == "summary":
            return self.summary, True
        branch = kind if kind in _BY_ITEM else "orders"
        return f"{self._prefix}/{branch}/{_in_topic(message['item'])}", kind in ("advice", "ratio")
