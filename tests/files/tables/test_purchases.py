"""A purchase's own supplier and price, and the new terms of the items sheet. It is 4 May."""

from fractions import Fraction

import pytest

from lotstream import Planner
from lotstream.planning.events import RecoveredOrder, Recovery
from tests.support.march import Firm, line, march
from tests.support.may import A, B, opened
from tests.support.sheets import planned, write_sheets
from tests.support.tools import lotstream

COSTS = {"setup_cost": 20, "carrying_rate": "25%", "lead_time": 11, "today": A}


def prices(tmp_path, purchases, others=None, **settings):
    """Return the price of each line, and all notes."""
    paths, notes = write_sheets(tmp_path, purchases=purchases, **others or {}), []
    (position,) = opened(notes.append, **paths, **settings).positions(0)
    return [one.unit_price / 1e6 for one in position.supply], " ".join(notes)


@pytest.mark.parametrize(
    ("purchases", "expected"),
    [
        (
            f"Item,Due,Qty,Unit Cost\nx,{A},4,2.5\nx,{B},4,\nx,{B},4,n/a\nx,{B},4,-1\n",
            [2.5, 0, 0, 0],
        ),
        (f"Item;Due;Qty;Price (EUR)\nx;{A};4;1.234,5\nx;{B};4;1,500\n", [1234.5, 1.5]),
        (f'Item,Due,Qty,Rate\nx,{A},4,"$1,200.00"\n', [1200]),
        (f"Item,Due,Qty,Net Price,Price Unit\nx,{A},4,30,100\nx,{B},4,30,\n", [0.3, 30]),
        (f"Item,Due,Qty,Received,Price\nx,{A},4,3,2.5\n", [2.5]),
        (f"Item,Due,Qty,Currency,Rate,Cost\nx,{A},4,USD,1.08,7\n", [7]),
        (f"Item,Due,Qty,Price,Per,Currency\nx,{A},4,$7,Each,USD\n", [7]),
        (f"Item,Due,Qty,Amount\nx,{A},4,10\n", [0]),
        (f"Item,Due,Qty,Price\nx,{A},4,1e300\n", [0]),
    ],
)
def test_the_price_of_a_line(tmp_path, purchases, expected):
    assert prices(tmp_path, purchases)[0] == expected


def test_a_price_is_converted_with_its_quantity(tmp_path):
    boxes, stock = f"Item,Due,Qty,Unit,Price\nx,{A},2,Box,30\n", "Item,Qty,Unit\nx,1,pcs\n"
    assert prices(tmp_path, boxes, {"stock": stock}, unit="Box=12")[0] == [2.5]
    factors = f"Item,Due,Qty,Factor,Price\nx,{A},2,12,30\n"
    assert prices(tmp_path, factors, column="purchases.factor=Factor")[0] == [2.5]


@pytest.mark.parametrize(
    ("purchases", "cause"),
    [
        (f"Item,Due,Qty,Price,Currency\nx,{A},4,2,EUR\nx,{B},4,300,JPY\n", "several currencies"),
        (f"Item,Due,Qty,Price\nx,{A},4,$2\nx,{B},4,€3\n", "several currencies"),
        (f"Item;Due;Qty;Price\nx;{A};4;1,500\n", "--decimal"),
        (f"Item,Due,Quantity (Base),Price\nx,{A},24,30\n", "another unit"),
        (f"Item,Due,Qty,Price,Currency Code\nx,{A},4,2,\nx,{B},4,300,JPY\n", "several currencies"),
        (f"Item,Due,Qty,Price,Crcy\nx,{A},4,2,EUR\nx,{B},4,300,JPY\n", "several currencies"),
        (f"Item,Due,Qty,Price,Per\nx,{A},4,200,100 PC\n", "for how many units"),
        (f"Item,Due,Qty,Price\nx,{A},4,\nx,{B},4,ask\n", "left out: 1, as on line 3"),
    ],
)
def test_a_price_in_doubt_is_left_out_and_stops_nothing(tmp_path, purchases, cause):
    found, notes = prices(tmp_path, purchases)
    assert not any(found)
    assert cause in notes


@pytest.mark.parametrize(("currency", "expected"), [("EUR", [75]), ("DKK", [0])])
def test_a_price_must_be_in_the_currency_of_the_items(tmp_path, currency, expected):
    purchases = f"Item,Due,Qty,Price,Currency\nx,{A},4,75,{currency}\n"
    assert prices(tmp_path, purchases, {"items": "Item,Price (€)\nx,10\n"})[0] == expected


def test_of_two_prices_that_are_far_apart_neither_is_trusted(tmp_path):
    paths = write_sheets(tmp_path, purchases=f"Item,Due,Qty,Price\nx,{B},1,0.01\nx,{B},2,50\n")
    assert [row["value"] for row in planned(**paths, **COSTS, holding_cost=1)] == ["", ""]
    assert "on 2 purchase lines" in lotstream("plan", **paths, **COSTS, holding_cost=1).stderr


def test_a_row_has_its_own_supplier_and_price_unless_that_is_far_off(tmp_path):
    paths = write_sheets(
        tmp_path,
        items="Item,Supplier,Price\nx,North,10\n",
        purchases=f"Item,Vendor,Due,Qty,Price\nx,=South,{B},1,9\nx,,{B},2,\nx,West,{B},3,368064\n",
    )
    rows = [(row["supplier"], row["value"]) for row in planned(**paths, **COSTS)]
    assert rows == [("'=South", "9.00"), ("North", "20.00"), ("West", "30.00")]


