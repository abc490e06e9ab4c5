"""What the readings of a counter, a bin and a button add up to."""

import random
from datetime import datetime, timedelta

import pytest

from lotstream import Planner
from lotstream.store import codec

COSTS = {"setup_cost": 54, "holding_cost": "0.4"}
TOPIC = "plant/line-1/bolt/meter"


def planner_for(kind, mode="release", source=(), **settings):
    table = {"topic": "plant/+/{item}/meter", "kind": kind, **dict(source)}
    planner = Planner(source=[table], mode=mode, clock=True, **COSTS | settings)
    planner.send({"type": "tick", "period": "2026-03-02"})
    return planner


def at(seconds):
    return (datetime(2026, 3, 2, 8) + timedelta(seconds=seconds)).isoformat()


def read(planner, *values, topic=TOPIC):
    """Send readings that must all be accepted, and return the item's demand so far."""
    for value in values:
        assert not [m for m in planner.send(value, topic) if m["type"] == "rejected"]
    return planner.ratio("bolt")["units"]


def timed(values, first=0):
    return [{"period": at(first + 60 * n), "quantity": value} for n, value in enumerate(values)]


@pytest.mark.parametrize("mode", ["order", "dispatch", "release"])
@pytest.mark.parametrize("form", [list, timed])
@pytest.mark.parametrize(
    ("readings", "demand"),
    [
        pytest.param([1000, 1010, 1025, 1025, 1040], 40, id="a running total"),
        pytest.param([1000, 1010, 3, 8], 18, id="a reset"),
        pytest.param([1000, 1010, 0, 0, 1015], 15, id="a glitch"),
        pytest.param([1000, 1010, 1008, 1009, 1015], 15, id="a dip of under a tenth"),
        pytest.param([1000, 1010, 0, 0, 5, 9], 19, id="a reset while the machine stands"),
        pytest.param([1000, 1010, 3, 8, 0, 4], 22, id="two resets"),
        pytest.param([1000, 1010, 0, 3, 1015, 1020], 20, id="a glitch that rises"),
        pytest.param([1000, 1010, 65535, 65535, 1015, 1020], 20, id="an error code"),
        pytest.param([1000, 1010, 60000, 60010], 59010, id="a leap that goes on"),
        pytest.param([1000, 65535, 1015, 1020], 20, id="an error code at once"),
        pytest.param([10000, 10010, 65535, 10015, 10020], 20, id="an error code near the total"),
        pytest.param([1000, 1010, 0, 3, 1150, 1160], 160, id="a long glitch"),
        pytest.param([1000, 1010, 1500, 1015, 1020], 505, id="a spike is believed only once"),
        pytest.param([100, 200, 100, 150], 250, id="a reset to where it was"),
        pytest.param([1000, "1000.001", 1010, 1020, 1030], 30, id="a tiny first step"),
        pytest.param([10, 500], 490, id="from little"),
        pytest.param([0, 5000], 5000, id="from nothing"),
        pytest.param(["0.25", "1.5"], 1.25, id="fractions"),
    ],
)
def test_a_counter(readings, demand, form, mode):
    assert read(planner_for("counter", mode), *form(readings)) == demand


@pytest.mark.parametrize("form", [list, timed])
@pytest.mark.parametrize(
    ("readings", "demand", "on_hand"),
    [
        pytest.param([500, 480, 482, 479, 455], 45, 455, id="jitter"),
        pytest.param([500, 480, 0, 480, 470], 30, 470, id="lifted and put back"),
        pytest.param([500, 480, -35, 1, 465], 35, 465, id="picked from while it is lifted"),
        pytest.param([500, 480, 200, 0, 310, 480, 470], 30, 470, id="weighed in mid-air"),
        pytest.param([500, 480, 65535, 65535, 470], 30, 470, id="an error code"),
        pytest.param([500, 19000, 18700, 19100, 500, 480], 20, 480, id="someone stands on it"),
        pytest.param([500, 300, 100], 400, 100, id="large picks"),
        pytest.param([500, 480, 700, 690], 30, 690, id="filled without an order"),
    ],
)
def test_a_level(readings, demand, on_hand, form):
    planner = planner_for("level", safety_stock=1000, lead_time=3)
    assert read(planner, *form(readings)) == demand
    (order,) = [m for m in planner.send({"type": "flush"}) if m["type"] == "closed"]
    assert order["quantity"] == 1000 - on_hand


