"""Forecasts through a broker, on a clock that the test holds."""

import asyncio
import os
import random
import signal
from datetime import date

import pytest

from tests.support.erp import Erp, iso
from tests.support.march import march
from tests.support.sheets import write_sheets
from tests.support.tools import lotstream, parse, until

START = date(2026, 3, 20).toordinal()
SETTINGS = {"mode": "release", "calendar": "day", "release_at": "06:30"}
COSTS = {"setup_cost": 54, "holding_cost": "0.4"}


class Shop:
    """A synthetic firm whose forecasts change, run out and vanish."""

    def __init__(self, folder, rng, count):
        self.folder, self.rng = folder, rng
        self.erps = {f"part-{n}": Erp(random.Random(rng.random())) for n in range(count)}
        choices = [0, 2, 5, "1w"], [0, 0, 15], [1, 1, 12], [0, 0, 1.5], [False] * 9 + [True]
        self.items = [[item, *map(rng.choice, choices)] for item in self.erps]
        self.forecasts = {item: self.new_forecast(START) for item in self.erps}
        for erp in self.erps.values():
            for day in range(START - 30, START):
                erp.sell(day).update(open=0, booked=day)

    def new_forecast(self, today):
        buckets, first = [], today - self.rng.randrange(8)
        for _ in range(self.rng.randrange(4)):
            days = self.rng.choice([3, 7, 30])
            buckets.append(
                [iso(first), iso(first + days - 1), days * self.rng.choice([0.5, 6, 20])]
            )
            first += days
        return buckets

    def export(self, saved_at):
        erps = self.erps.items()
        sales = (
            [s["id"], item, iso(s["booked"]), iso(s["period"]), s["quantity"], s["open"]]
            for item, erp in erps
            for s in erp.sales
        )
        purchases = (
            [p["id"], item, iso(p["period"]), p["quantity"], p.get("order_id", "")]
            for item, erp in erps
            for p in erp.purchases
        )
        terms = ["lead_time", "safety_stock", "pack_size", "safety_cover", "discontinued"]
        buckets = ([item, *bucket] for item, own in self.forecasts.items() for bucket in own)
        paths = write_sheets(
            self.folder,
            items=[["item", *terms], *self.items],
            stock=[["Item", "On Hand"], *([item, erp.on_hand] for item, erp in erps)],
            sales=[["Order", "Item", "Order Date", "Due", "Qty Ordered", "Open Qty"], *sales],
            purchases=[["PO", "Item", "Due", "Open Qty", "Order Id"], *purchases],
            forecast=[["Item", "From", "To", "Forecast"], *buckets],
        )
        for path in paths.values():
            os.utime(path, (0, saved_at))
        return paths | {"may_be_empty": "purchases", "column": "purchases.id=PO"}

    def work(self, today, advice):
        """Place the orders, though some come late. Then sell, and revise some forecasts."""
        for item, erp in self.erps.items():
            for order in (action for action in advice[item] if action["action"] == "place"):
                due = date.fromisoformat(order["period"]).toordinal() + self.rng.choice([0, 0, 4])
                erp.buy(due, order["quantity"], order["order_id"])
            if self.rng.random() < 0.7:
                erp.sell(today + self.rng.choice([0, 1, 9]))["booked"] = today
            erp.work(today)
            if self.rng.random() < 0.12:
                self.forecasts[item] = self.new_forecast(today)


def planned(day, sheets):
    rows = parse(lotstream("plan", today=iso(day), format="json", **sheets, **COSTS).stdout)
    return sorted(
        (r["item"], r["action"], r["id"] or "", r["quantity"] or r["open"], r["period"] or r["due"])
        for r in rows
    )


def latest_advice(client):
    return {m["item"]: m["actions"] + m.get("savings", []) for m in client.messages("advice")}


def advised(client):
    return sorted(
        (item, a["action"], a.get("id", ""), a["quantity"], a["period"])
        for item, actions in latest_advice(client).items()
        for a in actions
    )


