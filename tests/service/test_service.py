"""`Service`, inside a program that has a loop, a log and signals of its own."""

import asyncio
import gc
import logging
import os
import signal
import socket
import threading
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
import structlog

import lotstream
from lotstream import LotstreamError, Planner, Service
from lotstream.daemon import control
from lotstream.store.store import Store
from tests.support import synthetic
from tests.support.brokers import acl_as_released, free_port, listening
from tests.support.client import event
from tests.support.tools import lotstream as command
from tests.support.tools import until

COSTS = {"setup_cost": 54, "holding_cost": 0.4}
SALES = [event("2026-03-02", 10), event("2026-03-05", 130)]


@pytest.fixture
def make(tmp_path):
    def make(**settings):
        own = {"broker": "embedded", "embedded_listen": "127.0.0.1:0", "state": tmp_path / "a.db"}
        return Service(**own | COSTS | settings)

    return make


@pytest.fixture
def lose_patience(monkeypatch):
    """Call it after any start that should succeed, since that can be slow on a busy machine."""
    return lambda: monkeypatch.setattr(control, "PATIENCE_SECONDS", 1)


@pytest.fixture
def full_disk(monkeypatch):
    def fill():
        def commit(store):
            raise OSError("no space left on device")

        monkeypatch.setattr(Store, "commit", commit)

    return fill


def resources():
    """Return this process's tasks, threads, open files and child processes."""
    gc.collect()
    children = "".join(f.read_text() for f in Path("/proc/self/task").glob("*/children"))
    files = len(list(Path("/proc/self/fd").iterdir()))
    return asyncio.all_tasks(), set(threading.enumerate()), files, set(children.split())


def port_of(service):
    return int(service.broker.rpartition(":")[2])


async def test_it_is_ready_on_entry_and_its_messages_are_the_planners(make, lab):
    planner = Planner(**COSTS)
    expected = [message for sale in (*SALES, b"\xff") for message in planner.send(sale)]
    async with make() as service:
        client = await lab.client(type("Embedded", (), {"port": port_of(service)}))
        messages = service.messages()
        for sale in (*SALES, b"\xff"):
            await service.publish(sale)
        assert [await anext(messages) for _ in expected] == expected
        assert await service.ratio("bolt") == planner.ratio("bolt")
        await client.got("orders", 3)
        assert client.lines("orders") == list(map(lotstream.dumps, expected[:3]))
        with pytest.raises(KeyError):
            await service.ratio("nut")
    assert [message["type"] async for message in messages] == ["ratio", "summary"]


async def test_a_reader_that_is_slow_or_times_out_misses_nothing(make, mosquitto):
    events, planner = synthetic.stream(1, 3500, 20), Planner(calendar="numbered", **COSTS)
    expected = [message for one in events for message in planner.send(one)]
    settings = {"broker": mosquitto.url, "protocol": mosquitto.protocol, "calendar": "numbered"}
    async with make(**settings) as service:
        early = service.messages()
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(anext(early), 0.01)
        await asyncio.gather(*map(service.publish, events))
        await service.settled()
        late = service.messages()
    assert len(expected) > 1000
    assert [m async for m in early if m["type"] not in ("ratio", "summary")] == expected
    assert {m["type"] async for m in late} == {"ratio", "summary"}


async def test_the_manual_clock_moves_only_at_a_tick(make, tmp_path):
    async with make(mode="release", lead_time=5, manual_clock=True) as service:
        messages = service.messages()
        await service.tick(date(2036, 3, 2))
        await service.publish(event("2036-03-09", "2.5"))
        await service.tick("2036-03-03")
        assert (await anext(messages))["type"] == "opened"
        await service.tick("2036-03-04")
        closed = await anext(messages)
        assert (closed["release_by"], closed["quantity"]) == ("2036-03-04", Decimal("2.5"))
        await service.publish({"item": "nut", "quantity": 1})
        assert (await anext(messages))["period"] == "2036-03-04"
        with pytest.raises(ValueError, match="the day must be an ISO date"):
            await service.tick("Monday")
    assert command("verify", state=tmp_path / "a.db").stdout.startswith("ok")


