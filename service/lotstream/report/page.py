"""One self-contained HTML page. Data travels as JSON, and the script puts it in as text."""

from base64 import b64encode
from collections import Counter
from collections.abc import Mapping
from hashlib import sha256
from importlib.resources import files
from itertools import accumulate
from string import Template

from lotstream.messages.encode import Message, dumps, ratio_message, summary_message
from lotstream.planning.calendar import Calendar
from lotstream.planning.history import History, Record
from lotstream.planning.modes.ordering import USE_RELEASE
from lotstream.planning.ratio import Account, Figures, Summary, ratio_millionths
from lotstream.planning.units import from_quantity


def render_page(
    title: str,
    calendar: Calendar,
    summary: Summary,
    figures: Mapping[str, Figures],
    histories: Mapping[str, History],
    rules: list[Message],
    live: Message | None = None,
) -> str:
    items = [
        ratio_message(name, figures[name]) | _charts(history) for name, history in histories.items()
    ]
    periods = {
        entry[0] for item in items for entry in (*item["demand"], *item["lots"], *item["stock"])
    }
    if live and live["today"] is not None:
        periods.add(live["today"])
    advise = any(figures[name].late_units and "order" in h.modes for name, h in histories.items())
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
    script = "\n".join(map(_asset, ("parts.js", "charts.js", "agenda.js", "page.js")))
    return Template(_asset("page.html")).substitute(
        style=_asset("page.css"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        data=dumps(data).replace("<", "\\u003c"),  # so that no name can end the element
    )


def _asset(name: str) -> str:
    return (files("lotstream.report") / "assets" / name).read_text("utf-8")


def _charts(history: History) -> Message:
    records, passages = history.records, history.passages
    demand = [entry for record in records for entry in record.series]
    lots = [(record.period, record.quantity, record.reason) for record in records]
    changes = Counter({period: -units for period, units in demand})
    for period, units, _ in lots:
        changes[period] += units
    periods = sorted(changes)
    stock = dict(zip(periods, map(abs, accumulate(changes[t] for t in periods)), strict=True))
    stock |= {passage.period: passage.stock for passage in passages}
    demand += [(passage.period, passage.demand) for passage in passages if passage.demand > 0]
    lots += [(passage.period, passage.arrived, "arrives") for passage in passages if passage.orders]
    return {
        "rules": sorted(
            {"dispatch" if t.mode == "dispatch" else t.rule.name for t in history.terms}
        ),
        "demand": [[period, from_quantity(units)] for period, units in demand],
        "lots": [[period, from_quantity(units), reason] for period, units, reason in lots],
        "stock": [[period, from_quantity(units)] for period, units in sorted(stock.items())],
        "opening": from_quantity(history.opening),
        "safety_stock": from_quantity(passages[-1].terms.supply.safety_stock) if passages else None,
        "ratios": [] if passages else _ratio_over_time(records),
    }


def _ratio_over_time(records: list[Record]) -> list[list[object]]:
    """Give the ratio after each period's demand; for a batch, once its cost is known."""
    account = Account()
    points: list[list[object]] = []
    for record in records:
        terms = record.terms
        account.start_order(terms)
        for period, units in record.series:
            account.serve([(period, units)], terms.holding * abs(period - record.period) * units)
            if terms.mode != "dispatch" or period == record.series[-1][0]:
                points.append([period, ratio_millionths(*account.costs()) / 1e6])
    return points
