"""`Planner.replay` and `Service.replay` give what the command gives, whatever the file."""

import json

import pytest

from lotstream import Planner
from tests.support.tools import ROOT, lotstream, parse

COSTS = {"setup_cost": 54, "holding_cost": "0.4"}
RELEASE = {"mode": "release", "lead_time": 3, "calendar": "day"}
RECORDINGS = ROOT / "tests" / "recordings"
POSITION = {"type": "position", "item": "bolt", "on_hand": 5}
SALE = {"id": "SO-1", "period": "2026-03-09", "quantity": 40}
FILES = {
    "table.csv": (
        "Part,Order Date,Due Date,Qty\nbolt,2026-03-02,2026-03-10,30\n"
        "bolt,2026-03-09,2026-03-11,5\nnut,2026-03-03,2026-05-01,7\n"
    ),
    "capture.txt": (
        "2026-03-02T08:00:00+0000 lotstream/demand/bolt 5\n"
        "2026-03-02T09:00:00+0000 lotstream/demand/bolt five\n"
        "2026-03-09T08:00:00+0000 lotstream/demand/bolt 70\n"
    ),
    "positions.jsonl": "".join(
        json.dumps(POSITION | {"as_of": f"2026-03-0{day}T05:00", "demand": [SALE]}) + "\n"
        for day in (2, 7, 8)
    ),
}
CASES = [
    ("table.csv", {"calendar": "day", "period_column": "Due Date"}),
    ("table.csv", RELEASE | {"booked_column": "Order Date"}),
    ("capture.txt", {"calendar": "day"}),
    ("capture.txt", RELEASE),
    ("positions.jsonl", RELEASE),
    (RECORDINGS / "textbook.jsonl", {"calendar": "numbered"}),
    (RECORDINGS / "changes" / "order-put-off.jsonl", RELEASE),
    ("export", {"calendar": "day", "timezone": "Europe/Berlin"}),
]


@pytest.mark.parametrize("flush", [True, False])
@pytest.mark.parametrize(("file", "settings"), CASES)
async def test_both_give_the_messages_of_the_command(
    lotstream_service, tmp_path, file, settings, flush
):
    path = tmp_path / file
    if file == "export":
        path.write_text(lotstream("export", state=ROOT / "tests/fixtures/format-1.db").stdout)
    elif file in FILES:
        path.write_text(FILES[file])
    lines = lotstream("replay", path, format="jsonl", no_flush=not flush, **COSTS | settings).stdout
    expected = [m for m in map(parse, lines.splitlines()) if m["type"] not in ("ratio", "summary")]
    assert expected
    assert Planner(**COSTS | settings).replay(path, flush) == expected

    state = tmp_path / "state.db"
    service = await lotstream_service(manual_clock=True, state=state, **COSTS | settings)
    published = service.messages()
    assert await service.replay(path, flush) == expected
    service.close()
    orders = [m async for m in published if "order_id" in m]
    assert orders == [m for m in expected if "order_id" in m]
    assert lotstream("verify", state=state).stdout.startswith("ok")


async def test_a_replay_goes_on_from_what_came_before_and_its_ids_count_once(
    lotstream_service, lab, store, tmp_path
):
    (path := tmp_path / "sales.jsonl").write_text(json.dumps(SALE | {"item": "bolt"}))
    service = await lotstream_service(state=str(lab.new_state(tmp_path)), **COSTS)
    await service.publish({"item": "bolt", "period": "2026-03-08", "quantity": 2})
    assert await service.replay(path, flush=False) == []
    await service.publish(SALE | {"item": "bolt"})
    assert [m["quantity"] for m in await service.replay(path)] == [42]


async def test_a_file_that_cannot_be_replayed_is_refused_with_its_cause(
    lotstream_service, tmp_path
):
    service, planner = await lotstream_service(**COSTS | RELEASE), Planner(**COSTS)
    await service.publish(SALE | {"item": "bolt", "period": "2030-01-01"})
    for path, cause in (
        (tmp_path / "none.csv", "none.csv"),
        (RECORDINGS / "textbook.jsonl", "every event was rejected.*numbered"),
    ):
        with pytest.raises(ValueError, match=cause):
            planner.replay(path)
        with pytest.raises(ValueError, match=cause):
            await service.replay(path)
    with pytest.raises(ValueError, match="manual_clock=True"):
        await service.replay(RECORDINGS / "changes" / "order-put-off.jsonl")
    (path := tmp_path / "flush.jsonl").write_text('{"type": "flush"}')
    assert [message["type"] for message in await service.replay(path)] == ["closed"]
