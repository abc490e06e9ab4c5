"""What a test can rig in a daemon before it starts: `rig_WHAT(VALUE)`."""

import itertools
import os
import pwd
import resource
import signal
import socket
import sqlite3
import ssl
import sys
import threading
import time
from importlib import import_module
from pathlib import Path

from lotstream.daemon import clock
from lotstream.daemon.monitoring import http_server
from lotstream.daemon.pipeline import publisher
from lotstream.mqtt import connection, feed_sender
from lotstream.mqtt.connection import Connection
from lotstream.planning.item import Item
from lotstream.report import item_plan, plan_page
from lotstream.store import backend, upgrades
from lotstream.store.memory import StoredMemory
from lotstream.store.sqlite import format1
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
    if point == "unsaved":  # with events in hand, whether or not an order closes
        journal, seen = StoredMemory.journal, itertools.count()
        StoredMemory.journal = lambda *all: die() if next(seen) == 200 else journal(*all)
    if point == "between-lines":  # with the first order written, and its transaction open
        Store.add_order = lambda store, *order: die(add_order(store, *order), store.write())
    if point == "before-confirmation":
        Connection.publish = publish_then_die


def rig_crash_at(point_and_path):
    """Do as `rig_crash` does, on the clock of `rig_clock`."""
    point, path = point_and_path.split(" ", 1)
    rig_crash(point)
    rig_clock(path)


def rig_freeze(point):
    """Stop as a paused machine does, with an order written and not yet committed."""
    add_order, commit = Store.add_order, Store.commit

    def arm(*arguments):
        add_order(*arguments)
        Store.commit = lambda store: (signal.raise_signal(signal.SIGSTOP), commit(store))

    Store.add_order = arm


def rig_migration(values):
    """Die after so many of the values that a migration writes."""
    pack, count = format1.pack, itertools.count(1)
    format1.pack = lambda value: die() if next(count) == int(values) else pack(value)


def rig_baselines(items):
    """Die in the migration from format 2, when so many items have been written."""
    baseline, count = upgrades.Baseline, itertools.count()
    backend._ITEMS_AT_ONCE = 1
    upgrades.Baseline = lambda *fields: die() if next(count) == int(items) else baseline(*fields)


def rig_positions(path):
    """Hold the clock, and die at the 50th position, with it and others uncommitted."""
    rig_clock(path)
    journal, count = StoredMemory.journal_position, itertools.count(1)
    StoredMemory.journal_position = lambda *all: die() if next(count) == 50 else journal(*all)


def rig_later_positions(path):
    """Hold the clock, and die at the 1,500th position."""
    rig_clock(path)
    journal, count = StoredMemory.journal_position, itertools.count(1)
    StoredMemory.journal_position = lambda *all: die() if next(count) == 1500 else journal(*all)


def rig_sending(path):
    """Hold the clock of `send`, and die when ten messages have gone out."""
    rig_clock(path)
    publish, count = Connection.publish, itertools.count()

    def publish_or_die(connection, *message):
        if next(count) == 10:
            connection.flush()
            time.sleep(0.2)
            die()
        publish(connection, *message)

    Connection.publish = publish_or_die


def rig_impatience(path):
    """Have `send` give up within seconds, and hold its clock if a path is given."""
    if path:
        rig_clock(path)
    feed_sender.PATIENCE_SECONDS = feed_sender.FIRST_ANSWER_SECONDS = 3
    feed_sender.SILENCE_SECONDS = 0.5


def rig_local_time(path):
    """Hold the clock, in the time zone of the variable TZ."""
    rig_clock(path)
    time.tzset()


def rig_forecasts(path):
    """Hold the clock, and die at the 10th forecast, with it and others uncommitted."""
    rig_clock(path)
    journal, count = StoredMemory.journal_forecast, itertools.count(1)
    StoredMemory.journal_forecast = lambda *all: die() if next(count) == 10 else journal(*all)


def rig_clock(path):
    reading = threading.local()  # both clocks are read at once, lest the file change in between

    def host_time():
        now, reading.uptime = map(float, Path(path).read_text().split())
        return now

    time.time, time.clock_gettime = host_time, lambda which: reading.uptime
    clock._POLL_SECONDS = 0.01
    clock._PATIENCE_SECONDS = 3
    clock._QUIET_SECONDS = 0.5


def rig_haste(seconds):
    connection.ANSWER_SECONDS = publisher._FIRST_WAIT = publisher._RETRY_SECONDS = float(seconds)
    http_server._SECONDS = float(seconds)


def rig_disk(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(size), int(size)))


def rig_descriptors(count):
    resource.setrlimit(resource.RLIMIT_NOFILE, (int(count), int(count)))


def rig_no_names(host):
    """Look up no other host, so that an address that is misread leads nowhere."""
    look_up, bind = socket.getaddrinfo, socket.socket.bind

    def own(name):
        if name != host:
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
        return name

    socket.getaddrinfo = lambda name, *rest, **named: look_up(own(name), *rest, **named)
    socket.socket.bind = lambda self, address: bind(self, (own(address[0]), address[1]))


def rig_user(name):
    """Change user, with all loaded that is imported late and may be out of that user's reach."""
    for module in ("encodings.idna", "concurrent.futures.thread"):
        import_module(module)
    os.setuid(pwd.getpwnam(name).pw_uid)


def rig_connections(path):
    """Note each SQLite connection that is opened, and each statement that asks for a checkpoint."""
    connect = sqlite3.connect

    def note(text):
        with Path(path).open("a") as file:
            print(text, file=file)

    def noting(database, **options):
        note(database)
        db = connect(database, **options)
        db.set_trace_callback(lambda sql: "wal_checkpoint" in sql[:40] and note(sql))
        return db

    sqlite3.connect = noting


def rig_strict_certificates(_):
    """Check certificates as Python does from 3.13 on."""
    create = ssl.create_default_context

    def strict(**options):
        context = create(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    if sys.version_info < (3, 13):
        ssl.create_default_context = strict


def rig_loopback(_):
    """Listen on loopback alone, although the settings say every address."""
    bind = socket.socket.bind
    socket.socket.bind = lambda self, address: bind(self, ("127.0.0.1", address[1]))


def rig_plans(path):
    """Note the item of each position that is planned, in full or by the shortcut."""

    def noting(plan, positions_in):
        def noted(*arguments):
            with Path(path).open("a") as file:
                file.writelines(f"{position.item}\n" for position in positions_in(arguments))
            return plan(*arguments)

        return noted

    def of_fresh_items(given):
        return [item.position for item in given[0]]

    Item.enter_position = noting(Item.enter_position, lambda given: given[1:2])
    item_plan.fresh_advice = noting(item_plan.fresh_advice, of_fresh_items)
    plan_page.fresh_outlooks = noting(plan_page.fresh_outlooks, of_fresh_items)
