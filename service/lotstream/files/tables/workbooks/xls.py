"""Reads the xls of Excel before 2007."""

import io
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

from lotstream.files.cells import Row
from lotstream.files.tables.workbooks.formats import BUILT_IN, Spell, speller
from lotstream.files.tables.workbooks.tabs import ERRORS, NOT_CALCULATED, Tab, Workbook


def read_xls(data: bytes) -> Workbook:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    # A spreadsheet writes this stream. Programs that cannot calculate store empty text instead.
    is_calculated = "SummaryInformation".encode("utf-16-le") in data

    @cache
    def spell(style: int) -> Spell:
        own = book.format_map.get(id := book.xf_list[style].format_key)
        return speller((own and own.format_str) or BUILT_IN.get(id, ""), bool(book.datemode))

    def text(cell: Any) -> str:
        match cell.ctype:
            case xlrd.XL_CELL_NUMBER | xlrd.XL_CELL_DATE:
                return spell(cell.xf_index)(cell.value)
            case xlrd.XL_CELL_ERROR:
                return ERRORS.get(cell.value, "#VALUE!")
            case xlrd.XL_CELL_BOOLEAN:
                return str(bool(cell.value))
            case xlrd.XL_CELL_TEXT if not (cell.value or is_calculated):
                return NOT_CALCULATED
        return str(cell.value)

    def rows(tab: Any) -> Iterator[Row]:
        return enumerate((list(map(text, row)) for row in tab.get_rows()), 1)

    return {tab.name: Tab(partial(rows, tab), bool(tab.visibility)) for tab in book.sheets()}
