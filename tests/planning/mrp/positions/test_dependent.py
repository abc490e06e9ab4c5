"""An item whose position says that it is a part, is made, or passes its demand on."""

from random import Random

import pytest

from tests.support.march import Firm, line, march


def for_pumps(day, quantity, **fields):
    return {"parent": "pump", "period": march(day), "quantity": quantity} | fields


def morning(firm, day, on_hand=0, demand=(), supply=(), **fields):
    firm.until(day - 1)
    lines = {"demand": demand, "supply": supply}
    firm.send(
        type="position", item="a", as_of=f"{march(day)}T05:00", on_hand=on_hand, **lines, **fields
    )
    firm.until(day)


def test_dependent_demand_is_ordered_for_and_consumes_no_forecast():
    firm = Firm(lead_time=3)
    firm.forecast((6, 6, 10))
    morning(firm, 3, 5, dependent=[for_pumps(6, 20)])
    assert firm.closed() == [(march(6), 25)]


@pytest.mark.parametrize("seed", range(3))
def test_dependent_demand_that_moves_or_vanishes_changes_no_safety_stock_and_no_fill_rate(seed):
    def figures(has_parents):
        firm, sales, parents, seen = Firm(lead_time=4, safety_cover=1), Random(seed), Random(9), []
        for day in range(3, 40):
            demand = [line(f"SO-{day}", day + sales.randrange(3), sales.randint(1, 9))]
            demand += [line(f"late-{day}", day - 1, 12)] if day % 7 == 0 else []
            days = [day + parents.randint(-2, 9) for _ in range(parents.randrange(4))]
            dependent = [for_pumps(due, 50) for due in days] if has_parents else []
            morning(firm, day, 6, demand, dependent=dependent)
            item = firm.planner.memory.item("a")
            seen.append((item.mode.safety_stock(), item.account.units, item.account.late_units))
            seen.append(firm.ratio()["units"])
        return seen

    assert figures(True) == figures(False)
    assert min(figures(False)[-2]) > 0


def test_a_sale_that_the_stock_covers_is_not_late_for_what_parents_need():
    firm = Firm(lead_time=9)
    morning(firm, 3, 10, [line("SO", 5, 10)], dependent=[for_pumps(4, 500)])
    assert (firm.ratio()["units"], firm.ratio()["fill_rate"]) == (10, 1)


def test_what_work_orders_have_used_counts_for_the_optimum():
    firm = Firm(lead_time=1)
    morning(firm, 3, dependent=[for_pumps(4, 20)])
    morning(firm, 4, supply=[line("PO", 4, 20, order_id="a-1")], dependent=[for_pumps(4, 20)])
    morning(firm, 5)
    assert (firm.ratio()["online_cost"], firm.ratio()["optimal_cost"]) == (54, 54)


def test_a_late_purchase_names_the_products_sales_or_else_the_parent():
    firm = Firm(lead_time=9)
    soon, later = ({"item": "pump", **line(id, day, 5)} for id, day in (("SO-1", 6), ("SO-2", 20)))
    sales = [soon, later | {"needed_by": march(18)}, {"item": "mixer"}]
    dependent = [for_pumps(4, 10, sales=sales), for_pumps(5, 7)]
    morning(firm, 3, supply=[line("PO", 8, 17)], dependent=dependent)
    assert firm.advice("action", "at_risk") == [
        ("expedite", [soon, {"item": "pump", **line(None, 5, 7)}])
    ]


def test_a_made_item_needs_no_costs_and_is_planned_lot_for_lot():
    firm = Firm(setup_cost=None, holding_cost=None, items={"b": {"lead_time": 1}})
    morning(firm, 3, demand=[line("SO-1", 3, 5), line("SO-2", 4, 5)], made=True)
    assert firm.closed("quantity", "made", "setup_cost") == [(5, True, 0)]
    assert firm.advice("action", "made") == [("place", True)]
    assert firm.ratio()["ratio"] == 1


@pytest.mark.parametrize(
    ("term", "sent", "lot"), [(True, None, 5), (False, True, 10), (None, "in Lyon", 10)]
)
def test_the_term_made_goes_before_the_position(term, sent, lot):
    firm = Firm(made=term)
    morning(firm, 3, demand=[line("SO-1", 3, 5), line("SO-2", 4, 5)], made=sent)
    assert firm.closed("quantity") == [(lot,)]


def test_an_item_that_is_passed_on_gets_no_order_until_it_no_longer_is():
    firm, sale = Firm(lead_time=2, safety_stock=9), [line("SO", 4, 30)]
    morning(firm, 2, 50, sale)
    morning(firm, 3, 5, sale, passed_on=True)
    firm.forecast((4, 9, 100), at="06:00")
    firm.due(4, 7, id="more")
    firm.until(4)
    firm.flush()
    assert firm.closed() == []
    firm.forecast()
    morning(firm, 5, 5, sale)
    assert firm.closed() == [(march(7), 34)]


def test_replaced_by_in_the_daemons_own_terms_loses_no_order():
    firm = Firm(items={"a": {"replaced_by": "b"}})
    morning(firm, 3, demand=[line("SO", 3, 5)])
    assert firm.closed("item", "quantity") == [("a", 5)]


def test_an_order_on_unknown_stock_asks_for_a_look():
    firm = Firm()
    morning(firm, 3, dependent=[for_pumps(3, 5)], stock_unknown=True)
    assert firm.closed("stock_unknown", "unusual") == firm.advice("stock_unknown", "unusual")
    assert firm.closed("unusual") == [("the item's stock is not known, and was taken to be 0",)]


@pytest.mark.parametrize(
    ("fields", "reason", "words"),
    [
        ({"dependent": [for_pumps(4, -1)]}, "invalid_quantity", "dependent[0].quantity"),
        ({"dependent": [for_pumps(4, 1) | {"period": "soon"}]}, "invalid_period", "dependent[0]"),
        ({"dependent": [for_pumps(40_000, 1)]}, "too_far_ahead", "dependent line of 'pump'"),
        ({"dependent": [for_pumps(4, 1, sales=[{}])]}, "invalid_event", "dependent[0].sales"),
        ({"dependent_through": "some"}, "invalid_period", "dependent_through"),
    ],
)
def test_a_bad_field_rejects_the_position(fields, reason, words):
    (rejected,) = Firm().send(type="position", item="a", as_of=march(2), on_hand=0, **fields)
    assert rejected["reason"] == reason
    assert words in rejected["message"]


def test_an_unplaced_order_is_no_longer_needed_once_its_item_is_replaced():
    firm, sale = Firm(lead_time=5), [line("SO", 8, 100)]
    morning(firm, 3, demand=sale)
    morning(firm, 4, demand=sale, passed_on=True)
    assert firm.advice("action", "needed") == [("place", False)]


def test_a_count_makes_the_stock_known():
    firm = Firm()
    morning(firm, 3, dependent=[for_pumps(4, 100)], stock_unknown=True)
    firm.count(30)
    firm.until(4)
    (order,) = (message for message in firm.messages if message["type"] == "closed")
    assert (order["quantity"], "unusual" in order) == (70, False)


def test_a_sale_as_an_event_is_taken_for_an_item_that_passes_its_demand_on():
    firm = Firm(lead_time=3)
    lines = {"demand": [line("SO", 11, 5)], "supply": [line("PO", 6, 5)], "passed_on": True}
    firm.send(type="position", item="a", as_of=f"{march(2)}T05:00", on_hand=0, **lines)
    firm.due(2, 80)
    assert firm.notices() == [(march(2), march(3), 80)]
