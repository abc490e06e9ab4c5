"""The migration from store format 2, on both databases. `test_formats` describes the fixtures."""

import shutil
import signal
from pathlib import Path

import pytest

from lotstream.settings.addresses import parse_state
from lotstream.store.backend import VERSION
from lotstream.store.location import Location
from tests.support.client import event
from tests.support.postgres import execute
from tests.support.tools import ROOT, lotstream

FIXTURES = ROOT / "tests" / "fixtures"
TERMS = {"mode": "release", "lead_time": 3, "pack_size": 12, "calendar": "day"}


@pytest.fixture
def state(lab, store, tmp_path):
    state = lab.new_state(tmp_path)
    if store == "sqlite":
        shutil.copy(FIXTURES / "format-2.db", state)
    else:
        execute(state, (FIXTURES / "format-2.sql").read_text())
    return state


def format_of(state):
    return execute(
        state, "PRAGMA user_version" if isinstance(state, Path) else "SELECT format FROM instance"
    )[0][0]


def history(state):
    """Return the journal and the closed orders as a user gets them."""
    return lotstream("export", state=state).stdout, lotstream(
        "orders", state=state, format="jsonl"
    ).stdout


def test_commands_read_it_and_leave_it_as_it_is(state, tmp_path):
    assert lotstream("verify", state=state).stdout.startswith("ok")
    assert "5 items" in lotstream("status", state=state).stdout
    lotstream("copy", state, tmp_path / "copy.db")
    assert history(tmp_path / "copy.db") == history(state)
    assert (format_of(state), format_of(tmp_path / "copy.db")) == (2, VERSION)


def test_what_anticipate_had_learnt_is_kept(state):
    with Location(parse_state(str(state))).reader() as reader:
        item = reader.item("bolt")
    # The store holds 300, 62 and 430 units with a notice of 4, 11 and 18 days, from 7 days.
    ahead = range(item.mode.now + 12, item.mode.now + 13)
    ((_, units),) = item.mode.anticipation.cumulative_demand(item.mode.now, ahead, item.terms, None)
    assert units == (9 * 300 + 2 * 62) // 7 * 10**6


async def test_the_daemon_migrates_it_once_and_carries_on(lab, state, clock):
    journal, orders = history(state)
    clock.set("2026-03-17")
    client = await lab.client(lab.embedded())
    daemon = await lab.daemon(client.broker, state=state, **TERMS).start(clock.rig)
    await client.got("orders/bolt", type="closed", period="2026-03-20", release_by="2026-03-17")
    (entry,) = daemon.entries("migrated")
    assert (entry["from_format"], entry["to_format"], format_of(state)) == (2, VERSION, VERSION)

    # Both are dated before the count of 9 March, which the old store had taken.
    amendment = {"type": "amend", "item": "bolt", "order_id": "bolt-1", "quantity": 228}
    await client.send(event("2026-03-06", 288, id="SO-1", revision=1), amendment)
    await daemon.counted(2)
    await daemon.stop()
    await daemon.start(clock.rig)
    assert not daemon.entries("migrated")
    await daemon.stop()
    daemon.verify()
    assert history(state)[0].startswith(journal)
    assert set(orders.splitlines()) < set(history(state)[1].splitlines())


@pytest.mark.parametrize("items", [0, 2])
async def test_a_kill_on_the_way_leaves_format_2_whole(lab, state, clock, items):
    before = history(state), execute(state, "SELECT * FROM items ORDER BY n")
    daemon = lab.daemon(lab.embedded(), state=state, **TERMS).launch(("baselines", items))
    assert await daemon.exited() == -signal.SIGKILL
    assert format_of(state) == 2
    assert (history(state), execute(state, "SELECT * FROM items ORDER BY n")) == before
    clock.set("2026-03-10")
    await daemon.start(clock.rig)
    await daemon.stop()
    daemon.verify()


@pytest.mark.parametrize(
    ("tampering", "words"),
    [
        ("UPDATE journal SET quantity = quantity + 1 WHERE id = 'SO-3'", "before the upgrade"),
        ("UPDATE journal SET quantity = quantity + 1 WHERE item = 'held'", "state differs"),
        ("DELETE FROM orders WHERE item = 'bolt'", "closed orders differ"),
        (
            "UPDATE orders SET message = (SELECT message FROM orders LIMIT 1)",
            "'bolt': the messages",
        ),
        ("DELETE FROM baselines", "state differs"),
    ],
)
def test_verify_still_guards_what_came_before(state, tampering, words):
    with Location(parse_state(state)).writer() as store:
        assert store.take_over() is None
        store.begin(durable=True)
        store.create()
        store.commit()
    assert execute(state, tampering)
    assert words in lotstream("verify", state=state, status=1).stdout
