"""Ordinary accidents of PostgreSQL, its replica and the network."""

import asyncio
import signal

import psycopg
import pytest

from tests.support.brokers import Broker, Wire
from tests.support.client import FLUSH, event
from tests.support.postgres import Postgres, either, execute
from tests.support.tools import lotstream, until

pytestmark = pytest.mark.slow

WAITING = "FROM pg_stat_activity WHERE wait_event = 'SyncRep'"


@pytest.fixture
def server(lab):
    server = Postgres("wal_writer_delay = 10s")  # so a crash loses all that was not synced
    lab.stack.callback(server.remove)
    return server.start()


async def pair(lab, broker, **settings):
    active = await lab.daemon(broker, failover_seconds=2, **settings).start()
    standby = lab.daemon(broker, failover_seconds=2, **settings).launch()
    await standby.logged("standby")
    return active, standby


async def test_a_commit_whose_wait_for_the_replica_is_cancelled_is_not_acknowledged(lab, server):
    url = server.database()
    replica = server.replica(lab.stack)
    server.configure(client_min_messages="error")  # it would hide the warning
    daemon, client = await lab.running(lab.mosquitto(), state=either(url, replica.port))
    await client.got("summary")
    replica.stop()
    await client.send([event(1, 10), FLUSH])
    await until(lambda: execute(url, f"SELECT pg_cancel_backend(pid) {WAITING}"))
    assert await daemon.exited() == 1
    assert "replica" in daemon.log
    assert client.messages("orders") == []

    server.stop()
    replica.start()
    execute(replica.url(), "SELECT pg_promote()")
    await daemon.start()
    await client.got("orders", type="closed", quantity=10, seq=2)


async def test_a_missing_replica_is_named_and_does_not_keep_a_daemon_from_stopping(lab, server):
    url = server.database()
    replica = server.replica(lab.stack)
    daemon, client = await lab.running(lab.mosquitto(), state=url, failover_seconds=2)
    await client.got("summary")
    replica.stop()
    await client.send(event(1, 10))
    await daemon.holds_orders("database", "synchronous replica")
    replica.start()
    await client.got("orders", type="opened")
    await daemon.ready()

    replica.stop()
    await client.send(FLUSH)
    for _ in ("while it works", "while it starts"):
        await daemon.logged("synchronous replica", len(daemon.entries("no longer held")) + 1)
        daemon.process.terminate()
        await daemon.exited()
        assert "Traceback" not in daemon.log
        daemon.launch()
    assert client.messages("orders", type="closed") == []
    replica.start()
    await client.got("orders", type="closed", quantity=10)


async def test_a_reload_cannot_make_commits_unsafe(lab, server):
    daemon, client = await lab.running(lab.mosquitto(), state=server.database())
    server.configure(synchronous_commit="off")
    for number in range(20):
        await client.send([event(1, 10, f"item-{number}"), {"type": "flush"}])
        await client.got("orders", number + 1, type="closed")
    server.stop()
    await daemon.exited()
    server.start()
    stored = lotstream("orders", state=daemon.state, format="jsonl").stdout
    assert len(stored.splitlines()) == 20


async def test_a_reload_cannot_cut_statements_short(lab, server):
    daemon, client = await lab.running(lab.mosquitto(), state=server.database())
    server.configure(statement_timeout="'500ms'", lock_timeout="'500ms'")
    with psycopg.connect(daemon.state) as maintenance:
        maintenance.execute("LOCK lotstream_main.journal")
        await client.send(event(1, 10))
        await asyncio.sleep(1.5)
    await client.got("orders")
    await daemon.stop()


async def test_a_store_refuses_another_prefix_unless_it_has_moved(lab, store):
    client = await lab.client(lab.mosquitto(), filters=["#"])
    ours = await lab.daemon(client.broker, prefix="ours").start()
    if store == "sqlite":
        await ours.stop()
    theirs = lab.daemon(client.broker, state=ours.state).launch()
    assert await theirs.exited() == 1
    assert "--moved-from ours" in theirs.log
    assert not theirs.entries("standby")

    await ours.stop()
    await theirs.start(moved_from="ours")
    await client.send(event(1, 10))
    await client.got("orders")
    await theirs.stop()
    assert await ours.launch().exited() == 1


@pytest.mark.versions
async def test_daemons_leave_a_frozen_primary_for_the_promoted_replica(lab, server):
    url = server.database()
    replica = server.replica(lab.stack)
    client = await lab.client(lab.mosquitto())
    active, standby = await pair(lab, client.broker, state=either(url, replica.port))
    await client.send(event(1, 10))
    await client.got("orders", type="opened")
    server.signal(signal.SIGSTOP)
    await client.send(FLUSH)
    assert await active.exited() == 1
    assert "no answer" in active.log
    await standby.logged("cannot reach")
    assert standby.metric("lotstream_problem", part="database") == 1
    await active.launch().logged("started")
    await active.stop()

    execute(replica.url(), "SELECT pg_promote()")
    await client.got("orders", type="closed", quantity=10, seq=2)
    await standby.ready()


async def test_a_large_batch_on_a_slow_link_is_stored(lab, postgres):
    """The journal goes by COPY, and the second batch's changes to the items in one statement."""
    url, client = postgres.database(), await lab.client(lab.mosquitto())
    async with Wire(Broker(postgres.port, None)) as wire:
        wire.bytes_a_second = 10**6 / 8
        slow = url.replace(str(postgres.port), str(wire.port))
        active = lab.daemon(client.broker, state=slow, failover_seconds=2, ratio_interval=3600)
        await active.start()
        standby = lab.daemon(client.broker, state=url, failover_seconds=2).launch()
        await standby.logged("standby")
        for batch in (1, 2):
            await client.send(
                [event(1, batch, f"item-{n}", id=f"{batch}/{n:0200}") for n in range(1600)]
            )
        count = "SELECT count(*) FROM journal WHERE kind = 0"
        await until(lambda: active.process.poll() or execute(url, count) == [(3200,)], 120)
        assert active.process.poll() is None, active.log
        assert not standby.entries("online")


async def test_a_daemon_without_the_broker_steps_down_only_for_a_standby(lab, postgres):
    url, client = postgres.database(), await lab.client(lab.mosquitto())
    async with Wire(client.broker) as wire:
        active = await lab.daemon(wire, state=url, failover_seconds=1).start()
        wire.refuses = lambda: True
        wire.cut()
        await client.send(event(1, 10))
        await asyncio.sleep(2.5)
        assert active.metric("lotstream_active") == 1
        assert "check the broker" in active.get("/")[1]

        standby = lab.daemon(client.broker, state=url, failover_seconds=1).launch()
        await client.got("orders", type="opened")
        await active.logged("standby; active is")
        wire.refuses = lambda: False
        await standby.stop()
        await client.send(FLUSH)
        await client.got("orders", type="closed", quantity=10)


async def test_daemons_do_not_take_turns_while_the_broker_is_down_for_both(lab, postgres):
    broker = lab.mosquitto()
    first, second = await pair(lab, broker, state=postgres.database())
    broker.stop()
    await first.logged("stepping down")
    await asyncio.sleep(7)  # an alert needs a problem that lasts
    assert not second.entries("stepping down")
    assert second.metric("lotstream_problem", part="broker") == 1
    broker.start()
    await until(lambda: 200 in (first.get("/readyz")[0], second.get("/readyz")[0]))
