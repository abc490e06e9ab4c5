"""python -m scripts.make_fixture COMMIT FORMAT

Has the daemon of a release write tests/fixtures/format-FORMAT-every-kind.db from synthetic demand,
with each kind of event, order and advice that it knew. Extend `live` when there is a new kind.
"""

import asyncio
import json
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.conftest import Lab
from tests.support.client import event
from tests.support.daemon import Clock
from tests.support.march import line, march
from tests.support.tools import ROOT, environment, flags, until

ON_THE_CLOCK = """
import pathlib, sys, time
from lotstream.cli.main import main
read = lambda n: float(pathlib.Path(sys.argv[1]).read_text().split()[n])
time.time, time.clock_gettime = lambda: read(0), lambda which: read(1)
sys.exit(main(sys.argv[2:]))
"""
RULES = ["hstar", "silver-meal", "least-unit-cost", "part-period", "groff", "lot-for-lot"]
RULES += ["lookback", "guarded"]


def items_file(format):
    rows = [{"item": rule, "rule": rule} for rule in RULES if format >= 2 or rule != "guarded"]
    rows += [{"item": "deadline*", "lead_time": 3}, {"item": "batch*", "mode": "dispatch"}]
    if format >= 2:
        release = {"mode": "release", "lead_time": 2}
        rows.append({"item": "book*", **release})
        rows.append({"item": "book/limits", "safety_stock": 5, "pack_size": 6, "max_quantity": 48})
        rows.append({"item": "book/learns", "min_quantity": 20, "anticipate": 7})
    if format >= 3:
        rows.append({"item": "erp*", **release, "expedite_window": 4, "ignore_overdue": 30})
        rows.append({"item": "erp/place", "safety_cover": 1.5, "supplier": "Acme"})
    columns = list({name: None for row in rows for name in row})
    table = [columns, *([str(row.get(name, "")) for name in columns] for row in rows)]
    return "".join(f"{','.join(cells)}\n" for cells in table)


def due(item, day, quantity, **fields):
    return event(march(day), quantity, item, **fields)


def position(item, day, on_hand=0, demand=(), supply=()):
    fields = {"as_of": f"{march(day)}T05:00", "on_hand": on_hand}
    return {"type": "position", "item": f"erp/{item}", **fields, "demand": demand, "supply": supply}


def live(format):
    """Give each day with the events that come after its tick."""
    demand = [10, 62, 12.5, 130, 154, 129]
    events = [due(r, day, n) for r in RULES[: 6 + format] for day, n in enumerate(demand, 10)]
    events += [due("moved", 20, 5), due("moved", 18, 5), due("deadline", 6, 9)]
    events += [due("gone", 9, 5, id="a"), due("gone", 9, 0, id="a", revision=1)]
    events += [due("deadline/missed", 3, 9), due("batch", 2, 200), due("batch/flushed", 2, 1)]
    events += [due("typo", 3, 1), due("typo", 9, 900), due("typo", 15, 900), due("typo", 4, 2)]
    events += [due("flushed", 9, 5), due("flushed", 9, -2)]
    events += [{"type": "flush", "item": item} for item in ("flushed", "batch/flushed")]
    events += [{"type": "advance", "item": "moved", "period": march(25)}]
    if format >= 2:
        for item in ("book/limits", "book/learns", "book/flushed"):
            events += [due(item, 2, 3), due(item, 5, 90), due(item, 12, 300)]
        events += [{"type": "stock", "item": "book/limits", "quantity": 4}]
        events += [{"type": "flush", "item": "book/flushed"}]
    if format >= 3:
        events += [position(item, 2, 0, [line("SO-1", 5, 2)]) for item in ("unusual", "linked")]
    yield 2, events
    amendment = {"type": "amend", "item": "book/limits", "order_id": "book/limits-1"}
    yield 3, [amendment | {"quantity": 42, "period": march(6)}] if format >= 2 else []
    if format < 3:
        return
    sale, late_sale = line("SO-2", 6, 30), line("SO-3", 1, 8, open=5)
    history = [line(f"SO-{n}", -n, 4 + n, open=0, booked=march(-n - 1)) for n in range(4, 30, 5)]
    unnamed, old = {"period": march(6), "quantity": 2.5}, line("PO-0", -40, 7)
    yield (
        3,
        [
            position("place", 3, 1, [*history, sale, unnamed]),
            position("unneeded", 3, 0, [sale]),
            position("cancel", 3, 40, [sale], [line("PO-1", 9, 10), unnamed]),
            position("overdue", 3, 0, [late_sale], [old, line("PO-2", 1, 10)]),
            position("expedite", 3, 0, [sale], [line("PO-3", 9, 30)]),
            position("owed", 3, -6),
        ],
    )
    linked = line("PO-4", 5, 2, order_id="erp/linked-1")
    yield (
        4,
        [
            position("unneeded", 4),
            position("linked", 4, 0, [line("SO-1", 5, 2)], [linked]),
            position("unusual", 4, 2, [line("SO-1", 5, 2), line("SO-4", 7, 900)]),
            due("erp/expedite", 6, 25, id="SO-2", revision=1),
            {"type": "stock", "item": "erp/owed", "quantity": 0},
        ],
    )
    yield 5, []


def has_ticked(state, day):
    """Ask the journal, since the first release logged no ticks."""
    period = date.fromisoformat(day).toordinal()
    with closing(sqlite3.connect(f"{state.as_uri()}?mode=ro", uri=True)) as store:
        ticks = store.execute("SELECT period FROM journal WHERE kind = 3")
        return (period,) in ticks.fetchall()


async def write(lab, commit, format):
    archive = subprocess.check_output(["git", "archive", commit, "service"], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", lab.folder], input=archive, check=True)
    (items := lab.folder / "items.csv").write_text(items_file(format))
    clock, client = Clock(lab.folder / "now"), await lab.client(lab.mosquitto())
    daemon = lab.daemon(client.broker, calendar="day", clock=True, horizon=30, items=items)

    def spawn(arguments, *_):
        command = [sys.executable, "-c", ON_THE_CLOCK, clock.path, *arguments]
        env = environment({"PYTHONPATH": lab.folder / "service"})
        return subprocess.Popen(command, env=env, stderr=daemon.log_file.open("a"))

    daemon.spawn, sent = spawn, 0
    await daemon.start()
    for day, events in live(format):
        clock.set(march(day))
        await until(partial(has_ticked, daemon.state, march(day)))
        await client.send(*events)
        await daemon.counted(sent := sent + len(events))
    await until(lambda: daemon.metric("lotstream_outbox_depth") == 0)
    await daemon.stop()
    if format >= 3:
        order = {"order_id": "book/recovered-1", "period": march(9), "quantity": 12}
        (orders := lab.folder / "closed.jsonl").write_text(json.dumps(order))
        assert spawn(["recover", orders, "--force", *flags(daemon.settings)]).wait() == 0
    target = ROOT / "tests" / "fixtures" / f"format-{format}-every-kind.db"
    with closing(sqlite3.connect(daemon.state)) as store:
        store.execute("VACUUM INTO ?", [str(target)])
    published = [*client.order_lines.values(), *client.lines("advice")]
    target.with_suffix(".jsonl").write_text("".join(f"{text}\n" for text in published))


if __name__ == "__main__":
    with TemporaryDirectory() as folder, ExitStack() as stack:
        asyncio.run(write(Lab(Path(folder), stack), sys.argv[1], int(sys.argv[2])))
