"""Runs lotstream with one thing rigged: python -m tests.support.rigged WHAT VALUE run ..."""

import os
import resource
import signal
import sys
import time
from pathlib import Path

from lotstream.cli.main import main
from lotstream.mqtt.connection import Connection
from lotstream.store.store import Store


def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def rig_crash(point):
    """Die at one step of handling the event that closes an order."""
    add_order, publish = Store.add_order, Connection.publish

    def arm(*arguments):
        add_order(*arguments)
        if point == "before-commit":
            Store.commit = die
        elif point == "after-commit":
            commit = Store.commit
            Store.commit = lambda store: die(commit(store))

    def publish_then_die(connection, topic, payload, retain, done):
        publish(connection, topic, payload, retain, die if '"closed"' in payload else done)

    Store.add_order = arm
    if point == "before-confirmation":
        Connection.publish = publish_then_die


def rig_clock(path):
    time.time = lambda: float(Path(path).read_text())


def rig_disk(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(size), int(size)))


if __name__ == "__main__":
    what, value, *arguments = sys.argv[1:]
    {"crash": rig_crash, "clock": rig_clock, "disk": rig_disk}[what](value)
    sys.exit(main(arguments))
