"""A store of each released format must open, whole, in every later version. Never regenerate one.

format-1.db was written by the daemon from synthetic demand, with the clock, both modes, revisions,
a yearly holding cost and a change of terms. It was killed with two messages in its outbox and an
audit to do.

format-2.db has all three modes, with workdays, supplier terms, anticipation, a count, an amendment,
and an item that moved to mode release. It has an audit to do too.

format-3.db has items with positions, linked and unplaced orders, an overdue line, events between
positions, counts, an order that was amended after its period, safety covers, and an item in mode
order.

Beside each, a .jsonl holds the order messages that it had decided on. Mode release has since been
corrected, so those of format 2 no longer all replay. format-2.sql is a dump of that store, as the
release with format 2 copied it to PostgreSQL.

format-1-open-orders.db has three items without a closed order. format-2-migrated.db is what version
0.2.0 made of it, with a default value written out in the state of each.

scripts/make_fixture.py had each release write a format-N-every-kind.db. Its .jsonl has the order
messages and the advice that were published. format-3-every-kind.sql is the release's copy of that
store on PostgreSQL. format-3-upgraded.db is the one of format 2, after version 0.3.0 had migrated
it, saved its baselines and gone on for three days.
"""

import shutil
import signal
import sqlite3
from contextlib import closing
from decimal import Decimal
from pathlib import Path
from zlib import crc32

import pytest

from lotstream.settings.addresses import parse_state
from lotstream.store.backend import VERSION
from lotstream.store.copy import copy_store
from lotstream.store.location import Location
from tests.support.client import FLUSH, event
from tests.support.postgres import execute
from tests.support.tools import ROOT, has_all_of, lotstream, parse, replayed

FIXTURES = ROOT / "tests" / "fixtures"
BERLIN = {"calendar": "day", "timezone": "Europe/Berlin"}


def fixture(tmp_path, format):
    return shutil.copy(FIXTURES / f"format-{format}.db", tmp_path / "state.db")


@pytest.fixture
def state(tmp_path):
    return fixture(tmp_path, 1)


def dump(path):
    with closing(sqlite3.connect(path)) as db:
        return db.execute("PRAGMA user_version").fetchone(), list(db.iterdump())


@pytest.mark.parametrize("format", [1, 2, 3])
def test_each_format_verifies_and_replays_and_reading_leaves_it_as_it_is(tmp_path, format):
    state = fixture(tmp_path, format)
    before = dump(state)
    assert lotstream("verify", state=state).stdout.startswith("ok")
    orders, _ = replayed("-", stdin=lotstream("export", state=state).stdout, no_flush=True)
    decided = list(map(parse, (FIXTURES / f"format-{format}.jsonl").read_text().splitlines()))
    closed = lotstream("orders", state=state, format="jsonl").stdout.splitlines()
    assert len(closed) == sum(message["type"] == "closed" for message in decided)
    if format == 2:  # the order that was put off now leaves a shortage that is ordered for
        assert all(parse(text) in decided for text in closed)
        decided = [message for message in decided if message["item"] != "bolt"]
        orders = {key: text for key, text in orders.items() if key[0] != "bolt"}
    assert len(orders) == len(decided)
    for message in decided:  # later versions may add fields
        assert has_all_of(parse(orders[message["item"], message["seq"]]), message)
    assert dump(state) == before


def kinds(message):
    """Give words for all that makes an order or an action one of a kind."""
    for action in message.get("actions", ()):
        yield action["action"]
        yield from (
            f"{action['action']} with {name}" for name in ("at_risk", "unusual") if name in action
        )
        if action.get("needed") is False:
            yield "not needed"
    yield message["type"]
    if trigger := message.get("trigger"):
        yield from (message["reason"], trigger["rule"], *trigger, *trigger.get("netting", ()))
        yield from (name for name in ("past_release", "unusual") if message.get(name))


