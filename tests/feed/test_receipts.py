"""`send` ends when the daemon has the export, or says what it lacks. CHAOS=long is the full run."""

import asyncio
import json
import os
import signal
import subprocess

import pytest

from lotstream import Planner
from tests.faults.test_failover import Pair
from tests.support.brokers import Nats, acl_as_released
from tests.support.daemon import TERMS
from tests.support.feed import ON_ITS_DEFAULTS, SETTINGS, Feed
from tests.support.later_release import LaterRelease
from tests.support.march import line, march
from tests.support.tools import ROOT, lotstream, need, until

ITEMS = 20_000 if os.environ.get("CHAOS") == "long" else 2500
LAST_RELEASE = "31a5591"


def names(count, start="p"):
    return [f"{start}{n}" for n in range(count)]


def position(item, day=2, **fields):
    fields = {"as_of": f"{march(day)}T05:00", "on_hand": 0, "demand": [line("SO", 9, 5)]} | fields
    return {"type": "position", "item": item, **fields}


def export(items, day=2):
    return {"type": "export", "as_of": f"{march(day)}T05:00", "items": items}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "protocol"),
    [
        (None, "5"),
        (None, "3.1.1"),
        ("restart the broker", "5"),
        ("kill the broker", "3.1.1"),
        ("kill the daemon", "5"),
        ("fail over", "5"),
    ],
)
async def test_a_large_export_passes_a_mosquitto_on_its_defaults_whole(lab, clock, fault, protocol):
    feed, broker = (
        Feed(lab, clock, names(ITEMS)),
        lab.mosquitto(*ON_ITS_DEFAULTS, protocol=protocol),
    )
    feed.rows["forecast"] = [[name, 31] for name in feed.names]
    feed.rows["bom"] = [[feed.names[n], feed.names[n + 1], 2] for n in range(0, ITEMS, 4)]
    feed.export(2)
    if fault == "fail over":
        pair = Pair(lab, broker, clock.rig, items=feed.paths["items"], **SETTINGS)
        feed.broker, (daemon, feed.daemon) = broker, await pair.settled()
    else:
        daemon = await feed.start(broker)
    sending = feed.start_sending(require_receipt=True)
    if fault:
        await daemon.counted(ITEMS // 4, seconds=120)
        await daemon.stall()  # so that the fault surely falls into the middle
        assert not sending.done()
    if fault in ("restart the broker", "kill the broker"):
        broker.stop(signal.SIGTERM if fault == "restart the broker" else signal.SIGKILL)
        broker.start()
        daemon.process.send_signal(signal.SIGCONT)
    elif fault:
        daemon.kill()
        if fault == "kill the daemon":
            await daemon.start(clock.rig)
    sent = await sending
    assert f"main has planned {ITEMS:,} positions, for the orders of {march(2)}\n" in sent.stdout
    if not fault:
        assert daemon.metric("lotstream_events_total", outcome="accepted") == 2 * ITEMS
        assert "dropped" not in (broker.folder / "log").read_text()
    await feed.tick(2)
    listed = feed.run("plan", format="json", setup_cost=54, holding_cost="0.4").stdout
    expected = [(r["item"], r["quantity"]) for r in json.loads(listed) if r["action"] == "place"]
    assert len(expected) == ITEMS
    assert sorted((order["item"], order["quantity"]) for order in feed.closed()) == sorted(expected)
    journal = lotstream("export", state=feed.daemon.state).stdout
    assert journal.count('"type":"forecast"') == journal.count('"type":"position"') == ITEMS
    assert not feed.faults()
    feed.daemon.verify()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["embedded", "nats", "deploy"])
async def test_receipts_come_on_other_brokers_and_under_our_acl(lab, clock, kind):
    feed, settings = Feed(lab, clock, names(700)), {}
    if kind == "deploy":
        (passwords := lab.folder / "passwords").touch()
        for user in ("lotstream", "erp"):
            subprocess.run([need("mosquitto_passwd"), "-b", passwords, user, "secret"], check=True)
        lines = "allow_anonymous false", f"password_file {passwords}", f"acl_file {ROOT}/deploy/acl"
        broker, env = lab.mosquitto(*lines, protocol="3.1.1"), {"LOTSTREAM_PASSWORD": "secret"}
        settings, feed.login = (
            {"username": "lotstream", "env": env},
            {"username": "erp", "env": env},
        )
    else:
        broker = lab.embedded() if kind == "embedded" else lab.broker(Nats)
    await feed.start(broker, **settings)
    assert "main has planned 700 positions" in feed.send(require_receipt=True).stdout


