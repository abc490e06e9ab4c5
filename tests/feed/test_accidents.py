"""What goes wrong with a nightly feed, each on a real broker. None of it may pass in silence."""

import json
import os
import signal

import pytest

from tests.support.brokers import Broker, free_port
from tests.support.client import event
from tests.support.feed import SETTINGS, Feed, instant
from tests.support.march import line, march
from tests.support.runbook import Operator
from tests.support.tools import lotstream, until

pytestmark = pytest.mark.slow

NAMES = [f"p{n:02}" for n in range(30)]
COSTS = {"setup_cost": 54, "holding_cost": "0.4"}


@pytest.fixture
async def feed(lab, clock):
    """It is Monday, and each of 30 items has had an order for 10 units on the next."""
    feed = Feed(lab, clock, NAMES)
    await feed.start(lab.mosquitto(), holidays=march(11))
    assert await feed.night(2) == []
    assert [order["quantity"] for order in feed.closed()] == [10] * 30
    return feed


def new_orders(feed):
    return [(o["item"], o["quantity"]) for o in feed.closed() if not o["order_id"].endswith("-1")]


def position(item, day, **fields):
    return {"type": "position", "item": item, "as_of": f"{march(day)}T05:00", "on_hand": 1} | fields


@pytest.mark.parametrize("exports_on_days_off", [True, False])
async def test_ordinary_nights_a_weekend_and_a_holiday_raise_no_alarm(feed, exports_on_days_off):
    days_off = (7, 8, 11)
    for day in range(3, 14):
        if day - 1 not in days_off:  # someone has worked, and has left one order unplaced
            feed.place_orders()
            feed.rows["purchases"] = feed.rows["purchases"][day == 3 :]
            feed.rows["sales"].append([f"SO-day-{day}", NAMES[day], march(day + 7), 5])
        if exports_on_days_off or day not in days_off:
            assert await feed.night(day) == []
        else:
            await feed.tick(day)
        assert not feed.faults()
        assert feed.daemon.metric("lotstream_items_without_fresh_position") == 0
    assert [entry for entry in feed.daemon.entries("") if entry["level"] != "info"] == []
    assert feed.daemon.metric("lotstream_orders_for_vanished_supply_total") == 0


async def test_friday_evenings_export_is_fresh_on_monday(feed):
    feed.place_orders()
    feed.export(6, "22:00")
    feed.clock.set(march(9), "05:30")
    assert "warning" not in feed.send(last_export=feed.lab.folder / "last.json").stderr
    await feed.tick(9)
    assert not feed.faults()


@pytest.mark.usefixtures("store")
@pytest.mark.parametrize("arrived", [0, 10])
async def test_a_tick_counts_the_items_without_a_fresh_position(lab, clock, arrived):
    feed = Feed(lab, clock, NAMES)
    daemon, client = await feed.start(lab.mosquitto()), await lab.client(feed.broker)
    await feed.night(2)
    clock.set(march(3), "05:30")
    await client.send(*(position(name, 3) for name in NAMES[:arrived]))
    await feed.tick(3)
    assert (await daemon.logged("without a fresh position"))["items"] == 30 - arrived
    assert daemon.metric("lotstream_items_without_fresh_position") == 30 - arrived
    feed.shows("stale", NAMES[arrived], f"and {20 - arrived} more")
    feed.place_orders()
    feed.export(3, "06:20")
    feed.send()
    assert not feed.faults()


async def test_a_first_send_that_dies_half_way_is_noticed(lab, clock):
    feed = Feed(lab, clock, NAMES)
    await feed.start(lab.mosquitto())
    feed.send(status=-signal.SIGKILL, rig="sending")
    await feed.daemon.counted(10)
    await feed.tick(2)
    feed.shows("short", "of the 30 positions", "only 10 are planned")


async def test_a_feed_that_never_starts_is_noticed_at_the_first_tick_that_needs_it(lab, clock):
    feed = Feed(lab, clock, NAMES)
    clock.set(march(2), "14:00")
    await feed.start(lab.mosquitto())
    await feed.daemon.ticked(march(2))
    assert not feed.faults()
    await feed.tick(3)
    feed.shows("never_started", "no position has ever come")


