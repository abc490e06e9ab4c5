"""The page of costs against the optimum: for `replay`, `compare`, and a daemon's history."""

import time
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import islice

from msgspec.structs import replace

from lotstream.daemon.monitoring.routes import Request
from lotstream.files.formatting import cell_text
from lotstream.messages.encode import Message, ratio_for_people, summary_for_people
from lotstream.planning.figures import Summary, summarise
from lotstream.planning.figures.history import History
from lotstream.planning.figures.recent import day_of, recent_totals
from lotstream.planning.streaming.order import USE_RELEASE
from lotstream.planning.time import Calendar
from lotstream.replay.comparison import (
    ALONE,
    LOWER_BOUND,
    TOGETHER,
    Comparison,
    optimum_row,
    rule_row,
)
from lotstream.report.charts import all_charts
from lotstream.report.page import calendar_for_script, render_page
from lotstream.report.reasons import reason
from lotstream.report.rows import order_row
from lotstream.report.stored_plans import StoredPlans
from lotstream.sizing.rules import RULES, run_rule

# These bound what a daemon's page costs, however many items the store has.
MOST_ROWS = 200
_RECORDS = 10_000


def verdict(rules: list[Message]) -> Iterator[str]:
    """Say in a few sentences what the rows of a comparison come to."""
    rows = {row["rule"]: row for row in rules}
    if LOWER_BOUND in rows and rows[ALONE]["cost"]:
        share = float(rows[TOGETHER]["cost"] / rows[ALONE]["cost"])
        yield f"ordered together, the items cost {share:.1%} of what they do alone"
    least = min(rows[rule]["cost"] for rule in RULES)
    cheapest = [rule for rule in RULES if rows[rule]["cost"] == least]
    yield f"cheapest here: {', '.join(cheapest)}"
    best = min(RULES, key=lambda rule: rows[rule]["late_units"])
    if extra := min(rows[rule]["late_units"] for rule in cheapest) - rows[best]["late_units"]:
        units = cell_text(extra)
        yield f"but that has {units} more units late than {best}, and those have no price"
    hstar, guarded = rows["hstar"], rows["guarded"]
    if guarded["cost"] < hstar["cost"] and guarded["late_units"] <= hstar["late_units"]:
        saving = float(1 - guarded["cost"] / hstar["cost"])
        bound = "" if LOWER_BOUND in rows else ", and has the same bound"
        yield f"--rule guarded costs {saving:.1%} less than hstar here{bound}"


def replay_page(
    title: str,
    calendar: Calendar,
    summary: Summary,
    histories: Mapping[str, History],
    comparison: Comparison,
) -> str:
    """Return the page of a replay, with the rules side by side."""
    data = _data(title, calendar, summary_for_people(title, summary), histories, comparison.rows)
    worst = {rule: _item(*item) for rule, item in comparison.worst_items.items()}
    said = list(verdict(comparison.rows)) if comparison.rows else []
    return render_page("costs", data | {"worst_items": worst, "verdict": said})


def history_page(name: str, request: Request, plans: StoredPlans) -> str:
    """Return a daemon's page of its costs, its latest orders and its latest rejections."""
    reader, asked = request.reader, request.query.get("item")
    names = [*([asked] if asked else []), *reader.furthest_from_optimum(MOST_ROWS)]
    names += islice(reader.names(), MOST_ROWS)  # those that no audit has seen fill the list up
    histories, records = {}, 0
    for item in islice(dict.fromkeys(names), MOST_ROWS):
        if records <= _RECORDS and (plan := plans.of_item(item)):
            orders = reader.closed_orders(item)
            histories[item], records = History(orders, plan.projection), records + len(orders)
    figures = {item: history.figures for item, history in histories.items()}
    is_whole = len(figures) < MOST_ROWS and records <= _RECORDS
    summary = summarise(figures) if is_whole else reader.summary()
    recent = recent_totals(summary.totals, reader.opening_totals(), day_of(time.time()))
    closed = list(map(plans.closed, reader.latest_closed(MOST_ROWS + 1)))
    live = {
        "made_at": time.time(),
        "today": plans.today,
        "asked": asked,
        "closed": [order_row("closed", one) | {"why": reason(one)} for one in closed[:MOST_ROWS]],
        "closed_is_cut": len(closed) > MOST_ROWS,
        "rejections": request.rejections,
    }
    totals, rules = summary_for_people(name, summary, recent), _rules_in_hindsight(histories)
    data = _data(name, plans.calendar, totals, histories, rules)
    return render_page("costs", data | {"worst_items": {}, "verdict": [], "live": live})


def _data(
    title: str,
    calendar: Calendar,
    summary: Message,
    histories: Mapping[str, History],
    rules: list[Message],
) -> Message:
    is_late = any(h.figures.late_units and "order" in h.modes for h in histories.values())
    return {
        "title": title,
        "calendar": calendar_for_script(calendar),
        "summary": summary,
        "rules": rules,
        "items": [_item(name, history) for name, history in histories.items()],
        "advice": USE_RELEASE if is_late else None,
    }


def _item(name: str, history: History) -> Message:
    return ratio_for_people(name, history.figures) | all_charts(history)


def _rules_in_hindsight(histories: Mapping[str, History]) -> list[Message]:
    """Run each rule on the demand of the items in mode order. A replay would take too long."""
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
