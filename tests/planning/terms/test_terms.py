import weakref
from fractions import Fraction

import pytest

from lotstream.errors import LotstreamError
from lotstream.store.terms_text import terms_text
from tests.support.driver import Driver, policy, types


def test_each_term_comes_from_the_most_specific_entry():
    table = policy(
        items={
            "*": {"lead_time": 1},
            "plant-1/bolt*": {"setup_cost": 7},
            "plant-1/*": {"setup_cost": 5, "rule": "groff"},
            "plant-1/bolt-m8": {"holding_cost": 2},
            "[x]?": {"mode": "dispatch"},
        }
    )
    assert terms_text(table.terms_for("plant-1/bolt-m8")) == "7 2 groff order 1"
    assert terms_text(table.terms_for("plant-1/a/b")) == "5 2/5 groff order 1"
    assert terms_text(table.terms_for("xy")) == "54 2/5 hstar order 1"
    assert terms_text(table.terms_for("[x]?")) == "54 2/5 hstar dispatch -"


def test_an_item_without_terms_is_rejected_aloud():
    driver = Driver(setup_cost=None, items={"a": {"setup_cost": 1}})
    (rejected,) = driver.demand(1, 1, "b")
    assert (rejected["reason"], rejected["item"]) == ("no_terms", "b")
    driver.demand(1, 1)
    driver.change(items={"c": {"setup_cost": 1}})
    assert types(driver.flush()) == ["closed"]


def test_a_yearly_holding_cost_keeps_its_ties():
    driver = Driver(calendar="day", setup_cost=1, holding_cost=None, holding_cost_per_year=1)
    driver.demand("2026-03-02", 1)
    assert driver.demand("2026-03-03", 365) == []
    assert driver.flush()[0]["holding_cost"] == 1


def test_changed_terms_apply_from_the_next_order_and_start_a_new_optimum():
    driver = Driver()
    driver.demand(1, 10)
    driver.change(setup_cost=1000)
    for period, quantity in [(2, 62), (4, 130), (9, 130)]:
        driver.demand(period, quantity)
    driver.flush()
    assert driver.closed("period", "setup_cost") == [(1, 54), (4, 1000)]
    ratio = driver.ratio()
    assert ratio["online_cost"] == ratio["optimal_cost"] == Fraction("78.8") + 1260
    assert ratio["guaranteed"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"setup_cost": None}, "--setup-cost"),
        ({"clock": True, "horizon": 3, "lead_time": 4}, "longer than horizon"),
        ({"horizon": 3}, "needs the clock"),
        ({"clock": True, "grace": 3}, "no effect"),
        ({"mode": "dispatch", "rule": "groff"}, "no rule but hstar"),
        ({"holding_cost": None, "holding_cost_per_year": 1}, "calendar of dates"),
    ],
)
def test_terms_that_contradict_each_other(settings, words):
    with pytest.raises(LotstreamError, match=words):
        policy(**settings)


def test_old_terms_are_freed_at_once_since_the_daemon_seldom_searches_for_cycles():
    terms = policy(items={"bolt": {"lead_time": 1}})
    assert terms.terms_for("bolt")
    kept = weakref.ref(terms)
    del terms
    assert kept() is None
