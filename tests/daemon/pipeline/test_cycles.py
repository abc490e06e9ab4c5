"""After a long run of batches the daemon spares the collector its search, so none may be needed."""

import gc

import pytest

from lotstream import Planner
from tests.support.march import line, march


def plan_some_days(planner):
    for day in range(2, 20):
        sales = [line(f"SO-{n}", n, 30) for n in range(day - 1, day + 6)]
        position = {"type": "position", "item": "bolt", "as_of": march(day), "on_hand": day}
        yield from planner.send(position | {"demand": sales, "supply": [line("PO", day + 2, 20)]})
        yield from planner.send({"type": "tick", "period": march(day)})
        yield from planner.send({"item": "nut", **sales[-1]})


@pytest.mark.parametrize("supplier", [{}, {"supplier_cost": 60, "supplier_minimum": 400}])
def test_planning_without_a_rejection_leaves_no_cycles(supplier):
    bolt = {"mode": "release", "lead_time": 3, "safety_cover": 1, "supplier": "North"}
    terms = {"items": {"bolt": bolt | {"unit_price": 2, "shelf_life": 30}, "nut": {}}} | supplier
    first, second = (
        Planner(setup_cost=54, holding_cost="0.4", clock=True, horizon=9, **terms) for _ in "12"
    )
    expected = list(plan_some_days(first))  # libraries leave some cycles when they are first used
    assert {"closed", "late", "advice"} <= {message["type"] for message in expected}
    gc.collect()
    gc.disable()
    try:
        assert (list(plan_some_days(second)), gc.collect()) == (expected, 0)
    finally:
        gc.enable()
