"""A store that is not the one that the broker last saw: a backup, or a mistyped --state."""

import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest

from tests.support.brokers import acl_as_released
from tests.support.client import FLUSH, event
from tests.support.postgres import execute
from tests.support.runbook import Operator, commands
from tests.support.tools import lotstream, parse, replayed, until

pytestmark = pytest.mark.slow

RELEASE = {"mode": "release", "calendar": "day", "lead_time": 3}
BEFORE, SINCE = event("2026-03-06", 100), [event("2026-03-06", 7, "nut"), event("2026-03-07", 40)]


@pytest.fixture
async def killed(lab, clock, store, protocol):
    """A daemon is gone whose backup has not seen 140 bolts and 7 nuts go out on 3 March."""
    broker = lab.mosquitto(acl_as_released(lab.folder), protocol=protocol)
    client = await lab.client(broker, login=("erp", ""))
    daemon = await lab.daemon(broker, **RELEASE).start(clock.rig)
    operator = Operator(daemon)
    await daemon.ticked("2026-03-02")
    await client.send(BEFORE)
    await daemon.counted(1)
    await operator.back_up()
    await client.send(SINCE)
    await daemon.counted(3)
    clock.set("2026-03-03")
    await client.got("orders", 2, type="closed")
    daemon.kill()
    return daemon, client, operator


def overwrite_table(state, table, source):
    """Replace the first page of a table by the bytes at the same place in `source`, or by zeros."""
    [(page,)] = execute(state, f"SELECT rootpage FROM sqlite_master WHERE name = '{table}'")
    start = (page - 1) * 4096
    with state.open("r+b") as file:
        file.seek(start)
        file.write(source[start : start + 4096].ljust(4096, b"\0"))


@pytest.fixture
async def restored(killed):
    await killed[2].put_the_backup_in_place()
    return killed


def closed(client):
    messages = map(parse, client.order_lines.values())  # which holds each seq to one meaning
    return [(m["order_id"], m["quantity"]) for m in messages if m["type"] == "closed"]


async def test_a_restored_store_waits_to_be_recovered_and_orders_nothing_twice(restored, clock):
    daemon, client, operator = restored
    await client.send(event("2026-03-20", 300))
    await daemon.launch(clock.rig, lead_time=4).logged("started")  # new terms would move orders
    await daemon.holds_orders("store", "behind", "lotstream recover")
    await daemon.stop()

    await operator.recover(client.lines("orders"), [BEFORE, *SINCE])
    await daemon.start(clock.rig)
    await daemon.ticked("2026-03-03")
    clock.set("2026-03-16")
    await client.got("orders", type="closed", quantity=300)
    assert [quantity for _, quantity in closed(client)] == [140, 7, 300]
    assert len({order_id for order_id, _ in closed(client)}) == 3
    assert daemon.metric("lotstream_denied_publishes_total") == 0

    amendment = {"type": "amend", "item": "nut", "order_id": "nut-1", "quantity": 5}
    await client.send(amendment, FLUSH)
    await client.got("orders/nut", type="closed", quantity=2)
    assert daemon.get("/")[0] == 200
    await daemon.stop()
    daemon.verify()
    stored = lotstream("orders", state=daemon.state, format="jsonl").stdout.splitlines()
    assert set(stored) == {line for line in client.lines("orders") if '"closed"' in line}
    journal = lotstream("export", state=daemon.state).stdout
    assert replayed("-", stdin=journal)[0].items() <= client.order_lines.items()


