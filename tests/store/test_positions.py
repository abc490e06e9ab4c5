"""What positions add to a store."""

import random
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from lotstream.messages.decode import Decoder
from lotstream.planning.events import DemandLine, Position
from lotstream.store import codec
from tests.support.march import line, march
from tests.support.postgres import execute
from tests.support.stored import StoredDriver
from tests.support.tools import lotstream, replayed

ITEMS, NIGHTS = 200, 10


def size(state):
    """Return the bytes of all tables and indexes, without the room that is free for reuse."""
    if isinstance(state, Path):
        with closing(sqlite3.connect(state)) as db:
            pragmas = ("page_count", "freelist_count", "page_size")
            pages, free, each = (db.execute(f"PRAGMA {name}").fetchone()[0] for name in pragmas)
        return (pages - free) * each
    execute(state, "VACUUM FULL")
    tables = "pg_class WHERE relnamespace = 'lotstream_main'::regnamespace AND relkind = 'r'"
    tables += " AND relname != 'changed'"  # a daemon's audit would empty it
    return execute(state, f"SELECT sum(pg_total_relation_size(oid)) FROM {tables}")[0][0]


@pytest.mark.slow
@pytest.mark.parametrize(("new_lines", "most"), [(0, 150), (1, 280)])
def test_a_night_adds_what_changed(lab, store, tmp_path, new_lines, most):
    state, rng = lab.new_state(tmp_path), random.Random(0)
    driver = StoredDriver(state, mode="release", calendar="day")
    sales = [line(f"SO-{n:06}", 40 + n, 5) for n in range(10)]
    sales += [line(f"SO-{n:06}", 10 - n, 5, open=0) for n in range(10, 30)]
    sizes = []
    for day in range(2, 3 + NIGHTS):
        sales += [line(f"SO-1{day:05}", 45, 5)] * new_lines
        for item in range(ITEMS):
            lines = {"demand": rng.sample(sales, len(sales)), "supply": [line("PO", 30, 99)]}
            driver.send(
                type="position", item=f"part-{item:06}", as_of=march(day), on_hand=7, **lines
            )
        driver.tick(march(day))
        driver.restart()
        driver.store.commit()
        sizes.append(size(state) if day in (2, 2 + NIGHTS) else None)
        driver.store.begin()
    driver.verify()
    assert 0 < (sizes[-1] - sizes[0]) / ITEMS / NIGHTS <= most


def test_the_journal_gives_back_each_position_whatever_changed():
    rng = random.Random(1)
    positions, rows, last = [], [], {}
    for as_of in range(500):
        item, count = rng.choice("ab"), rng.choice([0, 1, 5, 9])
        lines = tuple(DemandLine(rng.randint(1, 3), rng.choice("xy"), 1, 1) for _ in range(count))
        if item in last and rng.random() < 0.3:
            lines = last[item].demand
        positions.append(Position(item, None, 1, 0, as_of, lines, ()))
        # An item that has been in another mode has forgotten its last position.
        *row, blob = codec.position_row(positions[-1], last.get(item) if as_of % 7 else None)
        rows.append((*row, blob and bytes(blob)))
        last[item] = positions[-1]
    assert [event for event, _ in codec.journal_events(rows)] == positions


@pytest.mark.slow
def test_a_position_that_outgrows_a_message_in_the_export_still_replays(tmp_path):
    driver = StoredDriver(tmp_path / "state.db", mode="release", calendar="day")
    sales = [line(f"{'ä' * 30}{n}", 9, 1) for n in range(20_000)]
    position = {"type": "position", "item": "a", "as_of": march(2), "on_hand": 0, "demand": sales}
    (event,) = Decoder(driver.calendar).events(position, None, None)
    driver.apply(event)
    driver.close()
    export = lotstream("export", state=tmp_path / "state.db").stdout
    assert len(export) > 4 * 2**20
    assert replayed("-", stdin=export, strict=True)[1]["units"] == 20_000
