"""NATS and RabbitMQ, with the default flags."""

import json
import re

import pytest

from tests.support import synthetic
from tests.support.brokers import Nats, RabbitMq
from tests.support.client import FLUSH, event
from tests.support.daemon import TERMS
from tests.support.tools import ROOT, by_seq, lotstream, replayed, until

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("kind", [Nats, RabbitMq])
async def test_the_manuals_example_and_then_a_kill_9(lab, tmp_path, kind):
    page = (ROOT / "docs" / "planning.md").read_text()
    daemon, client = await lab.running(lab.broker(kind), calendar="day")
    assert len(daemon.entries("speaks only MQTT 3.1.1")) == 1
    for topic, payload in re.findall(r"mosquitto_pub .* -t (\S+) -m '(.*)'", page):
        await client.send(payload, topic=topic)
    assert await client.orders(3) == by_seq(re.findall(r'^\{"type".*', page, re.MULTILINE))
    await daemon.stop()

    # NATS delivers again out of order, so there the grace must span what a crash can reorder.
    terms = TERMS | {"grace": 10**6 if kind is Nats else 0}
    *events, flush = synthetic.stream(1, 600, 10)
    events = [e for e in events if "type" not in e and not e.get("revision")]
    path = synthetic.write_recording(tmp_path / "all.jsonl", [*events, flush])
    expected, _ = replayed(path, **terms)
    client.received.clear()
    daemon = await lab.daemon(client.broker, name="second", **terms).start(("crash", "unsaved"))
    await client.send(*events[:300])
    assert await daemon.exited() == -9
    await client.send(*events[300:])
    await daemon.start()
    distinct = len({(e["item"], e["id"]) for e in events})
    await until(lambda: lotstream("export", state=daemon.state).stdout.count("\n") > distinct)
    await client.send(flush)
    assert await client.orders(len(expected)) == expected
    assert not daemon.entries("lost our session")


async def test_an_item_that_nats_cannot_name_stops_no_other_and_can_be_escaped(lab):
    daemon, client = await lab.running(lab.broker(Nats))
    names = ["a", "M8 bolt", "b", "1.5mm", "c"]
    await client.send([event(1, 1, name) for name in names], FLUSH)
    for name in "abc":
        await client.got(f"orders/{name}", type="closed")
    await client.got("summary", items=5)
    assert daemon.entries("set aside")[0]["topic"] == "lotstream/orders/M8 bolt"
    assert not daemon.entries("another instance")
    await until(lambda: "hangs up" in daemon.get("/readyz")[1])

    await daemon.stop()
    await daemon.start(escape=" .")
    await client.got("orders/M8%20bolt", type="closed", item="M8 bolt")
    await client.got("orders/1%2E5mm", type="closed")
    assert daemon.get("/readyz")[0] == 200

    table = {"stdin": "item,period,qty\nM6 nut,1,1\n", "broker": client.broker.url}
    assert "demand/M6 nut" in lotstream("send", "-", status=1, **table).stderr
    lotstream("send", "-", escape=" ", **table)
    await client.got("orders/M6%20nut")


async def test_the_flush_of_send_keeps_its_place_on_nats(lab, tmp_path):
    events = [event(n // 5, 1 + n % 7, f"item-{n % 5}") for n in range(3000)]
    lines = (f"lotstream/demand/{e.pop('item')} {json.dumps(e)}\n" for e in events)
    (path := tmp_path / "capture.txt").write_text("".join(lines))
    daemon, client = await lab.running(lab.broker(Nats))
    await daemon.stop()
    lotstream("send", path, broker=client.broker.url, flush=True)
    await daemon.start()
    await client.got("summary", **replayed(path, **TERMS)[1])
    await client.got("orders", 5, reason="flush")
