"""What the protocol allows a broker, shown by Mosquitto where it can, and else by a stand-in."""

import asyncio
import json
import subprocess
from itertools import chain, count, repeat

import pytest

from tests.support.brokers import HOST, Wire
from tests.support.client import FLUSH, event
from tests.support.stand_in import StandIn, packet
from tests.support.tools import lotstream, need, until

HASTE = ("haste", 0.3)


async def test_a_size_limit_that_only_a_hang_up_shows(lab):
    daemon, client = await lab.running(lab.mosquitto("max_packet_size 700", protocol="3.1.1"))
    await client.send(b"\0" * 200, event(1, 1, "x" * 256), event(1, 1, "nut"), FLUSH)
    await client.got("orders/nut", type="closed")
    await until(lambda: "hangs up" in daemon.get("/readyz")[1])
    assert "x" * 256 in (await daemon.logged("publish denied"))["topic"]


async def test_a_topic_that_was_set_aside_is_tried_again(lab):
    async with StandIn() as broker:
        broker.answer = lambda topic, _: broker.writer.close() if "orders/a" in topic else 0
        daemon = await lab.daemon(broker).start(HASTE)
        broker.deliver([event(1, 1, "a"), event(1, 1, "b")])
        await daemon.logged("set aside", 2)
        assert broker.messages("orders/b")
        broker.answer = lambda *_: 0
        await until(lambda: broker.messages("orders/a") and daemon.get("/readyz")[0] == 200)


async def test_a_publish_that_is_passed_over_is_sent_again_amid_traffic(lab):
    async with StandIn() as broker:
        daemon = await lab.daemon(broker).start(HASTE)
        broker.answer = lambda topic, _: None if "s/a" in topic and broker.connections == 1 else 0
        broker.deliver(event(1, 1, "a"))
        numbers = count()
        await until(
            lambda: broker.deliver(event(1, 1, f"b{next(numbers)}")) and broker.connections > 1
        )
        await until(lambda: broker.messages("orders/a"))
        assert "no answer came" in daemon.entries("connection lost")[0]["cause"]


@pytest.mark.slow
async def test_answers_behind_a_backlog_are_waited_for(lab):
    async with StandIn() as broker:
        await lab.daemon(broker, keepalive=1).start(HASTE)
        broker.held = []
        for number in range(60):
            broker.deliver(event(1, 1, id=f"e{number}"))
            await asyncio.sleep(0.05)
        assert (broker.connections, len(broker.messages("orders"))) == (1, 1)


async def test_every_publish_keeps_to_the_brokers_window(lab, clock):
    async with StandIn(properties=b"\x21\0\3", delay=0.02) as broker:
        daemon = await lab.daemon(broker, clock=True, calendar="day").start(clock.rig)
        broker.answer = lambda *_: None
        broker.deliver([event("2026-03-02", 1, f"i{n}") for n in range(30)] + [FLUSH])
        await daemon.counted(31)
        daemon.kill()
        await until(broker.writer.is_closing)  # or its last publishes would be answered below
        broker.answer = lambda *_: 0
        await daemon.start(clock.rig)
        await until(lambda: len(broker.orders()) >= 60 and broker.messages("clock"))
        assert (len(broker.orders()), broker.most_waiting) == (60, 3)


async def test_a_tick_waits_for_a_backlog_that_its_marker_would_overtake(lab, clock):
    async with StandIn() as broker:
        broker.answer = lambda t, payload: "clock" in t and broker.deliver(payload, t) and 0
        terms = {"mode": "release", "calendar": "day", "lead_time": 1}
        daemon = await lab.daemon(broker, **terms).start(clock.rig)
        await daemon.ticked("2026-03-02")
        await daemon.stop()
        clock.set("2026-03-05")
        await daemon.start(clock.rig)
        for number in range(40):
            broker.deliver(event("2026-03-06", 1, id=f"e{number}"))
            await asyncio.sleep(0.02)
        closed = await daemon.logged("closed")
        assert (closed["period"], closed["quantity"]) == ("2026-03-06", 40)


async def test_narrowing_the_topics_under_traffic_counts_each_message_once(lab):
    broker = lab.mosquitto()
    client = await lab.client(broker)
    async with Wire(broker) as wire:
        daemon, sent = await lab.daemon(wire).start(), 0
        await daemon.stop()
        wire.delay = 0.1  # so that both filters hold for a while
        daemon.launch(topics="lotstream/demand/east/#")
        while not daemon.entries("online") or sent % 200:
            await client.send(*[{"period": 1, "quantity": 1}] * 20, topic="lotstream/demand/east/a")
            sent += 20
        await client.send(FLUSH, topic="lotstream/demand/east/a")
        assert (await client.got("orders", type="closed"))["quantity"] == sent


def subscribe_under_our_id(broker, topic, qos):
    command = [need("mosquitto_sub"), "-h", HOST, "-p", str(broker.port), "-i", "lotstream-main"]
    subprocess.run([*command, "-c", "-E", "-t", topic, "-q", str(qos)], check=True)


