"""Every rule beside the optimum. A rule's row is what a replay under that rule gives."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from lotstream.messages.encode import Message, summary_for_people
from lotstream.planning.figures import Figures, summarise
from lotstream.planning.figures.history import History, solve_optimum
from lotstream.replay.run import Replay, Scenario
from lotstream.sizing.rules import RULES

OPTIMUM = "optimum"
COLUMNS = (
    *("rule", "orders", "setup_cost", "holding_cost", "cost", "ratio", "worst_item", "worst_ratio"),
    *("units", "late_units", "fill_rate"),
)


def compare(scenario: Scenario, own: Replay) -> Iterator[Message]:
    """Give the optimum's row, then one a rule. `own` has run the scenario as it stands."""
    yield optimum_row(own.histories())
    for rule in RULES:
        replay = Replay(replace(scenario, rule=rule))
        deque(replay.run(replay.events()), 0)
        histories = replay.histories()
        setup = sum((history.setup_cost for history in histories.values()), Fraction(0))
        yield rule_row(rule, {item: history.figures for item, history in histories.items()}, setup)


def rule_row(rule: str, figures: dict[str, Figures], setup: Fraction) -> Message:
    row = summary_for_people("", summarise(figures))
    cost = row["online_cost"]
    row |= {"rule": rule, "setup_cost": setup, "holding_cost": cost - setup, "cost": cost}
    return {column: row[column] for column in COLUMNS}


def optimum_row(histories: Mapping[str, History]) -> Message:
    best, setup = {}, Fraction(0)
    for item, history in histories.items():
        orders = 0
        for terms, series in history.cost_regimes():
            count, _ = solve_optimum(terms, series)
            orders, setup = orders + count, setup + count * terms.setup_cost
        own = history.figures
        best[item] = Figures(own.optimal, own.optimal, orders, 0, own.units, 0, True)
    row = rule_row(OPTIMUM, best, setup) | {"worst_item": None, "worst_ratio": None}
    # Outside mode release it is the optimum of demand as it was carried, which may be late too.
    if any(history.figures.late_units and history.orders for history in histories.values()):
        row |= {"late_units": None, "fill_rate": None}
    return row