@pytest.mark.parametrize("payload", ["", "ON", b"\xff\0", "1", "[1, 2]", {"action": "single"}])
def test_any_payload_is_a_press_for_the_sources_quantity_or_else_a_pack(payload):
    assert read(planner_for("signal", pack_size=24), payload) == 24
    assert read(planner_for("signal", source={"quantity": 50}, pack_size=24), payload) == 50


@pytest.mark.parametrize(("seconds", "presses"), [((0, 9.9), 1), ((0, 10), 2), ((0, 6, 12), 2)])
def test_a_second_message_within_ten_seconds_is_the_same_press(seconds, presses):
    messages = [{"period": at(second)} for second in seconds]
    assert read(planner_for("signal", pack_size=1), *messages) == presses


@pytest.mark.parametrize("payload", ["ON", {"period": "2026-03-02"}])
def test_without_a_time_of_day_every_message_is_a_press(payload):
    assert read(planner_for("signal", pack_size=1), payload, payload) == 2


def test_each_topic_is_a_meter_and_an_items_meters_add_up():
    planner = planner_for("counter", source={"id_field": ["tags.host", "n"]})
    for n, values in enumerate([(1000, 7), (1010, 9)]):
        for line, value in enumerate(values):
            reading = {"tags": {"host": "plc"}, "n": n, "quantity": value}
            demand = read(planner, reading, topic=f"plant/{line}/bolt/meter")
    assert demand == 12


@pytest.mark.parametrize("kind", ["counter", "level", "signal"])
@pytest.mark.parametrize("known_by", ["period", "id"])
def test_readings_that_are_sent_again_count_once(kind, known_by):
    values = [500, 510, 3, 8, 8, 400, 300, 290]
    readings = [{known_by: at(60 * n), "quantity": value} for n, value in enumerate(values)]
    planner = planner_for(kind, pack_size=1, safety_stock=1)
    once = read(planner, *readings)
    assert once > 0
    assert read(planner, *readings, *reversed(readings)) == once


@pytest.mark.parametrize("seed", range(20))
def test_a_counter_with_resets_glitches_and_repeats_adds_up_to_its_true_total(seed):
    rng, planner = random.Random(seed), planner_for("counter")
    shown, used, sent = 5000, 0, timed([5000])
    for step in range(1, 300):
        if shown > 500 and rng.random() < 0.03:
            shown = 0
        used, shown = used + (units := rng.randint(1, 20)), shown + units
        sent += timed([shown], 60 * step)
        if shown > 500 and rng.random() < 0.1:
            sent += timed([rng.choice([0, shown - 5, 2**32 - 1])], 60 * step + 20)
            sent += timed([shown], 60 * step + 40)
        if rng.random() < 0.1:
            sent.append(rng.choice(sent))
    assert read(planner, *sent, *timed([shown + 1], 60 * 300)) == used + 1


