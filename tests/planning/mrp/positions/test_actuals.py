"""The figures of an item with positions follow what happened, and each line counts once."""

import pytest

from tests.support.march import Firm, line, march


def service(plan):
    return plan.ratio()["units"], plan.ratio()["late_units"]


@pytest.mark.parametrize(
    ("on_hand", "still_open", "late"), [(0, 0, 0), (0, 4, 4), (3, 4, 1), (9, 4, 0), (-5, 4, 4)]
)
def test_units_are_late_if_they_are_open_and_the_stock_does_not_cover_them(
    on_hand, still_open, late
):
    plan = Firm(lead_time=9)
    plan.morning(3, 10, [line("SO", 3, 10)])
    for day in (4, 5, 6):
        plan.morning(day, on_hand, [line("SO", 3, 10, open=still_open)])
    assert service(plan) == (10, late)


def test_history_counts_once_however_positions_repeat_it():
    year = [line(f"SO-{day}", day, 2, open=0) for day in range(-362, 3)]
    twins = [line(None, 1, 5, open=0)] * 2
    plan = Firm()
    for day, history in enumerate([year + twins, year[-7:], [], twins[:1], year + twins], 3):
        plan.morning(day, 0, history)
        assert service(plan) == (740, 0)
    assert plan.ratio()["optimal_cost"] == 0


def test_an_export_of_open_lines_alone_counts_those_that_vanish_when_due():
    plan = Firm()
    plan.morning(3, 99, [line("shipped", 3, 10), line("cancelled", 20, 7), line("moved", 3, 5)])
    plan.morning(4, 89, [line("moved", 5, 5)])
    plan.morning(9, 84)
    assert service(plan) == (15, 0)


def test_a_late_line_that_is_redated_and_partly_shipped_counts_once():
    plan = Firm(lead_time=30)
    plan.morning(3, 0, [line("SO", 3, 10)])
    for day, due, quantity in ((4, 3, 10), (5, 7, 10), (8, 7, 10), (9, 7, 4)):
        plan.morning(day, 0, [line("SO", due, quantity)])
    plan.morning(10, 0, [line("SO", 7, 4, open=0)])
    assert service(plan) == (10, 10)


def test_lines_of_one_document_each_count():
    plan = Firm()
    plan.morning(3, 30, [line("SO", 3, 10), line("SO", 5, 20)])
    plan.morning(4, 20, [line("SO", 3, 10, open=0), line("SO", 5, 20)])
    plan.morning(5, 20, [line("SO", 5, 20)])
    plan.morning(6, 0, [line("SO", 5, 20, open=0)])
    assert service(plan) == (30, 0)


def test_history_that_events_have_counted_is_not_counted_again():
    plan = Firm()
    plan.due(4, 10, id="SO")
    plan.morning(9, 0, [line("SO", 4, 10, open=0)])
    assert service(plan) == (10, 0)


def test_one_earlier_event_does_not_hide_the_history():
    history, orders = [line(f"SO-{day}", day, 10, open=0) for day in range(-25, 5)], []
    for quantity in (0, 1):
        plan = Firm(lead_time=3, anticipate=10)
        plan.count(5)
        plan.due(4, quantity, id="SO-4")
        plan.morning(5, 0, [*history, line("next", 8, 1)])
        assert plan.ratio()["units"] == 301
        orders.append(sum(units for _, units in plan.closed()))
    assert orders[0] == orders[1] > 10


def test_an_overdue_line_that_is_split_counts_once():
    plan = Firm()
    plan.morning(4, 10, [line("SO", 3, 10)])
    plan.morning(5, 4, [line("SO", 3, 6, open=0), line("SO", 9, 4)])
    assert service(plan) == (10, 0)


def test_an_event_that_restates_a_partly_finished_document_counts_it_once():
    plan = Firm()
    plan.position(80, [line("SO", 1, 50, open=0), line("SO", 9, 80)])
    plan.due(9, 130, id="SO")
    assert service(plan) == (130, 0)
    assert plan.outcome() == ([], 0)


def test_stock_is_charged_as_reported_and_the_optimum_serves_what_fell_due():
    plan = Firm()
    plan.morning(3, 100, [line("SO-1", 3, 10), line("SO-2", 5, 20)])
    plan.position(90, [line("SO-1", 3, 10, open=0), line("SO-2", 5, 20)], at="15:00")
    plan.morning(4, 90, [line("SO-2", 5, 20)])
    plan.morning(5, 50, [line("SO-2", 5, 20)])
    plan.morning(6, 30)
    ratio = plan.ratio()
    assert ratio["online_cost"] * 10 == 4 * (90 + 50 + 30)
    assert ratio["optimal_cost"] * 10 == 540 + 4 * 2 * 20
    assert not ratio["guaranteed"]


def test_anticipation_learns_the_same_from_history_as_from_events():
    sales = [line(f"SO-{day}", day + 1, 10, booked=march(day)) for day in range(2, 22)]
    by_events, by_position = (Firm(lead_time=3, anticipate=10) for _ in range(2))
    by_events.count(200)
    for day, sale in enumerate(sales, 2):
        by_events.until(day)
        by_events.due(day + 1, 10, id=sale["id"])
    by_events.count(10, period=march(22))
    by_events.due(25, 30)
    by_events.until(22)
    history = [sale | {"open": 0} for sale in sales[:-1]]
    by_position.morning(22, 10, [*history, sales[-1], line("new", 25, 30, booked=march(21))])
    (first,), (second,) = by_events.closed("trigger"), by_position.closed("trigger")
    assert first[0]["netting"] == second[0]["netting"]
    assert first[0]["netting"]["anticipated"] > 0
