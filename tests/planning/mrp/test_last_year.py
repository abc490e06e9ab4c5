"""The forecast `auto`, in `plan`, `Planner`, `replay` and `tune`. The sales are synthetic."""

import random
from datetime import date

import pytest

from lotstream import Planner
from tests.support import service
from tests.support.erp import iso
from tests.support.sheets import write_sheets
from tests.support.tools import lotstream, parse

FIRST, TODAY = date(2024, 1, 1).toordinal(), date(2026, 11, 1).toordinal()
ONE_LOT = {"setup_cost": 10**7, "holding_cost": "0.01", "lead_time": 0}
TERMS = {"mode": "release", "setup_cost": 20, "holding_cost": "0.02", "lead_time": 10}


def sales(first=FIRST, stop=TODAY):
    """Give (item, day, units). One item sells in November and December, and one only grows."""
    rng = random.Random(1)
    for day in range(first, stop):
        yield "wreath", day, 60 if date.fromordinal(day).month > 10 else 2
        yield "bolt", day, (day - FIRST) // 30 + rng.randint(1, 5)


def history(folder, **span):
    rows = ([item, iso(day), units] for item, day, units in sales(**span))
    return write_sheets(folder, history=[["Item", "Date", "Quantity"], *rows])["history"]


def plan(path, **settings):
    run = lotstream(
        "plan",
        history=path,
        forecast="auto",
        today=iso(TODAY),
        format="json",
        **ONE_LOT,
        **settings,
    )
    return {row["item"]: row["quantity"] for row in parse(run.stdout)}, run.stderr


LAST_YEAR = 61 * 60 + 304 * 2


def test_plan_gives_last_years_months_to_the_item_with_a_season_and_says_so(tmp_path):
    orders, notes = plan(history(tmp_path), report=tmp_path / "today.html")
    assert orders == {"wreath": LAST_YEAR}
    assert "the forecast of 1 of 2 items: 'wreath'" in notes
    assert '"from_last_year":["wreath"]' in (tmp_path / "today.html").read_text()


def test_months_of_different_lengths_are_no_season(tmp_path):
    rows = (["nut", iso(day), 5] for day in range(FIRST, TODAY))
    orders, notes = plan(
        write_sheets(tmp_path, history=[["Item", "Date", "Qty"], *rows])["history"]
    )
    assert (orders, "the forecast of 0 of 1 item" in notes) == ({}, True)


def test_an_item_that_has_stopped_selling_gets_none(tmp_path):
    rows = ([i, iso(day), n] for i, day, n in sales() if i == "bolt" or day < TODAY - 200)
    path = write_sheets(tmp_path, history=[["Item", "Date", "Qty"], *rows])["history"]
    assert plan(path)[0] == {}


def test_under_a_unit_a_month_is_too_little_to_show_a_season(tmp_path):
    rows = [["bolt", iso(FIRST), 1], ["bolt", iso(TODAY - 1), 1]]
    rows += ([f"sled {n}", f"{year}-12-10", n] for year in (2024, 2025) for n in (11, 12))
    path = write_sheets(tmp_path, history=[["Item", "Date", "Qty"], *rows])["history"]
    assert "the forecast of 1 of 3 items: 'sled 12'" in plan(path)[1]


def test_months_after_the_end_of_the_history_are_not_taken_for_zero(tmp_path):
    orders, _ = plan(history(tmp_path, stop=date(2026, 9, 15).toordinal()))
    assert orders == {"wreath": LAST_YEAR - 61 * 2}  # it has nothing on September and October


def test_a_short_history_is_warned_of(tmp_path):
    orders, notes = plan(history(tmp_path, first=date(2025, 5, 20).toordinal()))
    assert (orders, "needs 18 whole months of finished sales, and has 17" in notes) == ({}, True)


def test_a_planner_works_it_out_from_events_and_yields_to_a_forecast_that_is_sent():
    planner = Planner(mode="release", forecast="auto", **ONE_LOT)
    planner.send([{"item": i, "period": iso(day), "quantity": n} for i, day, n in sales()])
    for item in ("wreath", "bolt"):
        planner.send({"type": "stock", "item": item, "period": iso(TODAY), "quantity": 1})
    closed = [m for m in planner.send({"type": "tick", "period": iso(TODAY)}) if "trigger" in m]
    assert [(m["item"], m["quantity"]) for m in closed] == [("wreath", LAST_YEAR - 1)]

    buckets = [{"from": "2027-01-01", "to": "2027-01-01", "quantity": 10_000}]
    planner.send({"type": "forecast", "item": "wreath", "as_of": iso(TODAY), "buckets": buckets})
    assert planner.send({"type": "tick", "period": "2026-12-01"}) == []
    (order,) = planner.send({"type": "flush"})
    assert order["quantity"] == 10_000 - LAST_YEAR