@pytest.mark.parametrize("command", ["plan", "send"])
@pytest.mark.parametrize("sheet", ["items", "stock", "sales", "purchases"])
async def test_a_sheet_that_is_cut_off_stops_the_run_until_it_is_accepted(feed, command, sheet):
    def run(**settings):
        settings |= {"last_export": feed.lab.folder / "last.json", "lead_time": 7, **COSTS}
        return feed.send(**settings) if command == "send" else feed.run("plan", **settings)

    feed.place_orders()
    feed.clock.set(march(3), "05:30")
    feed.export(3)
    run()
    accepted = feed.daemon.metric("lotstream_events_total", outcome="accepted")
    del feed.rows[sheet][20:]
    feed.clock.set(march(4), "05:30")
    feed.export(4)
    for _ in range(2):
        error = run(status=1).stderr
        assert f"the {sheet} sheet has 20 rows that count, and had 30" in error
    assert feed.daemon.metric("lotstream_events_total", outcome="accepted") == accepted
    run(accept=True)
    run()


async def test_lines_that_fell_due_may_go_but_not_most_of_the_units(feed):
    settings = {"last_export": feed.lab.folder / "last.json", **COSTS}
    feed.rows["stock"] = [[name, 100] for name in NAMES]
    feed.export(2)
    feed.run("plan", **settings)
    feed.rows["sales"] = feed.rows["sales"][:1]
    feed.clock.set(march(10), "05:30")
    feed.export(10)
    feed.run("plan", **settings)
    feed.rows["stock"] = [[name, 10] for name in NAMES]
    feed.export(10)
    assert "has about 290 units, and had 2,900" in feed.run("plan", 1, **settings).stderr


async def test_purchases_that_come_a_few_days_late_are_no_loss(feed):
    settings = {"last_export": feed.lab.folder / "last.json", **COSTS}
    feed.place_orders()
    for day in (11, 12):
        feed.clock.set(march(day), "05:30")
        feed.export(day)
        assert "error" not in feed.run("plan", **settings).stderr
        feed.rows["purchases"] = feed.rows["purchases"][:10]


async def test_a_quiet_weekend_is_no_fault_even_if_no_workdays_are_set(lab, clock):
    feed = Feed(lab, clock, ["bolt"])
    feed.rows["sales"][0][2] = march(14)
    await feed.start(lab.mosquitto(), workdays=None)
    for day in (6, 7, 8, 9):
        assert (await feed.night(day), feed.faults()) == ([], set())
    assert [order["release_by"] for order in feed.closed()] == [march(7)]
    assert "no position has changed" in str(await feed.night(10))


async def test_orders_for_purchases_that_have_vanished_are_unusual(feed):
    feed.place_orders()
    await feed.night(3)
    whole, feed.rows["purchases"] = feed.rows["purchases"], feed.rows["purchases"][:5]
    for day in (4, 5):  # an order of either day arrives after the holiday
        await feed.night(day)
    again = [order for order in feed.closed() if "unusual" in order]
    assert [order["item"] for order in again] == NAMES[5:]
    assert "replaces 10 units on order that have vanished" in again[0]["unusual"]
    assert feed.daemon.metric("lotstream_orders_for_vanished_supply_total") == 25
    assert feed.daemon.get("/advice.csv")[1].count(",place,") == 25
    assert "have vanished without a receipt" in feed.daemon.get("/page/items")[1]
    feed.rows["purchases"] = whole
    feed.clock.set(march(5), "08:00")
    feed.export(5, "07:45")
    feed.send()
    assert ",place," not in feed.daemon.get("/advice.csv")[1]


async def test_an_order_that_came_between_two_exports_counts_once(feed):
    feed.rows["stock"][0][1] = 11
    feed.rows["sales"].append(["SO-more", "p00", march(10), 10])
    await feed.night(3)
    assert new_orders(feed) == [("p00", 10)]