@pytest.mark.parametrize("kind", ["counter", "level"])
@pytest.mark.parametrize(
    ("bad", "reason", "cause"),
    [
        ("", "invalid_json", "not JSON"),
        ("unavailable", "invalid_json", "not JSON"),
        ("null", "invalid_quantity", "fields.total is missing or null"),
        ("true", "invalid_quantity", "fields.total must be a finite number, not true"),
        ('{"fields": {"total": NaN}}', "invalid_quantity", "fields.total must be a finite"),
        ({"fields": {"total": "1,5"}}, "invalid_quantity", "write 1.5"),
        ({"total": 7}, "invalid_quantity", "quantity_field"),
        ({"quantity": 1e13}, "invalid_quantity", "past the limit"),
        ({"quantity": 7, "period": "1970-01-01T00:00:07"}, "invalid_period", "never set"),
        ({"quantity": 7, "period": "2062-03-02T08:00"}, "too_far_ahead", "2062-03-02"),
        ({"quantity": 7, "item": "nut"}, "item_mismatch", "'nut'"),
        ({"quantity": 7, "id": ["a"]}, "invalid_id", "id must be text"),
        (b"\x08\x80\xd8\xa8\xe2\xca\x33\x12\x05\x0a\x01q\x50\x07", "invalid_json", "Sparkplug B"),
    ],
)
def test_a_bad_reading_is_rejected_and_leaves_its_meter_as_it_was(kind, bad, reason, cause):
    planner = planner_for(kind, source={"quantity_field": "fields.total"}, safety_stock=1)
    sign = 1 if kind == "counter" else -1
    read(planner, *timed([1000, 1000 + sign * 10]))
    (rejected,) = planner.send(bad, TOPIC)
    assert (rejected["reason"], rejected["topic"]) == (reason, TOPIC)
    assert cause in rejected["message"]
    assert read(planner, *timed([1000 + sign * 15], 200)) == 15


def test_a_reading_that_planning_rejects_is_made_up_for_by_the_next():
    planner = planner_for("counter", max_quantity=1)
    read(planner, 100_000, 100_100)
    assert planner.send(120_000, TOPIC)[0]["reason"] == "invalid_quantity"
    assert planner.send(-1, TOPIC)[0]["reason"] == "invalid_quantity"
    assert read(planner, 100_115) == 115


@pytest.mark.parametrize("kind", ["counter", "level", "signal"])
def test_a_meters_state_does_not_grow_with_its_readings(kind):
    planner = planner_for(kind, pack_size=1, safety_stock=1)

    def size_after(steps):
        for n in steps:
            total = 5 * 10**6 + (n if kind == "counter" else -n)
            planner.send({"id": n, "period": at(10 * n), "quantity": total}, TOPIC)
        return len(codec.pack(planner._memory.items["bolt"]))

    assert size_after(range(100)) + 20 > size_after(range(100, 3000))


def test_a_counter_adds_one_line_a_day_to_a_position():
    planner = planner_for("counter", lead_time=1, safety_stock=500)
    planner.send({"type": "position", "item": "bolt", "as_of": "2026-03-02T05:00", "on_hand": 500})
    assert read(planner, *range(1000, 1201)) == 200
    assert len(codec.pack(planner._memory.items["bolt"])) < 1500
    heard = planner.send({"type": "tick", "period": "2026-03-03"})
    assert [m["quantity"] for m in heard if m["type"] == "closed"] == [200]


@pytest.mark.parametrize(
    ("time", "ordered"),
    [("2026-03-02T08:59", []), ("2026-03-02T09:01", [200]), ("2026-03-02", [200])],
)
def test_what_a_counter_showed_before_a_position_is_in_its_stock_already(time, ordered):
    planner = planner_for("counter", lead_time=1, safety_stock=500)
    read(planner, {"period": "2026-03-01T08:00", "quantity": 1000})
    planner.send({"type": "position", "item": "bolt", "as_of": "2026-03-02T09:00", "on_hand": 500})
    read(planner, {"period": time, "quantity": 1200})
    heard = planner.send({"type": "tick", "period": "2026-03-03"})
    assert [m["quantity"] for m in heard if m["type"] == "closed"] == ordered


def test_a_topic_that_changes_with_every_message_is_rejected_before_it_fills_the_item():
    planner = planner_for("counter")
    heard = [m for n in range(1001) for m in planner.send(n, f"plant/{n}/bolt/meter")]
    assert [m["reason"] for m in heard] == ["too_large"]
