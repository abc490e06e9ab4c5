"""Joins the files of all sheets, with one code and one unit for each item."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

from lotstream.errors import LotstreamError
from lotstream.files.cells import listed
from lotstream.files.doubts import InDoubt
from lotstream.files.errors import FileError, Note
from lotstream.files.formatting import counted
from lotstream.files.tables.conditions import sheet_of
from lotstream.files.tables.headings import code_place
from lotstream.files.tables.items.table import ItemsTable
from lotstream.files.tables.known import FileLayout, check_known
from lotstream.files.tables.left_out import Holds, left_out_lines
from lotstream.files.tables.sheets.bom_rows import BomRows
from lotstream.files.tables.sheets.codes import check_among_items, match_codes, strange_codes
from lotstream.files.tables.sheets.forecast_rows import ForecastRows
from lotstream.files.tables.sheets.history import without_history
from lotstream.files.tables.sheets.line_arrays import Lines
from lotstream.files.tables.sheets.overlap import check_no_overlap
from lotstream.files.tables.sheets.reading import Reading, items_of_same_table, read_files
from lotstream.files.tables.sheets.sites import check_kept_apart, row_of_terms
from lotstream.files.tables.sheets.sizes import SheetSize, size_of
from lotstream.files.tables.sheets.stock_units import convert_units
from lotstream.messages.names import canonical
from lotstream.parallel import Progress
from lotstream.planning.terms import PartialTerms
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings
from lotstream.settings.values import SHEETS


@dataclass
class Contents:
    """What the sheets hold, with one code for each item."""

    terms: dict[str, PartialTerms]
    suppliers: dict[str, PartialTerms]
    stock: dict[str, int]
    sales: Lines
    purchases: Lines
    """With the work orders."""
    forecast: ForecastRows
    bills: list[BomRows]
    bill_numbers: dict[str, str]
    """The number of each item's bill, where the items sheet gives one."""
    units: dict[str, str]
    """The unit in which each item is stocked, where a sheet says so."""
    own_codes: dict[str, str]
    """The own code of each item that has a site or a variant."""
    codes_in_items: dict[str, str]
    """The same for the rows of the items sheet."""
    items: list[str]
    """The items in the order of the sheets, but for those that are left out or only in a bill."""
    left_out: set[str]
    plain_codes: list[str]
    """The names in the items sheet that have a `*`, and are no patterns."""
    layouts: list[FileLayout]
    left_out_columns: list[str]
    """What to tell people about the columns that were not read."""
    warnings: list[str]
    in_unnamed_units: list[str]
    """The items that are bought in packages, and whose purchases do not say in what they count."""
    sizes: dict[str, SheetSize] = field(default_factory=dict)
    """That of each file, by what a setting calls it. Only with the setting `last_export`."""


def read_contents(
    settings: Settings, calendar: Calendar, today: int, note: Note, progress: Progress
) -> Contents:
    """Read all sheets before stopping, so that one run names a doubt about each."""
    _check_settings(settings)
    readings = read_files(settings, calendar, today, progress)
    _share_columns(readings)
    problems, shown = [], []
    for one in readings:
        lines = [f"{one.layout.path}: {line}" for line in left_out_lines(one.layout.others)]
        shown += lines
        for text in (*one.notes, *lines):
            note(text)
        try:
            check_known(one.layout, settings.known)
        except FileError as error:
            one.problem = f"{one.layout.path}: {error}"
        problems += [one.problem] if one.problem else []
    doubts = {repr(doubt[:3]): doubt for one in readings for doubt in one.doubts}
    if problems or doubts:
        raise InDoubt(*doubts.values(), problems=problems)
    _check_columns_agree(readings)
    check_no_overlap(readings)
    currencies = {name for one in _of("items", readings) for name in one.layout.currencies}
    _check_suppliers_currency(readings, currencies)
    _drop_foreign_prices(readings, currencies, note)
    contents = _joined(readings, settings, note, shown)
    if settings.last_export:
        contents.sizes = {one.layout.label: size_of(one, calendar, today) for one in readings}
    return contents


def read_layouts(settings: Settings, calendar: Calendar, today: int) -> list[FileLayout]:
    """Return the layouts of those files that can be read, whatever stops the others."""
    readings = read_files(settings, calendar, today, lambda steps, total, unit: steps)
    _share_columns(readings)
    return [one.layout for one in readings if not (one.doubts or one.problem)]


def _check_settings(settings: Settings) -> None:
    """Stop at a condition that is for no sheet, and at a setting for a file that is not there."""
    for text in (*settings.where, *settings.column):
        if label := sheet_of(text):
            name = label.rstrip("0123456789")
            if 0 < len(settings.files_of(name)) < int(label.removeprefix(name) or 1):
                raise LotstreamError(f"{text} is for a file that --{name} does not name")
        elif "history" not in settings.model_fields_set:  # it is there after --history none
            raise LotstreamError(
                f"--where {text} must start with one of {', '.join(SHEETS)}, as in sales.{text}"
            )


