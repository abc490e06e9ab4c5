"""The stock sheet: what is on hand of each item, over all of its bins, lots and sites."""

import re

from lotstream.files.cells import clean, listed
from lotstream.files.doubts import InDoubt
from lotstream.files.errors import FileError
from lotstream.files.tables.column import Column
from lotstream.files.tables.conditions import Condition, all_rows, only
from lotstream.files.tables.item_columns import choose_item, item_names
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.sheets.conversion import Counted, with_units
from lotstream.files.tables.sheets.other_rows import drop_other_rows
from lotstream.files.tables.statuses import NO, YES, is_not_free
from lotstream.planning.units import MICRO

_FREE = re.compile("unrestricted|freiverwendbar")
_BLOCKED_QUANTITY = re.compile(
    "(?!.*val).*(blocked|quarantin|insp|quality|damaged|onhold|gesperrt|defect|expired"
    "|scrap|reject).*"
)
_PERCENTAGE = re.compile(r"%|percent|pct|rate\b|factor")
_PLACE = re.compile(
    "bin|lot|batch|serial|site|loc|warehouse|whs|plant|store|shelf|lager|werk|depot"
)
_STATE = re.compile("stat|type|condition|zone|area|dispos")
_SNAPSHOT = re.compile(
    "(stock|snapshot|report|inventory|balance|asof)?(date|datum)|asof|period|month|week"
)
_DATE_OF_A_LOT = re.compile("expir|before|useby|mhd|verfall|manufact|produc|receipt|received")
_ALL_PLACES = re.compile(r"(all|alle)( \w+)?|\W*")
_NO_STOCK = re.compile(r"(?i)\s*((no|not|not in|out of)[ -]stock(ed)?|sold out|nil)\s*")
_ENOUGH_TO_TELL = 3


def read_stock(sheet: Sheet) -> tuple[Counted, list[int], list[int]]:
    """Return the sheet's items with their units, what is free of each, and each row's stock."""
    choose_item(sheet, sheet.choose("item", lambda column: column.is_filled))
    totals = [] if "on_hand" in sheet.told else sheet.take("total", sheet.told_columns("total"))
    field, columns = ("total", totals) if totals else ("on_hand", _choose_on_hand(sheet))
    drop_other_rows(sheet, columns, [])
    if same := sheet.file.same_table:
        sheet.keep([item not in same.left_out for item in item_names(sheet)[0]])
        for column in (column for column in sheet.columns if column.name in same.settled):
            column.condition = column.condition or Condition(["*"], [])
    if not sheet.lines:
        if sheet.name not in sheet.settings.may_be_empty:
            raise FileError("--where leaves no row")
        return Counted(), [], []
    _check_free_to_use(sheet, columns)
    _read_words_for_none(columns)
    blocked_columns = sheet.take("blocked", sheet.told_columns("blocked"))
    sheet.raise_doubts()

    mark = sheet.decimal_mark(sheet.first_lines(*columns, *blocked_columns))
    as_written = sheet.quantities(field, mark), sheet.quantities("blocked", mark)
    counted, places, (units, blocked) = with_units(sheet, mark, columns, *as_written)
    sheet.note_columns()
    last = dict(zip(places, units, strict=True))
    stock, is_repeated = list(last.values()), list(map(last.get, places)) == units
    if field == "total" and not is_repeated:
        added = sheet.giving("on_hand", *columns, meaning="add them up")
        raise sheet.stop("the rows of an item give different totals", columns, added)
    if field == "on_hand" and len(stock) < len(places):
        stock = _sums(places, units, len(stock))
        _check_rows_add_up(sheet, places, units, stock)
        if is_repeated and "on_hand" not in sheet.told:
            _check_no_repeated_totals(sheet, stock, list(last.values()))
        sheet.note("the rows of an item are added up")
    if any(blocked):
        stock = [n - off for n, off in zip(stock, _sums(places, blocked, len(stock)), strict=True)]
    return counted, stock, units


def _read_words_for_none(columns: list[Column]) -> None:
    """Take a cell that says that there is no stock for 0. One that says n/a stays an error."""
    for column in columns:
        if none := set(filter(_NO_STOCK.fullmatch, column.distinct)):
            column.replace(["0" if cell in none else cell for cell in column.cells])


def _sums(places: list[int], amounts: list[int], count: int) -> list[int]:
    sums = [0] * count
    for place, units in zip(places, amounts, strict=True):
        sums[place] += units
    return sums


def _is_numeric(column: Column) -> bool:
    return column.is_numeric or any(map(_NO_STOCK.fullmatch, column.values[:3]))


