"""Publishes the outbox in order. A row goes only when the broker has accepted it.

After a denial, that topic waits and the others go on. Its rows are tried again, from the first,
so that no item can hold up another.
"""

import asyncio
import time
from functools import partial

from lotstream.daemon.monitoring.logs import log
from lotstream.daemon.monitoring.monitor import Monitor
from lotstream.daemon.pipeline.tap import Tap
from lotstream.messages.encode import dumps
from lotstream.mqtt.connection import Connection
from lotstream.mqtt.responses import Denial
from lotstream.mqtt.topics import Topics
from lotstream.store.progress import Progress
from lotstream.store.reader import Reader

_RETRY_SECONDS = 5
_LOGGED_DENIALS = 20
_FIRST_WAIT, _LONGEST_WAIT = 60, 3600
_OWN_PUBLISHES = 4  # the status and the clock's marker, on two connections


class Publisher:
    def __init__(
        self, reader: Reader, topics: Topics, monitor: Monitor, tap: Tap, wake_engine: asyncio.Event
    ) -> None:
        """`reader` needs a connection of its own, so that it sees only what is committed."""
        self._reader, self._topics, self._monitor, self._tap = reader, topics, monitor, tap
        self._wake, self._wake_engine = asyncio.Event(), wake_engine
        self.quarantine = TopicQuarantine()
        self._connection: Connection | None = None
        self._committed = self._sent = 0
        self.publishes_progress = False
        self._progress: Progress | None = None
        self._sent_progress: Progress | None = None
        self._in_flight: set[int] = set()
        self.accepted: set[int] = set()
        """The rows that the broker has accepted, for the engine to delete."""
        self._denied: dict[str, str] = {}
        self._held: set[str] = set()
        self._has_dropped_receipt = False
        self._retry: asyncio.TimerHandle | None = None

    @property
    def behind(self) -> bool:
        """Whether committed rows wait to be sent on a live connection."""
        return self._connection is not None and self._sent < self._committed

    @property
    def busy(self) -> bool:
        return self.behind or bool(self._in_flight)

    def has_published(self, row: int) -> bool:
        """Tell whether the broker has accepted the outbox up to a committed row."""
        if self._connection is None or self._denied or self._sent < min(row, self._committed):
            return False
        return all(sent > row for sent in self._in_flight)

    def committed(self, last_row: int, deleted: set[int], progress: Progress | None) -> None:
        """Send the outbox up to a row, after a commit that also deleted some accepted rows."""
        self.accepted -= deleted
        self._committed, self._progress = last_row, progress
        self._send()

    async def run(self, connection: Connection) -> None:
        self._connection, self._sent_progress = connection, None
        try:
            self._rewind()
            while True:
                await self._wake.wait()
                self._wake.clear()
                self._send()
        finally:
            self._connection = None
            self._in_flight.clear()

    def _send(self) -> None:
        connection = self._connection
        if connection is None or self._sent >= self._committed:
            return
        room = connection.window - len(self._in_flight)
        if room <= connection.window // 4:  # a few rows at a time would each cost a query
            return
        if self.publishes_progress and self._progress != self._sent_progress:
            self._sent_progress = self._progress
            connection.publish(self._topics.progress, dumps(self._progress), True, lambda _: None)
        rows = self._reader.outbox(self._sent, room)
        for row, stored_topic, payload, retain in rows:
            topic = self._topics.on_wire(stored_topic)
            if topic not in self._held and row not in self._in_flight and row not in self.accepted:
                self._in_flight.add(row)
                done = partial(self._done, row, topic, payload)
                connection.publish(topic, payload, bool(retain), done)
        connection.flush()
        self._sent = rows[-1][0] if rows else self._committed
        # Some may have been skipped, and then no answer will come to wake us.
        (self._wake if self.behind else self._wake_engine).set()

    def _done(self, row: int, topic: str, payload: str, denial: Denial | None) -> None:
        self._in_flight.discard(row)
        if denial and topic.startswith(self._topics.receipts):
            self._drop_receipt(row, denial.reason)
        # A rejection that can never fit would hold up all later ones, and the log has it anyway.
        elif denial and not (topic == self._topics.rejected and denial.permanent):
            self._deny(topic, denial.reason)
        else:
            self.accepted.add(row)
            self._tap.published(row, payload)
            if topic in self._denied and topic not in self._held:
                del self._denied[topic]
                self.quarantine.release(topic)
                self._show_denials()
        if self.behind:
            self._wake.set()

    def _drop_receipt(self, row: int, reason: str) -> None:
        """Go on without it, since an ACL from before receipts must not hold orders back."""
        self.accepted.add(row)
        if not self._has_dropped_receipt:
            self._has_dropped_receipt = True
            advice = f"let this user write {self._topics.receipts}/#"
            log.warning(f"producers get no receipts; {advice}", reason=reason)

    def _deny(self, topic: str, reason: str) -> None:
        self._monitor.denied.inc()
        if topic not in self._denied and len(self._denied) < _LOGGED_DENIALS:
            log.error("publish denied; it stays in the outbox", topic=topic, reason=reason)
        self._denied[topic] = reason
        self._held.add(topic)
        self._show_denials()
        if self._retry is None:
            self._retry = asyncio.get_running_loop().call_later(_RETRY_SECONDS, self._rewind)

    def _rewind(self) -> None:
        if self._retry:
            self._retry.cancel()
        self._retry, self._sent = None, 0
        self._held.clear()
        self._wake.set()

    def _show_denials(self) -> None:
        if self._denied:
            topic, reason = next(reversed(self._denied.items()))
            self._monitor.problems["outbox"] = (
                f"publish denied on {len(self._denied)} topics, such as {topic} ({reason}); "
                "check the broker's ACL and its limit on size"
            )
        else:
            del self._monitor.problems["outbox"]
            log.info("the broker accepts every topic again")