NEW_KINDS = {
    1: "opened moved cancelled closed bound flush deadline past_release pivot L hstar silver-meal "
    "least-unit-cost part-period groff lot-for-lot lookback",
    2: "guarded netting anticipated",
    3: "advice place cancel overdue expedite unusual safety_cover",
}


@pytest.mark.parametrize("format", [1, 2, 3])
def test_the_fixtures_hold_every_kind_that_their_release_had(tmp_path, format):
    lines = (FIXTURES / f"format-{format}-every-kind.jsonl").read_text().splitlines()
    published = list(map(parse, lines))
    found = {kind for message in published for kind in kinds(message)}
    assert found >= {kind for n in range(format) for kind in NEW_KINDS[n + 1].split()}
    state = fixture(tmp_path, f"{format}-every-kind")
    stored = list(map(parse, lotstream("orders", state=state, format="jsonl").stdout.splitlines()))
    for message in (message for message in published if message["type"] == "closed"):
        assert any(message.items() <= order.items() for order in stored), message
    journal = list(map(parse, lotstream("export", state=state).stdout.splitlines()))
    events = ["terms", "tick", None, "advance", "flush", "stock", "amend", "position", "recovery"]
    assert {entry.get("type") for entry in journal} == set(events[: 3 + 2 * format])
    if format == 3:
        at_risk = {"overdue with at_risk", "expedite with at_risk"}
        assert found >= {"not needed", "place with unusual", *at_risk}
        lines = [line for p in journal for line in (*p.get("demand", ()), *p.get("supply", ()))]
        assert {name for line in lines for name in line} >= {"open", "booked", "order_id"}
        assert any("id" not in line for line in lines)


@pytest.mark.parametrize("format", ["1-open-orders", "2-migrated"])
async def test_an_upgraded_item_without_a_closed_order_verifies(lab, tmp_path, format):
    daemon = lab.daemon(lab.embedded(), state=fixture(tmp_path, format))
    daemon.verify()
    await daemon.start()
    await daemon.stop()
    daemon.verify()


@pytest.mark.parametrize(
    ("item", "old", "new"),
    [
        ("nut", b'"floor":-4611686018427387904', b'"floor":1'),
        ("nut", b'"periods":[1,2]', b'"periods":[1,3]'),
        ("nut", b'"amounts":[5000000,', b'"amounts":[5000001,'),
        ("nut", b'"seq":1', b'"seq":2'),
        ("nut", b'"seq":1', b'"seq":"1"'),
        ("nut", b"hstar", b"no-such-rule"),
        ("bolt", b'"lines":[[', b'"lines":[[7'),
    ],
)
@pytest.mark.parametrize("right_checksum", [True, False])
def test_verify_names_an_item_whose_state_changed(tmp_path, item, old, new, right_checksum):
    state = fixture(tmp_path, "2-migrated")
    with closing(sqlite3.connect(state)) as db, db:
        (blob,) = db.execute("SELECT state FROM items WHERE name = ?", [item]).fetchone()
        text = blob[4:].replace(old, new)
        checksum = crc32(text).to_bytes(4) if right_checksum else blob[:4]
        db.execute("UPDATE items SET state = ? WHERE name = ?", [checksum + text, item])
    differences = lotstream("verify", state=state, status=1).stdout.splitlines()[:-1]
    assert differences == [f"item {item!r}: the stored state differs"]


async def test_format_1_carries_on_with_service_figures_from_its_journal(lab, state):
    daemon, client = await lab.running(lab.embedded(), state=state, **BERLIN)
    await client.got("orders/held", type="closed", quantity=3)
    await client.got("ratio/held", units=3, late_units=3, fill_rate=0)
    await client.send(event("2026-03-20", 130, id="SO-3"), FLUSH)
    await daemon.counted(1, "duplicate")
    await client.got("orders/bolt", type="closed", quantity=Decimal("137.5"), seq=4)
    await client.got("summary", items=4)
    await daemon.stop()
    daemon.verify()
    assert dump(state)[0] == (VERSION,)
    assert daemon.entries("migrated")[0]["from_format"] == 1