async def test_a_purchase_of_one_unit_does_not_stand_for_the_whole_order(feed):
    client = await feed.lab.client(feed.broker)
    feed.rows["purchases"] = [["PO-1", "p00", march(9), 1]]
    await feed.night(3)
    assert new_orders(feed) == []
    await until(
        lambda: [a["quantity"] for a in client.messages("advice/p00")[-1]["actions"]] == [9]
    )


async def test_copies_of_a_dead_export_buy_nothing_again(feed):
    warnings = [await feed.night(day) for day in range(3, 21)]
    assert all("no position has changed since 2026-03-02T05" in str(own) for own in warnings)
    assert new_orders(feed) == []
    feed.shows("unchanged", "no position has changed since")
    assert feed.daemon.metric("lotstream_position_age_seconds") > 18 * 86_400
    feed.rows |= {"sales": [], "stock": [[name, 0] for name in NAMES]}
    assert await feed.night(23) == []
    assert (new_orders(feed), feed.faults()) == ([], set())
    feed.daemon.verify()


async def test_a_sheet_that_is_six_days_old_reaches_the_page_and_the_metric(feed):
    feed.place_orders()
    warnings = await feed.night(9, stock=3)
    assert "the stock sheet is 6 days old" in str(warnings)
    assert feed.daemon.metric("lotstream_position_age_seconds") == (6 * 24 + 1.5) * 3600
    feed.shows("old_sheet", "was saved at 2026-03-03T05:00")
    assert f'"oldest":{instant(3, "05:00")}' in feed.daemon.get("/")[1]
    stopped = feed.send(status=1, last_export=feed.lab.folder / "last.json")
    assert "the stock sheet is 6 days old, and so from before the last workday" in stopped.stderr


@pytest.mark.parametrize(("first", "corrected"), [("14:30", "05:00"), ("05:00", "05:00")])
async def test_a_correction_counts_whatever_its_files_are_dated(lab, clock, first, corrected):
    feed = Feed(lab, clock, ["bolt", "nut"])
    await feed.start(lab.mosquitto())
    feed.rows["sales"][0][3] = 9001
    feed.export(2, first)
    sent = feed.send()
    assert ("in the future, so it is taken to be of now" in sent.stderr) == (first == "14:30")
    assert f"as of {march(2)}T{min(first, '05:30')}" in sent.stdout
    clock.set(march(2), "05:45")
    feed.rows["sales"][0][3] = 91
    feed.export(2, corrected)
    assert "this corrects what was sent before, for 'bolt'\n" in feed.send().stderr
    journal = lotstream("export", state=feed.daemon.state).stdout
    assert "corrects" not in feed.send().stderr
    assert lotstream("export", state=feed.daemon.state).stdout == journal
    await feed.tick(2)
    assert [order["quantity"] for order in feed.closed()] == [90, 10]
    assert not feed.faults()


async def test_old_sheets_replace_nothing_unless_their_time_is_given(feed):
    feed.place_orders()
    await feed.night(3)
    feed.rows["stock"][0][1] = 500
    feed.export(2)
    assert "these sheets are older than its own" in feed.send(status=1).stderr
    assert '"on_hand":500' not in lotstream("export", state=feed.daemon.state).stdout
    assert "is in the future" in feed.send(status=1, as_of=f"{march(3)}T09:00").stderr
    assert f"as of {march(3)}T06:00" in feed.send(as_of=f"{march(3)}T06:00").stdout
    assert '"on_hand":500' in lotstream("export", state=feed.daemon.state).stdout


async def test_sheets_from_before_the_tick_do_not_replace_those_that_show_its_orders(feed):
    feed.place_orders()
    feed.clock.set(march(2), "16:05")
    feed.export(2, "16:00")
    feed.send()
    feed.rows["purchases"] = []
    feed.export(2)
    assert "these sheets are older than its own" in feed.send(status=1).stderr
    await feed.tick(3)
    assert new_orders(feed) == []


async def test_a_later_position_from_another_producer_is_not_taken_for_an_error(feed):
    feed.place_orders()
    feed.clock.set(march(3), "05:30")
    file = feed.lab.folder / "other.jsonl"
    file.write_text(json.dumps(position("p00", 3, as_of=f"{march(3)}T05:10", on_hand=77)))
    lotstream("send", file, calendar="day", broker=feed.broker.url)
    feed.export(3)
    assert f"the latest of {march(3)}T05:10:00+00:00, for 'p00'\n" in feed.send().stderr
    status = lotstream("status", state=feed.daemon.state, format="csv").stdout
    assert (",77," in status, feed.faults()) == (True, set())


