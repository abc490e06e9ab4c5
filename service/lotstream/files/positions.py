"""The sheets of an ERP as one position and forecast an item, for `plan` and `send`."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from heapq import nlargest
from itertools import chain
from pathlib import Path

from lotstream.errors import LotstreamError
from lotstream.files.bill_checks import BillChecks, check_faults
from lotstream.files.cells import listed
from lotstream.files.dependent_demand import DependentDemand
from lotstream.files.errors import Note
from lotstream.files.forecasts import Forecasts, all_buckets
from lotstream.files.policy import item_codes
from lotstream.files.product_structure import ProductStructure, product_structure
from lotstream.files.purchases import supply_lines, units_coming
from lotstream.files.tables import (
    LONG_OVERDUE_DAYS,
    Contents,
    Lines,
    LinesByItem,
    long_overdue,
    read_contents,
    read_holidays,
    split_sheet,
)
from lotstream.files.work_orders import scheduled_receipts
from lotstream.messages.limits import POSITION_LINES
from lotstream.parallel import Progress
from lotstream.planning.bom.arrays import Array
from lotstream.planning.events import (
    Buckets,
    DemandLine,
    Forecast,
    Position,
    position_of,
)
from lotstream.planning.latest_purchases import latest_supplier, with_latest_purchases
from lotstream.planning.position_terms import complete_for_position, given_for_position
from lotstream.planning.terms import PartialTerms, Policy
from lotstream.planning.time import NEVER, SECOND, Calendar
from lotstream.planning.time.workdays import read_workdays
from lotstream.planning.units import quantity_text
from lotstream.settings.model import Settings
from lotstream.settings.terms import in_periods
from lotstream.settings.values import ERP_SHEETS, SHEETS

_BATCH = 1000
_HISTORY_DAYS = 112


def export_times(settings: Settings) -> dict[str, int]:
    """Return when each sheet of stock or lines was saved, as an instant. For a pipe it is now."""
    if not any(map(settings.files_of, {*SHEETS, "history"} - {"suppliers"})):
        raise LotstreamError("name the sheets, with --items, --stock, --sales and --purchases")
    times: dict[str, int] = {}
    for name in (*ERP_SHEETS[1:], "production"):
        paths = settings.files_of(name)
        times |= {
            f"{name} sheet{f' {path}' if paths[1:] else ''}": _saved_at(path) for path in paths
        }
    others = chain.from_iterable(map(settings.files_of, ("items", "history", "forecast", "bom")))
    return times or {"items sheet": _saved_at(next(others))}


def forecast_time(settings: Settings) -> int:
    """Return when the last file was saved that the forecasts come from, or NEVER.

    To have none is as of now, so that it withdraws whatever was sent before.
    """
    if not settings.forecast:
        return time.time_ns() * SECOND // 10**9
    return max(map(_saved_at, [*settings.files_of("forecast"), *settings.history]), default=NEVER)


def _saved_at(path: Path) -> int:
    file, _ = split_sheet(path)
    return (file.stat().st_mtime_ns if file.is_file() else time.time_ns()) * SECOND // 10**9


def _missing_unit_warning(items: list[str]) -> str | None:
    if not items:
        return None
    return (
        f"bought in another unit than they are stocked in, but the purchases name no unit: "
        f"{listed(items)}. Export it, or if they count in the unit of the stock, say "
        "--column purchases.unit=none"
    )


class Sheets:
    def __init__(
        self, settings: Settings, calendar: Calendar, today: int, note: Note, progress: Progress
    ) -> None:
        """Read the sheets as of the period `today`, or stop at whatever is in doubt."""
        found = read_contents(settings, calendar, today, note, progress)
        self.terms, self.items, self._stock = found.terms, found.items, found.stock
        self.warnings = found.warnings
        """What a buyer should know about these sheets before trusting the advice."""
        self._settings, self._calendar, self._today = settings, calendar, today
        self.layouts, self.left_out_columns = found.layouts, found.left_out_columns
        self.sizes, self.own_codes = found.sizes, found.codes_in_items | found.own_codes
        self.missing_unit_warning = _missing_unit_warning(found.in_unnamed_units)
        """Set if the purchases name no unit, so that one in boxes would be taken for pieces."""
        self.warnings += filter(None, [self.missing_unit_warning])
        defaults = in_periods(settings, calendar, settings.workdays)
        codes = item_codes(settings, found.plain_codes)
        self.given = Policy(calendar, defaults, self.terms, codes=codes, suppliers=found.suppliers)
        """The terms as the sheets and the settings give them, before they are checked."""
        self._leave_out_other_modes()
        structure = product_structure(found, self.given, self.items)
        self.items, places = structure.items, structure.places
        self._demand = self._read_demand(found.sales, places)
        coming = units_coming(found.purchases, places, self.given, today, self.warnings)
        self._supply = supply_lines(found.purchases, coming, places, self.given)
        self._check_sizes()
        self.gaps = self._missing_sheets()
        """Those of the `warnings` that are about a sheet of the positions which is not given."""
        self.warnings += self.gaps
        self._warn_of_gaps(found.purchases.open_items(), structure.with_bill)
        self._forecast_rows, self._forecasts = found.forecast, None
        if settings.forecast:
            self._forecasts = Forecasts(
                settings, self.given, today, places, found.forecast, found.sales, note
            )
            self.warnings += self._forecasts.warnings
        self._dependent: DependentDemand | None = None
        if found.bills or structure.replaced or structure.still_ordered:
            self._explode(structure, found, coming)
        self.history_gap = self._gap_in_history(found.sales)
        """What the sales lack for `safety_cover` to learn well, if anything."""
        if self.history_gap and any(terms.safety_cover for terms in self.given.all_terms()):
            self.warnings.append(self.history_gap)
        if dropped := found.left_out and found.left_out & found.sales.open_items():
            note(f"sold, but left out of the items by --where: {listed(sorted(dropped))}")

    def batches(self) -> list[range]:
        """Split the places of the items into runs that are each worth planning at one go."""
        count = len(self.items)
        return [range(at, min(at + _BATCH, count)) for at in range(0, count, _BATCH)]

    def batches_by_supplier(self) -> Sequence[Sequence[int]]:
        """Do as `batches` does, but keep each supplier's items together if that can matter."""
        if not self.given.has_supplier_terms:
            return self.batches()
        suppliers = [self.given.term_for(item, "supplier") for item in self.items]
        unnamed = [place for place, supplier in enumerate(suppliers) if not supplier]
        for first in range(0, len(unnamed), _BATCH):
            some = unnamed[first : first + _BATCH]
            for place, position in zip(some, self.positions(NEVER, some), strict=True):
                suppliers[place] = latest_supplier(position.supply)
        together = defaultdict[str | int, list[int]](list)
        for place, supplier in enumerate(suppliers):
            together[supplier or place].append(place)
        batches: list[list[int]] = []
        for places in together.values():
            if not batches or len(batches[-1]) >= _BATCH:
                batches.append([])
            batches[-1] += places
        return list(map(sorted, batches))

    def positions(self, as_of: int, places: Sequence[int] | None = None) -> Iterator[Position]:
        """Give the position of each item, or only of those at these places."""
        for batch in self.batches() if places is None else [places]:
            own = self._own_positions(as_of, batch)
            yield from self._dependent.add_to(own, batch) if self._dependent else own

    def forecasts(self, as_of: int, places: Sequence[int] | None = None) -> Iterator[Forecast]:
        """Do as `positions` does. An item that has no forecast gets one without buckets."""
        for batch in self.batches() if places is None else [places]:
            items = [self.items[place] for place in batch]
            buckets = self._forecasts.at(batch) if self._forecasts else [()] * len(items)
            for item, own in zip(items, buckets, strict=True):
                yield Forecast(item, None, self._today, as_of, own)

    def terms_needing_costs(self) -> dict[str, PartialTerms]:
        """Return the terms of each item that needs costs, with what its purchases add."""
        found = {}
        for position in self.positions(NEVER):
            given = given_for_position(self.given, position)
            # Terms that are complete without a setup cost need no costs at all.
            if not complete_for_position(given._replace(setup_cost=None), self.given, position):
                found[position.item] = with_latest_purchases(given, position.supply)
        return found

    def forecast_sheet(self) -> dict[str, Buckets]:
        """Return all that the forecast sheet has for each item, for a backtest."""
        return all_buckets(self._forecast_rows, self.items, self._calendar)

    @property
    def forecast_from_last_year(self) -> list[str]:
        """The items to which the forecast `auto` gives last year's months."""
        return self._forecasts.from_last_year if self._forecasts else []

    def _own_positions(self, as_of: int, places: Sequence[int]) -> Iterator[Position]:
        """Give positions as the sheets have them, without what the bills add."""
        lines = self._demand.at(places), self._supply.at(places)
        for place, demand, supply in zip(places, *lines, strict=True):
            if len(demand) > (room := POSITION_LINES - len(supply)):  # the oldest history goes
                demand = nlargest(room, demand, lambda line: (line.open > 0, line.period))
            item = self.items[place]
            yield position_of(item, self._today, self._stock.get(item, 0), as_of, demand, supply)

    def _explode(self, structure: ProductStructure, found: Contents, coming: Array) -> None:
        def own(places: Sequence[int]) -> Iterator[tuple[Position, Forecast]]:
            return zip(
                self._own_positions(NEVER, places), self.forecasts(NEVER, places), strict=True
            )

        holidays = read_holidays(self._settings, lambda text: None)
        given = replace(self.given, workdays=read_workdays(self._settings.workdays, holidays))
        warnings, today = self.warnings, self._today
        receipts = scheduled_receipts(found.purchases, coming, structure, given, today, warnings)
        self._dependent = demand = DependentDemand(structure, found, receipts, given, own)
        warnings += check_faults(structure, demand, receipts.orders, self._calendar)
        warnings += BillChecks(structure, demand, found, given).warnings()

    def _read_demand(self, sales: Lines, places: dict[str, int]) -> LinesByItem[DemandLine]:
        if old := sales.open_before(long_overdue(self._calendar, self._today)):
            units = quantity_text(sum(sales.open[old].tolist()))
            self.warnings.append(
                f"sales lines over {LONG_OVERDUE_DAYS} days overdue, which count as due now: "
                f"{len(old):,}, with {units} units, as on {sales.where(old[0])}"
            )
        fields = sales.periods, sales.ids, sales.quantities, sales.open, sales.booked
        return LinesByItem(places, sales, sales.quantities > 0, DemandLine, *fields)

    def _leave_out_other_modes(self) -> None:
        if self.given.modes <= {None, "release"}:
            return
        others = {name for name in self.items if self.given.given_for(name).mode != "release"}
        self.items = [name for name in self.items if name not in others]
        if not self.items:
            raise LotstreamError("sheets need mode release, and no item is in it")
        if others:
            self.warnings.append(f"not in mode release, and so left out: {listed(sorted(others))}")

    def _check_sizes(self) -> None:
        """Stop at an item with more open lines than a position takes."""
        counts = zip(self._demand.counts, self._supply.counts, strict=True)
        for place, (sales, purchases) in enumerate(counts):
            if sales + purchases > POSITION_LINES:
                (lines,) = self._demand.at(range(place, place + 1))
                if sum(line.open > 0 for line in lines) + purchases > POSITION_LINES:
                    item = self.items[place]
                    raise LotstreamError(
                        f"{item!r} has over {POSITION_LINES:,} open lines, which is the limit"
                    )

    def _gap_in_history(self, sales: Lines) -> str | None:
        finished = (sales.open == 0) & (sales.quantities > 0)
        if not finished.any():
            return "the sales have no finished lines for safety_cover to learn from"
        if sales.periods[finished].min() > self._today - self._calendar.periods_in(_HISTORY_DAYS):
            return (
                f"the sales go back under {_HISTORY_DAYS} days, which is little for safety_cover; "
                "export a year of finished lines with the open ones, or give a --history"
            )
        if not any(sales.booked[finished]):
            flag = "--booked-column " if self._settings.history else "--column sales.booked="
            return (
                "finished sales have no date of booking, so safety_cover takes them to have had "
                f"no notice; name that column with {flag}HEADING"
            )
        return None

    def _missing_sheets(self) -> list[str]:
        meanings = {"stock": "on hand", "sales": "sold", "purchases": "on order"}
        if self._settings.bom:
            meanings["production"] = "being made"
        missing = (name for name in meanings if not self._settings.files_of(name))
        return [f"without --{name}, nothing is {meanings[name]}" for name in missing]

    def _warn_of_gaps(self, bought: set[str], with_bill: set[int]) -> None:
        settings = self._settings
        if settings.production and not settings.bom:
            self.warnings.append("without --bom, nothing is bought for the work orders")
        if stocked := {
            n for n, terms in self.terms.items() if terms.safety_stock and self.given.is_pattern(n)
        }:
            stocked.difference_update(*map(self.given.patterns_for, self.items))
        if stocked:
            self.warnings.append(
                f"taken as patterns, which match no item: {listed(sorted(stocked))}"
            )
        if settings.items:
            counts = enumerate(zip(self.items, self._demand.counts, strict=True))
            active = (
                n for at, (n, sales) in counts if (sales or n in bought) and at not in with_bill
            )
            if unknown := [n for n in active if n not in self.terms and not self.given.rows_for(n)]:
                self.warnings.append(
                    f"sold or bought, but not in the items sheet: {listed(unknown)}"
                )
