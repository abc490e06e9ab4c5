"""Finds a topic on which the broker hangs up, so that it cannot stop all the others.

When two connections in a row end with a publish on the same topic unanswered, the next publishes
go out one at a time. A topic that is twice alone when the broker hangs up is set aside. It is tried
again at growing intervals, since a failing network can look the same.
"""

import time

from lotstream.mqtt.answers import Denial
from lotstream.mqtt.connection import Connection

FIRST_WAIT, _LONGEST_WAIT = 60, 3600
_OWN_PUBLISHES = 4  # the status and the clock's marker, on two connections


class Suspects:
    def __init__(self) -> None:
        self._aside: dict[str, tuple[float, float]] = {}
        """By topic, until when, and for how long that is."""
        self.clear()

    def clear(self) -> None:
        """The broker was down, or has said why it hung up."""
        self.singly = 0
        self._unanswered: set[str] = set()
        self._alone: str | None = None

    def watch(self, connection: Connection) -> None:
        connection.singly, connection.bar = self.singly, self._bar

    def _bar(self, topic: str) -> Denial | None:
        if topic in self._aside and time.monotonic() < self._aside[topic][0]:
            return Denial("the broker hangs up on it, or never answers", for_good=True)
        return None

    def lost(self, connection: Connection) -> list[str]:
        """Return the topics that this loss sets aside."""
        topics = set(connection.unanswered)
        alone = connection.unanswered[0] if connection.singly and topics else None
        guilty = [
            topic for topic in topics if topic in self._aside or topic == alone == self._alone
        ]
        if connection.singly:
            self.singly = connection.singly + _OWN_PUBLISHES if topics else 0
        elif topics & self._unanswered and not guilty:
            self.singly = len(connection.unanswered) + _OWN_PUBLISHES
        else:
            self.singly = 0
        self._unanswered, self._alone = topics, alone
        for topic in guilty:
            wait = (
                min(2 * self._aside[topic][1], _LONGEST_WAIT)
                if topic in self._aside
                else FIRST_WAIT
            )
            self._aside[topic] = time.monotonic() + wait, wait
        return guilty

    def acquit(self, topic: str) -> None:
        self._aside.pop(topic, None)
