import asyncio
import json
from contextlib import suppress

from lotstream.mqtt.connection import Connection
from lotstream.mqtt.endpoint import make_endpoint
from lotstream.mqtt.errors import Disconnected
from lotstream.mqtt.sender import Outgoing, send_all
from lotstream.settings.model import Settings


async def produce(broker, events):
    """Publish in order. paho's own reconnection would let new messages overtake repeated ones."""
    endpoint = make_endpoint(Settings(broker=broker.url, protocol="3.1.1"))
    sent = 0
    while sent < len(events):
        with suppress(Disconnected):
            async with Connection(endpoint, "producer") as connection:
                while some := events[sent : sent + 20]:
                    await send_all(
                        connection, [Outgoing("lotstream/demand", json.dumps(e)) for e in some]
                    )
                    sent += len(some)
                    await asyncio.sleep(0.005)
