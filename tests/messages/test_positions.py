"""A bad position is rejected whole, with its line and field named."""

import json

import pytest

from lotstream import Planner
from tests.support.march import line, march

GOOD = {"type": "position", "item": "bolt", "as_of": "2026-03-02T05:00:00", "on_hand": 0}
SALE = line("SO-1", 5, 10)


@pytest.fixture
def planner():
    planner = Planner(mode="release", setup_cost=54, holding_cost="0.4", lead_time=3)
    planner.send(GOOD | {"as_of": "2026-03-02T04:00:00", "demand": [SALE]})
    return planner


def second(name, **fields):
    """Return a list of lines whose second has these fields. One that is ... is left out."""
    bad = line("L-2", 9, 5) | fields
    return {name: [SALE, {field: value for field, value in bad.items() if value is not ...}]}


@pytest.mark.parametrize(
    ("fields", "reason", "words"),
    [
        ({"as_of": ...}, "invalid_period", "as_of is missing"),
        ({"as_of": None}, "invalid_period", "as_of must be an ISO date"),
        ({"as_of": "1970-01-01T00:00:07"}, "invalid_period", "as_of is '1970"),
        ({"on_hand": ...}, "invalid_quantity", "on_hand is missing"),
        ({"on_hand": "1,200"}, "invalid_quantity", "on_hand must be a finite number"),
        ({"item": ...}, "missing_item", "item is in neither"),
        ({"type": ...}, "invalid_event", "type is missing"),
        (second("supply", open=6), "invalid_quantity", "supply[1].open of line 'L-2' must not"),
        ({"demand": SALE}, "invalid_event", "demand must be a valid list"),
        ({"demand": [SALE, 7]}, "invalid_event", "demand[1] must be a JSON object"),
        ({"sales": [SALE]}, "invalid_event", "demand is missing, and 'sales' is not read"),
        (
            second("demand", quantity=...),
            "invalid_quantity",
            "demand[1].quantity of line 'L-2' is missing",
        ),
        (
            second("demand", quantity=-1),
            "invalid_quantity",
            "demand[1].quantity of line 'L-2' must not be neg",
        ),
        (
            second("demand", open=6),
            "invalid_quantity",
            "demand[1].open of line 'L-2' must not exceed",
        ),
        (
            second("demand", open=True),
            "invalid_quantity",
            "demand[1].open of line 'L-2' must be a finite",
        ),
        (
            second("demand", period="9.3.2026"),
            "invalid_period",
            "demand[1].period of line 'L-2' must be",
        ),
        (second("demand", booked="soon", id=...), "invalid_period", "demand[1].booked must be"),
        (second("demand", id=1.5), "invalid_id", "demand[1].id must be"),
        (second("demand", id="\ud800"), "invalid_id", "demand[1].id must be"),
        (
            second("supply", period=...),
            "invalid_period",
            "supply[1].period of line 'L-2' is missing",
        ),
        (
            second("supply", period="1900-01-01"),
            "invalid_period",
            "supply[1].period of line 'L-2' is '1900",
        ),
        (second("supply", quantity=float("nan")), "invalid_quantity", "supply[1].quantity of line"),
        (
            second("supply", order_id=["a"]),
            "invalid_id",
            "supply[1].order_id of line 'L-2' must be",
        ),
        ({"demand": [SALE] * 15_000, "supply": [SALE] * 5001}, "too_large", "20,001 lines"),
    ],
)
def test_a_bad_position_is_rejected_and_the_item_keeps_its_last(planner, fields, reason, words):
    position = {name: value for name, value in (GOOD | fields).items() if value is not ...}
    (rejected,) = planner.send(position)
    assert rejected["reason"] == reason
    assert words in rejected["message"]
    closed = planner.send({"type": "tick", "period": march(2)})[0]
    assert (closed["type"], closed["quantity"]) == ("closed", 10)
    assert planner.send(GOOD | {"supply": [SALE]})  # its time is still free


@pytest.mark.parametrize(
    "as_of", ["2026-03-02 05:00", "2026-03-02T06:00+01:00", 1772427600, "1772427600000"]
)
def test_as_of_is_one_instant_however_it_is_spelled(planner, as_of):
    assert planner.send(GOOD | {"as_of": as_of})
    assert planner.send(GOOD | {"demand": [SALE]}) == []
    assert planner.send(GOOD | {"as_of": 1772427600001, "demand": [SALE]})


def test_what_exports_hold_is_read(planner):
    demand = [
        {
            "id": 17,
            "period": "2026-03-05T00:00:00",
            "quantity": "2.5",
            "open": None,
            "booked": "",
            "price": 3,
        }
    ]
    supply = [{"id": "", "period": march(4), "quantity": 50, "open": 1, "order_id": None}]
    position = {name: GOOD[name] for name in ("type", "as_of", "on_hand")}
    planner.send(
        json.dumps([position | {"demand": demand, "supply": supply}]), "lotstream/demand/bolt"
    )
    assert planner.send({"type": "tick", "period": march(2)})[0]["quantity"] == 1.5