def _of(sheet: str, readings: list[Reading]) -> list[Reading]:
    return [one for one in readings if one.layout.sheet == sheet]


def _share_columns(readings: list[Reading]) -> None:
    """Account only once for the columns of a table that is both the items and a stock."""
    for stock in _of("stock", readings):
        if (items := items_of_same_table(stock, readings)) and stock.layout.fields:
            items.layout.is_shared = stock.layout.is_shared = True
            if items.items:  # a total of the stock is no item either
                items.items.left_out.update(stock.taken_for_totals.difference(stock.codes))
            theirs = {c.name: c for c in items.layout.others if not c.is_read}
            for column in stock.layout.others:
                if column.name in theirs:
                    column.is_settled |= theirs[column.name].is_settled
                elif not column.is_read:
                    column.is_read, column.holds = True, Holds.TEXT
            for column in theirs.values():
                column.is_read, column.holds = True, Holds.TEXT


def _check_columns_agree(readings: list[Reading]) -> None:
    """Stop at a setting that fits none of a sheet's files, and at sites before and after codes."""
    for sheet in SHEETS:
        own = _of(sheet, readings)
        if own and (absent := set.intersection(*(one.absent for one in own))):
            raise LotstreamError(f"no file of the {sheet} has a column {min(absent)}")
    joined = [names for one in readings if (names := one.layout.fields.get("item", []))[1:]]
    by_place = {code_place(names): names for names in joined}
    first, last = by_place.get(0, [""]), by_place.get(1, [""])
    if {*first} == {*last} != {""}:
        raise LotstreamError(
            f"give the item its columns {listed(first)} in one order in all sheets"
        )


def _check_suppliers_currency(readings: list[Reading], own: set[str]) -> None:
    """Stop if the suppliers' amounts are not in the items' `own` currency."""
    for one in _of("suppliers", readings):
        if own and (others := one.layout.currencies - own):
            raise LotstreamError(
                f"{one.layout.path}: its amounts are in {listed(others)}, and the prices of the "
                f"items in {listed(own)}. Convert them"
            )


def _drop_foreign_prices(readings: list[Reading], own: set[str], note: Note) -> None:
    """If the files name several currencies, keep only the prices in the items' `own`."""
    if len({name for one in readings for name in one.layout.currencies}) > 1:
        for one in _of("purchases", readings):
            if one.layout.currencies - own:
                one.lines.values[:] = 0
                note(f"{one.layout.path}: its prices are left out, as the files differ in currency")


def _joined(readings: list[Reading], settings: Settings, note: Note, shown: list[str]) -> Contents:
    items = next(
        (one.items for one in readings if one.items), ItemsTable({}, set(), {}, {}, {}, {})
    )
    others = [one for one in readings if not one.items]
    named = _named_items(items, others, settings)
    _agree_on_codes(readings, [*named, *items.left_out], settings.match_codes)
    own_codes = {name: code for one in others for name, code in one.counted.own_codes.items()}
    all_rows = items.terms.keys() | items.left_out
    rows = {name: row_of_terms(name, code, all_rows) for name, code in own_codes.items()}
    left_out = items.left_out | {
        name for name, row in rows.items() if row in items.left_out and name not in items.terms
    }
    stock_units, warnings = convert_units(readings, items, rows, left_out, settings)

    stock: dict[str, int] = {}
    for one in _of("stock", readings):
        for item, units in zip(one.counted.items, one.stock, strict=True):
            stock[item] = stock.get(item, 0) + units
    sales, purchases, history, production = (
        Lines.joined([one.lines for one in _of(sheet, readings)])
        for sheet in ("sales", "purchases", "history", "production")
    )
    if returns := purchases.send_back(stock):
        note(
            f"returns to suppliers come off the stock, or else off the purchases: {listed(returns)}"
        )

    bills = [one.bom for one in _of("bom", readings)]
    in_bills = {name for bill in bills for name in bill.names}
    if settings.match_codes != "exact":
        codes = {"stock": stock, "sales": sales.open_units(), "purchases": purchases.open_units()}
        codes["production"] = production.open_units()
        warnings += _strange_codes(codes, {*named, *left_out, *history.names, *in_bills}, rows)

    plain = [name for name in named if "*" in name]
    # The row of an item that is kept apart only lends its terms to its sites.
    kept_apart, has_items = {*own_codes.values(), *rows.values()}, bool(named)
    named = [name for name in named if name not in kept_apart]
    everything = dict.fromkeys(chain(named, stock, sales.names, purchases.names, production.names))
    # An item that the items sheet lacks, and that only the history has, is of the past.
    everything |= dict.fromkeys(() if has_items else history.names)
    # But a product needs no row there.
    everything |= dict.fromkeys(filter(in_bills.__contains__, history.names))
    if past := sorted(set(history.names).difference(everything, left_out)):
        say = warnings.append if len(past) == len(set(history.names)) else note
        say(f"only in the history, and so not planned: {listed(past)}")
    files = settings.files_of("forecast")
    parts = [one.forecast for one in _of("forecast", readings)]
    forecast = ForecastRows.added_up(parts, files, warnings.append)
    everything |= dict.fromkeys(filter(in_bills.__contains__, forecast.names))
    if problem := _unknown_codes(forecast.names, {*everything, *left_out}, has_items):
        warnings.append(problem)
    everything |= dict.fromkeys(() if has_items else forecast.names)
    planned = [item for item in everything if item not in left_out]
    sales = Lines.joined([without_history(sales, history), history])
    layouts = [one.layout for one in readings]
    return Contents(
        items.terms,
        next((one.suppliers for one in _of("suppliers", readings)), {}),
        stock,
        sales,
        Lines.joined([purchases, production]),
        forecast,
        bills,
        items.bills,
        stock_units,
        own_codes,
        items.own_codes,
        planned,
        left_out,
        plain,
        layouts,
        shown,
        warnings,
        _in_unnamed_units(readings, items, rows),
    )