async def test_mistakes_of_the_caller_are_named(make):
    with pytest.raises(ValueError, match="Did you mean lead_time"):
        make(lead_tme=3)
    service = make()
    with pytest.raises(RuntimeError, match="not been started"):
        await service.settled()
    async with service:
        with pytest.raises(ValueError, match="manual_clock=True"):
            await service.tick("2026-03-02")
        with pytest.raises(ValueError, match="would not get erp/sales"):
            await service.publish(SALES[0], "erp/sales")
    with pytest.raises(LotstreamError, match="has stopped"):
        await service.publish(SALES[0])


async def test_two_services_share_a_loop_and_a_cancelled_one_leaves_nothing(make, tmp_path):
    async def serve(service, started):
        async with service:
            await service.publish(SALES[0])
            started.set()
            await asyncio.Event().wait()

    async with make(state=tmp_path / "b.db", setup_cost=1000) as other:
        await other.publish(SALES[0])
        before, started, http = resources(), asyncio.Event(), free_port()
        task = asyncio.create_task(serve(service := make(http=http), started))
        await started.wait()
        assert port_of(service) != port_of(other)
        with socket.create_connection(("127.0.0.1", http)):  # a client that never asks
            await asyncio.sleep(0.05)
            while not task.done():
                task.cancel()
                await asyncio.sleep(0.02)
        assert task.cancelled()
        assert resources() == before
        assert not listening(port_of(service))
        assert not listening(http)
        await other.publish(SALES[1])
        assert (await other.ratio("bolt"))["orders"] == 1
    async with make() as again:  # the store is free, and has the event
        assert (await again.ratio("bolt"))["units"] == 10


@pytest.mark.parametrize("seconds", [0, 0.01, 0.1])
@pytest.mark.parametrize("method", ["start", "run"])
async def test_one_that_is_cancelled_while_it_starts_leaves_nothing(make, seconds, method):
    before = resources()
    service = make(broker=f"mqtt://127.0.0.1:{free_port()}") if seconds == 0.1 else make()
    task = asyncio.create_task(getattr(service, method)())
    await asyncio.sleep(seconds)
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert resources() == before


async def test_it_leaves_the_hosts_signals_logging_and_supervisor_alone(
    make, caplog, capfd, monkeypatch
):
    def process_wide():
        handlers = [signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)]
        return handlers, structlog.get_config(), logging.root.handlers[:], gc.get_threshold()

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(name := f"\0lotstream-test-{os.getpid()}")
        systemd.setblocking(False)
        monkeypatch.setenv("NOTIFY_SOCKET", name.replace("\0", "@"))
        before = process_wide()
        with caplog.at_level(logging.INFO, "lotstream"):
            async with make() as service:
                await service.publish({"item": "a\nb", "quantity": "%s"})
                await service.settled()
                assert process_wide() == before
        with pytest.raises(BlockingIOError):
            systemd.recv(100)
    (warning,) = (record for record in caplog.records if record.levelname == "WARNING")
    assert warning.getMessage().startswith(
        "rejected topic=lotstream/demand reason=invalid_quantity"
    )
    assert "\n" not in warning.getMessage()
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("doing", ["something else", "settled", "messages"])
async def test_its_failure_reaches_the_caller(make, full_disk, doing):
    async def host():
        async with make() as service:
            messages = service.messages()
            full_disk()
            await service.publish(SALES[0])
            if doing == "something else":
                await asyncio.Event().wait()
            await (service.settled() if doing == "settled" else anext(messages))

    before = resources()
    with pytest.raises(OSError, match="no space left"):
        await host()
    assert asyncio.current_task().cancelling() == 0
    assert resources()[:2] == before[:2]


async def test_a_failure_that_the_caller_has_caught_is_not_raised_again(make, full_disk):
    async def send(service):
        await service.publish(SALES[0])
        await service.settled()

    async with make() as service:
        full_disk()
        with pytest.raises(OSError, match="no space left"):
            await send(service)
        await asyncio.sleep(0.3)