@pytest.mark.slow
async def test_each_instance_answers_for_its_items_and_one_that_is_down_is_missed(lab, clock):
    feed = Feed(lab, clock, [*names(900, "west/"), *names(1500, "east/")])
    broker, instances = lab.mosquitto(*ON_ITS_DEFAULTS, protocol="3.1.1"), {}
    for name in ("east", "west"):
        instances[name] = await feed.start(broker, name=name, topics=f"lotstream/demand/{name}/#")
    said = feed.send(require_receipt=True).stdout
    assert "east has planned 1,500 positions" in said
    assert "west has planned 900 positions" in said
    await feed.tick(2, *instances.values())
    assert [len(feed.closed(one)) for one in instances.values()] == [1500, 900]
    assert not feed.faults()

    await instances["west"].stop()
    clock.set(march(3), "05:30")
    feed.export(3)
    failed = feed.send(status=1, rig="impatience")
    assert "east has planned 1,500 positions" in failed.stdout
    assert "no answer came for 900 items: 'west/0', " in failed.stderr


async def test_a_rejected_position_fails_the_run_and_is_named(lab, clock):
    feed = Feed(lab, clock, ["bolt", "nut", "gear"])
    (terms := lab.folder / "terms.csv").write_text("item,setup_cost\nbolt,20\nnut,20\n")
    await feed.start(lab.mosquitto(), items=terms, setup_cost=None)
    failed = feed.send(status=1)
    assert "main has planned 2 positions" in failed.stdout
    assert "it rejected 1 item: 'gear'\n    'gear': the item has no setup_cost" in failed.stderr
    feed.shows("short", "of the 3 positions", "only 2 are planned")


@pytest.mark.slow
async def test_an_item_that_the_acl_drops_in_silence_is_named(lab, clock):
    rules = "topic readwrite lotstream/receipts/#", "topic deny lotstream/demand/nut"
    feed = Feed(lab, clock, ["bolt", "nut"])
    await feed.start(lab.mosquitto(acl_as_released(lab.folder, *rules), protocol="3.1.1"))
    assert "no answer came for 1 item: 'nut'" in feed.send(status=1, rig="impatience").stderr
    assert feed.faults() == {"short"}


@pytest.mark.slow
async def test_a_daemon_that_dies_for_good_in_the_middle_fails_the_run(lab, clock):
    feed = Feed(lab, clock, names(2500))
    daemon = await feed.new_daemon(lab.mosquitto()).start(("later_positions", clock.path))
    error = feed.send(status=1, rig="impatience").stderr
    assert await daemon.exited() == -signal.SIGKILL
    committed = lotstream("export", state=daemon.state).stdout.count('"type":"position"')
    missing = int(error.partition("no answer came for ")[2].split()[0].replace(",", ""))
    assert 2500 > missing >= 2500 - committed > 0


@pytest.mark.slow
async def test_a_broker_that_stays_away_fails_the_run(lab, clock):
    feed = Feed(lab, clock, names(2500))
    daemon = await feed.start(broker := lab.mosquitto())
    sending = feed.start_sending(status=1, rig="impatience")
    await daemon.counted(100)
    await daemon.stall()
    broker.stop()
    assert "of the 2,500 items. It is safe to send again" in (await sending).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("daemon", "why"),
    [
        (None, "no daemon has run with the prefix lotstream"),
        ({"prefix": "other"}, "no daemon has run with the prefix lotstream"),
        ({}, "it is offline"),
    ],
)
async def test_no_answer_at_all_is_a_warning_unless_a_receipt_is_required(lab, clock, daemon, why):
    feed = Feed(lab, clock, ["bolt"])
    feed.broker = lab.mosquitto()
    if daemon is not None:
        await feed.start(feed.broker, **daemon)
    if daemon == {}:
        await feed.daemon.stop()
    sent = feed.send(rig="impatience")
    assert sent.stdout.startswith("sent 1 position as of")
    assert f"warning: no receipt came, so the daemon may lack the export: {why}" in sent.stderr
    assert why in feed.send(status=1, rig="impatience", require_receipt=True).stderr
    if daemon == {}:
        client = await lab.client(feed.broker, filters=["lotstream/receipts/+"])
        await feed.daemon.start(clock.rig)
        await client.got("receipts/main", planned=1, items=1)


