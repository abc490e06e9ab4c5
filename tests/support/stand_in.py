"""A broker for one client, with the one odd behaviour that a test gives it."""

import asyncio
import json
from contextlib import suppress
from itertools import count

from lotstream.mqtt.packets import read_publish
from tests.support.brokers import HOST, Broker, free_port
from tests.support.framing import packet
from tests.support.tools import by_seq


class StandIn(Broker):
    """`answer` gives a publish's reason code, or None for silence. `properties` go in CONNACK."""

    def __init__(self, properties=b"", delay=0):
        super().__init__(free_port(), "5")
        self.properties, self.delay = properties, delay
        self.answer = lambda topic, payload: 0
        self.on_connect = lambda: None
        self.accepted, self.packets, self.ids = [], [], count(1)
        self.connections = self.waiting = self.most_waiting = 0
        self.writer = self.held = None

    async def __aenter__(self):
        self.server = await asyncio.start_server(self._serve, HOST, self.port)
        return self

    async def __aexit__(self, *error):
        self.server.close()
        self.writer.transport.abort()

    def deliver(self, payload, topic="lotstream/demand", qos=1):
        text = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        name, id = topic.encode(), next(self.ids).to_bytes(2)
        self.writer.write(packet(0x30 | qos << 1, len(name).to_bytes(2), name, id, b"\0", text))
        return id

    def messages(self, under):
        return [json.loads(payload) for topic, payload in self.accepted if under in topic]

    def orders(self):
        """Return the order messages without repeats, by item and seq."""
        return by_seq(payload for topic, payload in self.accepted if "/orders/" in topic)

    def _reply(self, data):
        """While `held` is a list, replies gather there, as behind a backlog."""
        self.writer.write(data) if self.held is None else self.held.append(data)

    async def _serve(self, reader, writer):
        with suppress(asyncio.IncompleteReadError, OSError, asyncio.CancelledError):
            while True:
                header, length = (await reader.readexactly(1))[0], 0
                for shift in count(0, 7):
                    (byte,) = await reader.readexactly(1)
                    length |= (byte & 127) << shift
                    if byte < 128:
                        break
                body = await reader.readexactly(length)
                if header == 0x10:
                    if body.endswith(b"-check"):  # the second client, which looks for a restore
                        break
                    self.writer, self.waiting = writer, 0
                    self.connections += 1
                self._handle(header, body)
        writer.close()

    def _handle(self, header, body):
        self.packets.append((header, body))
        if header == 0x10:
            present = bytes([self.connections > 1, 0, len(self.properties)])
            self.writer.write(packet(0x20, present, self.properties))
            self.on_connect()
        elif header == 0x82:
            self._reply(packet(0x90, body[:2], b"\0", b"\1" * body.count(b"lotstream/")))
        elif header == 0xC0:
            self._reply(b"\xd0\0")
        elif header >> 4 == 3:
            topic, payload, id, _ = read_publish(header, body, v5=True)
            self.waiting += 1
            self.most_waiting = max(self.most_waiting, self.waiting)
            if (code := self.answer(topic, payload)) is not None:
                self.accepted += [(topic, payload)] * (code == 0)
                asyncio.get_running_loop().call_later(self.delay, self._acknowledge, id, code)

    def _acknowledge(self, id, code):
        self.waiting -= 1
        self._reply(packet(0x40, id.to_bytes(2), bytes([code])))
