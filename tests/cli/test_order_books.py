"""Order books in mode release: real demand against a scorer of its own, and tables."""

import json
import random
from datetime import date, timedelta

import pytest

from tests.support.tools import lotstream, order_book, parse, replayed

COSTS = {"setup_cost": 54, "holding_cost": "0.4"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("notice", "cost", "late", "orders"),
    [("ample", 1.720, 0, 2078), ("mixed", 2.288, 0.257, 3078), ("none", 5.186, 1, 7567)],
)
def test_hstar_on_real_order_books(tmp_path, notice, cost, late, orders):
    book, items, score = order_book(tmp_path, notice)
    messages = lotstream("replay", book, items=items, mode="release", format="jsonl").stdout
    summary, scored = parse(messages.splitlines()[-1]), score(messages)
    assert scored == pytest.approx((cost, late), abs=0.0005)
    assert summary["orders"] == orders
    assert float(summary["fill_rate"]) == pytest.approx(1 - scored[1], abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("notice", "cost", "late"), [("ample", 1.36, 0), ("mixed", 1.38, 0.156), ("none", 1.32, 0.65)]
)
def test_guarded_with_anticipation_on_real_order_books(tmp_path, notice, cost, late):
    book, items, score = order_book(tmp_path, notice)
    settings = {"items": items, "mode": "release", "rule": "guarded", "anticipate": 56}
    scored = score(lotstream("replay", book, format="jsonl", **settings).stdout)
    assert scored == pytest.approx((cost, late), abs=0.01)


def test_a_table_is_known_from_the_start_and_gives_the_orders_of_hstar():
    demand = [10, 62, 12, 130, 154, 129, 88, 52, 124, 160, 238, 41]
    text = "period,qty\n" + "".join(f"{t},{q}\n" for t, q in enumerate(demand, 1))
    orders, summary = replayed("-", stdin=text, mode="release", lead_time=4, **COSTS)
    closed = [m for m in map(parse, orders.values()) if m["type"] == "closed"]
    assert [m["release_by"] + 4 for m in closed] == [1, 4, 5, 7, 9, 10, 11]
    assert [m["reason"] for m in closed] == ["bound"] * 6 + ["deadline"]
    assert (summary["ratio"], summary["guaranteed"]) == (1, True)


@pytest.mark.parametrize("holidays", ["[2026-03-09, 2026-03-10]", '"days.csv"', '["days.txt"]'])
def test_holidays_in_a_settings_file(tmp_path, holidays):
    (tmp_path / "days.csv").write_text("Holiday;Date\nFair;09.03.2026\nFair;10.03.2026\n")
    (tmp_path / "days.txt").write_text("2026-03-09\n2026-03-10\n")
    config = tmp_path / "lotstream.toml"
    config.write_text(f'mode = "release"\nworkdays = "mon-fri"\nholidays = {holidays}\n')
    table = lotstream("replay", "-", stdin="date,qty\n2026-03-10,5\n", config=config, **COSTS)
    assert "item-1    2026-03-06" in table.stdout


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"holidays": "2026-02-30"}, "write a date as 2026-12-25"),
        ({"holidays": "none.csv"}, "none.csv: cannot be read"),
        ({"workdays": "mon-fry"}, "--workdays must be days of the week"),
        ({"pack_size": -1}, "--pack-size must not be negative"),
    ],
)
def test_bad_terms_are_named(settings, words):
    text = "date,qty\n2026-03-10,5\n"
    result = lotstream("replay", "-", stdin=text, mode="release", status=1, **COSTS, **settings)
    assert words in result.stderr


def test_replay_and_compare_show_lateness_and_point_to_mode_release():
    text = "".join(f'{{"item":"a","period":{t},"quantity":100}}\n' for t in (1, 20, 10, 30))
    replay = lotstream("replay", "-", stdin=text, **COSTS)
    assert "100 of 400 units late, fill rate 0.75" in replay.stdout
    assert "units late, by item: a 100" in replay.stderr
    assert replay.stderr.count("mode release is made for") == 1
    optimum, hstar, *_ = parse(lotstream("compare", "-", stdin=text, format="json", **COSTS).stdout)
    assert (optimum["late_units"], hstar["late_units"], hstar["units"]) == (None, 100, 400)


