"""Publishing many messages in order, as fast as the broker accepts them."""

import asyncio
import re
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

from lotstream.errors import LotstreamError
from lotstream.messages import limits
from lotstream.mqtt.connection import Connection
from lotstream.mqtt.errors import Disconnected
from lotstream.mqtt.responses import Denial

_RAISE_THE_LIMIT = "Raise the broker's limit on size, which in Mosquitto is max_packet_size"
_WRITE_EVERY = 2**18
"""The bytes after which the event loop gets to write, so that the daemon can begin meanwhile."""


class Outgoing(NamedTuple):
    topic: str
    payload: str
    items: tuple[str, ...] = ()
    """Those of its events, as far as they are known."""


async def send_all(connection: Connection, messages: Iterable[Outgoing]) -> int:
    """Publish each message, and return their number. Raise at the first denial."""
    room = asyncio.Semaphore(connection.window)
    denials: list[str] = []

    def done(topic: str, denial: Denial | None) -> None:
        room.release()
        if denial:
            denials.append(denied(topic, denial))

    async def send() -> int:
        count = unwritten = 0
        for topic, payload, _ in messages:
            await room.acquire()
            if denials:
                return count
            count += 1
            connection.publish(topic, payload, False, partial(done, topic))
            if (unwritten := unwritten + len(payload)) > _WRITE_EVERY:
                unwritten = 0
                await asyncio.sleep(0)
        for _ in range(connection.window):
            await room.acquire()
        return count

    try:
        count = await connection.while_open(send())
    except Disconnected as error:
        raise hang_up(connection, error) from None
    if denials:
        raise LotstreamError(denials[0])
    return count


def denied(topic: str, denial: Denial) -> str:
    remedy = f". {_RAISE_THE_LIMIT}" if denial.too_large else ""
    return f"the broker denied a publish on {topic}: {denial.reason}{remedy}"


def hang_up(connection: Connection, error: Disconnected) -> Disconnected:
    """Return the error of a lost connection, with a guess if a publish may be to blame."""
    return Disconnected(f"{error}, {_likely_cause(connection)}") if connection.unanswered else error


def _likely_cause(connection: Connection) -> str:
    """Guess why a broker hung up on the publishes that it has not answered."""
    size, topic = connection.largest_unanswered
    if size > limits.USUAL_BROKER_BYTES:
        return f"with a message of {size:,} bytes on {topic} unanswered. {_RAISE_THE_LIMIT}"
    topics = connection.unanswered
    odd = next((topic for topic in topics if re.search(r"[^\w/%-]", topic)), topics[0])
    return (
        f"with publishes unanswered, such as on {odd}. "
        "If the broker does not take one of its characters, name that in --escape"
    )
