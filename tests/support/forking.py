"""Starts lotstream as a fork of a process that has imported it, to save half a second each time.

The tests of the docs and of installing start it the ordinary way.
"""

import multiprocessing
import os
import sys
import traceback
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["pytest", "tests.support.preloaded"])


class Fork:
    """As much of `subprocess.Popen` as the tests use. Its standard streams are files."""

    def __init__(self, arguments, env, cwd, streams, rig=None):
        self._process = _CONTEXT.Process(target=_run, args=(arguments, env, cwd, streams, rig))
        self._process.start()
        self.pid = self._process.pid

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self):
        self._process.join()
        return self.returncode

    def send_signal(self, how):
        if self.poll() is None:
            os.kill(self.pid, how)

    def terminate(self):
        self._process.terminate()

    def kill(self):
        self._process.kill()


def _run(arguments, env, cwd, streams, rig):
    from lotstream.cli.main import main
    from tests.support import rigged

    os.setsid()
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    for number, (name, path) in enumerate(zip(("stdin", "stdout", "stderr"), streams, strict=True)):
        with Path(path).open("a" if number else "r") as file:
            os.dup2(file.fileno(), number)
        buffering = 1 if name == "stderr" else -1
        setattr(sys, name, os.fdopen(number, "w" if number else "r", buffering, closefd=False))
    try:
        if rig:
            getattr(rigged, f"rig_{rig[0]}")(str(rig[1]))
        status = main(arguments)
    except Exception:
        traceback.print_exc()
        status = 1
    sys.exit(status)
