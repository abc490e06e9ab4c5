"""A planner that goes back to a backup, and is told of the orders since."""

import random

import pytest

from lotstream import Planner
from tests.support.client import event
from tests.support.march import march

TERMS = {"setup_cost": 54, "holding_cost": "0.4"}
MODES = [
    {"mode": "order"},
    {"mode": "order", "clock": True, "horizon": 9, "lead_time": 2},
    {"mode": "dispatch", "clock": True},
    {"mode": "release", "lead_time": 3},
    {"mode": "release", "lead_time": 3, "workdays": "mon-fri", "max_quantity": 70},
]


def history(rng, has_clock):
    """Some lines come after their period, and one item is new halfway."""
    for day in range(2, 42):
        yield from [{"type": "tick", "period": march(day)}] * has_clock
        for number in range(rng.randint(0, 3)):
            item, due = rng.choice("ab" if day < 20 else "abc"), max(day + rng.randint(-3, 9), 1)
            yield event(march(due), rng.choice([1, 5, 40, 90]), item, id=f"{day}/{number}")


def recovery(closed, placed=(), as_of="2026-03-05T12:00"):
    since = [order | {"closed": order.get("release_by", order["period"])} for order in closed]
    return {
        "type": "recovery",
        "as_of": as_of,
        "numbers_after": 1000,
        "orders": since,
        "placed": placed,
    }


def orders(planner, events):
    messages = [message for one in events for message in planner.send(one)]
    assert not [message for message in messages if message["type"] == "rejected"]
    return [message for message in messages if "seq" in message]


@pytest.mark.parametrize("terms", MODES)
@pytest.mark.parametrize("seed", range(12))
def test_what_is_ordered_in_all_is_what_was_sold(terms, seed):
    rng = random.Random(seed)
    events = list(history(rng, terms.get("clock") or terms["mode"] == "release"))
    backup, loss = sorted(rng.sample(range(1, len(events)), 2))
    lost, restored = Planner(**TERMS, **terms), Planner(**TERMS, **terms)
    heard = orders(lost, events[:loss])
    known = len(orders(restored, events[:backup]))

    since = [message for message in heard[known:] if message["type"] == "closed"]
    resent = [one for one in events[:loss] if "id" in one]
    heard += orders(restored, [recovery(since), *resent, *events[loss:], {"type": "flush"}])

    assert len({(message["item"], message["seq"]) for message in heard}) == len(heard)
    closed = [message for message in heard if message["type"] == "closed"]
    assert len({order["order_id"] for order in closed}) == len(closed)
    for item in "abc":
        sold, ordered = (
            sum(line["quantity"] for line in lines if line.get("item") == item)
            for lines in (events, closed)
        )
        assert ordered == sold


@pytest.mark.parametrize("was_in_the_backup", [False, True])
def test_a_placed_order_counts_until_a_position_from_after_the_recovery(was_in_the_backup):
    def position(as_of, on_hand, *more):
        demand = [{"period": march(day), "quantity": 100} for day in (6, *more)]
        return {
            "type": "position",
            "item": "a",
            "as_of": as_of,
            "on_hand": on_hand,
            "demand": demand,
        }

    def tick(day):
        return {"type": "tick", "period": march(day)}

    planner = Planner(**TERMS, mode="release", lead_time=3)
    orders(planner, [tick(2), position("2026-03-02T05:00", 0), *[tick(3)] * was_in_the_backup])
    missed = [{"order_id": "a-1", "period": march(6), "quantity": 100}] * (not was_in_the_backup)
    assert planner.send(recovery(missed, placed=[["a", 1]]))[-1]["actions"] == []
    # An export from before the recovery may have missed the order.
    assert orders(planner, [tick(4), position("2026-03-05T05:00", 0), tick(5)]) == []
    # It has come early, and is in the stock.
    last = orders(planner, [position("2026-03-05T13:00", 100, 9), tick(6)])[-1]
    assert (last["type"], last["period"], last["quantity"]) == ("closed", march(9), 100)


@pytest.mark.parametrize(("ticks_first", "as_of"), [(True, 5), (False, 5), (True, 3)])
def test_an_item_with_positions_waits_for_a_fresh_one_and_then_loses_no_day(ticks_first, as_of):
    def position(day, on_hand):
        fields = {"on_hand": on_hand, "demand": [{"period": march(8), "quantity": 100}]}
        return {"type": "position", "item": "a", "as_of": f"{march(day)}T05:00", **fields}

    planner = Planner(**TERMS, mode="release", lead_time=3, release_at="06:30")
    orders(planner, [position(2, 0), {"type": "tick", "period": march(2)}, recovery([])])
    steps = [{"type": "tick", "period": march(4)}, position(as_of, 60)]
    steps.insert(1 if ticks_first else 2, {"type": "tick", "period": march(5)})
    closed = [(m["period"], m["quantity"]) for m in orders(planner, steps) if m["type"] == "closed"]
    assert closed == ([(march(8), 40)] if as_of == 5 else [])


def test_a_recovery_under_a_clock_that_was_ahead_does_not_hold_orders_until_that_date():
    position = {"type": "position", "item": "a", "as_of": f"{march(1)}T05:00", "on_hand": 0}
    position["demand"] = [{"period": march(5), "quantity": 100}]
    planner = Planner(**TERMS, mode="release", lead_time=3, release_at="06:30")
    orders(planner, [position, {"type": "tick", "period": march(1)}, recovery([])])  # on the 5th
    steps = [position | {"as_of": f"{march(2)}T05:00"}, {"type": "tick", "period": march(2)}]
    assert [m["quantity"] for m in orders(planner, steps) if m["type"] == "closed"] == [100]