@pytest.mark.slow
async def test_fed_by_send_the_daemon_advises_as_plan_does_each_day(lab, store, clock, tmp_path):
    shop, count = Shop(tmp_path, random.Random(store), 30), 0
    client, kinds, ends = await lab.client(lab.mosquitto()), set(), set()
    clock.set(iso(START), "05:30")
    items = shop.export(clock.true_time)["items"]
    daemon = await lab.daemon(client.broker, items=items, **SETTINGS, **COSTS).start(clock.rig)
    for day in range(START, START + 24):
        clock.set(iso(day), "05:30")
        sheets, is_killed = shop.export(clock.true_time), day % 9 == 0
        if is_killed:
            await daemon.stop()
            await daemon.start(("forecasts", clock.path))
        flags = {"broker": client.broker.url, "batch": 1 + day % 2 * 6, **sheets}
        sending = asyncio.create_task(asyncio.to_thread(lotstream, "send", **flags))
        if is_killed:
            assert await daemon.exited() == -signal.SIGKILL
            daemon.verify()
            await daemon.start(clock.rig)
            count += 1
        assert (await sending).stdout.startswith("sent 30 positions and 30 forecasts as of")
        clock.set(iso(day), "06:30")
        await daemon.ticked(iso(day))
        expected = planned(day, sheets)
        await until(lambda expected=expected: advised(client) == expected)
        kinds |= {action for _, action, *_ in expected}
        ends |= {own[-1][1] < iso(day) if own else None for own in shop.forecasts.values()}
        shop.work(day, latest_advice(client))
    assert kinds > {"place", "cancel", "expedite", "overdue"}  # so there were savings too
    assert ends == {True, False, None}
    assert count > 1
    await daemon.stop()
    daemon.verify()

    export = lotstream("export", state=daemon.state).stdout
    replayed = lotstream("replay", "-", stdin=export, format="jsonl", no_flush=True).stdout
    closed = lotstream("orders", state=daemon.state, format="jsonl").stdout.splitlines()
    again = [m for m in map(parse, replayed.splitlines()) if m["type"] == "closed"]
    assert sorted(map(str, again)) == sorted(str(parse(text)) for text in closed)


async def test_a_retained_one_counts_once_and_the_log_says_when_it_runs_out(lab, clock):
    client = await lab.client(lab.mosquitto())
    buckets = [{"from": march(2), "to": march(4), "quantity": 30}]
    forecast = {"type": "forecast", "as_of": march(1), "buckets": buckets}
    await client.send(forecast, topic="lotstream/demand/bolt", retain=True)
    daemon = await lab.daemon(client.broker, **SETTINGS).start(clock.rig)
    await client.got("orders/bolt", type="opened")
    await client.send(forecast | {"item": "bolt", "buckets": []})
    assert (await daemon.logged("forecast is ignored"))["item"] == "bolt"
    assert not daemon.entries("run out")
    clock.set(march(3))
    await daemon.ticked(march(3))
    clock.set(march(4))
    await daemon.ticked(march(4))
    clock.set(march(5))
    assert (await daemon.logged("run out"))["such_as"] == "bolt"


async def test_send_of_a_forecast_alone_leaves_the_stock_and_none_withdraws_it(
    lab, clock, tmp_path
):
    client = await lab.client(lab.mosquitto())
    daemon = await lab.daemon(client.broker, **SETTINGS).start(clock.rig)
    await client.send({"type": "stock", "item": "bolt", "quantity": 100})
    await daemon.counted(1)
    paths = write_sheets(
        tmp_path, items="Item,Lead Time\nbolt,0\n", forecast="Item,2026-04\nbolt,300"
    )
    os.utime(paths["items"], (0, clock.true_time - 60))
    os.utime(paths["forecast"], (0, clock.true_time))
    sent = lotstream("send", broker=client.broker.url, **paths)
    assert (sent.stdout[:15], "nothing is" in sent.stderr) == ("sent 1 forecast", False)
    await client.got("orders/bolt", type="opened", period="2026-04-11")
    lotstream(
        "send", broker=client.broker.url, items=paths["items"], forecast="none", today=march(2)
    )
    await client.got("orders/bolt", type="cancelled")