async def test_a_start_that_fails_raises_its_cause(make, lose_patience):
    async with make():
        with pytest.raises(LotstreamError, match="in use by another"):
            await make().start()
    lose_patience()
    with pytest.raises(LotstreamError, match="broker: not connected"):
        await make(broker=f"mqtt://127.0.0.1:{free_port()}").start()


async def test_a_message_that_an_acl_drops_is_not_waited_for_in_silence(
    make, lab, protocol, lose_patience, monkeypatch
):
    acl = acl_as_released(lab.folder, "topic read erp/#")
    settings = {"topics": "erp/#,lotstream/demand", "protocol": protocol}
    async with make(broker=lab.mosquitto(acl).url, **settings) as service:
        lose_patience()
        with pytest.raises(LotstreamError, match=r"denied a publish|lets this user write"):  # noqa: PT012
            await service.publish(SALES[0], "erp/sales")
            await service.settled()
        monkeypatch.undo()
        await service.publish(SALES[1])
        assert (await service.ratio("bolt"))["units"] == 130


async def test_it_goes_on_after_the_broker_has_restarted_and_lost_its_session(make, lab):
    broker = lab.mosquitto("persistence false")
    async with make(broker=broker.url) as service:
        await service.publish(SALES[0])
        await service.settled()
        broker.stop()
        await asyncio.sleep(0.8)  # the daemon now waits a while between its tries
        broker.start()
        await service.publish(SALES[1])
        assert (await service.ratio("bolt"))["units"] == 140


async def test_a_publish_fails_while_the_broker_is_down(make, lab, lose_patience):
    async with make(broker=(broker := lab.mosquitto()).url) as service:
        lose_patience()
        broker.stop()
        with pytest.raises(LotstreamError, match=r"may not have been published|not connected"):
            await service.publish(SALES[1])


async def test_an_embedded_broker_that_dies_ends_the_block(make):
    async def host():
        before = resources()[3]
        async with make():
            (child,) = resources()[3] - before
            os.kill(int(child), signal.SIGKILL)
            await asyncio.sleep(30)

    with pytest.raises(LotstreamError, match="embedded broker has died"):
        await host()


@pytest.mark.parametrize("ends_by", ["the block", "close"])
async def test_what_was_published_is_planned_before_it_stops(make, ends_by):
    async with make() as service:
        messages = service.messages()
        await service.publish(SALES)
        if ends_by == "close":
            service.close()
    assert [m["quantity"] async for m in messages if m["type"] == "closed"] == [10]


async def test_messages_that_are_asked_for_before_the_start_include_the_backlogs(make, lab):
    client = await lab.client(lab.mosquitto())
    async with make(broker=client.broker.url):
        pass
    await client.send(*SALES)
    messages = (service := make(broker=client.broker.url)).messages()
    async with service:
        pass
    assert [m["quantity"] async for m in messages if m["type"] == "closed"] == [10]


async def test_the_fixture_takes_none_for_its_default(lotstream_service, monkeypatch):
    async def stay_off(service):
        """Nothing may connect to the default port, should this fail."""

    monkeypatch.setattr(Service, "start", stay_off)
    assert port_of(await lotstream_service(broker=None, **COSTS)) != 1883


async def test_run_serves_until_it_is_stopped_and_reloads_on_request(make, tmp_path, caplog):
    (items := tmp_path / "items.csv").write_text("item,setup_cost\nbolt,54\n")
    caplog.set_level(logging.INFO, "lotstream")
    running = asyncio.create_task((service := make(items=items)).run())
    await asyncio.sleep(0)
    await service.publish(event("2026-03-02", 1, "nut"))  # it waits for the start
    items.write_text("item,setup_cost\nbolt,1000\n")
    service.reload()
    await until(lambda: "a setting has changed" in caplog.text)
    await service.publish(SALES)
    assert (await service.ratio("bolt"))["orders"] == 1
    service.stop()
    await running
