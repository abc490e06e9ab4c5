"""Recorded streams through a real broker and the daemon."""

import csv
import gzip
import json
from decimal import Decimal

import pytest
from jsonschema import Draft202012Validator

from tests.support import synthetic
from tests.support.client import FLUSH, event
from tests.support.daemon import TERMS
from tests.support.tools import ROOT, lotstream, real_data, replayed, until

RECORDINGS = {"textbook": TERMS, "untidy": TERMS | {"calendar": "day"}}


@pytest.fixture(params=["embedded", "5", pytest.param("3.1.1", marks=pytest.mark.slow)])
def broker(lab, request):
    return lab.embedded() if request.param == "embedded" else lab.mosquitto(protocol=request.param)


@pytest.mark.slow
@pytest.mark.parametrize("name", RECORDINGS)
@pytest.mark.parametrize("restart", [False, True])
async def test_the_daemon_gives_the_orders_of_replay(lab, broker, name, restart):
    path, terms = ROOT / "tests" / "recordings" / f"{name}.jsonl", RECORDINGS[name]
    expected, summary = replayed(path, **terms)
    lines = path.read_text().splitlines()
    daemon, client = await lab.running(broker, **terms)
    await client.send(*lines[:7])
    if restart:
        await daemon.counted(7)
        await daemon.stop()
        await daemon.start()
    await client.send(*lines[7:], FLUSH)
    # replay's own flush has no id.
    orders = await client.orders(len(expected))
    assert {key: line.replace('"end"', "null") for key, line in orders.items()} == expected
    await client.got("summary/main", **summary)
    for branch in ("orders", "late", "rejected", "ratio", "summary", "status"):
        schema = json.loads((ROOT / "docs" / "schema" / f"{branch}.json").read_text())
        for line in client.lines(branch):
            Draft202012Validator(schema).validate(json.loads(line))
    await daemon.stop()
    daemon.verify()
    assert replayed("-", stdin=lotstream("export", state=daemon.state).stdout) == (orders, summary)


async def test_a_line_sent_again_across_a_restart_is_one_order(lab):
    daemon, client = await lab.running(lab.embedded())
    await client.send(event(1, 10))
    await client.got("orders", type="opened")
    await daemon.stop()
    await daemon.start()
    await client.send(event(1, 10), FLUSH)
    assert (await client.got("orders", type="closed"))["quantity"] == 10
    await daemon.counted(1, "duplicate")


async def test_a_bad_message_is_acknowledged_and_never_stops_the_stream(lab, broker):
    daemon, client = await lab.running(broker)
    await client.send(b"\xff{", [event(1, 10), event(1, True)], " " * (4 * 2**20 + 1), FLUSH)
    assert (await client.got("orders", type="closed"))["quantity"] == 10
    assert [(m["reason"], m["index"]) for m in client.messages("rejected")] == [
        ("invalid_json", None),
        ("invalid_quantity", 1),
        ("too_large", None),
    ]
    assert (await daemon.logged("rejected", 2))[
        "message"
    ] == "quantity must be a finite number, not true"
    await daemon.stop()
    await daemon.start()
    await client.send(event(9, 1))
    await daemon.counted(1)
    assert daemon.entries("rejected") == []


async def test_no_item_name_wedges_the_outbox(lab, broker):
    names = [
        "a+b#c%41",
        "\0\n\x85\x7f",
        "\ufffe\ufdd0\U0010ffff",
        "/" * 63,
        "$SYS/x",
        "😀" * 256,
        "a//b/",
    ]
    daemon, client = await lab.running(broker)
    await client.send([event(1, 1, name) for name in names], event(1, 1, "/" * 250), FLUSH)
    await client.got("orders", len(names), type="closed")
    topics = {m.topic for m in client.received if "/orders/" in m.topic}
    assert "lotstream/orders/a%2Bb%23c%2541" in topics
    # An order's topic names the item for demand, too.
    for topic in topics:
        await client.send({"period": 5, "quantity": 1}, topic=topic.replace("orders", "demand"))
    await client.got("orders", len(names), type="opened", period=5)
    assert {m["item"] for m in client.messages("orders")} == {*names}
    await until(lambda: daemon.metric("lotstream_outbox_depth") == 0)
    assert not daemon.entries("connection lost")
    daemon.verify()


async def test_the_audit_publishes_only_items_that_changed(lab):
    daemon, client = await lab.running(lab.embedded())
    await client.send([event(1, 10, "a"), event(1, 10, "b")])
    await client.got("summary", items=2)
    await client.send(event(2, 10, "a"))
    await client.got("summary", online_cost=112)
    assert [m["item"] for m in client.messages("ratio")] == ["a", "b", "a"]
    assert daemon.entries("summary")[-1]["optimal_cost"] == 112
    newcomer = await lab.client(client.broker)
    assert (await newcomer.got("ratio/a"))["online_cost"] == 58
    assert await newcomer.got("status/main") == {"state": "online"}


@pytest.mark.parametrize("batch", [1, 50])
async def test_a_second_send_is_harmless(lab, tmp_path, batch):
    table = tmp_path / "demand.csv"
    table.write_text("sku,period,qty\nb,4,130\nb,1,10\nb,1,5\na,2,7\n")
    daemon, client = await lab.running(lab.embedded())
    for _ in range(2):
        lotstream("send", table, broker=client.broker.url, flush=True, batch=batch)
    await daemon.counted(4, "duplicate")
    await client.got("orders", 3, type="closed")
    closed = [(m["item"], m["quantity"]) for m in client.messages("orders", type="closed")]
    assert closed == [("b", 15), ("a", 7), ("b", 130)]


async def test_with_a_source_a_grown_recording_adds_only_what_is_new(lab, tmp_path):
    _, client = await lab.running(lab.embedded())
    for count in (2, 3):
        events = [{"item": "a", "period": 1, "quantity": 5}] * count
        path = synthetic.write_recording(tmp_path / "log.jsonl", events)
        lotstream("send", path, broker=client.broker.url, source="log", flush=count == 3)
    assert (await client.got("orders", type="closed"))["quantity"] == 15


@pytest.mark.slow
async def test_the_retail_quarter_through_mosquitto(lab, tmp_path):
    with gzip.open(real_data("online_retail_2011Q1.csv.gz"), "rt") as file:
        events = [
            {
                "item": row["StockCode"],
                "period": row["InvoiceDate"],
                "quantity": int(row["Quantity"]),
            }
            for row in csv.DictReader(file)
            if int(row["Quantity"]) > 0
        ]
    assert len(events) == 97_449
    terms = {"setup_cost": 20, "holding_cost": "0.02", "calendar": "day", "ratio_interval": 2}
    daemon, client = await lab.running(lab.mosquitto(), **terms)
    path = synthetic.write_recording(tmp_path / "retail.jsonl", events)
    lotstream("send", path, broker=client.broker.url, flush=True)
    expected = {
        "orders": 7106,
        "online_cost": Decimal("256677.78"),
        "optimal_cost": Decimal("235054.64"),
    }
    await client.got("summary", seconds=120, guaranteed=True, **expected)
    await client.got("orders", 7106, type="closed")
    assert expected.items() <= daemon.entries("summary")[-1].items()