class TopicQuarantine:
    """Finds a topic on which the broker hangs up, so that it cannot stop all the others.

    When two connections in a row end with a publish on the same topic unanswered, the next
    publishes go out one at a time. A topic that is twice alone when the broker hangs up is set
    aside. It is tried again at growing intervals, since a failing network can look the same.
    """

    def __init__(self) -> None:
        self._set_aside: dict[str, tuple[float, float]] = {}
        """For each topic, when its wait ends and how many seconds that wait is."""
        self.end_search()

    def end_search(self) -> None:
        """Blame no topic for the last losses: the broker was down, or has said why it hung up."""
        self._one_at_a_time = 0
        self._unanswered: set[str] = set()
        self._alone: str | None = None

    def apply_to(self, connection: Connection) -> None:
        connection.one_at_a_time, connection.deny_early = self._one_at_a_time, self._denial

    def connection_lost(self, connection: Connection) -> list[str]:
        """Return the topics that this loss sets aside."""
        topics = set(connection.unanswered)
        alone = connection.unanswered[0] if connection.one_at_a_time and topics else None
        blamed = [t for t in topics if t in self._set_aside or t == alone == self._alone]
        if connection.one_at_a_time:
            self._one_at_a_time = connection.one_at_a_time + _OWN_PUBLISHES if topics else 0
        elif topics & self._unanswered and not blamed:
            self._one_at_a_time = len(connection.unanswered) + _OWN_PUBLISHES
        else:
            self._one_at_a_time = 0
        self._unanswered, self._alone = topics, alone
        for topic in blamed:
            earlier = self._set_aside.get(topic)
            wait = min(2 * earlier[1], _LONGEST_WAIT) if earlier else _FIRST_WAIT
            self._set_aside[topic] = time.monotonic() + wait, wait
        return blamed

    def release(self, topic: str) -> None:
        self._set_aside.pop(topic, None)

    def _denial(self, topic: str) -> Denial | None:
        if topic in self._set_aside and time.monotonic() < self._set_aside[topic][0]:
            return Denial("the broker hangs up on it, or never answers", permanent=True)
        return None
