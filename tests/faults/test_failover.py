"""Two daemons on PostgreSQL. CHAOS=long is the full run, and CHAOS_SEED picks another."""

import asyncio
import os
import random
import signal
from collections import Counter
from datetime import date, timedelta
from functools import partial

import psycopg
import pytest

from lotstream.store.postgres.schema import lock_of
from tests.support import synthetic
from tests.support.brokers import free_port
from tests.support.client import FLUSH, event
from tests.support.daemon import TERMS
from tests.support.postgres import PASSWORD, Postgres, either, execute
from tests.support.producer import produce
from tests.support.tools import lotstream, replayed, until

pytestmark = pytest.mark.slow

EVENTS, ROUNDS, PROMOTIONS = (
    (100_000, 25, 10) if os.environ.get("CHAOS") == "long" else (4000, 1, 2)
)
SEED = int(os.environ.get("CHAOS_SEED", 1))
FAULTS = ["kill -9", "freeze", "SIGTERM", "restart the database"]


class Pair:
    """The two daemons, and the supervisor that starts one again when it has ended."""

    def __init__(self, lab, broker, rig=None, **settings):
        self.server, self.rig = Postgres(), rig
        lab.stack.callback(self.server.remove)
        self.url = self.server.start().database()
        settings |= {"state": self.url, "failover_seconds": 1, "cached_items": 50}
        self.daemons = [lab.daemon(broker, **settings).launch(rig) for _ in range(2)]

    async def settled(self):
        for role in ("online", "standby"):
            await until(lambda role=role: any(d.entries(role) for d in self.daemons))
        self.daemons.sort(key=lambda daemon: not daemon.entries("online"))
        await self.daemons[1].logged("standby")
        return self.daemons

    async def fail(self, fault):
        active, standby = self.daemons
        if fault == "restart the database":
            await asyncio.to_thread(lambda: (self.server.stop(), self.server.start()))
        else:
            how = {"kill -9": signal.SIGKILL, "freeze": signal.SIGSTOP, "SIGTERM": signal.SIGTERM}
            active.process.send_signal(how[fault])
        await standby.logged("online")
        active.process.send_signal(signal.SIGCONT)
        assert await active.exited() == {"kill -9": -9, "SIGTERM": 0}.get(fault, 1), active.log
        assert "Traceback" not in active.log
        assert PASSWORD not in active.log
        active.launch(self.rig)
        await self.settled()


