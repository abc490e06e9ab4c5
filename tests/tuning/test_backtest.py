"""`tune`'s figures are those of `replay`'s orders, as a scorer of its own finds them."""

import random
from datetime import date
from fractions import Fraction

import pytest

from tests.support import service
from tests.support.erp import iso
from tests.support.synthetic import write_recording
from tests.support.tools import lotstream, parse

pytestmark = pytest.mark.slow

START = date(2026, 1, 5).toordinal()
K, H, SPAN = 20, Fraction("0.1"), 7
SETTINGS = {"mode": "release", "calendar": "day", "setup_cost": K, "holding_cost": float(H)}


def day(label):
    return date.fromisoformat(label).toordinal()


def write_items(path, rng):
    choices = {
        "lead_time": [0, 1, 2, 5, "3wd"],
        "safety_stock": [0, 0, 6],
        "pack_size": [0, 0, 12],
        "min_quantity": [0, 0, 24],
        "max_quantity": [0, 0, 48],
        "rule": ["hstar", "guarded", "silver-meal"],
        "anticipate": [4, SPAN],
    }
    items = [f"part-{n}" for n in range(24)]
    rows = [["item", *choices], *([item, *map(rng.choice, choices.values())] for item in items)]
    path.write_text("".join(f"{','.join(map(str, row))}\n" for row in rows))
    return items


def random_lines(rng, items):
    """Return synthetic lines. Some items are new, some lines are huge, and some are returns."""
    lines = []
    for item in items:
        first, share = rng.choice([0, 0, 25]), rng.choice([0.1, 0.5, 1])
        for booked in (START + t for t in range(first, 70) for _ in range(2)):
            if rng.random() < share:
                units = rng.choice([1, 2, Fraction(5, 2), 8, 8, 30, 30, -3] * 5 + [900])
                lines.append((item, booked, booked + rng.choice([0, 0, 1, 3, 6, 15]), units))
    return sorted(lines, key=lambda line: line[1])


def hold_to_replay(path, lines, **settings):
    result = parse(lotstream("tune", path, format="json", **settings).stdout)
    periods = range(day(result["from"]), day(result["through"]) + 1)
    assert periods == range(min(due for _, _, due, _ in lines) + 2 * SPAN, START + 70)
    rows = {row["safety_cover"]: row for row in result["curve"]}
    for cover in (0, 0.5, 3, 16):
        output = lotstream("replay", path, safety_cover=cover, format="jsonl", **settings).stdout
        score = service.score(lines, service.closed_orders(output, day), periods, K, H)
        row = rows[cover]
        assert (result["units"], row["late_units"], row["orders"]) == score[:3]
        assert (row["average_stock"], row["cost"]) == (round(score.average_stock, 6), score.cost)
    assert rows[0]["late_units"] > rows[16]["late_units"] > 0


@pytest.mark.parametrize("seed", range(4))
def test_on_a_table(tmp_path, seed):
    rng, items, sales = random.Random(seed), tmp_path / "items.csv", tmp_path / "sales.csv"
    lines = random_lines(rng, write_items(items, rng))
    lines = list({line[:3]: line for line in lines}.values())  # a table nets returns at once
    rows = (f"{item},{iso(booked)},{iso(due)},{float(n)}\n" for item, booked, due, n in lines)
    sales.write_text("item,booked,due,quantity\n" + "".join(rows))
    days = {"workdays": ["mon-sun", "mon-fri"][seed % 2], "holidays": iso(START + 30) * (seed > 0)}
    hold_to_replay(sales, lines, items=items, booked_column="booked", **SETTINGS, **days)


@pytest.mark.parametrize("seed", range(4))
def test_on_a_recording_with_revisions_and_repeats(tmp_path, seed):
    rng, items = random.Random(seed), tmp_path / "items.csv"
    new, events, final = random_lines(rng, write_items(items, rng)), [], {}
    for today in range(START, START + 70):
        events.append({"type": "tick", "period": iso(today)})
        changes = [(f"SO-{n}", line) for n, line in enumerate(new) if line[1] == today]
        for id in rng.sample(sorted(final), min(len(final), 3)):
            item, booked, due, units = final[id]
            due, units = rng.choice([(due, 0), (due, 2 * units), (today + rng.randrange(9), units)])
            changes.append((id, (item, booked, due, units)))
        for id, line in changes:
            final[id] = item, _, due, units = line
            fields = {"item": item, "period": iso(due), "quantity": float(units)}
            events += [{"id": id, "revision": today - START, **fields}] * rng.choice([1, 1, 2])
    path = write_recording(tmp_path / "book.jsonl", events)
    lines = [line for line in final.values() if line[3]]
    hold_to_replay(path, lines, items=items, workdays="mon-fri", **SETTINGS)


def random_buckets(rng, first):
    """Return buckets of any length from about this day on, some with gaps between them."""
    buckets, start = [], first - rng.randrange(6)
    for _ in range(rng.randrange(5)):
        days = rng.choice([1, 7, 20])
        units = days * rng.choice([0, 0.3, 4, 25])
        buckets.append({"from": iso(start), "to": iso(start + days - 1), "quantity": units})
        start += days + rng.choice([0, 0, 3])
    return buckets


@pytest.mark.parametrize("seed", range(4))
def test_on_a_recording_with_forecasts(tmp_path, seed):
    rng, items = random.Random(seed), tmp_path / "items.csv"
    names = write_items(items, rng)
    lines, events = random_lines(rng, names), []
    for today in range(START, START + 70):
        events.append({"type": "tick", "period": iso(today)})
        for item, booked, due, units in lines:
            if booked == today:
                asked = due - rng.choice([0, 0, 4]) * (due == today)  # some are reported late
                events.append({"item": item, "period": iso(asked), "quantity": float(units)})
        for item in rng.sample(names, 3):
            buckets = random_buckets(rng, today)
            events.append(
                {"type": "forecast", "item": item, "as_of": iso(today), "buckets": buckets}
            )
    path = write_recording(tmp_path / "book.jsonl", events)
    hold_to_replay(path, lines, items=items, workdays=["mon-sun", "mon-fri"][seed % 2], **SETTINGS)
