"""A bin on a scale: its receipts, its late orders, and a quarter of its life."""

import pytest

from lotstream import Planner
from tests.support.shop_floor import LEVEL, SCALE, as_events, on_a_scale

TERMS = {"mode": "release", "setup_cost": 54, "holding_cost": "0.02", "lead_time": 5}


class Floor:
    """A bin of 500 that calls for a pack of 200 below 400. March has begun."""

    def __init__(self, **terms):
        given = TERMS | {"safety_stock": 400, "pack_size": 200, "lead_time": 2} | terms
        sources = [LEVEL | {"topic": "bins/{item}/+"}, {"topic": "line/{item}", "kind": "counter"}]
        self.planner = Planner(source=sources, **given)
        self.heard, self.day = [], 0
        self.until(1)
        self.weigh(500)

    def send(self, event, topic=None):
        self.heard += self.planner.send(event, topic)
        assert not self.of_type("rejected")

    def weigh(self, *values, topic=SCALE):
        for value in values:
            self.send(value, topic)

    def count(self, units):
        self.send({"type": "stock", "item": "bolt", "quantity": units})

    def sell(self, units, day, **fields):
        self.send({"item": "bolt", "period": f"2026-03-{day:02}", "quantity": units, **fields})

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
    floor.count(150)
    floor.weigh(140)
    floor.until(4)
    assert floor.orders == [(4, 400)]


@pytest.mark.parametrize("is_counted_first", [True, False])
def test_a_count_makes_up_for_a_renamed_topic(is_counted_first):
    floor = Floor()
    if is_counted_first:
        floor.count(500)
    floor.weigh(500, topic="bins/bolt/new")
    if not is_counted_first:
        floor.count(500)
    floor.weigh(390, topic="bins/bolt/new")
    floor.until(3)
    assert floor.orders == [(2, 200)]


@pytest.mark.parametrize(("counted", "then", "orders"), [(0, [], [(2, 400)]), (500, [500], [])])
def test_a_count_tells_whether_a_bin_is_empty_or_lifted(counted, then, orders):
    floor = Floor()
    floor.weigh(0)
    floor.count(counted)
    floor.weigh(*then)
    floor.until(9)
    assert floor.orders == orders


def test_a_count_that_comes_before_its_days_tick_is_kept():
    floor = Floor()
    count = {"type": "stock", "item": "bolt", "period": "2026-03-02", "quantity": 700}
    floor.send(count)
    floor.until(2)
    floor.weigh(350, 210)
    floor.until(5)
    assert floor.orders == []
    (rejected,) = floor.planner.send(count | {"period": "2026-03-07"})
    assert rejected["reason"] == "too_far_ahead"


@pytest.mark.parametrize(("then", "orders"), [([490], []), ([390], [(3, 200)])])
def test_a_return_counts_on_its_day_and_then_only_if_the_bin_shows_it(then, orders):
    floor = Floor()
    floor.sell(-100, 2)
    floor.weigh(391)
    floor.until(2)
    floor.weigh(*then)
    floor.until(5)
    assert floor.orders == orders


@pytest.mark.parametrize("due", [1, 2, 6])
@pytest.mark.parametrize("picked_after", [0, 3])
def test_a_sale_is_ordered_for_in_time_and_not_again_when_it_is_picked(due, picked_after):
    floor = Floor()
    floor.sell(150, due)
    floor.until(due + picked_after)
    floor.weigh(350)
    floor.until(15)
    assert floor.orders == [(max(due - 2, 2), 200)]
    assert floor.planner.ratio("bolt")["units"] == 150


def test_a_sale_that_is_cancelled_before_it_is_picked_is_not_owed():
    floor = Floor()
    floor.sell(90, 1, id="SO-1")
    floor.until(5)
    floor.sell(0, 1, id="SO-1", revision=1)
    floor.sell(90, 5)
    floor.until(9)
    assert floor.orders == []


def test_a_counter_adds_to_what_the_bins_show():
    floor = Floor()
    floor.weigh(1000, 1060, topic="line/bolt")
    floor.weigh(440)
    floor.until(5)
    assert (floor.orders, floor.planner.ratio("bolt")["units"]) == ([(2, 200)], 120)


@pytest.mark.parametrize("by_counter", [True, False])
def test_an_item_whose_scale_is_gone_goes_on_ordering_and_a_count_ends_the_chase(by_counter):
    """It uses 50 a day, and each order comes on time, unseen."""
    floor = Floor()
    floor.weigh(1000, topic="line/bolt")
    for day in range(1, 25):
        floor.until(day)
        if day == 13:
            assert len(floor.chased) == 2
            floor.count(500 - 12 * 50 + 2 * 200)
        if by_counter:
            floor.weigh(1000 + 50 * day, topic="line/bolt")
        else:
            floor.sell(50, day)
    assert floor.orders == [(day, 200) for day in range(4, 25, 4)]
    assert floor.chased == []


def test_a_count_keeps_a_late_order_of_an_item_that_is_only_idle(ordered):
    ordered.until(20)
    ordered.count(390)
    ordered.until(25)
    assert (ordered.orders, ordered.chased) == ([(2, 200)], [("overdue", "bolt-1")])


def test_an_overload_is_no_delivery_unless_it_lasts(ordered):
    ordered.weigh(9000, 8990)
    ordered.until(5)
    ordered.weigh(9000)
    assert ordered.chased == [("overdue", "bolt-1")]
    ordered.weigh(8980)
    assert ordered.chased == []


def test_an_empty_bin_that_would_take_too_many_orders_is_rejected_before_the_tick():
    floor = Floor(max_quantity=10, pack_size=10)
    floor.weigh(200_000, topic="bins/bolt/large")
    (rejected,) = floor.planner.send(0, "bins/bolt/large")
    assert "max_quantity" in rejected["message"]
    floor.until(9)
    assert floor.orders == []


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
