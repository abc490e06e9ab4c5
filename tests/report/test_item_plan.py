"""The view of an item's plan, on a store with items in several modes."""

import shutil
from pathlib import Path

from lotstream.report.item_plan import ItemPlan
from lotstream.store.location import Location
from tests.support.tools import ROOT


def test_looking_at_a_plan_leaves_the_item_as_it_is(tmp_path):
    state = shutil.copy(ROOT / "tests" / "fixtures" / "format-3.db", tmp_path)
    modes = set()
    with Location(Path(state)).reader() as store:
        for item in store.items():
            plan = ItemPlan(item, store.policy(), store.shared(), lambda name, count: [])
            if orders := plan.planned_orders():
                modes.add(type(item.mode).__name__)
            assert (plan.advice.item, plan.planned_orders()) == (item.name, orders)
            assert plan.projection == store.item(item.name).project(store.shared().workdays)
            assert item == store.item(item.name)
    assert modes >= {"OrderMode", "ReleaseMode", "PositionMode"}
