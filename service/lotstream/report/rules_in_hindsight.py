"""The rules side by side for the live page, which cannot afford to replay a journal."""

from collections.abc import Mapping
from fractions import Fraction

from msgspec.structs import replace

from lotstream.messages.encode import Message
from lotstream.planning.figures.history import History
from lotstream.replay.comparison import optimum_row, rule_row
from lotstream.sizing.rules import RULES, run_rule


def in_hindsight(histories: Mapping[str, History]) -> list[Message]:
    """Run each rule on the net demand of the items in mode order, as it was booked."""
    ordered = {item: h for item, h in histories.items() if h.orders and h.modes == {"order"}}
    if not ordered:
        return []
    rows = [optimum_row(ordered)]
    for name, rule in RULES.items():
        results, setup = {}, Fraction(0)
        for item, history in ordered.items():
            orders, cost = 0, Fraction(0)
            for terms, series in history.cost_regimes():
                lots = run_rule(rule, series, terms.scaled_setup, terms.scaled_holding)
                orders, setup = orders + len(lots), setup + len(lots) * terms.setup_cost
                cost += terms.money(sum(terms.scaled_setup + lot.held for lot in lots))
            results[item] = replace(history.figures, online=cost, orders=orders)
        rows.append(rule_row(name, results, setup))
    return rows
