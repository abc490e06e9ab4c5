"""Netting and lot sizing as plain functions, fed without a ledger."""

import random
from fractions import Fraction
from typing import NamedTuple

from lotstream.planning.book import DemandBook
from lotstream.planning.mrp.lot_sizing import planned_lots
from lotstream.planning.mrp.netting import first_shortage, net_requirements
from lotstream.planning.terms import PartialTerms, complete_terms
from lotstream.planning.time import EVERY_DAY


class Purchase(NamedTuple):
    period: int
    quantity: int


def terms(**given):
    return complete_terms(PartialTerms(Fraction(1), Fraction(10_000), mode="release", **given))


def book(demand):
    return DemandBook(sorted(demand), [demand[period] for period in sorted(demand)])


def test_a_textbook_record():
    demand, supply = book({2: 30, 4: 50, 6: 40, 9: 25}), [Purchase(3, 40)]
    rows = net_requirements({1: 60}, demand, supply, terms(lead_time=2, safety_stock=10), today=1)
    assert list(rows) == [(3, -60), (4, -10), (6, 30), (9, 55)]


def test_the_first_shortage_comes_with_the_least_surplus_before_it():
    rows = net_requirements({1: 60}, book({2: 55, 3: -20, 5: 30}), [], terms(), today=1)
    assert first_shortage(rows) == ((5, 5), 5)


def test_a_lot_is_released_one_lead_time_before_the_shortage():
    # K / h is 100 part periods. Holding 20 units for 3 periods fits in, and 30 more for 10 do not.
    given = terms(lead_time=2, pack_size=10)
    rows = net_requirements({1: 5}, book({5: 12, 8: 20, 15: 30}), [], given, today=1)
    lots = [
        (lot.release, lot.arrival, lot.quantities)
        for lot in planned_lots(rows, given, 0, EVERY_DAY, None, 0)
    ]
    assert lots == [(3, 5, [30]), (13, 15, [30])]


def test_every_period_has_the_requirement_that_its_definition_gives():
    rng = random.Random(1)
    for _ in range(500):
        demand = {rng.randint(0, 20): rng.choice([-4, 1, 3, 9]) for _ in range(rng.randint(0, 9))}
        stock = {rng.randint(0, 12): rng.randint(-5, 15) for _ in range(rng.randint(0, 2))}
        supply = [Purchase(rng.randint(0, 20), rng.randint(0, 9)) for _ in range(rng.randint(0, 3))]
        lead, safety, today = rng.randint(0, 4), rng.choice([0, 5]), rng.randint(0, 6)
        given = terms(lead_time=lead, safety_stock=safety)
        rows = list(net_requirements(stock, book(demand), supply, given, today))
        window = rng.randint(0, 5)
        windowed = list(
            net_requirements(stock, book(demand), supply, given, today, EVERY_DAY, window)
        )

        unsupplied = {
            t: safety + sum(demand.get(p, 0) - stock.get(p, 0) for p in range(t + 1))
            for t in range(today + lead, 22)
        }
        never_twice = max(unsupplied.values()) - sum(line.quantity for line in supply)
        for t, units in unsupplied.items():
            in_time = sum(line.quantity for line in supply if line.period <= t)
            assert [n for period, n in rows if period <= t][-1] == min(units - in_time, never_twice)
            expedited = sum(line.quantity for line in supply if line.period <= t + window)
            assert [n for period, n in windowed if period <= t][-1] == units - expedited
