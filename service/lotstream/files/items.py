"""The items file: a row of terms for each item or pattern."""

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from lotstream.errors import excerpt, suggestion
from lotstream.files.cells import BadCells, Row, clean, listed
from lotstream.files.grid import text_grid, workbook_grid
from lotstream.files.headings import ITEM_HEADINGS
from lotstream.files.numbers import decimal_mark, read_number
from lotstream.files.text import FileError, Note, decode, read_bytes, reading
from lotstream.files.workbook import is_workbook
from lotstream.planning.terms import Supply
from lotstream.settings.model import Settings, TermsSettings
from lotstream.settings.values import first_problem

_NUMBERS = ("setup_cost", "holding_cost", "holding_cost_per_year", "lead_time", *Supply._fields)
_FIELDS = {
    **{name.replace("_", ""): name for name in TermsSettings.model_fields},
    **dict.fromkeys([*ITEM_HEADINGS, "pattern"], "item"),
    **dict.fromkeys(["k", "setup", "ordercost", "orderingcost"], "setup_cost"),
    **dict.fromkeys(["h", "holding", "holdingcostperperiod"], "holding_cost"),
    **dict.fromkeys(
        ["hperyear", "hyear", "holdingcostyear", "annualholdingcost", "holdingcostpa"],
        "holding_cost_per_year",
    ),
    **dict.fromkeys(["l", "lead", "leadtimeperiods"], "lead_time"),
    **dict.fromkeys(["safety", "safetystockqty", "safetystockquantity"], "safety_stock"),
    **dict.fromkeys(["pack", "packqty", "ordermultiple", "multiple", "boxsize"], "pack_size"),
    **dict.fromkeys(
        ["moq", "minimum", "minqty", "minimumquantity", "minorderqty", "minimumorderquantity"],
        "min_quantity",
    ),
    **dict.fromkeys(
        ["maximum", "maxqty", "maximumquantity", "maxorderqty", "maximumorderquantity"],
        "max_quantity",
    ),
}
_BASIC = [name for name in TermsSettings.model_fields if name not in Supply._fields]


def read_items(path: Path, settings: Settings, note: Note) -> dict[str, TermsSettings]:
    with reading(path, note) as note:
        data = read_bytes(path)
        if is_workbook(data):
            grid, top = workbook_grid(data, None, _find_header)
        else:
            grid, top = text_grid(decode(data, settings.encoding, note), None, _find_header)
        if top is None:
            raise FileError(
                "needs a header with item and some of " + ", ".join(TermsSettings.model_fields)
            )
        header, body = grid.rows[top.row][1], grid.rows[top.row + 1 :]
        columns = _columns(header, settings.mode == "release", note)
        bad = BadCells(header)
        bad.fit(body, grid.delimiter)
        numbers = {
            cells[columns[name]]: line
            for line, cells in body
            for name in _NUMBERS
            if name in columns
        }
        mark = decimal_mark(numbers, grid.delimiter, settings.decimal)
        items = _read_rows(body, columns, mark, bad)
        bad.raise_any()
        return items


def _key(heading: str) -> str:
    """Of units only a currency may go: '(per year)' or '%' is not the cost per period."""
    heading = re.sub(r"[(\[](EUR|USD|GBP|CHF|[$€£])[)\]]", "", heading)
    return re.sub(r"[^\w%]|_", "", heading.casefold())


def _hint(heading: str, terms: Iterable[str] = _BASIC) -> str:
    key = _key(heading)
    return "" if key == "model" else suggestion(key, terms, closeness=0.7)


class _Header(NamedTuple):
    row: int


def _find_header(rows: list[Row]) -> _Header | None:
    for index, (_, cells) in enumerate(rows):
        fields = {_FIELDS.get(_key(cell)) or _hint(cell) for cell in cells} - {""}
        if "item" in fields and len(fields) > 1:
            return _Header(index)
    return None


def _columns(header: list[str], releases: bool, note: Note) -> dict[str, int]:
    """Where no item is in mode release, a heading that only resembles one of its terms is none."""
    releases = releases or "mode" in map(_key, header)
    terms = TermsSettings.model_fields if releases else _BASIC
    columns: dict[str, int] = {}
    unused = []
    for index, heading in enumerate(header):
        field = _FIELDS.get(_key(heading))
        if field in Supply._fields and not releases and _key(heading) != _key(field or ""):
            field = None
        if field in columns:
            raise FileError(
                f"the columns {listed([header[columns[field]], heading])} are both {field}"
            )
        if field:
            columns[field] = index
        # Leaving out a mistyped column would put the defaults in its place.
        elif hint := _hint(heading, terms):
            raise FileError(
                f"the column {excerpt(clean(heading))} is not a term.{hint} "
                "Costs are money, and holding_cost and lead_time go by the calendar's period"
            )
        else:
            unused.append(heading)
    if listed(unused):
        note(f"left out: {listed(unused)}")
    return columns


def _read_rows(
    body: list[Row], columns: dict[str, int], mark: str, bad: BadCells
) -> dict[str, TermsSettings]:
    fields = [field for field in columns if field != "item"]

    @cache  # many items share their terms
    def terms(*cells: str) -> TermsSettings:
        given: dict[str, object] = {}
        for field, cell in zip(fields, cells, strict=True):
            if clean(cell) not in ("", "-"):
                number = read_number(cell, mark) if field in _NUMBERS else None
                given[field] = clean(cell) if number is None else number
                if number is None and field in _NUMBERS:
                    raise _BadTerm(
                        field, f"{excerpt(clean(cell))} is not a number with a decimal {mark}"
                    )
        try:
            return TermsSettings.model_validate(given)
        except ValidationError as error:
            raise _BadTerm(*first_problem(error)) from None

    items: dict[str, TermsSettings] = {}
    lines: dict[str, int] = {}
    for line, cells in body:
        name = clean(cells[columns["item"]])
        if not name or name in lines:
            problem = (
                f"{excerpt(name)} is also on line {lines[name]}" if name else "the item is blank"
            )
            bad.add(line, columns["item"], problem)
            continue
        lines[name] = line
        try:
            items[name] = terms(*(cells[columns[field]] for field in fields))
        except _BadTerm as error:
            bad.add(line, columns[error.args[0]], error.args[1])
    return items


class _BadTerm(Exception):
    """Its arguments are the field, and what is wrong with it."""
