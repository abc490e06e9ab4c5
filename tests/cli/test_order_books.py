"""Order books in mode release: real demand against a scorer of its own, and tables."""

import pytest

from tests.support.tools import lotstream, order_book, parse, replayed

COSTS = {"setup_cost": 54, "holding_cost": "0.4"}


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


@pytest.mark.parametrize(
    ("notice", "cost", "late"), [("ample", 1.36, 0), ("mixed", 1.38, 0.156), ("none", 1.32, 0.63)]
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


@pytest.mark.parametrize("holidays", ["[2026-03-09, 2026-03-10]", '"days.csv"', '"days.txt"'])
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
    assert replay.stderr.count("mode release is made for") == 1
    optimum, hstar, *_ = parse(lotstream("compare", "-", stdin=text, format="json", **COSTS).stdout)
    assert (optimum["late_units"], hstar["late_units"], hstar["units"]) == (None, 100, 400)