@pytest.mark.parametrize(("store", "protocol"), [("sqlite", "5")], indirect=True)
class TestOnOneStore:
    @pytest.mark.parametrize("has_a_backup", [True, False])
    async def test_a_damaged_store_gives_up_its_orders_and_events(
        self, killed, clock, has_a_backup
    ):
        daemon, client, operator = killed
        overwrite_table(daemon.state, "items", b"")
        assert "damaged" in await operator.run(commands("Check an SQLite store")[0], status=1)

        for command in commands("The store is damaged"):
            await operator.run(command)
        await operator.put_the_backup_in_place()
        if not has_a_backup:
            daemon.state.unlink()
        await operator.run(commands("Restore a backup")[2])
        await client.send(event("2026-03-20", 300))
        await (await daemon.start(clock.rig)).ticked("2026-03-03")
        clock.set("2026-03-17")
        await client.got("orders", type="closed", quantity=300)
        await daemon.stop()
        assert [quantity for _, quantity in closed(client)] == [140, 7, 300]
        assert "ok" in await operator.run(commands("Check an SQLite store")[0])

    async def test_a_lost_write_is_found_and_the_producers_events_make_up_for_it(self, killed):
        daemon, client, operator = killed
        overwrite_table(daemon.state, "journal", (operator.folder / "night.db").read_bytes())
        assert "damaged" in await operator.run(commands("Check an SQLite store")[0], status=1)
        await operator.run(commands("The store is damaged")[0])
        exported = (operator.folder / "events.jsonl").read_text()
        assert ('"bolt"' in exported, '"nut"' in exported) == (True, False)

        await operator.put_the_backup_in_place()
        await operator.recover(client.lines("orders"), SINCE)
        status = lotstream("status", state=daemon.state, format="jsonl").stdout
        rows = map(parse, status.splitlines())
        assert {row["item"]: row["units"] for row in rows} == {"bolt": 140, "nut": 7}

    async def test_a_second_restore_does_not_overwrite_the_store(self, restored):
        daemon, client, operator = restored
        await operator.recover(client.lines("orders"), SINCE)
        recovered = daemon.state.read_bytes()
        await operator.run(commands("Restore a backup")[0], status=1)
        assert daemon.state.read_bytes() == recovered

    async def test_a_file_that_lacks_an_order_is_refused_unless_forced(self, restored, clock):
        daemon, client, operator = restored
        bolts = [{"order_id": "bolt-1", "period": "2026-03-06", "quantity": 140}]
        assert "2 orders" in await operator.recover(bolts, status=1)
        await operator.recover(bolts, SINCE, "--force")
        await daemon.start(clock.rig)
        await client.got("orders/nut", 2, type="closed")
        await daemon.stop()
        assert [quantity for _, quantity in closed(client)] == [140, 7, 7]
        assert "after a restore" in lotstream("orders", state=daemon.state, format="csv").stdout
        daemon.verify()

    async def test_the_same_backup_can_be_restored_twice(self, restored, clock):
        daemon, client, operator = restored
        events = [*SINCE]
        for day, quantity in ((10, 300), (20, 500)):
            events.append(event(f"2026-03-{day + 3}", quantity))
            await operator.recover(client.lines("orders"), events)
            clock.set(f"2026-03-{day}")
            await daemon.start(clock.rig)
            await client.got("orders", type="closed", quantity=quantity)
            await daemon.stop()
            shutil.rmtree(operator.folder / "lost")
            await operator.put_the_backup_in_place()
        assert [quantity for _, quantity in closed(client)] == [140, 7, 300, 500]
        assert len({order_id for order_id, _ in closed(client)}) == 4

    async def test_the_lost_store_is_refused_if_it_turns_up_again(self, restored, clock):
        daemon, client, operator = restored
        await operator.recover(client.lines("orders"), SINCE)
        await daemon.start(clock.rig)
        await client.got("summary", items=2, units=147)
        await until(lambda: daemon.metric("lotstream_outbox_depth") == 0)
        await daemon.stop()
        await daemon.launch(clock.rig, state=operator.folder / "lost/lotstream.db").logged(
            "started"
        )
        await daemon.holds_orders("store", "another store")

    async def test_an_item_that_got_its_terms_after_the_backup(self, restored, clock):
        daemon, client, operator = restored
        (items := operator.folder / "items.csv").write_text("item,K\nbolt,54\n")
        daemon.settings |= {"items": items, "setup_cost": None}
        (operator.folder / "lotstream.db").unlink()
        await operator.run(commands("Begin afresh")[0])
        assert "nut" in await operator.recover(client.lines("orders"), status=1)
        items.write_text("item,K\nbolt,54\nnut,54\n")
        await operator.recover(client.lines("orders"), [BEFORE, *SINCE, FLUSH])
        await (await daemon.start(clock.rig)).ticked("2026-03-03")
        await daemon.stop()
        assert closed(client) == [("bolt-1", 140), ("nut-1", 7)]
        daemon.verify()

    @pytest.mark.parametrize(
        ("line", "words"),
        [
            ("order_id,quantity", "line 1"),
            ({"order_id": "PO77", "period": "2026-03-06", "quantity": 1}, "order_id"),
            ({"order_id": "bolt-1", "period": "soon", "quantity": 1}, "period"),
            ({"order_id": "bolt-1", "period": "2026-03-06", "quantity": -1}, "quantity"),
            ({"order_id": "bolt-1", "period": "2026-03-06", "quantity": 1}, "two meanings"),
        ],
    )
    async def test_a_bad_line_changes_nothing(self, restored, line, words):
        daemon, client, operator = restored
        before = lotstream("export", state=daemon.state).stdout
        assert words in await operator.recover([line, *client.lines("orders")], status=1)
        assert lotstream("export", state=daemon.state).stdout == before

    @pytest.mark.parametrize(
        ("line", "words"),
        [
            ({"item": "bolt", "period": "2026-03-06", "quantity": 1}, "needs its id"),
            ({"type": "stock", "id": "count", "item": "bolt", "quantity": 1}, "period"),
            ({"id": "SO", "item": "bolt", "quantity": 1}, "period"),
        ],
    )
    async def test_an_event_that_could_count_twice_or_on_another_day(self, restored, line, words):
        _, client, operator = restored
        error = await operator.recover(client.lines("orders"), [*SINCE, line], status=1)
        assert "events.jsonl: line 3" in error
        assert words in error

    async def test_lost_events_come_before_those_that_the_broker_holds(self, restored, clock):
        daemon, client, operator = restored
        older, newer = (
            {"type": "amend", "id": id, "item": "bolt", "order_id": "bolt-1", "quantity": quantity}
            for id, quantity in (("older", 40), ("newer", 140))
        )
        await client.send(newer, FLUSH)
        await operator.recover(client.lines("orders"), [*SINCE, older])
        await (await daemon.start(clock.rig)).counted(2)
        await daemon.stop()
        assert closed(client) == [("bolt-1", 140), ("nut-1", 7)]

    async def test_a_broker_that_was_lost_with_the_store(self, lab, restored, clock):
        daemon, client, operator = restored
        another = await lab.client(lab.mosquitto())
        daemon.settings["broker"] = another.broker.url
        assert "had no session" in await operator.recover(client.lines("orders"), SINCE)
        await another.send(event("2026-03-20", 300), FLUSH)
        await daemon.start(clock.rig)
        await another.got("orders", type="closed")
        assert closed(another) == [("bolt-100001", 300)]

    async def test_a_check_that_has_worked_is_never_skipped(self, restored, clock):
        daemon, client, operator = restored
        acl = operator.folder.parent / "acl"
        rights = acl.read_text()
        acl.write_text(rights.replace("topic readwrite lotstream/clock/#", ""))
        client.broker.process.send_signal(signal.SIGHUP)
        await daemon.launch(clock.rig).logged("started")
        await daemon.holds_orders("store", "cannot be ruled out")
        acl.write_text(rights)
        client.broker.process.send_signal(signal.SIGHUP)
        await daemon.holds_orders("store", "behind")


