"""Reading the message that a broker retains on a topic, or learning that it has none.

MQTT has no answer for none, and an ACL can deny reading in silence. So a marker is sent on the same
topic. If it comes back, the topic can be read and written, and any retained message came before it.
"""

import asyncio
import secrets

from lotstream.errors import LotstreamError
from lotstream.mqtt.connection import Connection, Delivery
from lotstream.mqtt.endpoint import Endpoint
from lotstream.mqtt.errors import Disconnected

_PATIENCE_SECONDS = 5.0


class Unreadable(LotstreamError):
    """The broker retains nothing, or does not let this client read and write the topic."""


async def read_retained(endpoint: Endpoint, client_id: str, topic: str) -> bytes | None:
    """Return a topic's retained payload. On a new connection it cannot queue behind a backlog."""
    marker, returned, retained = f'{{"marker":"{secrets.token_hex(8)}"}}', asyncio.Event(), None

    def deliver(delivery: Delivery) -> None:
        nonlocal retained
        if delivery.payload == marker.encode():
            returned.set()
        elif delivery.retained and not delivery.packet_id:
            retained = delivery.payload

    # A broker may take the user's name for the client id. A clean start would then empty the queue.
    async with Connection(endpoint, client_id, deliver, persistent=True) as connection:
        if not connection.retains:
            raise Unreadable("the broker retains nothing")
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                await connection.listen(topic)
                if denial := await connection.confirmed(topic, marker):
                    raise Unreadable(f"a publish was denied ({denial.reason})")
                await connection.while_open(returned.wait())
        except (TimeoutError, Disconnected) as error:
            raise Unreadable(str(error) or "a marker did not come back") from None
        finally:
            connection.stop_listening(topic)
    return retained
