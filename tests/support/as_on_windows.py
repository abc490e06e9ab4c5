"""Runs lotstream without what Windows lacks: python -m tests.support.as_on_windows COMMAND

The list follows the notes on availability in Python's documentation. It cannot show how paths,
consoles or the locking of open files differ.
"""

import asyncio
import os
import runpy
import signal
import socket
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

LACKING = {
    os: "chown fchown fork forkpty getuid geteuid getgid setsid killpg mkfifo uname statvfs "
    "sched_getaffinity O_DIRECTORY O_NONBLOCK pread pwrite fdatasync",
    signal: "SIGHUP SIGKILL SIGUSR1 SIGUSR2 SIGPIPE SIGALRM SIGQUIT SIGCHLD SIGSTOP SIGWINCH "
    "alarm pause setitimer pthread_sigmask pthread_kill",
    socket: "AF_UNIX MSG_DONTWAIT SO_REUSEPORT",
    time: "clock_gettime clock_gettime_ns CLOCK_MONOTONIC CLOCK_BOOTTIME CLOCK_REALTIME tzset",
}


class ProactorLoop(asyncio.SelectorEventLoop):
    """The default loop of Windows watches no sockets."""

    def add_reader(self, *arguments):
        raise NotImplementedError

    add_writer = remove_reader = remove_writer = add_reader


def take_away():
    os.environ["NUMPY_MADVISE_HUGEPAGE"] = "0"  # or numpy, on Linux, calls uname
    socket.socketpair = partial(socket.socketpair, socket.AF_UNIX)  # Windows has its own
    asyncio.events.new_event_loop = asyncio.new_event_loop = ProactorLoop
    asyncio.SelectorEventLoop.add_signal_handler = ProactorLoop.add_reader
    named, os_open, path_open, held = tempfile.NamedTemporaryFile, os.open, Path.open, {}

    def named_temporary_file(*arguments, delete=True, **options):
        file = named(*arguments, delete=delete, **options)
        if delete:
            held[file.name] = file
        return file

    def open_unless_held(path, *arguments, **options):
        if str(path) in held:
            raise PermissionError(13, "it is to be deleted when it is closed", str(path))
        return path_open(path, *arguments, **options)

    def open_no_folder(path, flags, *arguments, **options):
        if flags == os.O_RDONLY and Path(path).is_dir():
            raise PermissionError(13, "a folder cannot be opened", str(path))
        return os_open(path, flags, *arguments, **options)

    tempfile.NamedTemporaryFile, Path.open = named_temporary_file, open_unless_held
    os.open = open_no_folder
    sys.modules["shutil"]._use_fd_functions = False
    for module, names in LACKING.items():
        for name in names.split():
            vars(module).pop(name, None)
    sys.modules.update(dict.fromkeys(["fcntl", "grp", "pwd", "resource", "termios"]))


if __name__ == "__main__":
    take_away()
    runpy.run_module("lotstream", run_name="__main__")
