"""python -m benchmarks.echo PORT FILE: a plain aiomqtt client that commits and echoes messages."""

import asyncio
import socket
import sqlite3
import sys

import aiomqtt


async def main(port: str, path: str) -> None:
    db = sqlite3.connect(path, isolation_level=None)
    db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE t (x)")
    async with aiomqtt.Client(
        "127.0.0.1",
        int(port),
        protocol=aiomqtt.ProtocolVersion.V5,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    ) as client:
        await client.subscribe("lotstream/demand/#", qos=1)
        print("ready", flush=True)
        async for message in client.messages:
            db.execute("INSERT INTO t VALUES (?)", (message.payload,))
            await client.publish("lotstream/orders/x", message.payload, qos=1)


asyncio.run(main(*sys.argv[1:]))