def _choose_on_hand(sheet: Sheet) -> list[Column]:
    if "on_hand" not in sheet.told and len(likely := sheet.likely("on_hand", _is_numeric)) > 1:
        fields = ("total" if "total" in column.heading.letters else "on_hand" for column in likely)
        answers = map(sheet.giving, fields, likely)
        doubt = sheet.doubt("more than one column could be the stock on hand", likely, *answers)
        raise InDoubt(doubt._replace(any_column=sheet.any_column("on_hand")))
    if columns := sheet.choose("on_hand", _is_numeric):
        return columns
    numeric = sheet.likely_quantities("qty|quant|stock|hand|avail|free")
    added = (
        [sheet.giving("on_hand", *numeric, meaning="add them up")] if 1 < len(numeric) <= 8 else []
    )
    question = "no column is clearly the stock on hand, before sales orders are taken off"
    raise sheet.which(question, "on_hand", numeric, *added)


def _check_free_to_use(sheet: Sheet, on_hand: list[Column]) -> None:
    """Ask if a quantity, a status, a mark or a location says that some stock cannot be used."""
    is_settled = "blocked" in sheet.told or all(_FREE.search(c.heading.letters) for c in on_hand)
    blocked = []
    for column in sheet.unread:
        heading, values = column.heading, column.values
        may_count_blocked = _BLOCKED_QUANTITY.fullmatch(heading.letters)
        odd, answers = [], []
        if may_count_blocked and column.is_yes_no:
            odd = [] if is_settled else ["1"]
            answers.append(sheet.giving("blocked", column, meaning="it counts units"))
        elif is_not_free(heading.words) and {v.casefold() for v in values} <= {*YES, *NO} - {"1"}:
            odd = [value for value in values if value.casefold() in YES]
        elif may_count_blocked and column.has_quantities and not _PERCENTAGE.search(heading.words):
            blocked.append(column)
        elif _PLACE.search(heading.letters) or _STATE.search(heading.letters):
            odd = list(filter(is_not_free, dict.fromkeys(map(clean, column.each_cell))))
        sheet.ask_about_rows(column, odd, "some stock may not be free to use", *answers)
    if blocked and not is_settled:
        sheet.ask(
            f"{listed(column.name for column in blocked)} may be part of the stock on hand",
            blocked,
            sheet.giving("blocked", *blocked, meaning="take it off"),
            sheet.giving("blocked", "none", meaning="it is not part of it"),
        )


def _bins(sheet: Sheet) -> list[Column]:
    """Return the columns that say where a row's stock is, or of which lot."""
    return [column for column in sheet.unread if _PLACE.search(column.heading.letters)]


def _check_rows_add_up(sheet: Sheet, items: list[int], units: list[int], sums: list[int]) -> None:
    """Stop at rows of several dates, and at a row for no bin that equals its item's other rows."""
    for column in sheet.unread:
        if not column.condition and len(column.values) > 1:
            _check_one_date(sheet, column, items)
    for column in _bins(sheet):
        labels = {cell for cell in column.distinct if _ALL_PLACES.fullmatch(clean(cell).casefold())}
        rows = (n for n in column.rows_with(labels) if units[n] and 2 * units[n] == sums[items[n]])
        if len(labels) < len(column.distinct):
            odd = list(dict.fromkeys(clean(column.cells[row]) for row in rows))
            sheet.ask_about_rows(column, odd, "some rows may be the totals of their items")
    sheet.raise_doubts()


def _check_one_date(sheet: Sheet, column: Column, items: list[int]) -> None:
    """Ask if a column may give the stock on several dates, which must not be added up."""
    heading = column.heading.letters
    rows = zip(items, *(place.cells for place in _bins(sheet)), strict=True)
    is_dated = column.has_written_dates and not _DATE_OF_A_LOT.search(heading)
    if _SNAPSHOT.fullmatch(heading) or (is_dated and len(set(rows)) < len(items)):
        moments, name = sheet.moments(column), sheet.named_by(column)
        # The zeros put week 9 before week 10, and leave dates in their order.
        latest = max(column.values, key=lambda cell: str(moments[cell] or 0).zfill(30))
        answers = only(name, latest, "only the latest"), all_rows(name)
        sheet.ask("the rows may give the stock on several dates", [column], *answers)


def _check_no_repeated_totals(sheet: Sheet, sums: list[int], each: list[int]) -> None:
    """Stop if the rows of each item, which are all equal, may repeat its total."""
    on_hand = sheet.chosen["on_hand"]
    # Serial numbers give a row to each unit, and a few items may have equal bins by chance.
    repeated = sum(units not in (total, MICRO) for total, units in zip(sums, each, strict=True))
    has_suppliers = any(re.search("supplier|vendor", c.heading.letters) for c in sheet.columns)
    is_hinted = "total" in on_hand[0].heading.letters or has_suppliers
    if repeated >= (_ENOUGH_TO_TELL if _bins(sheet) and not is_hinted else 1):
        raise sheet.stop(
            "all rows of an item give the same stock, which may be its total",
            on_hand,
            sheet.giving("total", *on_hand, meaning="take it once"),
            sheet.giving("on_hand", *on_hand, meaning="add the rows up"),
        )
