"""The stock sheet: what is on hand of each item, over all of its bins, lots and sites."""

import re
from operator import sub

from lotstream.files.cells import listed
from lotstream.files.tables.conditions import all_rows
from lotstream.files.tables.errors import column_name, flag
from lotstream.files.tables.sheets.export import Export
from lotstream.files.tables.sheets.measures import in_stock_units
from lotstream.files.tables.sheets.other_rows import drop_other_rows
from lotstream.files.tables.sheets.row_kinds import check_stock_is_free

_FREE = re.compile("unrestricted|freiverwendbar")
_BLOCKED = re.compile(
    "(?!.*val).*(blocked|quarantin|insp|quality|damaged|onhold|gesperrt|defect).*"
)
_SNAPSHOT = re.compile(
    "(stock|snapshot|report|inventory|balance|asof)?(date|datum)|asof|period|month|week"
)
_PLACE = re.compile(
    "bin|lot|batch|serial|site|loc|warehouse|whs|plant|store|shelf|lager|werk|depot"
)


def read_stock(sheet: Export) -> dict[str, int]:
    sheet.choose_item()
    is_total = bool(sheet.choose("total", sheet.is_numeric))
    counted = (
        sheet.take("on_hand", sheet.chosen.pop("total")) if is_total else _choose_on_hand(sheet)
    )
    drop_other_rows(sheet, counted, [])
    _choose_blocked(sheet)
    check_stock_is_free(sheet)
    items, mark = sheet.items(), sheet.find_mark("on_hand", "blocked")
    free = list(map(sub, sheet.quantities("on_hand", mark), sheet.quantities("blocked", mark)))
    (free,) = in_stock_units(sheet, items, mark, free)
    sheet.note_columns()
    stock = dict(zip(items, free, strict=True))
    is_repeated = list(map(stock.get, items)) == free
    if is_total and not is_repeated:
        flags = [f"{sheet.column_flag('on_hand', *counted)}  # in place of total, to add them up"]
        raise sheet.ask("the rows of an item give different totals", counted, flags)
    if is_total or len(stock) == len(items):
        return stock
    _check_rows_add_up(sheet, is_repeated and sum(free) != sum(stock.values()))
    sheet.note("the rows of an item are added up")
    stock = dict.fromkeys(stock, 0)
    for item, units in zip(items, free, strict=True):
        stock[item] += units
    return stock


def _choose_on_hand(sheet: Export) -> list[int]:
    if "on_hand" not in sheet.told and len(likely := sheet.likely("on_hand", sheet.is_numeric)) > 1:
        fields = ("total" if "total" in sheet.headings[c] else "on_hand" for c in likely)
        choices = map(sheet.column_flag, fields, likely)
        raise sheet.ask("more than one column could be the stock on hand", likely, choices)
    if columns := sheet.choose("on_hand", sheet.is_numeric):
        return columns
    numeric = [column for column in sheet.unread if sheet.is_numeric(column)]
    numeric.sort(key=lambda c: not re.search("qty|quant|stock|hand|avail|free", sheet.headings[c]))
    flags = []
    if 1 < len(numeric) <= 8:
        flags.append(f"{sheet.column_flag('on_hand', *numeric)}  # add them up")
    doubt = "no column is clearly the stock on hand, from which sales orders are not yet taken off"
    raise sheet.which(doubt, "on_hand", numeric, *flags)


def _choose_blocked(sheet: Export) -> None:
    """Stock that is blocked may be part of what is on hand, unless that is called unrestricted."""
    is_free = all(_FREE.search(sheet.headings[column]) for column in sheet.chosen["on_hand"])
    blocked = [
        column
        for column in sheet.unread
        if _BLOCKED.fullmatch(sheet.headings[column]) and sheet.has_quantities(column)
    ]
    if blocked and not is_free and "blocked" not in sheet.told:
        raise sheet.ask(
            f"{listed(sheet.header[c] for c in blocked)} may be part of the stock on hand",
            blocked,
            [
                f"{sheet.column_flag('blocked', *blocked)}  # take it off",
                f"{sheet.column_flag('blocked', 'none')}  # it is not part of it",
            ],
        )
    sheet.choose("blocked", sheet.is_numeric)


def _check_rows_add_up(sheet: Export, is_repeated: bool) -> None:
    """Stop if an item's rows may repeat its stock: for several dates, or as a total on each."""
    for column in sheet.unread:
        dates = sheet.values(column)
        if (
            _SNAPSHOT.fullmatch(sheet.headings[column])
            and dates[1:]
            and column not in sheet.conditions
        ):
            name = f"stock.{column_name(sheet.header, column)}"
            flags = [f"{flag('where', f'{name}={dates[-1]}')}  # only this one", all_rows(name)]
            raise sheet.ask("the rows may give the stock on several dates", [column], flags)
    on_hand = sheet.chosen["on_hand"]
    has_places = any(_PLACE.search(sheet.headings[column]) for column in sheet.unread)
    is_plain = has_places and "total" not in sheet.headings[on_hand[0]]
    if is_repeated and not is_plain and "on_hand" not in sheet.told:
        raise sheet.ask(
            "all rows of an item give the same stock, which may be its total",
            on_hand,
            [
                f"{sheet.column_flag('total', *on_hand)}  # take it once",
                f"{sheet.column_flag('on_hand', *on_hand)}  # add the rows up",
            ],
        )
