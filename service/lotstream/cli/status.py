"""Show a store's items and their open orders. The daemon may be running.

On PostgreSQL it covers every instance in the database, unless --name picks one.
"""

import sys
from argparse import Namespace
from pathlib import Path

from lotstream.cli.options import Parser, note
from lotstream.files.formatting import printable
from lotstream.files.output import write_rows, write_table
from lotstream.messages.encode import Message, summary_for_people
from lotstream.planning.figures.totals import Summary, combine, summarise
from lotstream.planning.streaming.order import USE_RELEASE
from lotstream.report.status import status_columns, status_row, summary_sentence
from lotstream.settings.model import InstanceSettings, Settings, StoreSettings
from lotstream.store.location import Location, instances
from lotstream.store.reader import Reader

_INSTANCE_COLUMNS = (
    *("name", "active", "outbox", "items", "orders", "online_cost", "optimal_cost", "ratio"),
    *("units", "late_units", "fill_rate"),
)

_EXAMPLE = "lotstream status --config firm.toml --open"


def arguments(parser: Parser) -> None:
    parser.set_help(_EXAMPLE)
    parser.add_argument("--format", choices=["table", "csv", "jsonl"], default="table")
    parser.add_switch("--open", "only items with an open order")
    parser.add_switch("--instances", "only a row an instance, as of its last audit")
    parser.add_settings(StoreSettings, InstanceSettings)


def main(args: Namespace, settings: Settings) -> None:
    active = {} if isinstance(settings.state, Path) else instances(settings.state)
    names = [settings.name] if "name" in settings.model_fields_set or not active else list(active)
    items: list[Message] = []
    rows: list[Message] = []
    summaries, calendars = [], set()
    for name in names:
        with Location(settings.state, name).reader() as reader:
            own, summary = ([], reader.summary()) if args.instances else _items(reader, args.open)
            state = {"active": active.get(name), "outbox": reader.count("outbox")}
            calendars.add(str(reader.calendar()))
        items += [item | {"instance": name} for item in own] if active else own
        rows.append(summary_for_people(name, summary) | state)
        summaries.append(summary)

    if args.instances:
        write_rows(args.format, _INSTANCE_COLUMNS, rows, sys.stdout)
    else:
        columns = status_columns(any("as_of" in item for item in items))
        columns = ("instance", *columns) if len(names) > 1 else columns
        write_rows(args.format, columns, items, sys.stdout)
    if args.format == "table":
        if active and not args.instances:
            print()
            shown = [row | {"active": row["active"] or "none"} for row in rows]
            write_table(_INSTANCE_COLUMNS, shown, sys.stdout)
        print(f"\n{printable(summary_sentence(summary_for_people('', combine(summaries))))}")
        waiting = sum(row["outbox"] for row in rows)
        print(f"Calendar: {', '.join(sorted(calendars))}. Messages in the outbox: {waiting:,}.")


def _items(reader: Reader, only_open: bool) -> tuple[list[Message], Summary]:
    calendar, workdays = reader.calendar(), reader.shared().workdays
    rows, figures, advise = [], {}, False
    for item in reader.items(only_open):
        projection = item.project(workdays)
        figures[item.name] = found = projection.figures
        rows.append(status_row(item, projection, calendar))
        advise |= found.late_units > 0 and item.terms.mode == "order"
    if advise:
        note(USE_RELEASE)
    return rows, summarise(figures)
