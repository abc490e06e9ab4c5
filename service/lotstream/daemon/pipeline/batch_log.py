"""The log lines and counts of one batch, held back until the batch is committed."""

import time

from lotstream.daemon.monitoring.logs import log
from lotstream.daemon.monitoring.monitor import Monitor
from lotstream.messages.encode import Message

_MOST_LOGGED = 20_000  # lines wait in memory for the commit
_LOGGED_OF_AN_ORDER = ("item", "order_id", "period", "quantity", "reason", "unusual")


class BatchLog:
    def __init__(self) -> None:
        self.accepted = self.duplicate = self.without_id = self._unlogged = 0
        self.for_vanished_supply = 0
        self._counts: dict[str, int] = {}
        self._messages: list[tuple[Message, bool]] = []

    def add(self, message: Message, counted_as: str | None = None, warns: bool = False) -> None:
        """Add a line. The message's `type` is its text."""
        if counted_as:
            self._counts[counted_as] = self._counts.get(counted_as, 0) + 1
        if len(self._messages) < _MOST_LOGGED:
            self._messages.append((message, warns))
        else:
            self._unlogged += 1

    def emit(self, monitor: Monitor) -> None:
        """Write the log lines, and add to the metrics."""
        for message, warns in self._messages:
            kind = message.pop("type")
            if kind == "rejected":
                monitor.rejections.appendleft({"time": int(time.time()), **message})
            elif kind == "closed":
                message = {name: message[name] for name in _LOGGED_OF_AN_ORDER if name in message}
            if warns or "unusual" in message:
                log.warning(kind, **message)
            else:
                log.info(kind, **message)
        if self.duplicate:
            log.info("repeats count once", events=self.duplicate)
        if self._unlogged:
            log.info("more was published than is logged", messages=self._unlogged)
        counts = self._counts | {"accepted": self.accepted, "duplicate": self.duplicate}
        counts |= {"without_id": self.without_id, "vanished_supply": self.for_vanished_supply}
        monitor.count({name: count for name, count in counts.items() if count})
