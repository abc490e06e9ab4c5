"""After a long run of batches the daemon spares the collector its search, so none may be needed."""

import gc

from lotstream import Planner
from tests.support.march import line, march


def test_planning_without_a_rejection_leaves_no_cycles():
    terms = {"bolt": {"mode": "release", "lead_time": 3, "safety_cover": 1}, "nut": {}}
    planner = Planner(setup_cost=54, holding_cost="0.4", items=terms, clock=True, horizon=9)
    gc.collect()
    gc.disable()
    try:
        heard = set()
        for day in range(2, 20):
            sales = [line(f"SO-{n}", n, 30) for n in range(day - 1, day + 6)]
            position = {"type": "position", "item": "bolt", "as_of": march(day), "on_hand": day}
            for event in (
                position | {"demand": sales, "supply": [line("PO-1", day + 2, 20)]},
                {"type": "tick", "period": march(day)},
                {"item": "nut", **sales[-1]},
            ):
                heard.update(message["type"] for message in planner.send(event))
        assert gc.collect() == 0
    finally:
        gc.enable()
    assert {"closed", "late", "advice"} <= heard
