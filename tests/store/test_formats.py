"""A store of each released format must open, whole, in every later version. Never regenerate one.

format-1.db was written by the daemon from synthetic demand, with the clock, both modes, revisions,
a yearly holding cost and a change of terms. It was killed with two messages in its outbox and an
audit to do. format-1.jsonl holds the order messages that it had decided on.
"""

import shutil
import sqlite3
from contextlib import closing
from decimal import Decimal

import pytest

from lotstream.planning.calendar import Calendar
from lotstream.store.store import open_store
from tests.support.client import FLUSH, event
from tests.support.tools import ROOT, lotstream, parse, replayed

FIXTURES = ROOT / "tests" / "fixtures"


@pytest.fixture
def state(tmp_path):
    return shutil.copy(FIXTURES / "format-1.db", tmp_path / "state.db")


def test_format_1_verifies_and_replays(state):
    assert lotstream("verify", state=state).stdout.startswith("ok")
    orders, _ = replayed("-", stdin=lotstream("export", state=state).stdout, no_flush=True)
    decided = [parse(line) for line in (FIXTURES / "format-1.jsonl").read_text().splitlines()]
    assert len(orders) == len(decided)
    for message in decided:  # later versions may add fields
        assert message.items() <= parse(orders[message["item"], message["seq"]]).items()


async def test_format_1_carries_on(lab, state):
    daemon, client = await lab.running(
        lab.embedded(), state=state, calendar="day", timezone="Europe/Berlin"
    )
    await client.got("orders/held", type="closed", quantity=3)
    await client.send(event("2026-03-20", 130, id="SO-3"), FLUSH)
    await daemon.counted(1, "duplicate")
    await client.got("orders/bolt", type="closed", quantity=Decimal("137.5"), seq=4)
    await client.got("summary", items=4)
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
    assert "Messages in the outbox: 2." in lotstream("status", state=state).stdout


@pytest.mark.parametrize(
    ("tampering", "words"),
    [
        ("UPDATE journal SET quantity = quantity + 1 WHERE id = 'SO-3'", "stored state differs"),
        ("UPDATE journal SET booked = booked + 1 WHERE id = 'SO-3'", "booked to another period"),
        ("DELETE FROM journal WHERE item = 'held'", "not in the journal"),
        ("DELETE FROM items WHERE name = 'bolt'", "is not stored"),
        ("DELETE FROM orders WHERE item = 'bolt'", "closed orders differ"),
        ("DELETE FROM alarms", "alarms differ"),
        ("DELETE FROM changed", "audited figures differ"),
        ("DELETE FROM meta WHERE key = 'totals'", "totals"),
        ("DELETE FROM meta WHERE key = 'stream'", "frontier or clock"),
    ],
)
def test_verify_finds_a_difference(state, tampering, words):
    with closing(sqlite3.connect(state)) as db, db:
        assert db.execute(tampering).rowcount
    assert words in lotstream("verify", state=state, status=1).stdout


def test_events_are_synced_to_disk_also_after_an_audit_that_was_not(tmp_path):
    with open_store(tmp_path / "new.db", Calendar(), cached_items=1) as store:
        levels = []
        for durable in (True, False, True, False, True):
            store.begin(durable)
            levels.append(store.reader.db.execute("PRAGMA synchronous").fetchone()[0])
            store.commit()
    assert levels == [2, 1, 2, 1, 2]
