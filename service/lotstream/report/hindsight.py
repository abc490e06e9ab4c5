"""The rules side by side for the live page, which cannot afford to replay a journal."""

from collections.abc import Mapping
from fractions import Fraction

from msgspec.structs import replace

from lotstream.messages.encode import Message
from lotstream.planning.history import History
from lotstream.planning.ratio import Figures
from lotstream.replay.comparison import optimum_row, rule_row
from lotstream.sizing.rules import RULES, run_rule


def in_hindsight(histories: Mapping[str, History], figures: Mapping[str, Figures]) -> list[Message]:
    """Run each rule on the net demand of the items in mode order, as it was booked."""
    ordered = {
        item: history
        for item, history in histories.items()
        if history.records and history.modes == {"order"}
    }
    if not ordered:
        return []
    rows = [optimum_row(ordered, figures)]
    for name, rule in RULES.items():
        results, setup = {}, Fraction(0)
        for item, history in ordered.items():
            orders, cost = 0, Fraction(0)
            for terms, series in history.stretches():
                lots = run_rule(rule, series, terms.setup, terms.holding)
                orders, setup = orders + len(lots), setup + len(lots) * terms.setup_cost
                cost += terms.money(sum(terms.setup + lot.held for lot in lots))
            results[item] = replace(figures[item], online=cost, orders=orders)
        rows.append(rule_row(name, results, setup))
    return rows
