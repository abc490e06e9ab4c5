import asyncio
import json
import signal
import subprocess

import pytest

from lotstream import Planner
from tests.support.brokers import HOST, Wire, free_port
from tests.support.client import FLUSH, event
from tests.support.recorder import Recorder
from tests.support.tools import lotstream, need, replayed, until

SETTINGS = """
setup_cost = 54
holding_cost = 0.4
[[source]]
topic = "plant/+/{item}/total"
kind = "counter"
[[source]]
topic = "buttons/{item}"
kind = "signal"
quantity = 50
"""


@pytest.fixture
def config(tmp_path):
    (path := tmp_path / "firm.toml").write_text(SETTINGS)
    return path


def payloads(path):
    return [json.loads(line)["payload"] for line in path.read_text().splitlines()]


@pytest.mark.parametrize("kind", ["embedded", "mosquitto"])
async def test_a_recording_replays_to_the_orders_of_the_daemon_beside_it(lab, config, kind):
    broker = getattr(lab, kind)()
    daemon, client = await lab.running(broker, config=config, calendar="day")
    recorder = await Recorder(lab, broker, config=config).start()
    await client.send('{\n"item": "M8 x 30",\n"quantity": 4}', "bad", topic="lotstream/demand")
    await client.send("1000", "1010", "0", "1025", topic="plant/line 1/bolt/total")
    await client.send(b"\xff", "", topic="buttons/nut")
    await daemon.counted(7)
    await client.send(FLUSH)
    orders = await client.orders(6)
    await recorder.has(9)
    assert recorder.stop() == 0
    assert "recorded 9 messages" in recorder.log.read_text()
    assert replayed(recorder.path, config=config)[0] == orders
    closed = client.messages("orders", type="closed")
    assert {m["item"]: m["quantity"] for m in closed} == {"M8 x 30": 4, "bolt": 25, "nut": 50}


@pytest.mark.parametrize("unwritten", [1, 9])
async def test_nothing_is_lost_or_doubled_through_a_cut_and_a_kill(lab, mosquitto, unwritten):
    client = await lab.client(mosquitto, filters=[])
    async with Wire(mosquitto) as wire:
        recorder = await Recorder(lab, wire).start()
        wire.holding = True  # the broker gets no acknowledgement
        await client.send("1", "1", "2")
        await recorder.has(3)
        wire.cut()
        await client.send("2")
        await recorder.has(4)
        wire.holding = True
        await client.send("3", "3")
        await recorder.has(6)
        recorder.stop(signal.SIGKILL)
        wire.cut()
        recorder.path.write_bytes(recorder.path.read_bytes()[:-unwritten])  # killed in a write
        await client.send("4")
        await recorder.start()
        await until(lambda: '"4"' in recorder.path.read_text())
    assert payloads(recorder.path) == list("1122334")


@pytest.mark.parametrize("form", ["%j", "%J", "%U %t %p"])
async def test_a_capture_of_meters_by_mosquitto_sub_replays_too(lab, tmp_path, form):
    client, source = await lab.client(lab.mosquitto(), filters=[]), {"kind": "counter"}
    await client.send("1000", topic="plant/bolt", retain=True)
    command = [need("mosquitto_sub"), "-h", HOST, "-p", str(client.broker.port), "-t", "plant/#"]
    with (path := tmp_path / "capture").open("w") as out:
        capture = subprocess.Popen([*command, "-C", "2", "-W", "30", "-F", form], stdout=out)
    await until(path.read_text)
    await client.send("1040", topic="plant/bolt")
    await asyncio.to_thread(capture.wait)
    planner = Planner(setup_cost=54, holding_cost=1, source=[source | {"topic": "plant/{item}"}])
    assert [m["quantity"] for m in planner.replay(path)] == [40, 40]


async def test_a_last_line_without_its_line_break_is_kept(lab):
    client = await lab.client(lab.mosquitto(), filters=[])
    recorder = Recorder(lab, client.broker)
    line = '{"tst":"2026-03-02T08:00:00+00:00","topic":"lotstream/demand/bolt","payload":"1"}'
    recorder.path.write_text(line)
    await recorder.start()
    await client.send("2")
    await until(lambda: '"2"' in recorder.path.read_text())
    assert payloads(recorder.path) == ["1", "2"]


def test_a_recording_may_have_been_through_a_tool_that_sorts_keys(tmp_path):
    line = {"payload": "7", "topic": "lotstream/demand/nut", "tst": "2026-03-02T08:00:00+01:00"}
    (path := tmp_path / "sorted.jsonl").write_text(json.dumps(line))
    assert Planner(setup_cost=54, holding_cost=1).replay(path)[-1]["period"] == "2026-03-02"


def test_it_overwrites_nothing_and_names_a_broker_that_is_down(tmp_path):
    (other := tmp_path / "sales.jsonl").write_text(text := json.dumps(event(1, 1)))
    broker = f"mqtt://{HOST}:{free_port()}"
    assert "exists" in lotstream("record", other, broker=broker, status=1).stderr
    assert other.read_text() == text
    assert broker in lotstream("record", tmp_path / "new", broker=broker, status=1).stderr