async def test_the_daemon_reads_a_new_item_by_itself(feed):
    feed.place_orders()
    feed.rows["items"].append(["new", 21])
    feed.rows["sales"].append(["SO-new", "new", march(24), 4])
    await feed.night(3)
    assert [o["period"] for o in feed.closed() if o["item"] == "new"] == [march(24)]
    await feed.night(4)
    assert len(feed.daemon.entries("reloaded")) == 1  # saved again, it was the same


async def test_it_does_so_before_a_tick_without_positions_too(lab, clock):
    feed = Feed(lab, clock, ["bolt"])
    daemon, client = await feed.start(lab.mosquitto()), await lab.client(feed.broker)
    await client.send(event(march(23), 4, "new"))
    await daemon.counted(1)
    feed.rows["items"].append(["new", 21])
    feed.export(2)
    await feed.tick(2)
    assert [(o["item"], o["period"]) for o in feed.closed()] == [("new", march(23))]


async def test_an_items_file_that_has_lost_many_rows_waits_for_sighup(feed):
    feed.place_orders()
    del feed.rows["items"][10:]
    feed.rows["sales"].append(["SO-more", "p29", march(10), 3])
    assert "the old terms are still in force" in str(await feed.night(3))
    feed.shows("old_terms", "has lost 20 of its 30 rows")
    assert [o["period"] for o in feed.closed() if o["order_id"] == "p29-2"] == [march(10)]
    feed.daemon.process.send_signal(signal.SIGHUP)
    assert (await feed.daemon.logged("no longer gives a lead time"))["items"] == 20
    assert feed.faults() == {"lead_time_lost"}


async def test_a_lead_time_that_is_lost_is_named(feed):
    feed.place_orders()
    feed.rows["items"][4][1] = ""
    assert "no longer gives a lead time: 'p04'" in str(await feed.night(3))
    feed.shows("lead_time_lost", "no longer gives a lead time", "p04")
    feed.rows["stock"][0][1] = 2
    await feed.night(4)
    assert not feed.faults()


async def test_a_lead_time_that_is_put_back_ends_the_fault_at_once(lab, clock):
    feed = Feed(lab, clock, ["bolt", "nut"])
    await feed.start(lab.mosquitto())
    for lead_time, faults in (("", {"lead_time_lost"}), (7, set())):
        feed.rows["items"][0][1] = lead_time
        feed.export(2)
        assert ("no longer gives a lead time" in feed.send().stderr) == bool(faults)
        assert feed.faults() == faults


async def test_an_export_that_is_dated_ahead_does_not_outlast_a_true_one(feed):
    client = await feed.lab.client(feed.broker)
    await client.send({"type": "export", "as_of": f"{march(3)}T05:00", "items": 30})
    await feed.daemon.logged("receipt", 2)
    assert feed.faults() == {"short"}
    feed.send()
    assert feed.faults() == set()


async def test_an_item_that_leaves_all_sheets_is_named_until_it_is_retired(feed):
    feed.place_orders()
    await feed.night(3)
    feed.rows = {sheet: [r for r in rows if "p07" not in r] for sheet, rows in feed.rows.items()}
    for day in (4, 5):
        feed.rows["stock"][0][1] += 1
        assert "may be ordered for: 'p07'. To retire one" in str(await feed.night(day))
        feed.shows("stale", "p07")
    feed.headings["items"] = [*feed.headings["items"], "Discontinued"]
    others = [[*row, "no"] for row in feed.rows["items"]]
    for day, retired in ((6, [["p07", 7, "yes"]]), (9, [])):
        feed.rows["items"] = others + retired
        feed.rows["stock"][0][1] += 1
        assert (await feed.night(day), feed.faults()) == ([], set())


