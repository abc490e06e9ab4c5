"""A synthetic firm on an accelerated clock, with one of each accident. CHAOS=long runs a year.

Its ERP follows the delivery page: it acts on `closed`, and drops repeats by item and seq. Suppliers
are on time and stock is exact, so that what the firm needed can be counted: all that it sold.
"""

import asyncio
import os
import random
from collections import Counter
from datetime import date

import pytest

from lotstream.messages.encode import dumps
from tests.support.brokers import acl_as_released
from tests.support.erp import as_event, iso
from tests.support.postgres import Postgres, either
from tests.support.runbook import Operator, commands
from tests.support.tools import by_seq, parse, until

pytestmark = pytest.mark.slow

DAYS = 365 if os.environ.get("CHAOS") == "long" else 50
SEED = int(os.environ.get("CHAOS_SEED", 1))
START, LEAD_TIME, DAYS_DOWN = date(2026, 1, 5).toordinal(), 3, 10
LEAP, DOWN, RESTORE, PROMOTION = (START + DAYS * percent // 100 for percent in (25, 35, 70, 85))
ITEMS = [f"{kind}-{n}" for kind in ("position", "event", "order") for n in range(8)]


class Firm:
    """It sends positions for some items, and sales as events for the others."""

    def __init__(self):
        self.rng, self.sales, self.purchases = random.Random(SEED), [], {}

    def sell(self, today, item):
        """Items in mode order sell in due-date order. Others give notice that is just enough."""
        notice = 20 if item.startswith("order") else self.rng.randint(LEAD_TIME + 1, 20)
        sale = {"id": f"SO-{len(self.sales)}", "item": item, "period": today + notice}
        self.sales.append(sale | {"quantity": self.rng.choice([1, 2, 3, 8, 25]), "booked": today})

    def hear(self, lines):
        for order in (order for order in map(parse, lines) if order["type"] == "closed"):
            assert self.purchases.setdefault(order["order_id"], order) == order

    def events(self, booked_since):
        sales = (sale for sale in self.sales if sale["booked"] >= booked_since)
        return [
            {name: sale[name] for name in ("id", "item", "quantity")}
            | {"period": iso(sale["period"])}
            for sale in sales
            if not sale["item"].startswith("position")
        ]

    def positions(self, today, hour=5):
        return [self.position(item, today, hour) for item in ITEMS if item.startswith("position")]

    def position(self, item, today, hour):
        sales = [
            {name: sale[name] for name in ("id", "period", "quantity")}
            for sale in self.sales
            if sale["item"] == item
        ]
        supply = [
            {"order_id": id, "period": day(order["period"]), "quantity": order["quantity"]}
            for id, order in self.purchases.items()
            if order["item"] == item
        ]
        received, due = (
            sum(line["quantity"] for line in lines if line["period"] < today)
            for lines in (supply, sales)
        )
        coming = ([line for line in lines if line["period"] >= today] for lines in (sales, supply))
        return as_event(item, (today, hour), received - due, *coming)

    def short_days(self):
        """Return each day on which an item had received less than was due."""
        changes = {item: Counter() for item in ITEMS}
        for sale in self.sales:
            changes[sale["item"]][sale["period"]] -= sale["quantity"]
        for order in self.purchases.values():
            changes[order["item"]][day(order["period"])] += order["quantity"]
        return {
            today
            for by_day in changes.values()
            for today in by_day
            if sum(units for at, units in by_day.items() if at <= today) < 0
        }


def day(text):
    return date.fromisoformat(text).toordinal()


def units(lines):
    totals = Counter()
    for line in lines:
        totals[line["item"]] += line["quantity"]
    return totals


async def test_no_order_is_doubled_or_missing_and_no_id_has_two_meanings(lab, clock):
    primary = Postgres()
    lab.stack.callback(primary.remove)
    url = primary.start().database()
    replica = primary.replica(lab.stack)
    broker = lab.mosquitto(acl_as_released(lab.folder, "topic write lotstream/advice/#"))
    erp = await lab.client(broker, filters=["lotstream/orders/#"], login=("erp", ""))
    (items := lab.folder / "items.csv").write_text("item,mode\norder-*,order\n")
    terms = {"mode": "release", "calendar": "day", "lead_time": LEAD_TIME, "release_at": "06:30"}
    daemon = lab.daemon(broker, state=either(url, replica.port), items=items, horizon=19, **terms)
    firm, operator, heard = Firm(), Operator(daemon), 0
    clock.set(iso(START), "05:00")
    await daemon.start(clock.rig)

    async def hear_all():
        nonlocal heard
        await until(lambda: daemon.metric("lotstream_outbox_depth") == 0)
        await erp.send("{}", topic=f"lotstream/orders/{today}/{heard}")  # behind all the others
        await until(lambda: erp.received[heard:] and erp.received[-1].payload == b"{}")
        lines = [m.payload for m in erp.received[heard:] if m.payload != b"{}"]
        heard = len(erp.received)
        firm.hear(lines)

    for today in range(START, START + DAYS + 21):
        clock.set(iso(today), "05:00")
        is_down = DOWN <= today < DOWN + DAYS_DOWN
        if today == DOWN:
            daemon.kill()
        if today == DOWN + DAYS_DOWN:
            await daemon.start(clock.rig)
        if today == RESTORE:
            await operator.back_up()
        await erp.send(firm.positions(today))
        if today == PROMOTION:
            await asyncio.to_thread(primary.stop)
            await operator.run(commands("Promote a replica")[0], REPLICA=replica.url())
            assert await daemon.exited() == 1
            await daemon.start(clock.rig)
        if today == LEAP:
            clock.leap(365)
            await daemon.holds_orders("date", "has leapt ahead")

        clock.set(iso(today), "07:00")
        if not is_down:
            await daemon.ticked(iso(today))
        for item in firm.rng.sample(ITEMS, 12) if today < START + DAYS else ():
            firm.sell(today, item)
        await erp.send(firm.events(today))
        if not is_down:
            await hear_all()

        if today == RESTORE:
            daemon.kill()
            await operator.put_the_backup_in_place()
            await daemon.launch(clock.rig).logged("started")
            await daemon.holds_orders("store", "behind")
            await daemon.stop()
            resent = firm.events(today - 2)
            output = await operator.recover(map(dumps, firm.purchases.values()), resent)
            await erp.send(firm.positions(today, hour=7))
            missed = int(output.split("entered ")[1].split()[0])
            await daemon.start(clock.rig)
            await daemon.ticked(iso(today))
            await hear_all()

    assert missed > 0
    assert units(firm.purchases.values()) == units(firm.sales)
    assert all(DOWN <= short <= DOWN + DAYS_DOWN + LEAD_TIME for short in firm.short_days())
    messages = [m.payload.decode() for m in erp.received if m.payload != b"{}"]
    distinct = by_seq(messages)  # which holds each seq to one meaning
    await daemon.stop()
    daemon.verify()
    print(
        f"\n{DAYS} days, {len(firm.sales):,} sales lines, {len(firm.purchases):,} orders in "
        f"{len(distinct):,} messages and {len(messages) - len(distinct)} repeats; {missed} orders "
        f"were recovered. Units bought equal units sold for all {len(ITEMS)} items; stock was "
        f"short on {len(firm.short_days())} days, all due to the downtime"
    )
