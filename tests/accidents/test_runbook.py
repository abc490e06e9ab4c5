"""The rest of the runbook. `test_restore` and `test_year` run its other commands."""

import os
import shlex
import subprocess
import sys

import pytest

from tests.support.client import FLUSH, event
from tests.support.runbook import Operator, commands
from tests.support.tools import ROOT, environment, flags, parse, until

pytestmark = pytest.mark.slow

RELEASED = "bfb8e8b"


async def test_confirming_the_date(lab, clock):
    daemon = await lab.daemon(lab.embedded(), mode="release", calendar="day").start(clock.rig)
    await daemon.ticked("2026-03-02")
    await daemon.stop()
    clock.set("2026-06-01")
    operator = Operator(daemon)
    await operator.run("true")
    arguments = shlex.split(commands("The clock was wrong")[0])[1:]
    arguments[arguments.index("lotstream.toml")] = str(operator.folder / "lotstream.toml")
    daemon.process = daemon.spawn(arguments, environment(), clock.rig)
    await daemon.ticked("2026-06-01")


@pytest.mark.parametrize("keeps_the_old_row", [True, False])
async def test_a_renamed_item_is_ordered_once_if_its_old_row_is_kept(lab, clock, keeps_the_old_row):
    sheets = {name: lab.folder / f"{name}.csv" for name in ("items", "stock", "sales")}

    async def export(name, *more_items):
        sheets["items"].write_text("\n".join(["item,discontinued", f"{name},no", *more_items, ""]))
        sheets["stock"].write_text(f"item,on hand\n{name},10\n")
        sheets["sales"].write_text(f"item,due date,quantity\n{name},2026-03-10,100\n")
        for path in sheets.values():
            os.utime(path, (0, clock.true_time))
        await operator.run(commands("Rename an item")[0])
        await client.got(f"advice/{name}")

    sheets["items"].write_text("item,discontinued\nbolt,no\n")
    client = await lab.client(lab.mosquitto())
    terms = {"mode": "release", "calendar": "day", "lead_time": 3, "safety_stock": 5}
    daemon = await lab.daemon(client.broker, items=sheets["items"], **terms).start(clock.rig)
    daemon.settings |= sheets
    operator = Operator(daemon)
    await export("bolt")
    clock.set("2026-03-03")
    await export("bolt-m8", *["bolt,yes"] * keeps_the_old_row)
    for day in ("2026-03-04", "2026-03-07"):
        clock.set(day)
        await daemon.ticked(day)
    await client.got("orders/bolt-m8", type="closed")
    await daemon.stop()
    ordered = [(m["item"], m["quantity"]) for m in client.messages("orders", type="closed")]
    assert ordered == [("bolt", 95)] * (not keeps_the_old_row) + [("bolt-m8", 95)]


async def test_rolling_back_to_a_release_without_recover_and_upgrading_again(lab):
    archive = subprocess.run(["git", "archive", RELEASED, "service"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("this checkout lacks that release")
    subprocess.run(["tar", "x"], input=archive.stdout, cwd=lab.folder, check=True)
    old = environment({"PYTHONPATH": lab.folder / "service"})
    client = await lab.client(lab.mosquitto())
    daemon = lab.daemon(client.broker)
    operator = Operator(daemon)

    async def start_the_old_version():
        with daemon.log_file.open("w") as log:
            command = [sys.executable, "-m", "lotstream", "run", *flags(daemon.settings)]
            daemon.process = subprocess.Popen(command, env=old, stderr=log)
        assert (await daemon.logged("started"))["version"] == "0.2.0"
        await daemon.logged("online")

    await start_the_old_version()
    await client.send(event(1, 10), event(5, 200))
    await client.got("orders", type="opened", period=5)
    await daemon.stop()
    await operator.run("lotstream backup before.db --config lotstream.toml")
    await daemon.start()
    await client.send(event(9, 300))
    await client.got("orders", type="opened", period=9)
    await daemon.stop()

    await operator.run(commands("Roll back an upgrade")[0], BROKER=client.broker.url)
    void = map(parse, (operator.folder / "void.jsonl").read_text().splitlines())
    assert [order["quantity"] for order in void] == [200]
    client.received.clear()
    await start_the_old_version()
    await client.got("orders", type="opened", period=9)
    await daemon.stop()
    await daemon.start()
    await client.send(FLUSH)
    await until(lambda: len(client.messages("orders", type="closed")) == 2)
    assert [m["quantity"] for m in client.messages("orders", type="closed")] == [200, 300]
    daemon.verify()