async def test_an_old_session_doubles_nothing_and_plans_no_foreign_item(lab):
    broker = lab.mosquitto()
    subscribe_under_our_id(broker, "lotstream/demand/+/a", 1)
    _, client = await lab.running(broker, topics="lotstream/demand/east/#")
    for site in ("east", "east", "west"):
        await client.send({"period": 1, "quantity": 1}, topic=f"lotstream/demand/{site}/a")
    await client.send(FLUSH, topic="lotstream/demand/east/a")
    assert (await client.got("orders", type="closed"))["quantity"] == 2
    await client.got("rejected", reason="foreign_topic", topic="lotstream/demand/west/a")


async def test_a_message_at_qos_2_is_completed_after_its_commit(lab, mosquitto):
    subscribe_under_our_id(mosquitto, "lotstream/demand/#", 2)
    client = await lab.client(mosquitto)
    await client.send([{"item": "a", "period": 1, "quantity": 5}, {"type": "flush"}], qos=2)
    daemon = lab.daemon(mosquitto).launch(("crash", "before-commit"))
    assert await daemon.exited() == -9
    for _ in range(2):
        await daemon.start()
        await client.got("summary", units=5)
        await daemon.stop()
        assert not daemon.entries("connection lost")
    assert [m["quantity"] for m in client.messages("orders", type="closed")] == [5]


async def test_a_message_over_quota_comes_later_and_a_rejection_too_large_is_dropped(lab):
    async with StandIn() as broker:
        daemon = await lab.daemon(broker).start(HASTE)
        codes = {"orders": chain([0, 0x97], repeat(0)), "rejected": repeat(0x95)}
        broker.answer = lambda topic, _: next(codes.get(topic.split("/")[1], repeat(0)))
        broker.deliver([event(1, 10), event(4, 130), "bad"])
        await until(lambda: len(broker.orders()) >= 3)
        assert sorted(message["seq"] for message in broker.messages("orders")) == [1, 2, 3]
        await until(lambda: daemon.metric("lotstream_outbox_depth") == 0)
        assert daemon.get("/readyz")[0] == 200


async def test_a_broker_without_retain(lab, protocol):
    daemon, client = await lab.running(lab.mosquitto("retain_available false", protocol=protocol))
    await client.send(event(1, 10))
    await client.got("ratio/bolt")
    assert len(daemon.entries("retains nothing")) == 1
    assert not daemon.entries("connection lost")


async def test_a_broker_without_qos_1_is_named(lab, protocol):
    daemon = lab.daemon(lab.mosquitto("max_qos 0", protocol=protocol)).launch()
    assert await daemon.exited() == 1
    assert "only QoS 0" in daemon.log
    assert "Traceback" not in daemon.log


async def test_a_short_session_is_named_and_a_short_keepalive_is_kept(lab):
    async with StandIn(properties=b"\x11\0\0\x0e\x10\x13\0\1") as broker:
        daemon = await lab.daemon(broker).start()
        assert daemon.entries("expire after 3,600 seconds")
        await until(lambda: (0xC0, b"") in broker.packets, 5)


@pytest.mark.parametrize("last", [b"", packet(0xE0, b"\x8b"), b"\x32\1\0", b"\x90\xff\xff\xff\xff"])
async def test_a_drop_just_after_connack_is_one_line(lab, last):
    def drop():
        if broker.connections < 4:
            for number in range(500):
                broker.deliver(event(1, 1, id=f"e{number}"))
            broker.writer.write(last)
            broker.writer.close()

    async with StandIn() as broker:
        broker.on_connect = drop
        daemon = await lab.daemon(broker).start()
        await daemon.stop()
        lines = [json.loads(line) for line in daemon.log.splitlines()]
        said = ("connection lost", "cannot connect")  # a drop can overtake the end of connecting
        assert sum(line["event"].startswith(said) for line in lines) == 3, daemon.log


async def test_without_a_protocol_an_older_broker_works(lab):
    broker = lab.embedded()
    daemon, client = await lab.running(broker, protocol=None)
    lotstream("send", "-", stdin="item,period,qty\na,1,1\n", broker=broker.url)
    await client.got("orders/a")
    assert len(daemon.entries("speaks only MQTT 3.1.1")) == 1


@pytest.mark.parametrize("pattern", ["xxxxx", "x.x.x.", "x.xx.xx"])
async def test_a_failing_network_causes_no_fall_back(lab, pattern):
    async with Wire(lab.mosquitto()) as wire:
        daemon = lab.daemon(wire, protocol=None)
        if pattern == "x.xx.xx":  # only the store can tell this from a broker without MQTT 5
            await (await daemon.start()).stop()
        fates = iter(pattern)
        wire.refuses = lambda: next(fates, ".") == "x"
        await daemon.start()
        assert not daemon.entries("3.1.1")
        assert not daemon.entries("lost our session")
