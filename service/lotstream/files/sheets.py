"""The four sheets of an ERP as one position an item, for `plan` and `send`."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import compress, repeat
from operator import lt
from pathlib import Path
from typing import TypeVar

from lotstream.errors import LotstreamError
from lotstream.files.cells import listed
from lotstream.files.source import Note
from lotstream.files.tables import (
    LONG_OVERDUE_DAYS,
    Lines,
    Progress,
    long_overdue,
    read_contents,
    split_sheet,
)
from lotstream.messages.limits import POSITION_LINES
from lotstream.messages.names import canonical
from lotstream.planning.events import DemandLine, Position, SupplyLine, position_of
from lotstream.planning.terms import Policy
from lotstream.planning.terms.patterns import Patterns
from lotstream.planning.time import SECOND, Calendar
from lotstream.planning.units import quantity_text
from lotstream.settings.model import Settings
from lotstream.settings.terms import in_periods
from lotstream.settings.values import SHEETS

L = TypeVar("L", DemandLine, SupplyLine)


def export_times(settings: Settings) -> dict[str, int]:
    """Return when each sheet of stock or lines was saved, as an instant. For a pipe it is now."""
    paths = {name: path for name in SHEETS[1:] if (path := getattr(settings, name))}
    if not (paths or settings.items):
        raise LotstreamError("name the sheets, with --items, --stock, --sales and --purchases")
    return {name: _saved_at(path) for name, path in (paths or {"items": settings.items}).items()}


def _saved_at(path: Path) -> int:
    file, _ = split_sheet(path)
    return (file.stat().st_mtime_ns if file.is_file() else time.time_ns()) * SECOND // 10**9


class Sheets:
    def __init__(
        self, settings: Settings, calendar: Calendar, today: int, note: Note, progress: Progress
    ) -> None:
        """Read the sheets as of the period `today`, or stop at whatever is in doubt."""
        found = read_contents(settings, calendar, today, note, progress)
        self.terms = found.items.terms
        """The rows of the items sheet."""
        self.warnings: list[str] = []
        """What a buyer should know about these sheets before trusting the advice."""
        self._settings, self._calendar, self._today = settings, calendar, today
        self._given = Policy(
            calendar, in_periods(settings, calendar, settings.workdays), self.terms
        )
        self._stock = found.stock
        self._demand: dict[str, list[DemandLine]] = {}
        self._supply: dict[str, list[SupplyLine]] = {}
        if sales := found.lines.get("sales"):
            self._demand = self._read_demand(sales)
        if purchases := found.lines.get("purchases"):
            self._supply = self._read_supply(purchases, found.items.left_out)
        named = (name for name in self.terms if "*" not in name and name == canonical(name))
        everything = dict.fromkeys([*named, *self._stock, *self._demand, *self._supply])
        self.items = [name for name in everything if name not in found.items.left_out]
        """All items, in the order of the items sheet and then of the others."""
        self._leave_out_other_modes()
        self._fit_into_positions()
        self._warn_of_gaps()

    def positions(self, as_of: int) -> Iterator[Position]:
        stock, demand, supply, today = self._stock, self._demand, self._supply, self._today
        for item in self.items:
            lines = demand.get(item, ()), supply.get(item, ())
            yield position_of(item, today, stock.get(item, 0), as_of, *lines)

    def _read_demand(self, sales: Lines) -> dict[str, list[DemandLine]]:
        long_ago = long_overdue(self._calendar, self._today)
        if old := [row for row in _before(sales, long_ago) if sales.open[row]]:
            units = quantity_text(sum(sales.open[row] for row in old))
            self.warnings.append(
                f"sales lines over {LONG_OVERDUE_DAYS} days overdue, which count as due now: "
                f"{len(old):,}, with {units} units, as on line {sales.numbers[old[0]]}"
            )
        lines = map(
            DemandLine, sales.periods, sales.ids, sales.quantities, sales.open, sales.booked
        )
        return _by_item(sales.items, lines, sales.quantities)

    def _read_supply(self, purchases: Lines, left_out: set[str]) -> dict[str, list[SupplyLine]]:
        """Leave out what `ignore_overdue` says, so that it holds whatever a daemon's terms are."""
        calendar, today = self._calendar, self._today
        coming, long_ago = list(purchases.open), long_overdue(calendar, today)
        ignored, doubtful = [], []
        for row in _before(purchases, today):
            if coming[row] and (item := purchases.items[row]) not in left_out:
                limit = self._given.given_for(item).ignore_overdue
                if limit is None and purchases.periods[row] < long_ago:
                    doubtful.append(row)
                elif limit is not None and today - purchases.periods[row] > limit:
                    ignored.append(row)
                    coming[row] = 0
        if doubtful:
            raise self._long_overdue(purchases, doubtful)
        if ignored:
            self.warnings.append(
                f"purchase lines that ignore_overdue leaves out: {len(ignored):,}, "
                f"as on line {purchases.numbers[ignored[0]]}"
            )
        lines = map(SupplyLine, purchases.periods, purchases.ids, coming, purchases.order_ids)
        return _by_item(purchases.items, lines, coming)

    def _long_overdue(self, purchases: Lines, rows: list[int]) -> LotstreamError:
        oldest = min(rows, key=purchases.periods.__getitem__)
        due, label = purchases.periods[oldest], self._calendar.label
        return LotstreamError(
            f"{self._settings.purchases}: line {purchases.numbers[oldest]} is open, and was due on "
            f"{label(due)}. On {label(self._today)}, {len(rows):,} of the lines are over "
            f"{LONG_OVERDUE_DAYS} days overdue, and may never come.\n"
            "Settle it with one of:\n"
            f"  --ignore-overdue {LONG_OVERDUE_DAYS}d  # they will not come\n"
            f"  --ignore-overdue {2 * (self._today - due)}  # they will\n"
            "  --today DATE  # the sheets are of an earlier day"
        )

    def _leave_out_other_modes(self) -> None:
        if self._given.modes <= {None, "release"}:
            return
        others = {name for name in self.items if self._given.given_for(name).mode != "release"}
        self.items = [name for name in self.items if name not in others]
        if not self.items:
            raise LotstreamError("sheets need mode release, and no item is in it")
        if others:
            self.warnings.append(f"not in mode release, and so left out: {listed(sorted(others))}")

    def _fit_into_positions(self) -> None:
        """Drop the oldest history of an item that has more lines than a position takes."""
        for item in self.items:
            demand, room = (
                self._demand.get(item, []),
                POSITION_LINES - len(self._supply.get(item, ())),
            )
            if len(demand) > room:
                demand.sort(key=lambda line: (line.open > 0, line.period), reverse=True)
                if room < 0 or demand[room].open:
                    raise LotstreamError(
                        f"the item {item!r} is past the limit of {POSITION_LINES:,} open lines"
                    )
                del demand[room:]

    def _warn_of_gaps(self) -> None:
        settings = self._settings
        for name, meaning in ("stock", "nothing is on hand"), ("purchases", "nothing is on order"):
            if not getattr(settings, name):
                self.warnings.append(f"without --{name}, {meaning}")
        if settings.items:
            patterns = Patterns(name for name in self.terms if "*" in name)
            active = (name for name in self.items if name in self._demand or name in self._supply)
            if unknown := [n for n in active if n not in self.terms and not patterns.matching(n)]:
                self.warnings.append(
                    f"sold or bought, but not in the items sheet: {listed(unknown)}"
                )


def _before(lines: Lines, period: int) -> Iterator[int]:
    """Give the rows of the lines that are due before a period."""
    return compress(range(len(lines.periods)), map(lt, lines.periods, repeat(period)))


def _by_item(items: list[str], lines: Iterable[L], wanted: list[int]) -> dict[str, list[L]]:
    groups: dict[str, list[L]] = defaultdict(list)
    for item, line in compress(zip(items, lines, strict=True), wanted):
        groups[item].append(line)
    return groups
