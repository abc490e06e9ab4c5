"""What brokers and networks do to a client."""

import asyncio
import json
import signal
import socket
import subprocess

import pytest

from lotstream.mqtt.connection import Connection
from lotstream.mqtt.endpoint import make_endpoint
from lotstream.settings.model import Settings
from tests.support.brokers import HOST, Wire
from tests.support.client import FLUSH, event
from tests.support.tools import lotstream, need, until

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("store")]


def ones(count):
    return [event(1, 1, id=f"e{n}") for n in range(count)]


def endpoint(broker):
    return make_endpoint(Settings(broker=broker.url, protocol=broker.protocol))


async def test_a_broker_that_is_down_is_reported_once_and_retried(lab, mosquitto):
    mosquitto.stop()
    daemon = lab.daemon(mosquitto).launch()
    await daemon.logged("cannot connect")
    assert daemon.get("/healthz")[0] == 200
    assert daemon.get("/readyz")[0] == 503
    await asyncio.sleep(1)  # time for several more tries
    mosquitto.start()
    await daemon.logged("online")
    assert len(daemon.entries("cannot connect")) == 1

    mosquitto.stop()
    await daemon.logged("connection lost")
    mosquitto.start()
    await daemon.logged("online", 2)
    assert daemon.get("/readyz")[0] == 200
    assert not daemon.entries("lost our session")


async def test_it_stops_cleanly_while_the_broker_is_down(lab, mosquitto):
    daemon = await lab.daemon(mosquitto).start()
    mosquitto.stop()
    await daemon.logged("cannot connect")
    await daemon.stop()


async def test_a_backlog_waits_for_the_daemon_and_none_of_it_is_discarded(lab, mosquitto):
    daemon, client = await lab.running(mosquitto)
    await daemon.stop()
    await client.send(*ones(12_000), FLUSH)  # enough to make it stop reading for a while
    mosquitto.stop()
    mosquitto.start()
    await daemon.start()
    assert (await client.got("orders", type="closed"))["quantity"] == 12_000
    await daemon.stop()
    await daemon.start()
    await client.send(event(9, 1))
    await daemon.counted(1)
    assert daemon.metric("lotstream_events_total", outcome="duplicate") == 0


async def test_a_lost_session_is_reported_and_retained_state_is_sent_again(lab, mosquitto):
    daemon, client = await lab.running(mosquitto)
    await client.send(event(1, 10))
    await client.got("summary", items=1)
    mosquitto.stop(signal.SIGKILL)  # before its first autosave
    mosquitto.start()
    assert "events may be missing" in (await daemon.logged("lost our session"))["event"]
    newcomer = await lab.client(mosquitto)
    await newcomer.got("ratio/bolt", online_cost=54)
    await newcomer.got("summary", items=1)
    await newcomer.got("status", state="online")
    await newcomer.send(FLUSH)
    await newcomer.got("orders", type="closed")


async def test_what_a_full_broker_queue_dropped_can_be_sent_again(lab, protocol):
    broker = lab.mosquitto("max_queued_messages 100", protocol=protocol)
    daemon, client = await lab.running(broker)
    await daemon.stop()
    await client.send(*ones(300))
    await daemon.start()
    await daemon.counted(100)
    assert daemon.metric("lotstream_events_total", outcome="accepted") == 100
    await client.send(ones(300), FLUSH)
    assert (await client.got("orders", type="closed"))["quantity"] == 300


async def test_an_acknowledgement_dies_with_its_connection(lab, mosquitto):
    client, heard = await lab.client(mosquitto), []
    session = (endpoint(mosquitto), "twice", heard.append)
    async with Connection(*session, persistent=True) as connection:
        await connection.subscribe(["t"])
        await client.send("first", topic="t")
        await until(lambda: heard)
    async with Connection(*session, persistent=True) as connection:
        await until(lambda: len(heard) >= 2)
        heard[0].connection.acknowledge([heard[0].packet_id])
        await connection.confirmed("other", "round trip")
    async with Connection(*session, persistent=True):
        await until(lambda: len(heard) >= 3)
    assert [delivery.payload for delivery in heard] == [b"first"] * 3


async def test_orders_that_a_cut_connection_swallowed_are_published_again(lab, mosquitto):
    client = await lab.client(mosquitto)
    async with Wire(mosquitto) as wire:
        daemon = await lab.daemon(wire).start()
        wire.holding = True
        await client.send(event(1, 10), FLUSH)
        await daemon.logged("closed")
        assert daemon.metric("lotstream_outbox_depth") >= 2
        wire.cut()
        assert (await client.got("orders", type="closed"))["quantity"] == 10
        await daemon.counted(2, "duplicate")


async def test_a_silent_connection_is_given_up(lab, mosquitto):
    daemon = await lab.daemon(mosquitto, keepalive=1).start()
    mosquitto.process.send_signal(signal.SIGSTOP)
    try:
        await daemon.logged("connection lost")
    finally:
        mosquitto.process.send_signal(signal.SIGCONT)
    await daemon.logged("online", 2)


async def test_a_retained_event_counts_once_or_is_refused(lab, mosquitto):
    client = await lab.client(mosquitto)
    await client.send(event(1, 10), topic="lotstream/demand/bolt", retain=True)
    await client.send({"period": 1, "quantity": 5}, topic="lotstream/demand/nut", retain=True)
    daemon = await lab.daemon(mosquitto).start()
    await daemon.stop()
    await daemon.start()
    await client.send(FLUSH)
    await client.got("orders", type="closed", item="bolt", quantity=10)
    assert [m["reason"] for m in client.messages("rejected")] == ["retained_without_id"]
    assert client.messages("orders/nut") == []


