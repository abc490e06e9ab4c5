"""Every rule beside the optimum, on the same net demand in period order."""

from collections.abc import Mapping
from fractions import Fraction

from lotstream.messages.encode import Message
from lotstream.planning.history import Record, optimal_costs, stretches
from lotstream.planning.ratio import ratio_millionths
from lotstream.planning.terms import Terms
from lotstream.planning.units import from_quantity
from lotstream.sizing.lot import Series
from lotstream.sizing.rules import RULES, run_rule

OPTIMUM = "optimum"
COLUMNS = (
    "rule",
    "orders",
    "setup_cost",
    "holding_cost",
    "cost",
    "ratio",
    "worst_item",
    "worst_ratio",
)

_ZERO = Fraction(0)

# Orders, set-up cost and holding cost.
_Costs = tuple[int, Fraction, Fraction]


def compare(histories: Mapping[str, list[Record]]) -> list[Message]:
    """Return a row for the optimum, then one a rule. Batches of mode dispatch are left out."""
    demand = {
        item: ordered
        for item, records in sorted(histories.items())
        if (ordered := [stretch for stretch in stretches(records) if not stretch[0].dispatch])
    }
    if not demand:
        return []
    costs = {
        rule: {item: _item_costs(rule, ordered) for item, ordered in demand.items()}
        for rule in (OPTIMUM, *RULES)
    }
    optimal = {item: setup + held for item, (_, setup, held) in costs[OPTIMUM].items()}
    least = sum(optimal.values(), _ZERO)
    rows = []
    for rule, by_item in costs.items():
        counts, setups, holdings = zip(*by_item.values(), strict=True)
        orders, setup, held = sum(counts), sum(setups, _ZERO), sum(holdings, _ZERO)
        ratios = {
            item: ratio_millionths(s + h, optimal[item]) for item, (_, s, h) in by_item.items()
        }
        worst = max(ratios, key=ratios.__getitem__)
        ratio = from_quantity(ratio_millionths(setup + held, least))
        tail = (None, None) if rule == OPTIMUM else (worst, from_quantity(ratios[worst]))
        values = rule, orders, setup, held, setup + held, ratio, *tail
        rows.append(dict(zip(COLUMNS, values, strict=True)))
    return rows


def _item_costs(rule: str, ordered: list[tuple[Terms, Series]]) -> _Costs:
    orders, setup, held = 0, _ZERO, _ZERO
    for terms, series in ordered:
        if rule == OPTIMUM:
            count, holding = optimal_costs(terms, series)
        else:
            lots = run_rule(RULES[rule], series, terms.setup, terms.holding)
            count, holding = len(lots), terms.money(sum(lot.held for lot in lots))
        orders += count
        setup += count * terms.setup_cost
        held += holding
    return orders, setup, held
