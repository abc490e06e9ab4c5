"""A plain aiomqtt client: python -m benchmarks.baseline PORT PROTOCOL (COUNT | FILE)

With a count it only iterates, and answers each time that it has seen so many messages. With a
file it commits and echoes each one.
"""

import asyncio
import socket
import sqlite3
import sys

import aiomqtt


async def main(port: str, protocol: str, task: str) -> None:
    async with aiomqtt.Client(
        "127.0.0.1",
        int(port),
        protocol=aiomqtt.ProtocolVersion.V5 if protocol == "5" else aiomqtt.ProtocolVersion.V311,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    ) as client:
        await client.subscribe("lotstream/demand/#", qos=1)
        print("ready", flush=True)
        await (iterate(client, int(task)) if task.isdigit() else echo(client, task))


async def iterate(client: aiomqtt.Client, count: int) -> None:
    seen = 0
    async for _ in client.messages:
        seen += 1
        if seen % count == 0:
            await client.publish("lotstream/orders/last/x", "done")


async def echo(client: aiomqtt.Client, path: str) -> None:
    db = sqlite3.connect(path, isolation_level=None)
    db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE t (x)")
    async for message in client.messages:
        db.execute("INSERT INTO t VALUES (?)", (message.payload,))
        await client.publish("lotstream/orders/x", message.payload, qos=1)


asyncio.run(main(*sys.argv[1:]))
