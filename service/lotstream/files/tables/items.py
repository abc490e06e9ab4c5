"""The items file: a row of terms for each item or pattern."""

import re
from functools import cache, partial
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from lotstream.errors import excerpt
from lotstream.files.cells import Row, Typed, clean, listed
from lotstream.files.source import FileError, Note, reading
from lotstream.files.tables import term_headings
from lotstream.files.tables.errors import BadCells, ambiguity, column_name, flag
from lotstream.files.tables.grid import find_grid, open_content
from lotstream.files.tables.headings import HeaderRow, named, one_named
from lotstream.files.tables.numbers import decimal_mark, read_number
from lotstream.files.tables.term_headings import BASIC, Term, letters, likely_terms, term_in
from lotstream.messages.names import canonical
from lotstream.planning.terms import RELEASE_TERMS
from lotstream.settings.model import DURATIONS, Settings, TermsSettings
from lotstream.settings.values import first_problem

_COSTS = ("setup_cost", "holding_cost", "holding_cost_per_year")
_NUMBERS = (*_COSTS, "lead_time", *RELEASE_TERMS)
_PER_YEAR = {"hour": 365 * 24, "day": 365, "week": 52, "month": 12, "year": 1}

_Columns = dict[str, tuple[int, str | None]]
"""For each field, its column and its unit of time."""


class _Header(NamedTuple):
    row: int


class _BadTerm(Exception):
    """Its arguments are the field, and what is wrong with it."""


def read_items(path: Path, settings: Settings, note: Note) -> dict[str, TermsSettings]:
    with reading(path, note) as note:
        content, find = open_content(path, settings, note), partial(_find_header, settings)
        grid, top = find_grid(content, find, sheet=settings.items_sheet, sheet_flag="items-sheet")
        if top is None:
            terms = ", ".join(TermsSettings.model_fields)
            raise FileError(f"needs a header with item and some of {terms}")
        (line, header), *body = list(grid.rows())[top.row :]
        bad = BadCells(header)
        bad.fit(body, grid.delimiter)
        units = list(takewhile(partial(_holds_units, header), body))
        head = HeaderRow(line, header, body := body[len(units) :])
        columns = _columns(head, units, settings, note)
        numbers = {
            _split(field, cells[column])[0]: line
            for field, (column, _) in columns.items()
            if field in _NUMBERS
            for line, cells in body
        }
        mark = decimal_mark(numbers, grid.delimiter, settings.decimal)
        items = _read_rows(body, columns, mark, bad)
        bad.raise_any()
        return items


def _find_header(settings: Settings, rows: list[Row]) -> _Header | None:
    for index, (_, cells) in enumerate(rows):
        fields = {term.field for term in map(term_in, cells) if term}
        fields |= {name for cell in cells for names in likely_terms(cell, BASIC) for name in names}
        pairs = (text.split("=", 1) for text in settings.term_column)
        fields |= {field for field, heading in pairs if named(cells, heading)}
        if "item" in fields and len(fields) > 1:
            return _Header(index)
    return None


def _holds_units(header: list[str], row: Row) -> bool:
    """Tell whether a row only gives units: it has no item, and no number under a term."""
    for term, cell in zip(map(term_in, header), row[1], strict=False):
        if term and (clean(cell) if term.field == "item" else re.search(r"\d", cell)):
            return False
    return True


