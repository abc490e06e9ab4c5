"""A recording without ticks gets them from the times at which its messages came."""

import json
import re
import shlex
import subprocess
from datetime import UTC, date, datetime, timedelta

import pytest

from tests.support.brokers import HOST
from tests.support.march import line, march
from tests.support.tools import ROOT, lotstream, need, parse

TERMS = {"mode": "release", "setup_cost": 54, "holding_cost": "0.4", "lead_time": 3}


def replayed(text, **settings):
    """Return the (release date, period, quantity) of each order, the units late, and the notes."""
    result = lotstream("replay", "-", stdin=text, format="jsonl", strict=True, **TERMS | settings)
    *messages, summary = map(parse, result.stdout.splitlines())
    closed = (m for m in messages if m["type"] == "closed")
    orders = [(m["release_by"], m["period"], m["quantity"]) for m in closed]
    return orders, summary["late_units"], result.stderr


def captured(*messages):
    return "".join(f"{time} lotstream/demand/bolt {json.dumps(sent)}\n" for time, sent in messages)


async def test_a_capture_that_is_made_as_the_manual_says_replays_in_mode_release(lab):
    shown = re.search(r"`(-F '.*?')`", (ROOT / "docs/history.md").read_text())[1]
    client = await lab.client(lab.mosquitto())
    due = date.today() + timedelta(20)
    await client.send(
        {"id": "SO-1", "item": "bolt", "period": str(due), "quantity": 7}, retain=True
    )
    address = ["-h", HOST, "-p", str(client.broker.port), "-t", "lotstream/demand/#", "-C", "2"]
    command = [need("mosquitto_sub"), *shlex.split(shown), *address]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as capture:
        first = capture.stdout.readline()
        await client.send(5, topic="lotstream/demand/nut")
        text = first + capture.stdout.read()
    today = datetime.fromisoformat(text.splitlines()[1].split()[0]).astimezone(UTC).date()
    orders, late, _ = replayed(text)
    assert orders == [
        (str(due - timedelta(3)), str(due), 7),
        (str(today + timedelta(1)), str(today + timedelta(4)), 5),
    ]
    assert late == 5


@pytest.mark.parametrize(
    ("time", "settings", "day"),
    [
        ("2026-03-03T06:00:00+0000", {}, 4),
        ("2026-03-03T06:00:00+0000", {"release_at": "06:30"}, 3),
        ("2026-03-03T06:00:00-0100", {"release_at": "06:30"}, 4),
        ("1772517600.25", {"release_at": "06:30"}, 3),
        ("1772517600.25", {"release_at": "06:30", "timezone": "Europe/Berlin"}, 4),
    ],
)
def test_a_line_makes_its_days_orders_only_if_it_came_before_they_closed(time, settings, day):
    orders, late, _ = replayed(captured((time, line("SO-1", 6, 10))), **settings)
    assert (orders, late) == ([(march(day), march(day + 3), 10)], 10 * (day > 3))


def test_orders_close_on_the_days_between_two_messages():
    first, second = line("SO-1", 8, 10), line("SO-2", 12, 1)
    text = captured(("2026-03-02T09:00:00Z", first), ("2026-03-07T09:00:00Z", second))
    assert replayed(text)[:2] == ([(march(5), march(8), 10), (march(9), march(12), 1)], 0)


def test_positions_tell_the_time_themselves():
    position = {"type": "position", "item": "bolt", "on_hand": 0, "demand": [line("SO-1", 6, 10)]}
    nights = [
        position | {"as_of": f"{march(3)}T05:00"},
        position | {"as_of": f"{march(4)}T05:00", "demand": [line("SO-1", 6, 10), line("2", 7, 4)]},
    ]
    text = "\n".join(f"lotstream/demand {json.dumps(night)}" for night in nights)
    orders, late, _ = replayed(text, release_at="06:30", no_flush=True)
    assert (orders, late) == ([(march(3), march(6), 10), (march(4), march(7), 4)], 0)


def test_without_any_time_the_whole_book_is_known_from_the_start_and_a_note_says_so():
    text = "".join(f"lotstream/demand/bolt {json.dumps(line(n, n, 10))}\n" for n in (9, 8))
    orders, late, notes = replayed(text)
    assert (orders, late) == ([(march(5), march(8), 20)], 0)
    assert "`lotstream record`" in notes


def test_a_time_that_does_not_exist_is_named():
    text = captured(("2026-02-30T06:00:00Z", line("SO-1", 6, 10)))
    assert "line 1: 2026-02-30" in lotstream("replay", "-", stdin=text, status=1, **TERMS).stderr


def test_a_payload_that_was_sent_on_several_lines_is_one_message():
    text = captured(("2026-03-02T09:00:00Z", line("SO-1", 8, 10))).replace(", ", ",\n  ")
    assert replayed(text)[0] == [(march(5), march(8), 10)]


def test_a_capture_counts_in_days_as_the_daemon_did_although_all_is_due_on_mondays():
    text = captured(*(("2026-03-02T09:00:00Z", line(day, day, 100)) for day in (9, 16, 23)))
    assert replayed(text)[0] == [(march(day - 3), march(day), 100) for day in (9, 16, 23)]


def test_a_mistyped_year_in_one_position_moves_no_clock():
    position = {"type": "position", "on_hand": 0, "demand": [line("SO-1", 9, 10)]}
    days = {"a": march(2), "b": "2062-03-02", "c": march(2)}
    text = "\n".join(json.dumps(position | {"item": i, "as_of": t}) for i, t in days.items())
    result = lotstream("replay", "-", stdin=text, format="csv", calendar="day", **TERMS)
    assert [row.split(",")[:3] for row in result.stdout.splitlines()[1:]] == [
        [item, f"{item}-1", march(9)] for item in "ac"
    ]
    assert "line 2 is rejected (too_far_ahead)" in result.stderr


def test_a_capture_of_numbered_periods_replays_in_mode_order():
    text = captured(*(("2026-03-02T09:00:00Z", {"period": n, "quantity": 200}) for n in (1, 2)))
    result = lotstream("replay", "-", stdin=text, setup_cost=54, holding_cost="0.4")
    assert "2 orders" in result.stdout
