"""A bin on a scale: its receipts, its late orders, and a quarter of its life."""

import pytest

from lotstream import Planner
from tests.support.shop_floor import LEVEL, SCALE, as_events, on_a_scale

TERMS = {"mode": "release", "setup_cost": 54, "holding_cost": "0.02", "lead_time": 5}


class Floor:
    """A bin of 500 that calls for a pack of 200 below 400. March has begun."""

    def __init__(self, **terms):
        given = TERMS | {"safety_stock": 400, "pack_size": 200, "lead_time": 2} | terms
        self.planner = Planner(source=[{**LEVEL, "topic": "bins/{item}/+"}], **given)
        self.heard, self.day = [], 0
        self.until(1)
        self.weigh(500)

    def send(self, event, topic=None):
        self.heard += self.planner.send(event, topic)
        assert not self.of_type("rejected")

    def weigh(self, *values, topic=SCALE):
        for value in values:
            self.send(value, topic)

    def until(self, day):
        while self.day < day:
            self.day += 1
            self.send({"type": "tick", "period": f"2026-03-{self.day:02}"})

    def of_type(self, kind):
        return [message for message in self.heard if message["type"] == kind]

    @property
    def orders(self):
        return [(int(m["release_by"][-2:]), m["quantity"]) for m in self.of_type("closed")]

    @property
    def chased(self):
        advice = self.of_type("advice")
        return [(a["action"], a["order_id"]) for a in advice[-1]["actions"]] if advice else []


@pytest.fixture
def ordered():
    """An order for 200 has closed on the 2nd, and is due on the 4th."""
    floor = Floor()
    floor.weigh(440, 390)
    floor.until(2)
    assert floor.orders == [(2, 200)]
    return floor


def test_a_late_order_is_chased_and_not_placed_again(ordered):
    ordered.until(4)
    assert ordered.chased == []
    ordered.until(5)
    assert ordered.chased == [("overdue", "bolt-1")]
    for day in range(6, 20):
        ordered.weigh(390 - day)
        ordered.until(day)
    assert ordered.orders == [(2, 200)]
    assert len(ordered.of_type("advice")) == 1
    ordered.weigh(570)
    ordered.until(25)
    assert (ordered.chased, ordered.orders) == ([], [(2, 200)])


@pytest.mark.parametrize(
    ("readings", "has_come"),
    [
        ([490], True),
        ([489], False),
        ([440, 490, 540, 590], True),
        ([0, 390], False),
        ([0, 0, 590], True),
    ],
)
def test_a_rise_of_half_the_order_is_its_receipt(ordered, readings, has_come):
    ordered.weigh(*readings)
    ordered.until(9)
    assert (ordered.chased == []) == has_come
    assert ordered.planner.ratio("bolt")["units"] == 110


def test_a_short_delivery_leaves_the_stock_as_the_scale_shows_it(ordered):
    ordered.weigh(500, 450, 399)
    ordered.until(3)
    assert ordered.orders == [(2, 200), (3, 200)]


def test_one_rise_can_bring_two_orders_and_a_slow_one_brings_only_one():
    for readings, late in ([590], []), ([240, 290, 340, 390], [("overdue", "bolt-2")]):
        floor = Floor()
        floor.weigh(390)
        floor.until(2)
        floor.weigh(290, 190)
        floor.until(3)
        floor.weigh(*readings)
        floor.until(7)
        assert (floor.orders, floor.chased) == ([(2, 200), (3, 200)], late)


def test_a_bin_that_is_lifted_overnight_orders_nothing_and_one_that_stays_empty_does():
    floor = Floor()
    floor.weigh(480, 0)
    floor.until(2)
    floor.weigh(480)
    floor.until(9)
    assert floor.orders == []
    floor.weigh(0)
    floor.until(11)
    assert (floor.orders, floor.planner.ratio("bolt")["units"]) == ([(11, 400)], 500)


def test_a_bin_that_ran_out_just_before_its_delivery():
    floor = Floor(safety_stock=100, pack_size=40)
    floor.weigh(400, 300, 200, 150, 90)
    floor.until(4)
    floor.weigh(0, 40)
    assert floor.planner.ratio("bolt")["units"] == 500
    floor.until(5)
    assert (floor.orders, floor.chased) == ([(2, 40), (5, 80)], [])


def test_a_buyer_can_put_a_late_order_off_or_void_it(ordered):
    ordered.until(6)
    amend = {"type": "amend", "item": "bolt", "order_id": "bolt-1"}
    ordered.send(amend | {"period": "2026-03-08"})
    ordered.until(8)
    assert (ordered.chased, ordered.orders) == ([], [(2, 200)])
    ordered.until(9)
    assert ordered.chased == [("overdue", "bolt-1")]
    ordered.send(amend | {"quantity": 0})
    ordered.until(10)
    assert (ordered.chased, ordered.orders) == ([], [(2, 200), (10, 200)])


def test_an_items_bins_add_up_and_a_count_makes_up_for_one_that_is_gone():
    floor = Floor()
    floor.weigh(300, topic="bins/bolt/second")
    floor.weigh(350, 150)
    floor.until(3)
    assert floor.orders == []
    floor.send({"type": "stock", "item": "bolt", "quantity": 150})
    floor.weigh(140)
    floor.until(4)
    assert floor.orders == [(4, 400)]


def test_a_first_level_replaces_the_counted_stock():
    planner = Planner(source=[LEVEL], safety_stock=400, **TERMS)
    planner.send({"type": "tick", "period": "2026-03-02"})
    planner.send({"type": "stock", "item": "bolt", "quantity": 500})
    planner.send(350, SCALE)
    heard = planner.send({"type": "tick", "period": "2026-03-03"})
    assert [m["quantity"] for m in heard if m["type"] == "closed"] == [50]


def test_a_position_takes_over_from_the_scale(ordered):
    ordered.send({"type": "position", "item": "bolt", "as_of": "2026-03-02T09:00", "on_hand": 390})
    assert ordered.chased == [("place", "bolt-1")]
    (rejected,) = ordered.planner.send(380, SCALE)
    assert (rejected["reason"], "positions" in rejected["message"]) == ("wrong_mode", True)


def test_a_level_is_rejected_for_an_item_in_another_mode():
    items = {"bolt": {"mode": "order", "lead_time": 0}}
    planner = Planner(source=[LEVEL], items=items, safety_stock=1, **TERMS)
    (rejected,) = planner.send({"period": "2026-03-02T08:00", "quantity": 5}, SCALE)
    assert rejected["message"] == "a level needs mode release, but the item is in mode order"


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("stock", [{"safety_cover": 2}, {"safety_stock": 250, "pack_size": 200}])
def test_with_jitter_lifts_and_a_late_supplier_it_orders_as_its_consumption_would(seed, stock):
    quarter, picks = on_a_scale(seed, TERMS | stock)
    reference = [order["quantity"] for order in as_events(picks, TERMS | stock)]
    bought = [order["quantity"] for order in quarter.orders]
    assert abs(quarter.seen_used - quarter.used) < quarter.used / 50
    # The quarter can end just after the last order of one, and before that of the other.
    both = min(len(bought), len(reference))
    assert both >= max(len(bought) - 1, len(reference) - 1, 4)
    assert sum(bought[:both]) == pytest.approx(sum(reference[:both]), rel=0.1)
    assert quarter.overdue == quarter.late != set()