def test_an_item_takes_what_most_of_its_latest_purchases_say(tmp_path):
    old = [["x", "Gone", f"2025-01-{day:02}", 9, 9, 1] for day in range(1, 9)]
    latest = [("North", 4), ("North", 5), ("South", 368064), ("North", 4.5), ("Rush", 6)]
    recent = [["x", name, f"2026-04-0{n}", 9, 9, p] for n, (name, p) in enumerate(latest, 1)]
    paths = write_sheets(
        tmp_path,
        sales=f"Item,Due,Qty\nx,{B},10\n",
        purchases=[["Item", "Vendor", "Due", "Qty", "Received", "Price"], *recent, *old],
    )
    (row,) = planned(**paths, **COSTS)
    assert (row["supplier"], row["unit_price"], row["value"]) == ("North", "5", "50.00")
    said = lotstream("plan", **paths, **COSTS).stderr
    assert "the latest purchases give the price of 1 item without one: 'x'" in said
    assert "the latest purchases give the supplier of 1 item" in said


def test_a_daemon_takes_a_missing_price_from_a_position_and_keeps_it_when_that_goes():
    firm = Firm(holding_cost=None, setup_cost=20, carrying_rate="36.5%", lead_time=1)
    sales = [line("SO-1", 14, 10), line("SO-2", 16, 10)]
    (rejected,) = firm.position(0, sales)
    assert "no unit_price" in rejected["message"]
    firm.morning(3, 0, sales, [line(None, 1, 0, unit_price=50)])
    firm.morning(4, 0, sales)
    firm.change(lead_time=9)
    firm.until(5)
    assert firm.closed("period", "quantity", "holding_cost") == [(march(14), 20, 1)]


def test_orders_can_be_recovered_for_an_item_whose_price_is_still_to_come():
    firm = Firm(holding_cost=None, setup_cost=20, carrying_rate="36.5%", lead_time=9)
    due = firm.calendar.parse(march(14))
    firm.apply(Recovery(100, (RecoveredOrder("a", 1, due, 20_000_000, due - 12),)))
    assert firm.due(14, 5)[0]["reason"] == "no_terms"
    firm.morning(3, 0, [line("SO", 14, 20)], [line("PO", 14, 20, order_id="a-1", unit_price=50)])
    firm.until(14)
    assert (firm.closed(), firm.advice()) == ([], [])


@pytest.mark.parametrize(
    "odd", [{"supplier": {"id": 7}}, {"unit_price": "on request"}, {"unit_price": -1}]
)
def test_a_producers_own_field_of_such_a_name_rejects_no_position(odd):
    planner = Planner(mode="release", setup_cost=20, holding_cost=1)
    for as_of in (march(2), 1772600000):  # the second is read the slow way
        position = {"type": "position", "item": str(as_of), "as_of": as_of, "on_hand": 0}
        (advice,) = planner.send(position | {"demand": [], "supply": [line("PO", 9, 5, **odd)]})
        assert advice["actions"][0]["id"] == "PO"


@pytest.mark.parametrize(
    ("heading", "cell", "term", "value"),
    [
        ("Shelf Life (days)", "10", "shelf_life", 10),
        ("Shelf Life (Months)", "6", "shelf_life", 180),
        ("Shelf life", "2 years", "shelf_life", 730),
        ("Delivery Tolerance", "10%", "delivery_tolerance", Fraction(1, 10)),
        ("Delivery Tolerance", "0.1", "delivery_tolerance", Fraction(1, 10)),
        ("Delivery Tolerance", "1", "delivery_tolerance", Fraction(1, 100)),
        ("Underdelivery Tolerance %", "5", "delivery_tolerance", Fraction(1, 20)),
        ("Delivery Tolerance", "0", "delivery_tolerance", None),
        ("Booked Only", "Yes", "booked_only", True),
        ("Shelf", "12", "shelf_life", None),
        ("Shelf Line", "12", "shelf_life", None),
    ],
)
def test_the_terms_in_the_items_sheet(tmp_path, heading, cell, term, value):
    paths = write_sheets(tmp_path, items=f"Item,Lead Time,{heading}\nx,1,{cell}\n")
    assert getattr(opened(**paths).terms["x"], term) == value


def test_a_shelf_life_or_a_tolerance_in_prose_is_named_and_stops_nothing(tmp_path):
    items = "Item,Shelf Life,Delivery Tolerance\nx,9,+/-5%\ny,unlimited,150%\n"
    notes = []
    terms = opened(notes.append, **write_sheets(tmp_path, items=items)).terms
    assert [(own.shelf_life, own.delivery_tolerance) for own in terms.values()] == [
        (9, None),
        (None, None),
    ]
    assert "'Shelf Life' that count as blank: 1, as on line 3: 'unlimited'" in " ".join(notes)
    assert "'Delivery Tolerance' that count as blank: 2" in " ".join(notes)


def test_a_shelf_life_without_a_unit_is_explained_unless_periods_are_days(tmp_path):
    paths = write_sheets(tmp_path, items="Item,Lead Time,Shelf Life\nx,0,14\n")
    said = lotstream("plan", calendar="week", **paths, **COSTS).stderr
    assert "shelf_life 14 means 14 weeks" in said


@pytest.mark.parametrize("share", ["1", "10", "150%", "-1%"])
def test_a_tolerance_must_be_a_part_of_the_whole(share):
    with pytest.raises(ValueError, match="must be under 100%"):
        Planner(mode="release", setup_cost=1, holding_cost=1, delivery_tolerance=share)


def test_a_column_of_shelf_lives_does_not_stop_mode_order(tmp_path):
    paths = write_sheets(
        tmp_path,
        items="Item,Lead Time,Shelf Life\nx,0,90\n",
        demand="item,period,quantity\nx,1,5\n",
    )
    replay = lotstream(
        "replay", paths["demand"], items=paths["items"], setup_cost=5, holding_cost=1
    )
    assert "left out" in replay.stderr
