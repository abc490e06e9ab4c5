"""One self-contained HTML page. Data travels as JSON, and the script puts it in as text."""

from base64 import b64encode
from collections.abc import Mapping
from hashlib import sha256
from importlib.resources import files
from string import Template

from lotstream.messages.encode import Message, dumps, ratio_message, summary_message
from lotstream.planning.calendar import Calendar
from lotstream.planning.history import Record
from lotstream.planning.ratio import Account, Figures, Summary, ratio_millionths
from lotstream.planning.units import from_quantity
from lotstream.report.comparison import compare


def render_page(
    title: str,
    calendar: Calendar,
    summary: Summary,
    figures: Mapping[str, Figures],
    histories: Mapping[str, list[Record]],
    live: Message | None = None,
) -> str:
    items = [
        ratio_message(name, figures[name]) | _charts(records) for name, records in histories.items()
    ]
    periods = {entry[0] for item in items for entry in (*item["demand"], *item["lots"])}
    data = {
        "title": title,
        "calendar": str(calendar),
        "summary": summary_message(title, summary),
        "rules": compare(histories),
        "items": items,
        "labels": {str(period): calendar.label(period) for period in sorted(periods)},
        "live": live,
    }
    script = _asset("page.js")
    return Template(_asset("page.html")).substitute(
        style=_asset("page.css"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        data=dumps(data).replace("<", "\\u003c"),  # so that no name can end the element
    )


def _asset(name: str) -> str:
    return (files("lotstream.report") / name).read_text("utf-8")


def _charts(records: list[Record]) -> Message:
    return {
        "rules": sorted({"dispatch" if r.terms.dispatch else r.terms.rule.name for r in records}),
        "demand": [[t, from_quantity(units)] for record in records for t, units in record.series],
        "lots": [[r.period, from_quantity(r.quantity), r.reason] for r in records],
        "ratios": _ratio_over_time(records),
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
            if not terms.dispatch or period == record.series[-1][0]:
                points.append([period, ratio_millionths(*account.costs()) / 1e6])
    return points