@pytest.mark.parametrize("values", [1, 12, 20])
async def test_a_kill_during_the_migration_leaves_format_1_whole(lab, state, values):
    before = dump(state)
    daemon = lab.daemon(lab.embedded(), state=state, **BERLIN).launch(("migration", values))
    assert await daemon.exited() == -signal.SIGKILL
    assert dump(state) == before
    await daemon.start()
    await daemon.stop()
    daemon.verify()


def test_status_shows_open_orders(state):
    lines = lotstream("status", state=state, format="jsonl", open=True).stdout.splitlines()
    bolt = parse(lines[0])
    assert (bolt["order_id"], bolt["quantity"], bolt["release_by"]) == (
        "bolt-2",
        Decimal("137.5"),
        "2026-03-18",
    )
    status = lotstream("status", state=state)
    assert "Messages in the outbox: 2." in status.stdout
    assert "fill rate 0.99" in status.stdout
    assert "mode release is made for" in status.stderr


@pytest.mark.parametrize(
    ("tampering", "words"),
    [
        ("UPDATE journal SET quantity = quantity + 1 WHERE id = 'SO-3'", "stored state differs"),
        ("UPDATE journal SET booked = booked + 1 WHERE id = 'SO-3'", "booked to another period"),
        ("DELETE FROM journal WHERE item = 'held'", "not in the journal"),
        ("DELETE FROM items WHERE name = 'bolt'", "is not stored"),
        ("DELETE FROM orders WHERE item = 'bolt'", "closed orders differ"),
        (
            "UPDATE orders SET message = (SELECT message FROM orders LIMIT 1)",
            "messages of its closed",
        ),
        ("DELETE FROM alarms", "alarms differ"),
        ("DELETE FROM changed", "audited figures differ"),
        ("DELETE FROM meta WHERE key = 'totals'", "totals"),
        ("DELETE FROM meta WHERE key = 'stream'", "frontier or clock"),
    ],
)
def test_verify_finds_a_difference(lab, store, tmp_path, tampering, words):
    state = lab.new_state(tmp_path)
    copy_store(
        Location(Path(shutil.copy(FIXTURES / "format-3.db", tmp_path))),
        Location(parse_state(state)),
    )
    assert execute(state, tampering)
    assert words in lotstream("verify", state=state, status=1).stdout


def test_the_migration_does_not_paper_over_a_changed_journal(state):
    with closing(sqlite3.connect(state)) as db, db:
        db.execute("UPDATE journal SET quantity = quantity + 1 WHERE id = 'SO-3'")
    assert "stored state differs" in lotstream("verify", state=state, status=1).stdout


def test_events_are_synced_to_disk_also_after_an_audit_that_was_not(tmp_path):
    with Location(tmp_path / "new.db").writer() as store:
        levels = []
        for durable in (True, False, True, False, True):
            store.begin(durable)
            levels.append(store.query("PRAGMA synchronous")[0][0])
            store.commit()
    assert levels == [2, 1, 2, 1, 2]


async def test_an_item_under_a_padded_name_keeps_its_history_and_ids(lab, state):
    with closing(sqlite3.connect(state)) as db, db:
        for table, column in [("items", "name"), *((t, "item") for t in TABLES_WITH_ITEMS)]:
            db.execute(f"UPDATE {table} SET {column} = 'bolt ' WHERE {column} = 'bolt'")
    daemon, client = await lab.running(lab.embedded(), state=state, **BERLIN)
    await client.send(event("2026-03-20", 130, "bolt ", id="SO-3"), FLUSH)
    await daemon.counted(1, "duplicate")
    await client.got("orders", type="closed", order_id="bolt -2", quantity=Decimal("137.5"))


TABLES_WITH_ITEMS = ("journal", "alarms", "orders", "changed", "figures")