async def test_a_denied_publish_waits_in_the_outbox_and_holds_up_no_other_item(lab, tmp_path):
    acl = tmp_path / "acl"
    acl.write_text("topic readwrite #\ntopic deny lotstream/orders/bolt\n")
    broker = lab.mosquitto(f"acl_file {acl}")
    daemon, client = await lab.running(broker)
    await client.send(event(1, 10))
    assert (await daemon.logged("publish denied"))["topic"] == "lotstream/orders/bolt"
    await client.send(event(1, 1, "nut"), FLUSH)
    await client.got("orders/nut", type="closed")
    status, why = daemon.get("/readyz")
    assert (status, "lotstream/orders/bolt" in why) == (503, True)
    await until(lambda: daemon.metric("lotstream_outbox_depth") <= 2)
    assert daemon.metric("lotstream_outbox_depth") >= 2  # the denied two, and maybe an audit's

    acl.write_text("topic readwrite #\n")
    broker.process.send_signal(signal.SIGHUP)
    await client.got("orders/bolt", type="closed")
    assert [m["seq"] for m in client.messages("orders/bolt")] == [1, 2]
    await until(lambda: daemon.get("/readyz")[0] == 200)


async def test_send_reports_a_denied_publish(lab, tmp_path):
    (tmp_path / "acl").write_text("topic read #\n")
    broker = lab.mosquitto(f"acl_file {tmp_path / 'acl'}")
    error = lotstream("send", "-", stdin="item,period,qty\na,1,1\n", broker=broker.url, status=1)
    assert "denied a publish on lotstream/demand/a" in error.stderr


async def test_a_message_past_the_brokers_size_limit_holds_up_no_other(lab):
    daemon, client = await lab.running(lab.mosquitto("max_packet_size 700"))
    await client.send(event(1, 1, "x" * 256), event(1, 1, "nut"))
    await client.got("orders/nut")
    assert "700 bytes" in (await daemon.logged("publish denied"))["reason"]
    assert not daemon.entries("connection lost")


async def test_a_subscription_that_the_acl_denies_shows_as_silence(lab, tmp_path, protocol):
    acl = tmp_path / "acl"
    acl.write_text("topic write lotstream/#\ntopic read lotstream/demand/nut\n")
    daemon, client = await lab.running(lab.mosquitto(f"acl_file {acl}", protocol=protocol))
    await client.send(event(1, 1), topic="lotstream/demand/bolt")
    assert daemon.metric("lotstream_last_event_timestamp_seconds") == 0
    await client.send(event(1, 1, "nut"), topic="lotstream/demand/nut")
    await until(lambda: daemon.metric("lotstream_last_event_timestamp_seconds"))
    assert daemon.metric("lotstream_events_total", outcome="accepted") == 1


async def test_two_instances_with_one_client_id_say_so(lab, mosquitto):
    twins = [await lab.daemon(mosquitto).start(), lab.daemon(mosquitto).launch()]
    for twin in twins:
        assert (await twin.logged("client id"))["client_id"] == "lotstream-main"
        assert all(line.startswith("{") for line in twin.log.splitlines())


async def test_many_orders_at_once_keep_to_a_small_window_without_warnings(lab, protocol):
    daemon, client = await lab.running(lab.mosquitto("max_inflight_messages 3", protocol=protocol))
    await client.send([event(1, 1, f"item-{n}") for n in range(1500)], FLUSH)
    assert len(await client.orders(3000)) == 3000
    assert '"warning"' not in daemon.log
    assert all(line.startswith("{") for line in daemon.log.splitlines())


async def test_small_packets_do_not_wait(mosquitto):
    async with Connection(endpoint(mosquitto), "nagle") as connection:
        assert connection._transport.socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


async def test_a_broker_without_mqtt_5_is_explained(lab):
    daemon = lab.daemon(lab.embedded(), protocol="5").launch()
    assert "--protocol" in (await daemon.logged("cannot connect"))["cause"]


async def test_a_property_that_paho_cannot_read_does_not_stop_the_stream(lab):
    daemon, client = await lab.running(lab.mosquitto())
    command = [
        need("mosquitto_pub"),
        "-h",
        HOST,
        "-p",
        str(client.broker.port),
        "-V",
        "5",
        "-q",
        "1",
    ]
    command += ["-D", "publish", "user-property", "source", "\ufeffSKU" * 50]
    subprocess.run([*command, "-t", "lotstream/demand", "-m", json.dumps(event(1, 10))], check=True)
    await client.got("orders", quantity=10)
    assert not daemon.entries("connection lost")


async def test_a_rejection_past_the_brokers_size_limit_holds_up_no_other(lab):
    daemon, client = await lab.running(lab.mosquitto("max_packet_size 700"))
    await client.send(b"\0" * 200, "oops")
    await client.got("rejected", payload="oops")
    assert daemon.get("/readyz")[0] == 200


async def test_a_refusal_for_lying_too_far_ahead_outlasts_a_restart(lab):
    daemon, client = await lab.running(lab.embedded(), max_ahead=10)
    events = [event(1, 10), event(15, 10), event(8, 1)]
    await client.send(events)
    await client.got("rejected")
    await daemon.stop()
    await daemon.start()
    await client.send(events)
    await client.got("rejected", 2, reason="too_far_ahead")
