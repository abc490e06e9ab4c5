"""Puts the daemon's page together from the store."""

import time
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import islice

from msgspec.structs import replace

from lotstream.daemon.monitoring.feed import data_as_of
from lotstream.daemon.monitoring.routes import Request
from lotstream.messages.encode import Message
from lotstream.planning.figures import summarise
from lotstream.planning.figures.history import History
from lotstream.planning.figures.recent import day_of, recent_totals
from lotstream.planning.time import FOREVER, NEVER, SECOND
from lotstream.replay.comparison import optimum_row, rule_row
from lotstream.report.checks import Checks
from lotstream.report.page import ITEMS_WITH_FIGURES, render_page
from lotstream.report.rows import late_rows
from lotstream.report.stored_plans import StoredPlans
from lotstream.report.worklist import (
    order_row,
    two_weeks_from,
    worklist,
)
from lotstream.sizing.rules import RULES, run_rule

# These bound what the page costs, however many items the store has.
_WORKLIST_ITEMS = 5000
MOST_ROWS = 200
_RECORDS = 10_000


def live_page(name: str, request: Request, plans: StoredPlans) -> str:
    reader, asked = request.reader, request.query.get("item")
    work, closed = _worklist(request, plans), reader.latest_closed(MOST_ROWS + 1)
    live = {
        "asked": asked,
        "closed": [order_row("closed", plans.closed(text)) for text in closed[:MOST_ROWS]],
        "closed_is_cut": len(closed) > MOST_ROWS,
        "rejections": request.rejections,
    }
    urgent = [row["item"] for row in (*work["late"][:1], *work["rows"][:1])]
    names = [
        *([asked] if asked else []),
        *urgent,
        *reader.furthest_from_optimum(ITEMS_WITH_FIGURES),
    ]
    # The items that no audit has seen yet fill the list up.
    names += islice(reader.names(), ITEMS_WITH_FIGURES)
    histories, records = {}, 0
    for item in islice(dict.fromkeys(names), ITEMS_WITH_FIGURES):
        if records <= _RECORDS and (plan := plans.of_item(item)):
            orders = reader.closed_orders(item)
            histories[item], records = History(orders, plan.outlook), records + len(orders)
    figures = {item: history.figures for item, history in histories.items()}
    whole = len(figures) < ITEMS_WITH_FIGURES and records <= _RECORDS
    summary = summarise(figures) if whole else reader.summary()
    recent = recent_totals(summary.totals, reader.opening_totals(), day_of(time.time()))
    rules = _rules_in_hindsight(histories)
    return render_page(name, plans.calendar, summary, histories, rules, work, live, recent)


def _worklist(request: Request, plans: StoredPlans) -> Message:
    """Return the worklist of the first items, or of those that the query `q` finds."""
    reader, policy, words = request.reader, request.policy, request.query.get("q", "").casefold()
    limit = FOREVER if words else _WORKLIST_ITEMS + 1

    def is_wanted(item: str) -> bool:
        if not words:
            return True
        terms = policy.given_for(item)
        return any(
            words in (text or "").casefold() for text in (item, terms.supplier, terms.description)
        )

    texts = () if plans.today is None else reader.released(plans.today, plans.today)
    closed = list(
        islice((o for o in map(plans.closed, texts) if is_wanted(o["item"])), _WORKLIST_ITEMS + 1)
    )
    for_today = [
        *(order["item"] for order in closed),
        *filter(is_wanted, reader.maybe_advised(limit)),
    ]
    last = two_weeks_from(plans.now, plans.calendar)
    soon = reader.soonest_due(last, limit)
    if not policy.is_all_in_mode_release:
        soon += reader.unfinished(limit)  # their next order waits for demand, not for a date
    items = list(dict.fromkeys([*for_today, *filter(is_wanted, soon)]))
    short = list(
        filter(is_wanted, reader.maybe_short(plans.present, FOREVER if words else MOST_ROWS + 1))
    )
    newest = reader.shared().newest_position
    rows, charts = worklist(plans.of_items(items[:_WORKLIST_ITEMS]), plans.calendar, last, closed)
    return {
        "today": plans.today,
        "has_clock": plans.now is not None,
        "made_at": time.time(),
        "rows": rows,
        "charts": charts,
        "late": late_rows(plans.of_items(short[:MOST_ROWS]), plans.calendar),
        "as_of": None if newest == NEVER else newest / SECOND,
        "oldest": None if newest == NEVER else data_as_of(reader) / SECOND,
        "warnings": [*_warnings(request), *(_checks(request, plans) if newest > NEVER else ())],
        "query": request.query.get("q", ""),
        "cut": {
            "today": len(closed) > _WORKLIST_ITEMS or len({*for_today}) > _WORKLIST_ITEMS,
            "planned": len(items) > _WORKLIST_ITEMS,
            "late": len(short) > MOST_ROWS,
        },
    }


def _warnings(request: Request) -> Iterator[str]:
    policy, now = request.policy, time.time()
    yield from request.alarms
    if policy.is_before_release_time(now):
        yield (
            f"the day's orders close at {policy.release_at:%H:%M}. Until then they are among "
            "the planned ones, and can still change"
        )
    if recent := [one for one in request.rejections if now - one["time"] < 86_400]:
        latest = ": ".join(filter(None, (recent[0]["item"], recent[0]["message"])))
        yield f"messages were rejected in the last day, and are listed at the end. {latest}"


def _checks(request: Request, plans: StoredPlans) -> Iterator[str]:
    names = list(islice(request.reader.names(), _WORKLIST_ITEMS + 1))
    advice = (plan.advice for plan in plans.of_items(names[:_WORKLIST_ITEMS]))
    among = f"among the first {_WORKLIST_ITEMS:,} items, " if names[_WORKLIST_ITEMS:] else ""
    return (among + text for text in Checks.of(advice, request.policy).warnings())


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
