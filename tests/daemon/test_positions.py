"""Positions and advice through a broker, on a clock that the test holds."""

import asyncio
import csv
import io
import random
import signal
from datetime import date

import pytest

from lotstream import Planner
from tests.support.erp import Erp, as_event, iso
from tests.support.march import line, march
from tests.support.tools import lotstream, parse, until

SETTINGS = {"mode": "release", "calendar": "day", "lead_time": 5, "release_at": "06:30"}
COSTS = {"setup_cost": 54, "holding_cost": "0.4"}


def position(day, item="bolt", **fields):
    as_of = f"{march(day)}T05:00"
    return {"type": "position", "item": item, "as_of": as_of, "on_hand": 0} | fields


def a_firms_nights(planner, days, items):
    """Run a firm that places each closed order. Give each day, its positions and all messages."""
    erps = {f"part-{n}": Erp(random.Random(n)) for n in range(items)}
    for day in days:
        night = [as_event(item, (day, 5), *erp.export()) for item, erp in erps.items()]
        messages = [
            m for e in [*night, {"type": "tick", "period": iso(day)}] for m in planner.send(e)
        ]
        yield iso(day), night, messages
        for order in (message for message in messages if message["type"] == "closed"):
            due = date.fromisoformat(order["period"]).toordinal() + erps[order["item"]].rng.choice(
                [0, 0, 2]
            )
            erps[order["item"]].buy(due, order["quantity"], order["order_id"])
        for erp in erps.values():
            erp.sell(day + erp.rng.randint(1, 14))
            erp.work(day)


def once(messages):
    return sorted({str(message) for message in messages})


@pytest.mark.slow
@pytest.mark.usefixtures("store")
async def test_thirty_nights_with_a_kill_give_the_messages_of_the_planner(lab, clock):
    planner, expected = Planner(**SETTINGS, **COSTS, pack_size=6), []
    start = date(2026, 3, 2).toordinal()
    client = await lab.client(lab.mosquitto())
    clock.set(iso(start), "05:30")
    daemon = await lab.daemon(client.broker, **SETTINGS, pack_size=6).start(clock.rig)
    for day, night, messages in a_firms_nights(planner, range(start, start + 30), items=80):
        expected += messages
        clock.set(day, "05:30")
        if day == march(17):
            await daemon.stop()
            await daemon.start(("positions", clock.path))
        await client.send(*night)
        if day == march(17):
            assert await daemon.exited() == -signal.SIGKILL
            await daemon.start(clock.rig)
        clock.set(day, "06:30")
        await daemon.ticked(day)
    await client.got("summary", **planner.summary())

    orders = [message for message in expected if "seq" in message]
    assert once(map(parse, (await client.orders(len(orders))).values())) == once(orders)
    assert once(client.messages("late")) == once(m for m in expected if m["type"] == "late")
    # Advice that still waits in the outbox is replaced by newer, and a kill may repeat some.
    advice = [message for message in expected if message["type"] == "advice"]
    assert set(once(client.messages("advice"))) <= set(once(advice))
    newcomer = await lab.client(client.broker, filters=["lotstream/advice/#"])
    await newcomer.got("advice", count=80)
    assert once(newcomer.messages("advice")) == once({m["item"]: m for m in advice}.values())
    assert {a["action"] for m in advice for a in m["actions"]} >= {"place", "overdue", "expedite"}

    await daemon.stop()
    daemon.verify()
    export = lotstream("export", state=daemon.state).stdout
    replayed = lotstream("replay", "-", stdin=export, format="jsonl", no_flush=True).stdout
    assert list(map(parse, replayed.splitlines()))[: len(expected)] == expected


async def test_release_at_holds_the_tick_and_a_reload_moves_it(lab, tmp_path, clock):
    (config := tmp_path / "terms.toml").write_text("release_at = 09:00:00")
    client = await lab.client(lab.embedded())
    clock.set(march(2), "08:00")
    settings = SETTINGS | {"release_at": None, "config": config}
    daemon = await lab.daemon(client.broker, **settings).start(clock.rig)
    await client.send(position(2, demand=[line("SO", 7, 10)]))
    await client.got("orders", type="opened")
    await asyncio.sleep(0.2)  # twenty looks at the clock
    assert not daemon.entries("tick")
    assert daemon.get("/readyz")[0] == 200
    config.write_text('release_at = "07:15"')
    daemon.process.send_signal(signal.SIGHUP)
    await client.got("orders", type="closed", period=march(7), past_release=False)


