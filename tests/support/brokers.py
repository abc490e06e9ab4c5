"""Real brokers on free loopback ports, and a wire to one that can be cut."""

import asyncio
import getpass
import os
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
# Each worker of a parallel run has its own ports, so that none takes one that another has chosen.
_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
_OWN = range(10_000 + _WORKER, 32_000, int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1)))
PORTS = cycle(random.sample(_OWN, len(_OWN)))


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


class Process(Broker):
    process = None
    environment = None

    def start(self):
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(
                self.command, stderr=log, stdout=log, env=self.environment, cwd=self.folder
            )
        while not listening(self.port):
            assert self.process.poll() is None, (self.folder / "log").read_text()
            time.sleep(0.01)
        return self

    def stop(self, how=signal.SIGTERM):
        """Signal it until it ends. Mosquitto can miss a signal just after it begins to listen."""
        while self.process and self.process.poll() is None:
            self.process.send_signal(how)
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(5)


class Mosquitto(Process):
    def __init__(self, folder, *lines, protocol="5", config=None):
        super().__init__(free_port(), protocol)
        folder.mkdir()
        self.folder = folder
        self.config = folder / "mosquitto.conf"
        self.command = [need("mosquitto"), "-c", self.config]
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


def acl_as_released(folder, *more):
    """Return a line for Mosquitto that gives a client without a name the daemon's rights of 0.2.0.

    It may also write demand, for `send`. The user erp may do anything.
    """
    written = ("orders/#", "late/#", "rejected", "ratio/#", "summary/#", "status/#")
    rules = [f"topic write lotstream/{branch}" for branch in written]
    rules += ["topic readwrite lotstream/clock/#", "topic readwrite lotstream/demand/#"]
    rules += [*more, "user erp", "topic readwrite lotstream/#"]
    (folder / "acl").write_text("\n".join([*rules, ""]))
    return f"acl_file {folder / 'acl'}"


class Nats(Process):
    def __init__(self, folder):
        super().__init__(free_port(), None)
        self.folder, self.command = folder, [need("nats-server"), "-c", "nats.conf"]
        folder.mkdir()
        (folder / "nats.conf").write_text(
            f'server_name: test\nlisten: "{HOST}:{free_port()}"\njetstream {{ store_dir: "." }}\n'
            f'mqtt {{ listen: "{HOST}:{self.port}", ack_wait: "2s" }}\n'
        )


class RabbitMq(Process):
    """It gets an epmd of its own, and both listen on loopback alone."""

    def __init__(self, folder):
        super().__init__(free_port(), None)
        self.folder, self.command = folder, [need("/usr/lib/rabbitmq/bin/rabbitmq-server")]
        folder.mkdir()
        (folder / "plugins").write_text("[rabbitmq_mqtt].\n")
        (folder / "rabbitmq.conf").write_text(
            f"listeners.tcp = none\nmqtt.listeners.tcp.1 = {HOST}:{self.port}\n"
            f"distribution.listener.interface = {HOST}\nmqtt.prefetch = 1000\n"
        )
        self.environment = os.environ | {
            "HOME": str(folder),
            "ERL_EPMD_ADDRESS": HOST,
            "ERL_EPMD_PORT": str(free_port()),
            "RABBITMQ_NODENAME": "test@localhost",
            "RABBITMQ_DIST_PORT": str(free_port()),
            "RABBITMQ_CONFIG_FILE": str(folder / "rabbitmq.conf"),
            "RABBITMQ_ENABLED_PLUGINS_FILE": str(folder / "plugins"),
            "RABBITMQ_MNESIA_BASE": str(folder / "data"),
            "RABBITMQ_LOG_BASE": str(folder),
        }

    def start(self):
        self.epmd = subprocess.Popen([need("epmd")], env=self.environment)
        while not listening(int(self.environment["ERL_EPMD_PORT"])):
            time.sleep(0.01)
        return super().start()

    def stop(self):
        super().stop()
        self.epmd.kill()
        self.epmd.wait()


class Wire(Broker):
    """A TCP relay. While `holding`, it passes on nothing that the client writes."""

    def __init__(self, broker):
        super().__init__(free_port(), broker.protocol)
        self.broker = broker
        self.writers = set()
        self.holding = False
        self.delay = 0
        self.bytes_a_second = None
        self.refuses = lambda: False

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
        if self.refuses():
            await from_client.read(1)
            to_client.close()
            return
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
            while data := await reader.read(4096 if self.bytes_a_second else 65536):
                if self.bytes_a_second:
                    await asyncio.sleep(len(data) / self.bytes_a_second)
                await asyncio.sleep(self.delay if holds else 0)
                if not (holds and self.holding):
                    writer.write(data)
                    await writer.drain()
        writer.close()