def test_a_planner_buys_for_a_sheet_only_once_it_has_heard_of_the_item(tmp_path):
    paths = write_sheets(tmp_path, forecast="Item,2026-11\nbolt,900\n")
    planner = Planner(mode="release", **paths, **ONE_LOT)
    assert planner.send({"type": "tick", "period": iso(TODAY - 1)}) == []
    planner.send({"type": "position", "item": "bolt", "as_of": iso(TODAY - 1), "on_hand": 5})
    closed = [m for m in planner.send({"type": "tick", "period": iso(TODAY)}) if "trigger" in m]
    assert [order["quantity"] for order in closed] == [895]


def replayed(path, **settings):
    run = lotstream("replay", path, notice=0, format="jsonl", **TERMS, **settings)
    return service.closed_orders(run.stdout, lambda label: date.fromisoformat(label).toordinal())


@pytest.mark.slow
def test_a_replay_does_not_see_its_future_and_buys_no_forecast_at_its_end(tmp_path):
    stop = date(2025, 11, 1).toordinal()
    whole = replayed(history(tmp_path), forecast="auto", safety_cover=1)
    early = replayed(history(tmp_path, stop=stop), forecast="auto", safety_cover=1)
    assert [o for o in whole if o[1] < stop + 10] == [o for o in early if o[1] < stop + 10]
    assert max(arrival for _, arrival, _ in early) <= stop + 10
    assert whole != replayed(history(tmp_path), safety_cover=1)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["auto", "sheet"])
def test_tune_scores_the_orders_of_replay(tmp_path, source):
    path, months = history(tmp_path), ["2025-10", "2025-11", "2025-12", "2026-01"]
    sheet = write_sheets(tmp_path, forecast=[["Item", *months], ["wreath", 60, 1500, 2000, 70]])
    forecast = sheet["forecast"] if source == "sheet" else source
    result = parse(
        lotstream("tune", path, notice=0, forecast=forecast, format="json", **TERMS).stdout
    )
    assert result["from"] == {"auto": "2025-07-01", "sheet": "2025-10-01"}[source]
    lines = [(item, day, day, units) for item, day, units in sales()]
    periods = range(date.fromisoformat(result["from"]).toordinal(), TODAY)
    for row in result["curve"][:9:4]:
        orders = replayed(path, forecast=forecast, safety_cover=row["safety_cover"])
        score = service.score(lines, orders, periods, 20, 0)
        assert (row["late_units"], row["orders"]) == (score.late_units, score.orders)


@pytest.mark.slow
def test_given_two_years_tune_says_whether_it_pays(tmp_path):
    said = " ".join(lotstream("tune", history(tmp_path), notice=0, **TERMS).stdout.split())
    assert 'forecast = "auto" pays. For the 1 item that it picked' in said
    short = history(tmp_path, first=TODAY - 600)
    assert "auto" not in lotstream("tune", short, notice=0, **TERMS).stdout


def test_a_replay_leaves_out_the_codes_that_only_the_sheet_has(tmp_path):
    paths = write_sheets(tmp_path, forecast="Item,2026-10\nWREATH,500\nbolt,900\n")
    path = history(tmp_path, first=TODAY - 60)
    run = lotstream("replay", path, notice=0, format="csv", **paths, **TERMS)
    assert "1 of the 2 codes of the forecast, so those are left out: 'WREATH'" in run.stderr
    assert "WREATH" not in run.stdout


def test_with_the_whole_book_known_a_replay_uses_no_forecast(tmp_path):
    paths = write_sheets(tmp_path, forecast="Item,2026-09,2026-10\nbolt,9000,9000\n")
    path = history(tmp_path, first=TODAY - 60)
    run = lotstream("replay", path, **paths, **TERMS)
    assert "the forecast is not used" in run.stderr
    assert run.stdout == lotstream("replay", path, **TERMS).stdout
