"""`send` through a broker that takes 2,000,000 bytes, as Mosquitto does from version 2.1 on."""

import pytest

from tests.support.client import event
from tests.support.synthetic import write_recording
from tests.support.tools import lotstream


@pytest.fixture
def broker(lab, protocol):
    return lab.mosquitto("max_packet_size 2000000", protocol=protocol)


async def test_arrays_stay_within_the_limit(lab, broker, tmp_path):
    daemon, _ = await lab.running(broker)
    events = [event(1, 1, id=f"e{n}", remark="x" * 1000) for n in range(3000)]
    file = write_recording(tmp_path / "events.jsonl", events)
    lotstream("send", file, batch=10_000, broker=broker.url, protocol=broker.protocol)
    await daemon.counted(3000)


def test_one_message_past_the_limit_is_blamed_on_its_size(broker, tmp_path):
    events = [event(1, 1, "a b"), event(1, 1, remark="x" * 2_100_000)]
    file = write_recording(tmp_path / "events.jsonl", events)
    error = lotstream("send", file, broker=broker.url, protocol=broker.protocol, status=1).stderr
    assert "lotstream/demand/bolt" in error
    assert "max_packet_size" in error
    assert "--escape" not in error