def test_compare_says_when_the_cheapest_rule_is_later_than_another():
    text = "".join(f'{{"item":"a","period":{t},"quantity":100}}\n' for t in (2, 3, 1))
    notes = lotstream("compare", "-", stdin=text, **COSTS).stderr
    assert "cheapest here: lot-for-lot\nbut that has 100 more units late than hstar" in notes


def synthetic_book(seed=1):
    """Return lines of (booked, due, item, quantity), in the order of booking."""
    rng, start = random.Random(seed), date(2026, 3, 2)
    days = [start + timedelta(rng.randint(0, 60)) for _ in range(150)]
    return sorted(
        (day, day + timedelta(rng.randint(-1, 20)), rng.choice("abc"), rng.randint(1, 90))
        for day in days
    )


def with_daily_ticks(lines):
    events = []
    for day in (date(2026, 1, 1) + timedelta(n) for n in range(200)):
        events.append({"type": "tick", "period": day})
        events += [{"item": i, "period": t, "quantity": q} for b, t, i, q in lines if b == day]
    return "".join(f"{json.dumps(event, default=str)}\n" for event in events)


RELEASE = COSTS | {"mode": "release", "lead_time": 4, "workdays": "mon-fri", "anticipate": 9}


@pytest.mark.parametrize("notice", [None, 6])
def test_a_table_replays_as_its_recording_with_daily_ticks(notice):
    lines = synthetic_book()
    rows = "".join(f"{b:%d.%m.%Y},{t:%d.%m.%Y},{i},{q}\n" for b, t, i, q in reversed(lines))
    how = {"booked_column": "Order Date"}
    if notice:
        how = {"notice": notice, "period_column": "Due Date"}
        lines = sorted((t - timedelta(notice), t, i, q) for _, t, i, q in lines)
    results = [
        replayed("-", stdin=f"Order Date,Due Date,Part,Qty\n{rows}", **how, **RELEASE),
        replayed("-", stdin=with_daily_ticks(lines), **RELEASE),
    ]
    table, recording = (
        ([line for _, line in sorted(orders.items()) if '"closed"' in line], summary)
        for orders, summary in results
    )
    assert table == recording
    assert table[1]["orders"] > 10


@pytest.mark.parametrize("settings", [RELEASE, COSTS | {"clock": True, "horizon": 9}])
def test_each_row_of_compare_is_the_replay_under_that_rule(settings):
    settings = settings | {"stdin": with_daily_ticks(synthetic_book())}
    for row in parse(lotstream("compare", "-", format="json", **settings).stdout)[1:]:
        summary = replayed("-", rule=row["rule"], **settings)[1]
        summary["cost"] = summary["online_cost"]
        for name in ("orders", "cost", "ratio", "fill_rate"):
            assert row[name] == summary[name]
        assert row["fill_rate"] < 1


TWO_DATES = "Order Date,Due Date,Qty\n2026-03-02,2026-03-10,5\n"
UNTICKED = '{"item": "a", "period": "2026-03-10", "quantity": 5}\n'


@pytest.mark.parametrize(
    ("text", "settings", "words"),
    [
        (TWO_DATES, {}, "--booked-column"),
        (TWO_DATES, {"booked_column": "Order Date", "mode": "order"}, "needs --mode release"),
        (TWO_DATES, {"booked_column": "Order Date", "notice": 1}, "not both"),
        (f"{TWO_DATES},2026-03-11,1\n", {"booked_column": "Order Date"}, "line 3, column 1"),
        (UNTICKED, {"notice": 3}, "--notice is for a table"),
    ],
)
def test_a_backtest_that_lacks_its_times_says_what_to_add(text, settings, words):
    settings = COSTS | {"mode": "release"} | settings
    assert words in lotstream("replay", "-", stdin=text, status=1, **settings).stderr