def _columns(head: HeaderRow, units: list[Row], settings: Settings, note: Note) -> _Columns:
    header = head.header
    headings = [" ".join([cell, *(row[c] for _, row in units)]) for c, cell in enumerate(header)]
    terms = {c: term_in(heading) or _item_in(header[c]) for c, heading in enumerate(headings)}
    # Where no item is in mode release, a heading that only resembles one of its terms is none.
    releases = settings.mode == "release" or Term("mode") in terms.values()
    for column, term in terms.items():
        if term and term.field in RELEASE_TERMS and not releases:
            terms[column] = term if letters(header[column]) == letters(term.field) else None
    told = {}
    for field, name in (text.split("=", 1) for text in settings.term_column):
        if field not in ("none", "item", *TermsSettings.model_fields):
            raise FileError(f"--term-column {field} is not a term")
        column = one_named(header, name, "term-column")
        unit = term_headings.unit_in(headings[column]) if field in term_headings.WITH_UNIT else None
        told[column] = None if field == "none" else Term(field, unit)

    columns: _Columns = {}
    for column, term in (terms | told).items():
        if term and term.field in columns:
            both = [columns[term.field][0], column]
            raise ambiguity(
                f"the columns {listed(header[c] for c in both)} are both {term.field}",
                ((column_name(header, c), head.cells(c)) for c in both),
                (flag("term-column", f"none={column_name(header, c)}") for c in both),
            )
        if term:
            columns[term.field] = column, term.unit
    unused = [column for column, term in (terms | told).items() if not term]
    for column in {*unused} - told.keys():
        _check_no_term(head, column, headings[column], columns, releases)
    if names := listed(header[column] for column in unused):
        note(f"left out: {names}")
    if "item" not in columns:
        raise FileError("needs a column that names the item")
    return columns


def _item_in(heading: str) -> Term | None:
    return Term("item") if term_in(heading) == Term("item") else None


def _check_no_term(
    head: HeaderRow, column: int, heading: str, found: _Columns, releases: bool
) -> None:
    """Stop if an unread column may hold a term, since the default would silently replace it."""
    close, hinted = likely_terms(heading, list(TermsSettings.model_fields) if releases else BASIC)
    have = {name.removesuffix("_per_year") for name in found}
    if likely := close or [name for name in hinted if name not in have]:
        name = column_name(head.header, column)
        raise ambiguity(
            f"the column {excerpt(clean(heading))} is not a term. Did you mean {likely[0]}? Costs "
            "are money, and times are periods of the calendar, hours, days, weeks or months",
            [(name, head.cells(column))],
            (flag("term-column", f"{term}={name}") for term in (*likely, "none")),
        )


def _split(field: str, cell: str) -> tuple[str, str]:
    """Return a cell's number without its currency, and the unit of a time."""
    if isinstance(cell, Typed):
        return cell, ""
    if field in _COSTS:
        return re.sub(term_headings.CURRENCY, "", cell, flags=re.IGNORECASE), ""
    parts = re.fullmatch(r"(.*\d) ?([a-zA-Z]+)", clean(cell)) if field in DURATIONS else None
    return (parts[1], parts[2]) if parts else (cell, "")


def _terms(columns: _Columns, mark: str, *cells: str) -> TermsSettings:
    given: dict[str, object] = {}
    for (field, (_, unit)), cell in zip(columns.items(), cells, strict=True):
        if clean(cell) in ("", "-"):
            continue
        text, own_unit = _split(field, cell)
        number = read_number(text, mark)
        if field not in _NUMBERS:
            given[field] = clean(cell)
        elif number is None:
            raise _BadTerm(field, f"{excerpt(clean(cell))} is not a number with a decimal {mark}")
        elif field == "holding_cost" and unit:
            given["holding_cost_per_year"] = number * _PER_YEAR[unit]
        else:
            given[field] = f"{number:f}{own_unit or unit or ''}" if field in DURATIONS else number
    try:
        return TermsSettings.model_validate(given)
    except ValidationError as error:
        field, problem = first_problem(error)
        raise _BadTerm(field if field in columns else "holding_cost", problem) from None


def _read_rows(
    body: list[Row], columns: _Columns, mark: str, bad: BadCells
) -> dict[str, TermsSettings]:
    item, _ = columns.pop("item")
    terms = cache(partial(_terms, columns, mark))  # many items share their terms
    items: dict[str, TermsSettings] = {}
    lines: dict[str, int] = {}
    for line, cells in body:
        name = canonical(written := clean(cells[item]))
        if not name or name in lines:
            problem = f"{excerpt(name)} is also on line {lines.get(name)}"
            bad.add(line, item, problem if name else "the item is blank")
            continue
        lines[name] = line
        try:
            # A store may hold the item under the accents as they are written.
            items[name] = items[written] = terms(*(cells[c] for c, _ in columns.values()))
        except _BadTerm as error:
            bad.add(line, columns[error.args[0]][0], error.args[1])
    return items