def _in_unnamed_units(
    readings: list[Reading], items: ItemsTable, rows: dict[str, str]
) -> list[str]:
    in_packages = {name for name, terms in items.terms.items() if terms.purchase_factor}
    return [
        item
        for one in _of("purchases", readings)
        if in_packages and not one.counted.is_unit_known
        for item in one.counted.items
        if rows.get(item, item) in in_packages
    ]


def _strange_codes(
    units: dict[str, dict[str, int]], named: set[str], rows: dict[str, str]
) -> Iterator[str]:
    """Warn of each sheet whose codes are mostly its own. `rows` lead from a site to its item."""
    named = named | {name for name, row in rows.items() if row in named}
    for sheet, own in units.items():
        if not named.issuperset(own):
            others = named.union(*(codes for name, codes in units.items() if name != sheet))
            yield from filter(None, [strange_codes(sheet, own, others)])


def _unknown_codes(forecast: list[str], known: set[str], has_items: bool) -> str | None:
    """Name the codes that only the forecast has. They may be of families, or spelled otherwise."""
    unknown = [code for code in forecast if code not in known]
    if not (unknown and known):
        return None
    share = f"{len(unknown):,} of the {counted(len(forecast), 'code')} of the forecast"
    result = "are not planned" if has_items else "count as out of stock"
    return f"no other sheet has {share}, so those {result}: {listed(unknown)}"


def _named_items(items: ItemsTable, others: list[Reading], settings: Settings) -> list[str]:
    """Return the names in the items sheet that are no patterns."""
    names = [name for name in items.terms if name == canonical(name)]
    if settings.patterns is False or not (starred := {name for name in names if "*" in name}):
        return names
    patterns = starred.difference(*(chain(one.codes, one.counted.items) for one in others))
    return [name for name in names if name not in patterns]


def _agree_on_codes(readings: list[Reading], items: list[str], setting: str | None) -> None:
    """Respell the codes of the other sheets as the settings say, or stop if they do not match."""
    others = [one for one in readings if not one.items]
    own_codes = {name: code for one in readings for name, code in one.counted.own_codes.items()}
    if own_codes:  # the codes without their sites come first, and then the whole names
        _respell(others, items, own_codes, setting)
    _respell(others, items, {}, setting)
    if setting == "exact":
        return
    known = {*items, *map(own_codes.get, items, items)}
    # What is made needs no row among the items.
    in_bills = known.union(*(one.counted.items for one in _of("bom", readings)))
    for one in others:
        layout, codes = one.layout, {*one.counted.items, *one.counted.own_codes.values()}
        names = [column.name for column in layout.others]
        if layout.sheet != "forecast":  # its unknown codes are not planned, and are named
            check_among_items(
                layout.label, codes, known if layout.sheet == "bom" else in_bills, names
            )
        for other in readings:
            check_kept_apart(one, other)


def _respell(
    others: list[Reading], items: list[str], own_codes: dict[str, str], setting: str | None
) -> None:
    codes = {"items": list(map(own_codes.get, items, items))}
    for one in others:
        names = one.counted.items
        codes.setdefault(one.layout.sheet, []).extend(map(own_codes.get, names, names))
    if respelled := match_codes(codes, setting):
        for one in others:
            one.counted.respell(respelled)
