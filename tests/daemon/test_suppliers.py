"""Purchase orders from a daemon: as `plan` and `Planner` give them, whole, and for the ERP."""

import signal
from collections import defaultdict
from random import Random

import pytest

from lotstream import Planner
from tests.support.client import event
from tests.support.feed import SETTINGS, Feed
from tests.support.march import march
from tests.support.sheets import planned
from tests.support.tools import lotstream, parse, until

COSTS = {"setup_cost": 5, "holding_cost": "0.05"}
NAMES = [f"P-{n}" for n in range(30)]


@pytest.fixture
def feed(lab, clock):
    """Thirty items of three suppliers, with sales over the next weeks."""
    feed, rng = Feed(lab, clock, NAMES), Random(0)
    feed.headings["items"] = ["Item", "Supplier", "Unit Price", "Order Multiple"]
    feed.headings["suppliers"] = ["Supplier", "Order Cost", "Minimum Order Value", "Lead Time"]
    feed.rows["items"] = [[name, f"S{n % 3}", 1 + n % 7, 1 + n % 4] for n, name in enumerate(NAMES)]
    feed.rows["suppliers"] = [["S0", 60, "", 7], ["S1", 10, 3000, 7], ["S2", 30, 10**6, 7]]
    later = (
        ["SO", rng.choice(NAMES), march(rng.randint(10, 60)), rng.randint(1, 60)] for _ in range(90)
    )
    feed.rows["sales"] = [*feed.rows["sales"][:3], *later]
    feed.export(2)
    return feed


def daemon_of(feed, broker):
    feed.daemon = feed.new_daemon(broker, suppliers=feed.paths["suppliers"], **COSTS)
    return feed.daemon


def purchase_orders(closed):
    """Return the lines of each order by its supplier, caller and value, having counted them."""
    found = defaultdict(list)
    for order in closed:
        own = order["purchase"]
        found[own["supplier"], own["called_by"], own["value"], own["lines"]].append(order)
    assert all(len(lines) == key[-1] for key, lines in found.items())
    return {key[:-1]: sorted((o["item"], o["quantity"]) for o in own) for key, own in found.items()}


def by_plan(feed, day):
    found = defaultdict(list)
    for row in planned(
        today=march(day), may_be_empty="purchases", workdays="mon-fri", **feed.paths, **COSTS
    ):
        if row["action"] == "place":
            key = row["supplier"], row["called_by"], int(row["purchase_value"])
            found[key].append((row["item"], int(row["quantity"])))
    return {key: sorted(lines) for key, lines in found.items()}


@pytest.mark.slow
async def test_plan_the_planner_and_the_daemon_give_the_same_purchase_orders(lab, feed):
    await daemon_of(feed, lab.mosquitto()).start(feed.clock.rig)
    expected, seen = [], 0
    for day in (2, 3, 4, 5, 6, 9, 10, 11, 12, 13, 16, 17, 18, 19, 20):
        await feed.night(day)
        closed = feed.closed()
        expected.append(by_plan(feed, day))
        assert purchase_orders(closed[seen:]) == expected[-1]
        seen = len(closed)
        feed.place_orders()
    assert sum(map(len, expected)) > len(expected[0]) == 3

    tables = {name: feed.paths[name] for name in ("items", "suppliers")}
    planner, days = Planner(**SETTINGS, **COSTS, **tables), []
    for entry in map(parse, lotstream("export", state=feed.daemon.state).stdout.splitlines()[1:]):
        messages = planner.send(entry)
        if entry["type"] == "tick" and entry["period"] >= march(2):
            days.append(purchase_orders(m for m in messages if m["type"] == "closed"))
    assert days == expected


@pytest.mark.usefixtures("store")
@pytest.mark.parametrize(
    "point", ["between-lines", "before-commit", "after-commit", "before-confirmation"]
)
async def test_after_a_kill_in_a_tick_an_order_has_all_its_lines_or_none(lab, feed, point):
    client = await lab.client(lab.mosquitto())
    daemon = await daemon_of(feed, client.broker).start(("crash_at", f"{point} {feed.clock.path}"))
    feed.send()
    feed.clock.set(march(2), "06:30")
    assert await daemon.exited() == -signal.SIGKILL
    expected = by_plan(feed, 2)
    is_committed = point in ("after-commit", "before-confirmation")
    assert purchase_orders(feed.closed()) == (expected if is_committed else {})
    daemon.verify()

    def heard():
        return [m for m in map(parse, client.order_lines.values()) if m["type"] == "closed"]

    await daemon.start(feed.clock.rig)
    await until(lambda: len(heard()) >= sum(map(len, expected.values())))
    assert purchase_orders(heard()) == purchase_orders(feed.closed()) == expected
    assert (await client.got("summary", purchase_orders=3))["supplier_cost"] == 100
    daemon.verify()


async def test_a_changed_table_counts_from_the_next_night(lab, feed):
    await daemon_of(feed, lab.mosquitto()).start(feed.clock.rig)
    feed.rows["suppliers"][0][2] = 77
    await feed.night(2)
    assert {o["purchase"].get("minimum") for o in feed.closed()} == {77, 3000, 10**6}


async def test_the_import_file_has_the_orders_that_are_still_to_place(lab, feed):
    client = await lab.client(lab.mosquitto())
    daemon = await daemon_of(feed, client.broker).start(feed.clock.rig)
    await client.send(event(march(2), 4, "without a position"))
    await feed.night(2)
    files = {"template": lab.folder / "erp.csv", "output": lab.folder / "import.csv"}
    files["template"].write_text("{purchase_id},{order_id},{item},{quantity}\n")

    def lines(*flags):
        lotstream("orders", *flags, state=daemon.state, **files)
        return sorted(files["output"].read_text().splitlines())

    assert lines() == sorted(
        f"{o['purchase']['id'] if 'purchase' in o else o['order_id']},"
        f"{o['order_id']},{o['item']},{o['quantity']}"
        for o in feed.closed()
    )
    feed.place_orders()
    feed.rows["purchases"] = [row for row in feed.rows["purchases"] if row[1] in NAMES]
    await feed.night(3)
    assert {line.split(",")[1] for line in lines()} == {
        o["order_id"] for o in feed.closed() if o["release_by"] == march(3)
    }
    assert len(lines("--from", march(2), "--item", "without*")) == 1


async def test_outside_mode_release_the_import_file_needs_its_first_day(lab):
    daemon, client = await lab.running(lab.embedded())
    await client.send([event(1, 10), event(4, 130)])
    await client.got("orders", type="closed")
    files = {"template": lab.folder / "erp.csv", "output": lab.folder / "import.csv"}
    files["template"].write_text("{order_id},{item},{quantity},{arrives}\n")
    assert "with --from" in lotstream("orders", state=daemon.state, status=1, **files).stderr
    lotstream("orders", "--from=1", state=daemon.state, **files)
    assert files["output"].read_text() == "bolt-1,bolt,10,1\n"