async def test_a_retained_position_counts_once_and_a_future_one_is_refused(lab, clock):
    client = await lab.client(lab.mosquitto())
    await client.send(position(2, on_hand=3), topic="lotstream/demand/bolt", retain=True)
    daemon = await lab.daemon(client.broker, **SETTINGS).start(clock.rig)
    await client.got("advice/bolt", actions=[])
    assert daemon.metric("lotstream_position_age_seconds") == 7 * 3600
    await daemon.stop()
    clock.set(march(3))
    await daemon.start(clock.rig)
    await daemon.counted(1, "duplicate")
    assert not daemon.entries("ignored")
    await client.send(position(2, on_hand=4), position(5))
    assert (await daemon.logged("position is ignored"))["item"] == "bolt"
    assert "as_of 2026-03-05" in (await client.got("rejected", reason="too_far_ahead"))["message"]
    assert daemon.metric("lotstream_position_age_seconds") == 31 * 3600


async def test_a_broker_that_lost_everything_gets_the_advice_again(lab, clock):
    first = await lab.client(lab.embedded())
    daemon = await lab.daemon(first.broker, **SETTINGS).start(clock.rig)
    await first.send(position(2, supply=[line("PO", 9, 5)]), line("SO", 30, 5, item="nut"))
    advice = await first.got("advice/bolt")
    await daemon.counted(2)
    await daemon.stop()
    second = await lab.client(lab.embedded())
    await daemon.start(clock.rig, broker=second.broker.url)
    await second.got("summary", items=2)
    await until(lambda: daemon.metric("lotstream_outbox_depth") == 0)
    assert second.messages("advice") == [advice]


@pytest.mark.usefixtures("store")
async def test_status_and_orders_show_positions_and_the_advice_of_every_item(lab, clock):
    client = await lab.client(lab.embedded())
    daemon = await lab.daemon(client.broker, **SETTINGS).start(clock.rig)
    await daemon.ticked(march(2))
    bolt = position(2, on_hand=4, demand=[line("=SO", 4, 9)], supply=[line("PO", 6, 5)])
    pulled_in = [line("SO", 40, 7), {"type": "flush"}, line("SO", 20, 7, revision=1)]
    await client.send(bolt, [event | {"item": "nut"} for event in pulled_in])
    await client.got("summary", items=2, late_units=12)

    text = lotstream("orders", state=daemon.state, advice=True, format="csv").stdout
    rows = [
        "item,action,id,order_id,quantity,period,due,at_risk,closed,needed,as_of,unusual",
        f"bolt,expedite,PO,,5,{march(4)},{march(6)},'=SO,,,2026-03-02T05:00:00+00:00,",
        f"nut,expedite,nut-1,nut-1,7,{march(20)},{march(40)},,,,,",
    ]
    described = ",on_hand,supplier,description,unit_price,value", ",4,,,,", ",0,,,,"
    explained = (
        ",basis,needed_by,keep,saves,note,made,stock_unknown,for"
        ",purchase_id,purchase_value,supplier_minimum,short_of_minimum,called_by,joined",
        *["," * 14] * 2,
    )
    assert text.splitlines() == list(map("".join, zip(rows, explained, strict=True)))
    served = daemon.get("/advice.csv")[1].removeprefix("\ufeff").splitlines()
    assert served == list(map("".join, zip(rows, described, explained, strict=True)))
    status = lotstream("status", state=daemon.state, format="csv").stdout
    rows = [(r["as_of"], r["on_hand"], r["actions"]) for r in csv.DictReader(io.StringIO(status))]
    assert rows == [("2026-03-02T05:00:00+00:00", "4", "1"), ("", "", "")]
    assert {message["item"] for message in client.messages("advice")} == {"bolt"}