async def test_an_item_that_is_fed_by_events_is_named_when_the_sheets_empty_it(feed):
    client = await feed.lab.client(feed.broker)
    feed.place_orders()
    feed.rows["items"].append(["live", 7])
    for day in (3, 4):
        await client.send(event(march(20), day, "live"))
        await until(lambda day=day: len(client.messages("orders/live", type="opened")) == day - 2)
        assert "erased the sales that came as events: 'live'" in str(await feed.night(day))
        feed.shows("events_erased", "erased the sales that came as events", "live")
    del feed.rows["items"][-1]  # as the runbook says
    await client.send(event(march(20), 7, "live", id="again"))
    await until(lambda: len(client.messages("orders/live", type="opened")) == 3)
    for day in (5, 9):
        await feed.night(day)
    assert not {"events_erased", "stale"} & feed.faults()


async def test_an_order_that_this_store_never_made_is_noticed_and_its_id_not_used(feed):
    client = await feed.lab.client(feed.broker)
    feed.clock.set(march(3), "05:30")
    supply = [line("PO", 9, 2, order_id="new-3")]
    await client.send(position("new", 3, demand=[line("SO", 3, 9)], supply=supply))
    feed.place_orders()
    await feed.night(3)
    assert [order["order_id"] for order in feed.closed() if order["item"] == "new"] == ["new-4"]
    feed.shows("unknown_order", "that this store has never closed", "new")
    feed.daemon.verify()


async def test_after_a_recovery_on_the_embedded_broker_orders_wait_for_fresh_positions(lab, clock):
    feed, broker = Feed(lab, clock, ["bolt", "nut"]), Broker(free_port(), None)
    feed.rows["sales"] += [["SO-a", "bolt", march(30), 500], ["SO-b", "nut", march(30), 500]]
    listen = {"broker": "embedded", "embedded_listen": f"127.0.0.1:{broker.port}"}
    feed.export(2)
    feed.broker, feed.daemon = (
        broker,
        lab.daemon(broker, items=feed.paths["items"], **SETTINGS, **listen),
    )
    await feed.daemon.start(clock.rig)
    await feed.night(2)
    await (operator := Operator(feed.daemon)).back_up()
    await feed.daemon.stop()
    await operator.put_the_backup_in_place()
    clock.set(march(23), "09:00")
    settings = feed.daemon.settings
    lotstream("recover", os.devnull, force=True, rig=clock.rig, **settings)
    await feed.daemon.start(clock.rig)
    await feed.daemon.ticked(march(23))
    assert len(feed.closed()) == 2
    feed.shows("stale", "bolt", "nut")
    feed.rows["sales"] = feed.rows["sales"][-1:]  # the other was cancelled since the backup
    feed.export(23, "08:55")
    feed.send()
    assert [(o["item"], o["period"], o["quantity"]) for o in feed.closed()[2:]] == [
        ("nut", march(30), 499)
    ]
    assert not feed.faults()
    feed.daemon.verify()


@pytest.mark.parametrize(("timezone", "warns"), [(None, True), ("UTC", False)])
def test_plan_warns_when_the_hosts_date_is_not_that_of_utc(lab, clock, timezone, warns):
    feed = Feed(lab, clock, ["bolt"])
    clock.set(march(2), "23:43")
    env = {"TZ": "AEDT-11"}
    result = feed.run("plan", rig="local_time", env=env, timezone=timezone, **COSTS)
    assert result.stdout.startswith(f"The plan for {march(2)}")
    assert (
        f"it is {march(3)} on this machine, but lotstream goes by UTC" in result.stderr
    ) == warns


async def test_the_embedded_broker_warns_before_a_late_subscriber_misses_retained_messages(lab):
    broker = Broker(free_port(), None)
    listen = {"broker": "embedded", "embedded_listen": f"127.0.0.1:{broker.port}"}
    daemon = await lab.daemon(broker, mode="release", calendar="day", **listen).start()
    client = await lab.client(broker)
    await client.send([position(f"p{n}", 2) for n in range(49)])
    await client.got("summary", items=49)
    await (await lab.client(broker, filters=["lotstream/#"])).got("", count=100)
    assert not daemon.entries("retained")
    await client.send(position("one more", 2))
    await daemon.logged("only 100 retained messages")