@pytest.mark.slow
async def test_under_the_released_acl_the_feed_goes_on_without_receipts(lab, clock, protocol):
    rules = acl_as_released(
        lab.folder, "topic write lotstream/advice/#", "topic read lotstream/status/#"
    )
    feed = Feed(lab, clock, names(700))
    daemon = await feed.start(lab.mosquitto(rules, protocol=protocol))
    assert "ACL lacks lotstream/receipts/#" in feed.send(rig="impatience").stderr
    await feed.tick(2)
    assert len(feed.closed()) == 700
    await until(lambda: daemon.metric("lotstream_outbox_depth") == 0)
    assert (daemon.get("/readyz")[0], feed.faults()) == (200, set())
    assert len(daemon.entries("producers get no receipts")) == (protocol == "5")


@pytest.mark.slow
async def test_the_last_releases_daemon_takes_the_feed_and_rejects_nothing(lab, tmp_path):
    release = LaterRelease(tmp_path / "old")
    subprocess.run(["rm", "-r", release.folder / "lotstream"], check=True)
    archive = subprocess.run(
        ["git", "archive", f"{LAST_RELEASE}:service", "lotstream"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        pytest.skip("this copy of the source has no history")
    subprocess.run(["tar", "-x", "-C", release.folder], input=archive.stdout, check=True)
    client = await lab.client(lab.mosquitto())
    daemon = await release.daemon(lab, client.broker, mode="release", calendar="day").start()
    (stock := tmp_path / "stock.csv").write_text("Item,Qty on Hand\nbolt,4\nnut,5\n")
    sent = lotstream("send", broker=client.broker.url, stock=stock, rig=("impatience", ""))
    assert "it is online, so it is busy or an older release" in sent.stderr
    await client.got("advice", count=2)
    assert daemon.metric("lotstream_events_total", outcome="rejected") == 0


@pytest.mark.usefixtures("store")
async def test_a_producer_that_ends_with_an_export_gets_a_receipt(lab, clock):
    client = await lab.client(lab.mosquitto(), filters=["lotstream/receipts/#"])
    clock.set(march(6), "05:30")  # a Friday
    daemon = await lab.daemon(client.broker, **SETTINGS).start(clock.rig)
    planner = Planner(**TERMS | SETTINGS)
    night = [position("bolt", 6), position("nut", 6), position("gear", 6, on_hand="many")]
    await client.send(*night, export(4, 6), export(4, 6))
    expected = {"type": "receipt", "name": "main", "as_of": f"{march(6)}T05:00:00+00:00"}
    expected |= {"items": 4, "planned": 2, "rejected": 1, "period": march(6)}
    assert "only 2 are planned" in (await client.got("receipts", 2, **expected))["warnings"][0]
    assert planner.send([*night, export(4, 6)])[-1] == expected

    clock.set(march(6), "07:00")
    await daemon.ticked(march(6))
    await client.send([position("gear", 6), position("bolt", 6, on_hand=9), export(3, 6)])
    await client.got("receipts", items=3, planned=2, rejected=0, period=march(9))  # bolt is ignored
    await daemon.stop()
    daemon.verify()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"items": -1}, "items must be a whole number from 0"),
        ({"items": None}, "items must be"),
        ({"as_of": "tonight"}, "as_of must be an ISO date or time"),
        ({"oldest": []}, None),
        ({"as_of": march(20)}, "is in the future"),
    ],
)
def test_a_bad_export_is_rejected_with_its_cause(fields, cause):
    planner = Planner(**TERMS | SETTINGS, events_field="items")
    planner.send({"type": "tick", "period": march(2)})
    (message,) = planner.send(export(0) | fields)
    assert cause in message["message"] if cause else message["type"] == "receipt"


@pytest.mark.slow
async def test_a_file_of_positions_is_acknowledged_too(lab, clock, tmp_path):
    feed, file = Feed(lab, clock, []), tmp_path / "night.jsonl"
    await feed.start(broker := lab.mosquitto(*ON_ITS_DEFAULTS), items=None)
    events = [*map(position, names(2500)), export(2500)]
    file.write_text("".join(f"{json.dumps(event)}\n" for event in events))
    send = ("send", file, "--require-receipt", "--calendar=day", f"--broker={broker.url}")
    assert "main has planned 2,500 positions" in (await asyncio.to_thread(lotstream, *send)).stdout
    file.write_text("".join(f"{json.dumps(event)}\n" for event in [position("x", 3), export(2, 3)]))
    clock.set(march(3), "05:30")
    assert "main has planned 1 of 2 positions" in lotstream(*send, status=1).stderr
    file.write_text(json.dumps(position("x", 3, on_hand=9)))
    assert "for 'x', since a correction needs a later as_of" in lotstream(*send, status=1).stderr
    file.write_text(json.dumps(export(1, 3)))
    lotstream(*(argument for argument in send if argument != "--require-receipt"))
    await feed.daemon.logged("receipt", 3)
