"""One self-contained HTML page. Data travels as JSON, and the script puts it in as text."""

from base64 import b64encode
from collections import Counter
from collections.abc import Mapping
from hashlib import sha256
from importlib.resources import files
from itertools import accumulate
from string import Template

from lotstream.messages.encode import Message, dumps, ratio_message, summary_message
from lotstream.planning.figures.account import CostAccount
from lotstream.planning.figures.history import History
from lotstream.planning.figures.records import OrderRecord
from lotstream.planning.figures.totals import Summary, ratio_millionths
from lotstream.planning.streaming.order import USE_RELEASE
from lotstream.planning.time import Calendar
from lotstream.planning.units import from_quantity


def render_page(
    title: str,
    calendar: Calendar,
    summary: Summary,
    histories: Mapping[str, History],
    rules: list[Message],
    live: Message | None = None,
) -> str:
    items = [ratio_message(name, h.figures) | _charts(h) for name, h in histories.items()]
    periods = {
        entry[0] for item in items for entry in (*item["demand"], *item["lots"], *item["stock"])
    }
    if live and live["today"] is not None:
        periods.add(live["today"])
    advise = any(h.figures.late_units and "order" in h.modes for h in histories.values())
    data = {
        "title": title,
        "calendar": str(calendar),
        "summary": summary_message(title, summary),
        "rules": rules,
        "items": items,
        "labels": {str(period): calendar.label(period) for period in sorted(periods)},
        "live": live,
        "advice": USE_RELEASE if advise else None,
    }
    script = "\n".join(map(_asset, ("parts.js", "charts.js", "lists.js", "page.js")))
    return Template(_asset("page.html")).substitute(
        style=_asset("page.css"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        data=dumps(data).replace("<", "\\u003c"),  # so that no name can end the element
    )


def _asset(name: str) -> str:
    return (files("lotstream.report") / "assets" / name).read_text("utf-8")


def _charts(history: History) -> Message:
    records, balances = history.orders, history.balances
    demand = [entry for record in records for entry in record.served]
    lots = [(record.period, record.quantity, record.reason) for record in records]
    changes = Counter({period: -units for period, units in demand})
    for period, units, _ in lots:
        changes[period] += units
    periods = sorted(changes)
    stock = dict(zip(periods, map(abs, accumulate(changes[t] for t in periods)), strict=True))
    stock |= {balance.period: balance.closing_stock for balance in balances}
    demand += [(balance.period, balance.demand) for balance in balances if balance.demand > 0]
    lots += [(b.period, b.units_received, "arrives") for b in balances if b.units_received]
    return {
        "rules": sorted(
            {"dispatch" if t.mode == "dispatch" else t.rule.name for t in history.terms}
        ),
        "demand": [[period, from_quantity(units)] for period, units in demand],
        "lots": [[period, from_quantity(units), reason] for period, units, reason in lots],
        "stock": [[period, from_quantity(units)] for period, units in sorted(stock.items())],
        "opening": from_quantity(history.opening_stock),
        "safety_stock": from_quantity(balances[-1].terms.safety_stock) if balances else None,
        "ratios": [] if balances else _ratio_over_time(records),
    }


def _ratio_over_time(records: list[OrderRecord]) -> list[list[object]]:
    """Give the ratio after each period's demand; for a batch, once its cost is known."""
    account = CostAccount()
    points: list[list[object]] = []
    for record in records:
        terms = record.terms
        account.charge_order(terms, [], 0)
        for period, units in record.served:
            held = terms.scaled_holding * abs(period - record.period) * units
            account.charge_holding([(period, units)], held)
            if terms.mode != "dispatch" or period == record.served[-1][0]:
                points.append([period, ratio_millionths(*account.costs()) / 1e6])
    return points
