"""Prices, carrying rates, discontinued items, and lead times in workdays."""

import random
from datetime import date
from fractions import Fraction

import numpy as np
import pytest

from lotstream import Planner
from lotstream.messages.journal import event_message, read_policy
from tests.support.driver import policy
from tests.support.march import Firm, line, march

RELEASE = {"mode": "release", "calendar": "day"}


def test_a_carrying_rate_gives_the_holding_cost_where_no_row_has_one():
    table = policy(
        **RELEASE,
        carrying_rate="25%",
        items={
            "priced": {"unit_price": 73},
            "own cost": {"unit_price": 73, "holding_cost": 2},
            "big*": {"holding_cost": 3},
            "big, own rate": {"unit_price": 73, "carrying_rate": "0.5"},
        },
    )
    items = "priced", "own cost", "big", "big, own rate", "no price"
    expected = [Fraction("0.05"), 2, 3, Fraction("0.1"), Fraction("0.4")]
    assert [table.terms_for(item).holding_cost for item in items] == expected


def test_a_discontinued_item_is_ordered_for_booked_demand_only():
    history = [line(f"SO-{day}", day, 50, open=0) for day in range(-20, 0)]
    orders = []
    for discontinued in (False, True):
        firm = Firm(lead_time=2, safety_stock=20, anticipate=28, discontinued=discontinued)
        firm.morning(3, 1, [*history, line("SO", 5, 7)])
        orders += [units for _, units in firm.closed()]
    assert orders[0] > 26
    assert orders[1:] == [6]


def test_ten_workdays_leave_out_weekends_and_holidays():
    holiday = date.fromisoformat(march(12))
    firm = Firm(
        lead_time="10wd", workdays="mon-fri", holidays=[holiday], items={"b": {"lead_time": 10}}
    )
    firm.due(22, 5)  # a Sunday
    firm.due(22, 5, item="b")
    firm.until(20)
    closed = [m for m in firm.messages if m["type"] == "closed"]
    assert [(m["item"], m["release_by"], m["period"]) for m in closed] == [
        ("a", march(5), march(20)),
        ("b", march(10), march(20)),
    ]


@pytest.mark.parametrize("seed", range(20))
def test_workdays_are_counted_as_numpy_counts_them(seed):
    rng, start = random.Random(seed), date(2026, 3, 2).toordinal()
    week = rng.sample(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"], rng.randint(1, 7))
    holidays = {date.fromordinal(start + rng.randrange(60)) for _ in range(rng.randrange(9))}
    count = rng.randint(1, 25)
    table = policy(**RELEASE, lead_time=f"{count}wd", workdays=",".join(week), holidays=holidays)
    terms, calendar = table.terms_for("a"), np.busdaycalendar(" ".join(week), list(holidays))
    for period in range(start, start + 60):
        day = date.fromordinal(period)
        arrival = np.busday_offset(day, count, "forward", busdaycal=calendar)
        release = np.busday_offset(day, -count, "backward", busdaycal=calendar)
        assert terms.arrival(period, table.workdays) == arrival.item().toordinal()
        assert terms.release(period, table.workdays) == release.item().toordinal()


def test_a_journal_keeps_them():
    terms = {"supplier": "N", "description": "Peg", "unit_price": "0.1", "discontinued": True}
    table = policy(
        **RELEASE, carrying_rate="1%", lead_time="3wd", workdays="mon-fri", items={"a": terms}
    )
    assert read_policy(event_message(table, table.calendar)) == table


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"carrying_rate": 25}, "such as 25% or 0.25"),
        ({"carrying_rate": "25%", "calendar": "numbered"}, "needs a calendar of dates"),
        ({"unit_price": -1}, "must be from 0"),
        ({"lead_time": "10wd", "mode": "release"}, "--workdays mon-fri"),
        ({"lead_time": "9999wd", "mode": "release", "workdays": "mon"}, "past the limit"),
    ],
)
def test_bad_ones(settings, words):
    with pytest.raises(ValueError, match=words):
        Planner(setup_cost=1, holding_cost=1, **settings)
