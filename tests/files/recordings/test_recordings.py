import json
import subprocess

import pytest

from lotstream.files.demand import read_demand
from lotstream.planning.events import Demand, Flush
from lotstream.settings.model import Settings
from tests.support.brokers import HOST
from tests.support.client import event
from tests.support.tools import need

EVENTS = [event(1, 10, "nut #4"), event(4, 2.5, "größe"), {"type": "flush"}]
LINES = "".join(f"{json.dumps(fields, ensure_ascii=False)}\n" for fields in EVENTS)
EXPECTED = [Demand("nut #4", "1/10", 1, 10**7), Demand("größe", "4/2.5", 4, 2_500_000), Flush()]


def events(tmp_path, content):
    (tmp_path / "recording").write_bytes(content)
    recording = read_demand(tmp_path / "recording", Settings(), lambda note: None)
    return [event for event, _, _ in recording.events()]


@pytest.mark.parametrize(
    "content",
    [
        LINES.encode(),
        LINES.replace("\n", "\r\n\r\n").encode("utf-16"),
        LINES.encode("utf-8-sig"),
        LINES.encode("cp1252"),
        json.dumps(EVENTS, indent=2).encode(),
        "\n".join(json.dumps(fields, indent=2) for fields in EVENTS).encode(),
    ],
    ids=["plain", "powershell", "bom", "cp1252", "array", "pretty"],
)
def test_forms_of_a_recording(tmp_path, content):
    assert events(tmp_path, content) == EXPECTED


async def test_a_capture_from_mosquitto_sub(lab, tmp_path):
    client = await lab.client(lab.embedded())
    await client.send({"state": "online"}, topic="lotstream/status/main", retain=True)
    command = [need("mosquitto_sub"), "-h", HOST, "-p", str(client.broker.port), "-v", "-C", "4"]
    with subprocess.Popen([*command, "-t", "lotstream/#"], stdout=subprocess.PIPE) as capture:
        first = capture.stdout.readline()
        await client.send(
            {"id": "1/10", "period": 1, "quantity": 10}, topic="lotstream/demand/nut %234"
        )
        await client.send(json.dumps(EVENTS[1], indent=2), EVENTS[2])
        assert events(tmp_path, first + capture.stdout.read()) == EXPECTED
