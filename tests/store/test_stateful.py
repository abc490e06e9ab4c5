"""Random lives of a store: events, revisions, returns, ticks, flushes, new terms and restarts."""

import random
from collections import defaultdict
from fractions import Fraction

import pytest

from tests.support.driver import Driver
from tests.support.stored import StoredDriver

pytestmark = pytest.mark.slow

ITEMS = "abc"


def random_terms(rng, clock):
    def terms():
        mode = rng.choice(["order", "order", "dispatch"])
        rule = rng.choice(["hstar"] * 6 + ["lookback", "groff"]) if mode == "order" else None
        lead_time = rng.choice([None, 0, 2]) if clock and mode == "order" else None
        return {
            "setup_cost": rng.randint(2, 20),
            "mode": mode,
            "rule": rule,
            "lead_time": lead_time,
        }

    return {"holding_cost": 1, "items": {item: terms() for item in ITEMS}}


def random_life(rng, clock):
    """Give (method, arguments) for a driver."""
    now, lines = 1, []
    for n in range(70):
        luck, item = rng.random(), rng.choice(ITEMS)
        period = now + rng.choice([-3, -1, 0, 0, 0, 0, 1, 2, 6])
        if luck < 0.5:
            quantity = rng.choice([1, 2, 5, 0.7, 12, 3, 4, -3])
            lines.append({"item": item, "id": f"e{n}", "period": period, "quantity": quantity})
            yield "send", lines[-1]
        elif luck < 0.6 and lines:
            change = {"revision": n, "period": period, "quantity": rng.choice([0, 1, 9])}
            lines.append(rng.choice(lines) | change)
            yield "send", lines[-1]
        elif luck < 0.66 and lines:
            yield "send", rng.choice(lines)
        elif luck < 0.88:
            now += rng.randint(-1, 3) if clock else 1
            if clock:
                yield "tick", {"period": now}
            elif luck < 0.7:
                yield "send", {"type": "advance", "period": now, "item": rng.choice([item, None])}
        elif luck < 0.895:
            yield "flush", {"item": rng.choice([item, None])}
        elif luck < 0.92:
            yield "change", random_terms(rng, clock)
        else:
            yield "restart", {}
    yield "flush", {}


def check_messages(messages):
    """Return the ordered units by item, having checked each order's course."""
    seq, open_order, ended, covered = defaultdict(int), {}, set(), {}
    ordered = defaultdict(int)
    for message in (message for message in messages if "seq" in message):
        item, order = message["item"], message["order_id"]
        seq[item] += 1
        assert message["seq"] == seq[item]
        assert order not in ended
        assert open_order.get(item) == (None if message["type"] == "opened" else order)
        open_order[item] = order
        if message["type"] in ("closed", "cancelled"):
            ended.add(order)
            open_order[item] = None
        if message["type"] == "closed":
            assert message["quantity"] > 0
            assert covered.get(item, -99) < message["covers"][0] <= message["covers"][1]
            covered[item] = message["covers"][1]
            ordered[item] += message["quantity"]
    assert not any(open_order.values())
    return ordered


@pytest.mark.parametrize("clock", [False, True])
@pytest.mark.parametrize("late", ["carry", "reject"])
def test_random_lives(lab, store, tmp_path, clock, late):
    guaranteed_and_not_optimal, database = 0, lab.new_state(tmp_path)
    for seed in range(40 if store == "sqlite" else 12):
        rng = random.Random(seed)
        timing = {"clock": True, "horizon": rng.randint(2, 6)} if clock else {"grace": seed % 3}
        settings = {"late": late, **timing, **random_terms(rng, clock)}
        state = tmp_path / f"{seed}.db" if store == "sqlite" else database
        plain, stored = Driver(**settings), StoredDriver(state, f"life-{seed}", **settings)
        lines = {}
        for method, arguments in random_life(rng, clock):
            messages = getattr(stored, method)(**arguments)
            if method != "restart":
                assert getattr(plain, method)(**arguments) == messages
            if "quantity" in arguments and not any(m["type"] == "rejected" for m in messages):
                version = arguments.get("revision", 0), Fraction(str(arguments["quantity"]))
                key = arguments["item"], arguments["id"]
                lines[key] = max(lines.get(key, version), version)
            for item in plain.planner.memory.items:
                ratio = stored.ratio(item)
                assert ratio == plain.ratio(item)
                assert 0 <= ratio["late_units"] <= ratio["units"]
                assert 1 <= ratio["ratio"] <= (2 if ratio["guaranteed"] else float("inf"))
                guaranteed_and_not_optimal += ratio["guaranteed"] and ratio["ratio"] > 1

        ordered = check_messages(stored.messages)
        for name, item in plain.planner.memory.items.items():
            net = sum(quantity for (of, _), (_, quantity) in lines.items() if of == name)
            assert item.mode.demand.net_of_returns(10**6) == []
            stock = -Fraction(sum(item.mode.demand.amounts), 10**6)
            assert ordered[name] == net + stock
        stored.verify()
    assert guaranteed_and_not_optimal > 30
