"""One self-contained HTML page. Data travels as JSON, and the script puts it in as text."""

from base64 import b64encode
from collections.abc import Mapping
from hashlib import sha256
from importlib.resources import files
from string import Template

from lotstream.messages.encode import Message, dumps, ratio_for_people, summary_for_people
from lotstream.planning.figures.history import History
from lotstream.planning.figures.totals import Summary, Totals
from lotstream.planning.streaming.order import USE_RELEASE
from lotstream.planning.time import Calendar
from lotstream.report.charts import all_charts

ITEMS_WITH_FIGURES = 200
"""Beside a worklist, the page has the costs and charts of this many items."""


def render_page(
    title: str,
    calendar: Calendar,
    summary: Summary,
    histories: Mapping[str, History],
    rules: list[Message],
    work: Message | None = None,
    live: Message | None = None,
    recent: Totals | None = None,
) -> str:
    """Return the page as HTML. `work` is the buyer's worklist, and `live` a daemon's own part."""
    items = [ratio_for_people(name, h.figures) | all_charts(h) for name, h in histories.items()]
    periods = {
        entry[0] for item in items for entry in (*item["demand"], *item["lots"], *item["stock"])
    }
    if work:
        periods.update(point[0] for chart in work["charts"].values() for point in chart["stock"])
        periods.update({work["today"]} - {None})
    for chart in (*items, *(work["charts"].values() if work else ())):
        periods.update(period for bucket in chart.get("forecast", ()) for period in bucket[:2])
    advise = any(h.figures.late_units and "order" in h.modes for h in histories.values())
    data = {
        "title": title,
        "calendar": str(calendar),
        "timezone": calendar.timezone,
        "summary": summary_for_people(title, summary, recent),
        "rules": rules,
        "items": items,
        "labels": {str(period): calendar.label(period) for period in sorted(periods)},
        "work": work,
        "live": live,
        "advice": USE_RELEASE if advise else None,
    }
    scripts = ["parts.js", "charts.js", "details.js", "worklist.js", "page.js"]
    return render_html("page.html", scripts, data)


def render_html(body: str, scripts: list[str], data: Message) -> str:
    """Put the assets with these names, and the data for their scripts, into one file."""
    script = "\n".join(map(_asset, scripts))
    return Template(_asset("frame.html")).substitute(
        body=_asset(body),
        style=_asset("page.css"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        data=dumps(data).replace("<", "\\u003c"),  # so that no name can end the element
    )


def _asset(name: str) -> str:
    return (files("lotstream.report") / "assets" / name).read_text("utf-8")
