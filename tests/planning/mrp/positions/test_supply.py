"""When a closed order counts as placed. It closes at 06:30 on 3 March, for 10 units on the 8th."""

import pytest

from tests.support.march import Firm, line, march

SALE, OLD = [line("SO", 8, 11)], [line("PO-0", 4, 1)]


@pytest.fixture
def plan():
    plan = Firm(lead_time=5, release_at="06:30")
    plan.morning(3, 0, SALE, OLD)
    assert plan.advice() == [("place", "a-1")]
    return plan


def unplaced(plan):
    return [id for action, id in plan.advice() if action == "place"]


@pytest.mark.parametrize(
    ("supply", "left"),
    [
        (OLD, ["a-1"]),
        ([*OLD, line("PO-1", 8, 10, order_id="a-1")], []),
        ([*OLD, line("PO-1", 8, 10, order_id=" a-1 ")], []),
        ([*OLD, line("PO-1", 8, 12)], []),
        ([*OLD, line(None, 8, 12)], []),
        ([*OLD, line("PO-0", 8, 12)], []),
        ([*OLD, line("PO-1", 8, 12, order_id="REQ-7")], []),
        ([*OLD, line("PO-1", 8, 12, order_id="a-9")], ["a-1"]),
        ([line("PO-0", 6, 1)], ["a-1"]),
        ([line("PO-0", 4, 0.5), line("PO-0", 6, 0.5)], ["a-1"]),
    ],
)
def test_an_order_is_placed_when_a_line_names_it_or_a_new_one_names_none(plan, supply, left):
    plan.morning(4, 0, SALE, supply)
    assert unplaced(plan) == left
    assert len(plan.closed()) == 1


@pytest.mark.parametrize(("at", "left"), [("06:00", ["a-1"]), ("07:00", [])])
def test_a_new_line_from_before_the_order_closed_does_not_stand_for_it(plan, at, left):
    plan.position(0, SALE, [*OLD, line("PO-1", 8, 12)], at=at)
    assert unplaced(plan) == left


def test_a_call_off_under_a_known_id_is_new_if_it_equals_the_order(plan):
    plan.morning(4, 1, SALE, [line("PO-0", 8, 10)])
    assert plan.advice() == []


def test_one_new_line_stands_for_all_unplaced_orders(plan):
    sales = [*SALE, line("SO-2", 9, 7)]
    plan.morning(4, 0, sales, OLD)
    assert unplaced(plan) == ["a-1", "a-2"]
    plan.morning(5, 1, sales, [line("PO-1", 10, 20)])
    assert plan.advice() == [("expedite", "PO-1")]


@pytest.mark.parametrize(("bought", "left"), [(10, ["a-2"]), (12, ["a-2"]), (15, []), (20, [])])
def test_yesterdays_purchase_does_not_stand_for_an_order_that_closed_at_midnight(bought, left):
    plan, sales = Firm(lead_time=5, setup_cost=1), [line("SO", 8, 10), line("SO-2", 9, 7)]
    plan.position(0, sales)
    plan.until(4)
    plan.position(0, sales, [line("PO", 8, bought)])
    assert unplaced(plan) == left
    plan.until(5)
    assert sum(units for _, units in plan.closed()) == 17 + 2 * (bought == 15)


def another_item(plan, day):
    """Show that the export of a day is a new one."""
    plan.send(type="position", item="b", as_of=f"{march(day)}T05:00", on_hand=day)


@pytest.mark.parametrize("comes_first", [True, False])
def test_an_order_that_is_never_placed_lapses_and_is_ordered_again_at_one_setup_cost(
    plan, comes_first
):
    for day in range(4, 9):
        plan.morning(day, 1, SALE)
    assert unplaced(plan) == ["a-1"]
    steps = [lambda: another_item(plan, 9), lambda: plan.position(1, SALE, day=9)]
    for step in steps if comes_first else reversed(steps):
        step()
    plan.until(9)
    assert plan.advice("action", "order_id", "period") == [("place", "a-2", march(14))]
    assert plan.ratio()["orders"] == 1


