"""Every rule beside the optimum. A rule's row is what a replay under that rule gives."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from lotstream.messages.encode import Message, summary_for_people
from lotstream.planner import RejectedEvent
from lotstream.planning.decisions import closed_orders
from lotstream.planning.figures import Figures, summarise
from lotstream.planning.figures.history import History, solve_optimum
from lotstream.planning.figures.totals import ratio_millionths
from lotstream.planning.units import from_quantity
from lotstream.replay.run import Replay, Scenario
from lotstream.replay.shared_orders import SharedOrders
from lotstream.sizing.rules import RULES

OPTIMUM, LOWER_BOUND, ALONE, TOGETHER = "optimum", "lower_bound", "alone", "together"
COLUMNS = (
    *("rule", "orders", "setup_cost", "holding_cost", "cost", "ratio", "worst_item", "worst_ratio"),
    *("units", "late_units", "fill_rate"),
)
WITH_SUPPLIERS = (*COLUMNS, "purchase_orders", "supplier_cost")


class Comparison(NamedTuple):
    rows: list[Message]
    worst_items: dict[str, tuple[str, History]]
    """The worst item of each row that has one, with its history in that row's replay."""


def compare(scenario: Scenario, own: Replay) -> Comparison:
    """Return the optimum's row, then one a rule. `own` has run the scenario as it stands.

    If items share purchase orders, a lower bound stands in for the optimum. The rows `alone` and
    `together` follow it, and every cost includes that of the purchase orders.
    """
    shared, worst_items = SharedOrders(own), {}
    scenarios = {rule: replace(scenario, rule=rule) for rule in RULES}
    if shared.groups:
        bound = shared.lower_bound()
        rows = [dict.fromkeys(WITH_SUPPLIERS) | {"rule": LOWER_BOUND, "cost": bound, "ratio": 1}]
        scenarios = {ALONE: replace(scenario, alone=True), TOGETHER: scenario} | scenarios
    else:
        rows = [optimum_row(own.histories())]
    for name, variant in scenarios.items():
        row, orders, histories = _replayed(name, variant)
        if worst := row["worst_item"]:
            worst_items[name] = worst, histories[worst]
        rows.append(_with_purchases(row, shared.costs(orders), bound) if shared.groups else row)
    return Comparison(rows, worst_items)


def _with_purchases(row: Message, costs: Sequence[Fraction], bound: Fraction) -> Message:
    """Add the costs of the purchase orders to a row, and hold it against the lower bound."""
    row = row | {"purchase_orders": len(costs), "supplier_cost": sum(costs, Fraction(0))}
    row["cost"] += row["supplier_cost"]
    ratio = ratio_millionths(row["cost"], bound)
    row["ratio"] = None if ratio is None else from_quantity(ratio)
    return {column: row[column] for column in WITH_SUPPLIERS}


def _replayed(
    name: str, scenario: Scenario
) -> tuple[Message, list[tuple[str, int]], dict[str, History]]:
    """Return a scenario's row, the item and release of each closed order, and the histories."""
    replay = Replay(scenario)
    decisions = (one for one in replay.run(replay.events()) if not isinstance(one, RejectedEvent))
    orders = [(order.item, order.release) for order in closed_orders(decisions)]
    histories = replay.histories()
    setup = sum((history.setup_cost for history in histories.values()), Fraction(0))
    figures = {item: history.figures for item, history in histories.items()}
    return rule_row(name, figures, setup), orders, histories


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
