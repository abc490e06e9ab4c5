"""The daemon as a process of its own."""

import os
import signal
import urllib.error
import urllib.request
from datetime import datetime
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from tests.support.brokers import HOST, free_port
from tests.support.forking import Fork
from tests.support.tools import ROOT, environment, flags, lotstream, parse, until

TERMS = {"setup_cost": 54, "holding_cost": "0.4", "calendar": "numbered"}


class Clock:
    """The host's clock and the boot clock of a daemon that is started with `rig`."""

    def __init__(self, path):
        self.path, self.rig = path, ("clock", path)
        self.booted = 1000
        self.set("2026-03-02")

    def set(self, date, time="12:00"):
        """Let time pass."""
        self.true_time = datetime.fromisoformat(f"{date}T{time}Z").timestamp()
        self.leap(0)

    def leap(self, days):
        """Put the host's clock so many days off the true time."""
        following = self.path.with_suffix(".next")
        following.write_text(f"{self.true_time + days * 86_400} {self.true_time - self.booted}")
        following.replace(self.path)


class Daemon:
    def __init__(self, folder, broker, /, env=None, **settings):
        folder.mkdir()
        self.log_file = folder / "log"
        self.env = env or {}
        self.process = None
        self.settings = {
            "broker": broker.url,
            "protocol": broker.protocol,
            "state": folder / "state.db",
            "http": free_port(),
            "ratio_interval": 0.1,
            **TERMS,
            **settings,
        }
        self.state = self.settings["state"]

    def launch(self, rig=None, **settings):
        """Start it with a fresh log. `rig` is a WHAT and VALUE of `tests.support.rigged`."""
        self.settings |= settings
        self.log_file.write_text("")
        self.process = self.spawn(["run", *flags(self.settings)], environment(self.env), rig)
        return self

    def spawn(self, arguments, env, rig):
        return Fork(arguments, env, ROOT, [os.devnull, os.devnull, self.log_file], rig)

    async def start(self, rig=None, **settings):
        await self.launch(rig, **settings).logged("online")
        return self

    async def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        assert await self.exited() == 0, self.log
        assert "Traceback" not in self.log, self.log

    async def stall(self):
        """Stop the process, and wait until each thread has stopped, where /proc shows that."""
        self.process.send_signal(signal.SIGSTOP)
        threads = Path(f"/proc/{self.process.pid}/task")
        await until(lambda: all(") T " in file.read_text() for file in threads.glob("*/stat")))

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    async def exited(self):
        await until(lambda: self.process.poll() is not None, 60)
        return self.process.returncode

    @property
    def log(self):
        return self.log_file.read_text()

    def entries(self, words):
        lines = (
            line for line in self.log.split("\n")[:-1] if line.startswith("{") and words in line
        )
        return [entry for entry in map(parse, lines) if words in entry["event"]]

    async def logged(self, words, count=1, seconds=30):
        def found():
            running = self.process.poll() is None
            entries = self.entries(words)
            assert running or len(entries) >= count, self.log
            return len(entries) >= count and entries[count - 1]

        return await until(found, seconds)

    def url(self, path="/"):
        return f"http://{HOST}:{self.settings['http']}{path}"

    def get(self, path, **headers):
        request = urllib.request.Request(self.url(path), headers=headers)
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                request, timeout=60
            ) as reply:
                return reply.status, reply.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def metric(self, name, **labels):
        for family in text_string_to_metric_families(self.get("/metrics")[1]):
            for sample in family.samples:
                if (sample.name, sample.labels) == (name, labels):
                    return sample.value
        raise KeyError(name)

    async def counted(self, count, outcome="accepted", seconds=30):
        await until(
            lambda: self.metric("lotstream_events_total", outcome=outcome) >= count, seconds
        )

    async def ticked(self, date):
        await until(lambda: any(entry.get("period") == date for entry in self.entries("tick")))

    async def holds_orders(self, part, *words):
        """Wait for a problem. The log, readiness, a metric and the page must all show it."""
        await until(lambda: all(word in self.get("/readyz")[1] for word in (f"{part}: ", *words)))
        assert (self.get("/readyz")[0], self.metric("lotstream_problem", part=part)) == (503, 1)
        errors = str([entry for entry in self.entries("") if entry["level"] == "error"])
        for text in (errors, self.get("/")[1]):
            assert all(word in text for word in words), text

    async def ready(self):
        await until(lambda: self.get("/readyz")[0] == 200)

    def verify(self):
        assert lotstream("verify", state=self.state).stdout.startswith("ok")
