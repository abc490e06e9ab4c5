"""Publishing many messages in order, as fast as the broker accepts them."""

import asyncio
from collections.abc import Iterable
from functools import partial

from lotstream.errors import LotstreamError
from lotstream.mqtt.connection import Connection


async def send_all(connection: Connection, messages: Iterable[tuple[str, str]]) -> int:
    """Count each (topic, payload) once the broker has accepted all. Stop at the first denial."""
    room = asyncio.Semaphore(connection.window)
    denials: list[str] = []

    def done(topic: str, denial: str | None) -> None:
        room.release()
        if denial:
            denials.append(f"the broker denied a publish on {topic}: {denial}")

    async def send() -> int:
        count = 0
        for topic, payload in messages:
            await room.acquire()
            if denials:
                return count
            count += 1
            connection.publish(topic, payload, False, partial(done, topic))
        for _ in range(connection.window):
            await room.acquire()
        return count

    count = await connection.while_open(send())
    if denials:
        raise LotstreamError(denials[0])
    return count
