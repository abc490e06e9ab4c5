"""Real brokers on free loopback ports, and a wire to one that can be cut."""

import asyncio
import getpass
import random
import signal
import socket
import subprocess
import time
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle

from tests.support.tools import need

HOST = "127.0.0.1"
PORTS = cycle(random.sample(range(10_000, 32_000), 22_000))


def free_port():
    """Stay below the ports of outgoing connections, which could take one during a restart."""
    while True:
        with suppress(OSError), socket.create_server((HOST, next(PORTS))) as probe:
            return probe.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


@dataclass
class Broker:
    port: int
    protocol: str

    @property
    def url(self):
        return f"mqtt://{HOST}:{self.port}"


class Mosquitto(Broker):
    def __init__(self, folder, *lines, protocol="5", config=None):
        super().__init__(free_port(), protocol)
        self.program = need("mosquitto")
        self.process = None
        folder.mkdir()
        self.folder = folder
        self.config = folder / "mosquitto.conf"
        defaults = {
            "allow_anonymous": "true",
            "persistence": "true",
            "persistence_location": f"{folder}/",
            "max_queued_messages": "2000000",
            "max_inflight_messages": "1000",
            "set_tcp_nodelay": "true",
            "log_type": "error",
        }
        given = {line.split()[0] for line in lines}
        settings = [f"{name} {value}" for name, value in defaults.items() if name not in given]
        text = "\n".join([*settings, f"listener {self.port} {HOST}", *lines])
        self.config.write_text(f"user {getpass.getuser()}\n{config(self) if config else text}\n")

    def start(self):
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(
                [self.program, "-c", self.config], stderr=log, stdout=log
            )
        while not listening(self.port):
            assert self.process.poll() is None, (self.folder / "log").read_text()
            time.sleep(0.01)
        return self

    def stop(self, how=signal.SIGTERM):
        if self.process:
            self.process.send_signal(how)
            self.process.wait()


class Wire(Broker):
    """A TCP relay. While `holding`, it passes on nothing that the client writes."""

    def __init__(self, broker):
        super().__init__(free_port(), broker.protocol)
        self.broker = broker
        self.writers = set()
        self.holding = False

    async def __aenter__(self):
        self.server = await asyncio.start_server(self._relay, HOST, self.port)
        return self

    async def __aexit__(self, *error):
        self.server.close()
        self.cut()

    def cut(self):
        for writer in self.writers:
            writer.transport.abort()
        self.writers.clear()
        self.holding = False

    async def _relay(self, from_client, to_client):
        self.writers.add(to_client)
        with suppress(OSError, asyncio.CancelledError):
            from_broker, to_broker = await asyncio.open_connection(HOST, self.broker.port)
            self.writers.add(to_broker)
            await asyncio.gather(
                self._copy(from_client, to_broker, holds=True),
                self._copy(from_broker, to_client, holds=False),
            )
        to_client.close()

    async def _copy(self, reader, writer, holds):
        with suppress(OSError):
            while data := await reader.read(65536):
                if not (holds and self.holding):
                    writer.write(data)
                    await writer.drain()
        writer.close()
