"""Asks about stock that may not be free to use, or that may be counted twice."""

import re

from lotstream.files.cells import clean, listed, words
from lotstream.files.tables.conditions import all_rows
from lotstream.files.tables.errors import column_name, flag
from lotstream.files.tables.sheets.erp_sheet import ErpSheet
from lotstream.files.tables.statuses import NO, YES
from lotstream.planning.units import MICRO

_FREE = re.compile("unrestricted|freiverwendbar")
_BLOCKED_QUANTITY = re.compile(
    "(?!.*val).*(blocked|quarantin|insp|quality|damaged|onhold|gesperrt|defect|expired"
    "|scrap|reject).*"
)
_PERCENTAGE = re.compile(r"%|percent|pct|rate\b|factor")
_NOT_FREE = re.compile(
    r"\b(blocked|quarantined?|inspection|qc|qa|qi|quality|damaged|scrap(ped)?|hold|expired"
    r"|reject(ed|s)?|defect(ive)?|gesperrt|transit|restricted|virtual|partners?|vendors|customers)\b"
)
_PLACE = re.compile(
    "bin|lot|batch|serial|site|loc|warehouse|whs|plant|store|shelf|lager|werk|depot"
)
_STATE = re.compile("stat|type|condition|zone|area|dispos")
_SNAPSHOT = re.compile(
    "(stock|snapshot|report|inventory|balance|asof)?(date|datum)|asof|period|month|week"
)
_DATE_OF_A_LOT = re.compile("expir|before|useby|mhd|verfall|manufact|produc|receipt|received")
_ALL_PLACES = re.compile(r"(all|alle)( \w+)?|\W*")
_ENOUGH_TO_TELL = 3


def check_stock_is_free(sheet: ErpSheet, on_hand: list[int]) -> None:
    """Ask if a quantity, a status, a mark or a location says that some stock cannot be used."""
    blocked = [
        column
        for column in sheet.unread
        if _BLOCKED_QUANTITY.fullmatch(sheet.headings[column])
        and sheet.has_quantities(column)
        and not sheet.is_yes_no(column)
        and not _PERCENTAGE.search(sheet.header[column].casefold())
    ]
    is_free = all(_FREE.search(sheet.headings[column]) for column in on_hand)
    if blocked and not is_free and "blocked" not in sheet.told:
        doubt = f"{listed(sheet.header[c] for c in blocked)} may be part of the stock on hand"
        flags = [
            f"{sheet.column_flag('blocked', *blocked)}  # take it off",
            f"{sheet.column_flag('blocked', 'none')}  # it is not part of it",
        ]
        sheet.doubts.append(sheet.ask(doubt, blocked, flags))
    for column in sheet.unread:
        heading, values = " ".join(words(sheet.header[column])), sheet.values(column)
        odd, flags = [], []
        if sheet.is_yes_no(column) and _BLOCKED_QUANTITY.fullmatch(sheet.headings[column]):
            odd = [] if is_free or "blocked" in sheet.told else ["1"]
            flags = [f"{sheet.column_flag('blocked', column)}  # it counts units"]
        elif _NOT_FREE.search(heading) and {v.casefold() for v in values} <= {*YES, *NO} - {"1"}:
            odd = [value for value in values if value.casefold() in YES]
        elif _PLACE.search(heading) or _STATE.search(heading):
            everything = sheet.values(column, len(sheet.lines))
            odd = [value for value in everything if _NOT_FREE.search(" ".join(words(value)))]
        sheet.ask_about_rows(column, odd, "some stock may not be free to use", *flags)


def check_rows_add_up(
    sheet: ErpSheet, items: list[str], units: list[int], sums: dict[str, int]
) -> None:
    """Stop if an item's rows may repeat its stock. `sums` are those of each item's `units`."""
    places = [column for column in sheet.unread if _PLACE.search(sheet.headings[column])]
    _check_one_date(sheet, items, places)
    for column in places:
        _check_no_subtotals(sheet, column, items, units, sums)
    sheet.raise_doubts()
    on_hand, last = sheet.chosen["on_hand"], dict(zip(items, units, strict=True))
    if "on_hand" in sheet.told or list(map(last.get, items)) != units:
        return
    # Serial numbers give a row to each unit, and a few items may have equal bins by chance.
    repeated = [item for item, total in sums.items() if total != last[item] and last[item] != MICRO]
    is_hinted = "total" in sheet.headings[on_hand[0]] or re.search(
        "supplier|vendor", "".join(sheet.headings)
    )
    if len(repeated) >= (_ENOUGH_TO_TELL if places and not is_hinted else 1):
        flags = [
            f"{sheet.column_flag('total', *on_hand)}  # take it once",
            f"{sheet.column_flag('on_hand', *on_hand)}  # add the rows up",
        ]
        raise sheet.ask(
            "all rows of an item give the same stock, which may be its total", on_hand, flags
        )


def _check_one_date(sheet: ErpSheet, items: list[str], places: list[int]) -> None:
    """Ask if the rows may give the stock on several dates, which must not be added up."""
    for column in sheet.unread:
        dates = sheet.values(column)
        if column in sheet.conditions or len(dates) < 2:
            continue
        is_dated = sheet.is_dated(column) and not sheet.is_numeric(column)
        is_dated &= not _DATE_OF_A_LOT.search(sheet.headings[column])
        rows = zip(items, *(sheet.columns[place] for place in places), strict=True)
        if _SNAPSHOT.fullmatch(sheet.headings[column]) or (
            is_dated and len(set(rows)) < len(items)
        ):
            moments = sheet.moments(column)
            # The zeros put week 9 before week 10, and leave dates in their order.
            latest = max(dates, key=lambda cell: str(moments[cell] or 0).zfill(30))
            name = f"stock.{column_name(sheet.header, column)}"
            flags = [f"{flag('where', f'{name}={latest}')}  # only this one", all_rows(name)]
            sheet.doubts.append(
                sheet.ask("the rows may give the stock on several dates", [column], flags)
            )


def _check_no_subtotals(
    sheet: ErpSheet, column: int, items: list[str], units: list[int], sums: dict[str, int]
) -> None:
    """Ask about a row for no place, or for all, that equals the item's other rows together."""
    labels = {
        cell for cell in sheet.distinct(column) if _ALL_PLACES.fullmatch(clean(cell).casefold())
    }
    rows = zip(sheet.columns[column], items, units, strict=True) if labels else ()
    odd = {
        clean(cell): None for cell, item, n in rows if cell in labels and n and 2 * n == sums[item]
    }
    if len(labels) < len(sheet.distinct(column)):
        sheet.ask_about_rows(column, list(odd), "some rows may be the totals of their items")