@pytest.mark.parametrize(
    "others_on",
    [
        lambda day: {},
        lambda day: {"supply": [line("undated", day, 5), line("PO", 12, 5)]},
        lambda day: {"demand": [line("undated", day, 5, booked=march(day))], "on_hand": 5},
        lambda day: {"demand": [line(f"SO-{n}", n - 365, 5, open=0) for n in range(day, 40)]},
    ],
    ids=["alone", "an undated purchase", "an undated sale", "a year of history"],
)
def test_an_order_does_not_lapse_on_copies_of_an_old_export(plan, others_on):
    for day in range(4, 30):
        other = {"on_hand": 0, **others_on(day)}
        plan.send(type="position", item="b", as_of=f"{march(day)}T05:00", **other)
        plan.morning(day, 0, SALE, OLD)
    assert (unplaced(plan), len(plan.closed())) == (["a-1"], 1)
    plan.morning(30)  # all has come and gone
    assert (plan.advice(), len(plan.closed())) == ([], 1)


@pytest.mark.parametrize(("bought", "left"), [(1, [9]), (4, [6]), (5, []), (30, [])])
def test_a_line_of_under_half_the_order_stands_only_for_its_own_units(plan, bought, left):
    plan.morning(4, 0, SALE, [*OLD, line("PO-1", 8, bought)])
    assert [n for id, n in plan.advice("order_id", "quantity") if id == "a-1"] == left
    assert [units for _, units in plan.closed()] == ([10, 5] if bought == 5 else [10])


def test_a_small_line_that_equals_one_of_the_orders_stands_for_that_one(plan):
    sales = [*SALE, line("SO-2", 9, 2)]
    plan.morning(4, 0, sales, OLD)
    plan.morning(5, 0, sales, [*OLD, line("PO-1", 10, 2)])
    assert ("place", "a-1", 10) in plan.advice("action", "order_id", "quantity")
    assert unplaced(plan) == ["a-1"]


@pytest.mark.parametrize(
    ("on_hand", "sales", "supply", "left"),
    [
        (10, SALE, OLD, []),
        (11, SALE, [], []),
        (1, SALE, OLD, [10]),  # the stock shows the line that is due before the purchases do
        (1, SALE, [], [10]),  # the old line has come
        (3, SALE, OLD, [8]),  # as after a count
        (3, SALE, [*OLD, line("PO-1", 8, 3)], []),
        (0, [line("SO", 8, 11, open=1)], OLD, []),
        (0, [*SALE, line("SO-2", 3, 10, open=0)], OLD, []),
        (0, [*SALE, line("SO-2", -40, 10, open=0)], OLD, [10]),  # the history reaches further back
        (0, [line("SO", 8, 3)], OLD, [10]),  # the customer may want less
    ],
)
def test_stock_that_no_line_explains_stands_for_the_order(plan, on_hand, sales, supply, left):
    plan.morning(4, on_hand, sales, supply)
    assert [n for id, n in plan.advice("order_id", "quantity") if id == "a-1"] == left


@pytest.mark.parametrize(
    "sales_on",
    [
        lambda day: [line(None, day, 100)],
        lambda day: [line(None, day, 160, open=100)],
        lambda day: [line(f"backorder-{day}", 2, 100)],
        lambda day: [line("SO-1", 1, 60)] * (day == 3) + [line("SO-2", 7, 40)],
    ],
    ids=["redated", "partly shipped and redated", "renamed", "cancelled"],
)
def test_a_due_sale_that_leaves_the_export_does_not_show_that_its_order_has_come(sales_on):
    plan = Firm(lead_time=5, release_at="06:30")
    for day in range(3, 8):
        plan.morning(day, 0, sales_on(day))
    assert plan.closed() == [(march(8), 100)]


def test_an_order_that_came_between_two_exports_does_not_delay_the_next(plan):
    plan.morning(4, 11, [*SALE, line("SO-2", 9, 10)])
    assert plan.closed() == [(march(8), 10), (march(9), 10)]


