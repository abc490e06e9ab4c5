"""Finds a topic on which the broker hangs up, so that it cannot stop all the others.

When two connections in a row end with a publish on the same topic unanswered, the next publishes
go out one at a time. A topic that is twice alone when the broker hangs up is set aside. It is tried
again at growing intervals, since a failing network can look the same.
"""

import time

from lotstream.mqtt.connection import Connection
from lotstream.mqtt.responses import Denial

FIRST_WAIT, _LONGEST_WAIT = 60, 3600
_OWN_PUBLISHES = 4  # the status and the clock's marker, on two connections


class TopicQuarantine:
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
            wait = min(2 * earlier[1], _LONGEST_WAIT) if earlier else FIRST_WAIT
            self._set_aside[topic] = time.monotonic() + wait, wait
        return blamed

    def release(self, topic: str) -> None:
        self._set_aside.pop(topic, None)

    def _denial(self, topic: str) -> Denial | None:
        if topic in self._set_aside and time.monotonic() < self._set_aside[topic][0]:
            return Denial("the broker hangs up on it, or never answers", permanent=True)
        return None