@pytest.mark.parametrize("mode", ["release", "order"])
async def test_a_store_that_a_wrong_clock_has_run_ahead_is_restored(lab, clock, mode):
    client = await lab.client(lab.mosquitto())
    daemon = lab.daemon(client.broker, **RELEASE | {"mode": mode}, clock=True, horizon=30)
    operator = Operator(await daemon.start(clock.rig))
    await client.send(BEFORE)
    await client.got("orders")
    await operator.back_up()
    clock.set("2026-04-02")  # as if it had been wrong from the boot on
    await client.got("orders", type="closed", past_release=True)
    clock.set("2026-03-02")
    await daemon.holds_orders("date", "restore a backup")
    await daemon.stop()
    await operator.put_the_backup_in_place()
    await operator.recover([], flags="--force")
    await daemon.start(clock.rig)
    clock.set("2026-03-03")
    await client.got("orders", type="closed", past_release=False)
    assert closed(client) == [("bolt-1", 100), ("bolt-100001", 100)]


async def test_a_broker_that_takes_the_users_name_for_the_client_id(lab):
    client = await lab.client(lab.mosquitto("use_username_as_clientid true"), login=("erp", ""))
    daemon = await lab.daemon(client.broker, username="lotstream").start()
    await daemon.stop()
    await client.send(*(event(1, 1, id=f"e{n}") for n in range(3000)), FLUSH)
    await daemon.start()
    await client.got("orders", type="closed", quantity=3000)


async def test_a_mistyped_state_takes_nothing_from_the_queue(lab):
    right, client = await lab.running(lab.mosquitto())
    await client.send(event(1, 10))
    await client.got("orders")
    await right.stop()
    await client.send(event(1, 5), FLUSH)
    wrong = lab.daemon(client.broker).launch()
    await wrong.logged("started")
    await wrong.holds_orders("store", "another store", "--state")
    await wrong.stop()
    await right.start()
    await client.got("orders", type="closed", quantity=15)


@pytest.mark.parametrize("rights", ["", "topic write lotstream/clock/#"])
async def test_a_broker_that_keeps_no_note_still_serves_and_shows_a_new_store(
    lab, protocol, rights
):
    branches = ("demand", "orders", "ratio", "summary", "status")
    rules = [f"topic readwrite lotstream/{branch}/#" for branch in branches]
    (acl := lab.folder / "acl").write_text("\n".join([*rules, rights, ""]))
    first, client = await lab.running(lab.mosquitto(f"acl_file {acl}", protocol=protocol))
    await first.logged("would not be noticed")
    await client.send(event(1, 10))
    await client.got("orders")
    await first.ready()
    await first.stop()
    assert '"error"' not in first.log

    second = await lab.daemon(client.broker).start()
    assert (await second.logged("store is new"))["level"] == "error"
    assert "store is new" in second.get("/")[1]


@pytest.mark.skipif(os.geteuid() != 0, reason="it takes two users")
async def test_a_backup_by_root_belongs_to_the_service_and_a_foreign_file_is_named(lab):
    daemon = await lab.daemon(lab.embedded()).start()
    await daemon.stop()
    folder = Path(lab.stack.enter_context(tempfile.TemporaryDirectory()))
    state, night, foreign = (folder / name for name in ("lotstream.db", "night.db", "foreign.db"))
    shutil.copy(daemon.state, state)
    for path in (folder, state):
        shutil.chown(path, "nobody")
    lotstream("backup", night, state=state)
    await daemon.start(("user", "nobody"), state=night)
    await daemon.stop()

    shutil.copy(night, foreign)
    assert await daemon.launch(("user", "nobody"), state=foreign).exited() == 1
    assert "foreign.db belongs to root" in daemon.log
    assert "folder" not in daemon.log