def test_the_stock_of_an_order_that_a_line_names_does_not_stand_for_another(plan):
    sales = [*SALE, line("SO-2", 9, 7)]
    plan.morning(4, 0, sales, OLD)
    plan.morning(5, 9, sales, [*OLD, line("PO-1", 8, 1, order_id="a-1")])
    assert ("place", "a-2", 7) in plan.advice("action", "order_id", "quantity")


@pytest.mark.parametrize(
    ("due", "on_hand", "sales", "supply", "vanished"),
    [
        (9, 0, [], [], 1000),
        (1, 0, [], [], 1000),
        (9, 0, [], [line("PO", 9, 300)], 700),
        (9, 1000, [], [], None),
        (9, 950, [], [], None),  # a short delivery
        (9, 0, [line("SO-2", 3, 1000, open=0)], [], None),  # it came, and went to another customer
        (3, 200, [], [], None),  # it was due, and may have been sold over the counter
        (9, 0, [], [line("PO-2", 9, 990)], 10),
    ],
)
def test_an_order_for_supply_that_has_vanished_is_unusual(due, on_hand, sales, supply, vanished):
    plan, sale = Firm(lead_time=5), line("SO", 9, 1000)
    plan.morning(3, 0, [sale], [line("PO", due, 1000)])
    plan.morning(4, on_hand, [sale, line("SO-3", 9, 1), *sales], supply)
    (closed,) = (message for message in plan.messages if message["type"] == "closed")
    why = vanished and f"it replaces {vanished} units on order that have vanished without a receipt"
    assert closed.get("unusual") == why
    assert ("place", why) in plan.advice("action", "unusual")


@pytest.mark.parametrize(
    ("back", "due", "is_unusual"), [(0, 20, True), (1, 20, False), (0, 6, False)]
)
def test_vanished_supply_is_remembered_until_it_is_back_or_would_be_overdue(back, due, is_unusual):
    plan, sales, supply = Firm(lead_time=5), [line("SO", 20, 1001)], [line("PO", due, 1000)]
    plan.morning(3, 0, sales, supply)
    plan.morning(4, 0, sales)
    plan.morning(15, 0, sales, supply * back)
    assert ["unusual" in m for m in plan.messages if m["type"] == "closed"] == [is_unusual]


@pytest.mark.parametrize(("named", "next_id"), [("a-1", "a-2"), ("a-7", "a-8"), ("b-7", "a-1")])
def test_an_id_that_the_erp_has_already_is_never_used_for_an_order(named, next_id):
    plan, sales = Firm(lead_time=5), [line("SO", 9, 30)]
    plan.morning(3, 0, sales)
    plan.morning(4, 0, sales, [line("PO", 9, 5, order_id=named)])
    orders = [(m["type"], m["order_id"], m["seq"]) for m in plan.messages if "seq" in m]
    withdrawn = [("opened", "a-1"), ("cancelled", "a-1")] if next_id != "a-1" else []
    assert [order[:2] for order in orders] == [*withdrawn, ("opened", next_id), ("closed", next_id)]
    assert len({seq for *_, seq in orders}) == len(orders)


def test_a_placed_order_that_the_supplier_cancels_is_ordered_again(plan):
    plan.morning(4, 1, SALE, [line("PO-1", 8, 10, order_id="a-1")])
    plan.morning(5, 1, SALE)
    assert plan.closed() == [(march(8), 10), (march(10), 10)]


def test_a_purchase_that_events_had_given_is_not_new_in_the_first_position():
    plan, sales = Firm(lead_time=5), [line("SO", 8, 90)]
    plan.due(7, -80, id="PO")
    plan.due(8, 90, id="SO")
    plan.morning(4, 0, sales, [line("PO", 7, 80)])
    assert plan.advice("action", "order_id", "quantity") == [("place", "a-1", 10)]


def test_an_order_from_before_the_first_position_is_not_placed_twice():
    plan = Firm(lead_time=5)
    plan.due(8, 10, id="SO")
    plan.morning(4, 0, [line("SO", 8, 10)], [line("PO", 8, 10)])
    assert plan.advice() == []
    assert plan.outcome() == ([(8, 10)], 0)
    assert (plan.ratio()["orders"], plan.ratio()["units"]) == (1, 10)
