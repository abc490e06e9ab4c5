import csv
import io

import pytest

from tests.support.client import FLUSH, event
from tests.support.tools import lotstream, parse


def listed(daemon, *flags):
    text = lotstream("orders", *flags, state=daemon.state, format="csv").stdout
    return list(csv.DictReader(io.StringIO(text)))


async def test_what_did_the_erp_miss(planners_day):
    daemon, client = planners_day
    published = [line for line in client.lines("orders") if '"closed"' in line]
    assert lotstream("orders", state=daemon.state, format="jsonl").stdout.splitlines() == published
    (order,) = listed(daemon, "--from=today")
    assert (order["order_id"], order["amended_quantity"]) == ("bolt-1", "84")
    assert "holding 300 more units until 2026-03-20" in order["why"]
    table = lotstream("orders", "--to=2026-03-02", state=daemon.state).stdout
    assert table == "No closed order matches.\n"


async def test_what_do_i_order_next_week(planners_day):
    daemon, client = planners_day

    def planned(*flags):
        return [(o["release_by"], o["item"]) for o in listed(daemon, "--planned", *flags)]

    nut, bolt = ("2026-03-04", "'=nut"), ("2026-03-17", "bolt")
    assert planned() == [nut, bolt]
    assert planned("--to=today+7") == planned("--item==nut") == [nut]
    assert planned("--from=2026-03-17", "--to=2026-03-17") == planned("--item=b*") == [bolt]
    assert [(row["item"], row["units"]) for row in listed(daemon, "--late")] == [("'=nut", "40")]
    assert "no item 'Bolt'" in lotstream("orders", state=daemon.state, item="Bolt").stderr
    assert "--to must be an ISO" in lotstream("orders", state=daemon.state, to="x", status=1).stderr

    lines = lotstream("orders", state=daemon.state, planned=True, format="jsonl").stdout
    await client.send(FLUSH)
    for order in map(parse, lines.splitlines()):
        await client.got("orders", **order | {"type": "closed", "trigger": order["trigger"] | END})


END = {"event": "end"}


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({}, "Holding 130 more units until 4 or later would cost at least 156"),
        ({"rule": "groff"}, "fails the test of groff"),
        ({"mode": "dispatch"}, "Keeping 140 units waiting from 4 until 5 would cost 56"),
    ],
)
async def test_the_other_modes_plan_all_that_is_booked(lab, terms, words):
    daemon, client = await lab.running(lab.embedded(), grace=50, **terms)
    await client.send([event(1, 10), event(4, 130), event(30, 500)])
    await daemon.counted(3)
    orders = listed(daemon, "--planned")
    assert sum(int(order["quantity"]) for order in orders) == 640
    assert words in orders[0]["why"]
    assert listed(daemon) == []


async def test_status_rounds_its_figures_only_for_people(lab):
    daemon, client = await lab.running(
        lab.embedded(), calendar="day", holding_cost=None, holding_cost_per_year=1
    )
    await client.send([event("2026-03-02", 1), event("2026-03-03", 100)])
    await daemon.counted(2)
    table, exact = (
        lotstream("status", state=daemon.state, format=f).stdout for f in ("table", "csv")
    )
    assert (table.count("54.27"), "54.273" in table) == (4, False)
    assert "54.273972602739726027" in exact