async def test_failovers_under_load_change_no_order(lab, tmp_path):
    rng, events = random.Random(SEED), synthetic.stream(SEED, EVENTS, 200)
    expected, summary = replayed(synthetic.write_recording(tmp_path / "all.jsonl", events), **TERMS)
    faults = rng.sample(FAULTS * ROUNDS, len(FAULTS) * ROUNDS)
    consumer = await lab.client(
        lab.mosquitto(), filters=["lotstream/orders/#", "lotstream/summary/#"]
    )
    pair = Pair(lab, consumer.broker)
    await pair.settled()
    for index, fault in enumerate(faults):
        first, last = (len(events) * i // len(faults) for i in (index, index + 1))
        producing = asyncio.create_task(produce(consumer.broker, events[first:last]))
        await asyncio.sleep(rng.uniform(0, 0.3))
        await pair.fail(fault)
        await producing
    await consumer.got("summary", seconds=120, **summary)
    assert await consumer.orders(len(expected), seconds=120) == expected
    pair.daemons[0].verify()
    repeats = len(consumer.lines("orders")) - len(expected)
    print(f"\n{len(events):,} events, {dict(Counter(faults))}: {len(expected):,} order messages")
    print(f"equal replay byte for byte, after {repeats:,} repeats were dropped")


async def test_promotions_of_a_synchronous_replica_under_load_change_no_order(lab, tmp_path):
    rng, events = random.Random(SEED), synthetic.stream(SEED, EVENTS, 200)
    expected, summary = replayed(synthetic.write_recording(tmp_path / "all.jsonl", events), **TERMS)
    consumer = await lab.client(
        lab.mosquitto(), filters=["lotstream/orders/#", "lotstream/summary/#"]
    )
    ports = [free_port(), free_port()]
    primary = Postgres(port=ports[0])
    lab.stack.callback(primary.remove)
    url = either(primary.start().database(), ports[1])
    daemons = [lab.daemon(consumer.broker, state=url, failover_seconds=2) for _ in range(2)]
    await daemons[0].start()
    await daemons[1].launch().logged("standby")
    for number in range(PROMOTIONS):
        replica = await asyncio.to_thread(primary.replica, lab.stack, ports[(number + 1) % 2])
        first, last = (len(events) * i // PROMOTIONS for i in (number, number + 1))
        active = await until(lambda: next((d for d in daemons if d.entries("online")), None))
        before = active.metric("lotstream_events_total", outcome="accepted")
        producing = asyncio.create_task(produce(consumer.broker, events[first:last]))
        await active.counted(before + rng.randint(1, (last - first) // 2))
        freezes = number % 2
        await asyncio.to_thread(
            partial(primary.signal, signal.SIGSTOP) if freezes else primary.stop
        )
        await asyncio.to_thread(execute, replica.url(), "SELECT pg_promote()")
        replica.configure(synchronous_standby_names="''")
        assert await active.exited() == 1
        active.launch()
        await until(lambda: any(daemon.entries("online") for daemon in daemons), 60)
        await producing
        await asyncio.to_thread(primary.remove)
        primary = replica
    await consumer.got("summary", seconds=120, **summary)
    assert await consumer.orders(len(expected), seconds=120) == expected
    daemons[0].verify()
    repeats = len(consumer.lines("orders")) - len(expected)
    print(f"\n{len(events):,} events, {PROMOTIONS} promotions: {len(expected):,} order messages")
    print(f"equal replay byte for byte, after {repeats:,} repeats were dropped")


async def test_failovers_with_the_clock_and_a_reload(lab, tmp_path, clock):
    rng, items = random.Random(SEED), tmp_path / "items.csv"
    items.write_text("item,lead_time\n*,2\n")
    consumer = await lab.client(lab.mosquitto(), filters=["lotstream/orders/#"])
    pair = Pair(lab, consumer.broker, clock.rig, mode="release", calendar="day", items=items)
    await pair.settled()
    for number, fault in enumerate(FAULTS):
        today = date(2026, 3, 2) + timedelta(2 * number)
        due = (str(today + timedelta(rng.randint(1, 9))) for _ in range(500))
        events = [event(day, 9, f"i{n % 20}", id=f"{number}/{n}") for n, day in enumerate(due)]
        producing = asyncio.create_task(produce(consumer.broker, events))
        if number == 1:  # only the active one hears of it
            items.write_text("item,lead_time\n*,3\n")
            pair.daemons[0].process.send_signal(signal.SIGHUP)
        clock.set(today + timedelta(2))
        await asyncio.sleep(rng.uniform(0, 0.1))
        await pair.fail(fault)
        await producing
    await consumer.send(FLUSH)
    await consumer.got("orders", reason="flush")
    journal = lotstream("export", state=pair.url).stdout
    assert (journal.count('"terms"'), journal.count('"quantity"')) == (2, 2000)
    expected, _ = replayed("-", stdin=journal, no_flush=True)
    assert await consumer.orders(len(expected)) == expected
    pair.daemons[0].verify()


async def test_a_standby_stays_off_the_broker_and_a_woken_daemon_does_nothing(lab, postgres):
    client = await lab.client(lab.mosquitto())
    settings = {"state": postgres.database(), "failover_seconds": 1}
    active = await lab.daemon(client.broker, **settings).start(("freeze", "before-commit"))
    standby = lab.daemon(client.broker, **settings).launch()
    await standby.logged("standby")
    await asyncio.sleep(1.5)  # an idle daemon keeps its place
    assert (standby.get("/healthz")[0], standby.get("/")[0]) == (200, 200)
    assert standby.get("/readyz")[0] == 503
    assert standby.get("/readyz")[1].startswith("standby")
    assert [d.metric("lotstream_active") for d in (active, standby)] == [1, 0]
    assert not standby.entries("connected")

    await client.send([{"item": "a", "period": 1, "quantity": 5}, {"type": "flush"}])  # no ids
    await client.got("orders", type="closed")
    active.process.send_signal(signal.SIGCONT)
    assert await active.exited() == 1
    assert "lost its session" in active.log
    assert not active.entries("closed")
    assert not standby.entries("connection lost")
    assert execute(active.state, "SELECT count(*) FROM journal WHERE kind = 0") == [(1,)]
    assert standby.get("/readyz")[0] == 200


async def test_a_holder_that_froze_inside_copy_is_ended(lab, postgres):
    url = postgres.database()
    holder = psycopg.connect(url, autocommit=True)
    holder.execute(f"SELECT pg_advisory_lock({lock_of('main')}); CREATE TABLE t (x text)")
    with pytest.raises(psycopg.OperationalError), holder.cursor().copy("COPY t FROM STDIN"):
        await lab.daemon(lab.embedded(), state=url, failover_seconds=1).start()
