"""`lotstream record` as a process of its own."""

import os
import signal

from tests.support.forking import Fork
from tests.support.tools import ROOT, environment, flags, until


class Recorder:
    def __init__(self, lab, broker, env=None, **settings):
        self.path, self.log = lab.folder / "recording.jsonl", lab.folder / "record.log"
        given = {"broker": broker.url, "protocol": broker.protocol, **settings}
        self.command, self.env = ["record", str(self.path), *flags(given)], environment(env)
        self.process = None
        lab.stack.callback(lambda: self.process and self.stop(signal.SIGKILL))

    async def start(self):
        self.log.write_text("")
        self.process = Fork(self.command, self.env, ROOT, [os.devnull, self.log, self.log])
        await until(lambda: "Ctrl-C stops" in self.log.read_text())
        return self

    async def has(self, lines):
        await until(lambda: self.path.read_bytes().count(b"\n") >= lines)

    def stop(self, how=signal.SIGINT):
        self.process.send_signal(how)
        return self.process.wait()
