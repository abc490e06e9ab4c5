import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import lotstream
from lotstream.sizing import costs as module


def one_by_one(table, setups, holdings):
    problems = list(zip(table, setups, holdings, strict=True))
    return tuple([f(*p).cost for p in problems] for f in (lotstream.hstar, lotstream.optimum))


@pytest.fixture
def fallbacks(monkeypatch):
    rows = []
    monkeypatch.setattr(module, "hstar", lambda *p: rows.append(p[0]) or lotstream.hstar(*p))
    return rows


@pytest.mark.parametrize("seed", range(40))
def test_it_agrees_with_hstar_and_optimum(seed, fallbacks):
    rng = np.random.default_rng(seed)
    shape = 30, rng.integers(1, 60)
    table = rng.integers(0, rng.choice([3, 20, 5000]), shape) * (rng.random(shape) < rng.random())
    table = [table, table / 100, (table / 10).astype("float32"), table.astype("uint16")][seed % 4]
    setups = rng.choice([0, 0.3, 1, 6, 54, 20_000], len(table))
    holdings = rng.choice([0, 0.02, 0.1, 1, 3], len(table))
    assert lotstream.costs(table, setups, holdings) == one_by_one(table, setups, holdings)
    assert fallbacks == []


def test_it_stays_exact_on_both_sides_of_overflow(fallbacks):
    rng = random.Random(1)
    table = [[rng.getrandbits(bits) for _ in range(12)] for bits in range(30, 64) for _ in "abc"]
    setups, holdings = [rng.choice(row) * 9 for row in table], [3] * len(table)
    assert lotstream.costs(np.array(table), setups, holdings) == one_by_one(table, setups, holdings)
    assert 0 < len(fallbacks) < len(table)


@pytest.mark.parametrize(
    "table",
    [
        [[1, 0.1 + 0.2, 4], [1, 2, 3]],
        [[2**53 + 1, 0.5, 1]],
        [[Fraction(1, 3), Decimal("0.7"), 10**30]],
        np.array([[2**64 - 1, 1, 1]], "uint64"),
        [[1e300, 1e-300, 1]],
        [[], []],
        [],
    ],
)
def test_numbers_that_fit_no_array_of_integers(table):
    count = len(table)
    assert lotstream.costs(table, 0.3, 0.1) == one_by_one(table, [0.3] * count, [0.1] * count)


def test_more_items_than_one_block():
    table = np.arange(10_000).reshape(5000, 2)
    assert lotstream.costs(table, np.arange(5000), 0).optimum == list(range(5000))


@pytest.mark.parametrize(
    ("table", "setup", "words"),
    [
        ([[1, 2], [3, -1]], 1, "item 2: demand of period 2 must not be negative"),
        ([[1, float("nan")]], 1, "item 1: demand of period 2 must be finite"),
        ([[1, 2], [3]], 1, "same number of periods"),
        ([1, 2], 1, "items by periods"),
        ([[1, 2]], [1, 2], "setup_cost has 2 items, but table has 1"),
        ([[1, 2]], [-1], "setup_cost of item 1 must not be negative"),
    ],
)
def test_bad_input_is_named(table, setup, words):
    with pytest.raises(ValueError, match=words):
        lotstream.costs(table, setup, 1)
