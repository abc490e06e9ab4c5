"""Finds the header of an items file, and the column of each term."""

import re
from typing import NamedTuple

from lotstream.files.cells import Row, clean, filled, listed
from lotstream.files.errors import FileError
from lotstream.files.tables.errors import column_name, flag
from lotstream.files.tables.headings import named, one_named
from lotstream.files.tables.items import headings
from lotstream.files.tables.items.headings import Term, further_terms, likely_terms, term_in
from lotstream.files.tables.numbers import is_number
from lotstream.files.tables.sheet import HeaderAt, Sheet, told_columns
from lotstream.settings.model import Settings, TermsSettings

HELPERS = ("priority", "factor", "price_unit", "unit")
"""The fields that are no terms, and say how to read those. Their column can be a term's too."""
_HOLDING_COSTS = ("holding_cost", "holding_cost_per_year")
_FIELDS = ("item", *TermsSettings.model_fields, "lead_time_seconds", *HELPERS)


class Column(NamedTuple):
    number: int
    unit: str | None
    """The unit of time that its heading gives."""


class ItemColumns(NamedTuple):
    fields: dict[str, Column]
    headings: list[str]
    """Each heading, with the units that stand below it."""
    told: set[int]
    """The columns about which a flag has spoken."""
    releases: bool
    """Whether any item may be in mode release."""


def told_terms(settings: Settings) -> list[tuple[str, str]]:
    """Return each (field, heading) that --term-column or --column gives."""
    pairs = [text.partition("=")[::2] for text in settings.term_column]
    for field, _ in pairs:
        if field not in ("none", *_FIELDS):
            raise FileError(f"--term-column {field} is not a term")
    told = told_columns("items", ("none", *_FIELDS), settings)
    return pairs + [(field, heading) for field, names in told.items() for heading in names]


def term_flag(sheet: Sheet, term: str, column: int) -> str:
    """Spell the flag that says which term a column holds."""
    return flag("term-column", f"{term}={column_name(sheet.header, column)}")


def find_header(settings: Settings, with_labels: bool, rows: list[Row]) -> HeaderAt | None:
    """Find a row that names the item and a term. `with_labels`, less sure headings will do."""
    told = told_terms(settings)
    for index, (_, cells) in enumerate(rows):
        fields = {term.field for term in map(term_in, cells) if term}
        hints = (names for cell in cells for names in likely_terms(cell, headings.BASIC))
        fields |= {name for names in hints for name in names}
        fields |= {field for field, heading in told if named(cells, heading)}
        if with_labels:
            others = ["any"] * ("item" in fields)  # whatever stands beside a sure item will do
            fields.update(others, (term.field for cell in cells for _, term in further_terms(cell)))
        if "item" in fields and len(fields) > 1 and filled(cells) > 1:
            return HeaderAt(index)
    return None


def assign_columns(sheet: Sheet) -> ItemColumns:
    """Give each field its column, and take any rows of units off the top of the sheet."""
    header, settings = sheet.header, sheet.settings
    texts = _take_rows_of_units(sheet)
    terms = {c: _item_in(header[c]) or term_in(text) for c, text in enumerate(texts)}
    told, unread_columns, unread_fields = _told(sheet, texts)
    # Where no item is in mode release, a heading that only resembles one of its terms is none.
    releases = settings.mode == "release" or Term("mode") in terms.values() or "mode" in told
    taken = unread_columns | {c.number for field, c in told.items() if field not in HELPERS}
    fields = dict(told)
    for column, term in terms.items():
        if not term or column in taken or term.field in told or term.field in unread_fields:
            continue
        has_own_name = headings.letters(header[column]) == headings.letters(term.field)
        if releases or term.field not in headings.RELEASE_ONLY or _is_asked_for(term, has_own_name):
            fields[term.field] = _one_of(sheet, term, fields.get(term.field), column)
    taken |= {column.number for field, column in fields.items() if field not in HELPERS}

    further = [
        (term.field != "item", rank, column, term)
        for column, text in enumerate(texts)
        for rank, term in further_terms(text)
        if has_values(sheet, column) and (releases or term.field not in headings.RELEASE_ONLY)
    ]
    for _, _, column, term in sorted(further, key=lambda entry: entry[:3]):
        if headings.letters(texts[column]) == "cost" and not _has_both_costs(fields):
            continue  # it may be either
        if column not in taken and term.field not in fields and term.field not in unread_fields:
            fields[term.field] = Column(column, term.unit)
            taken.add(column)
    _drop_unused(sheet, fields, unread_columns)
    if "item" not in fields:
        raise FileError("needs a column that names the item")
    spoken = {c.number for c in told.values()} | unread_columns
    return ItemColumns(fields, texts, spoken, releases)


def _drop_unused(sheet: Sheet, fields: dict[str, Column], unread_columns: set[int]) -> None:
    """Leave out the columns that no row would use, so that they cannot stop the run."""
    if "price_unit" in fields:
        sizes = sheet.values(fields["price_unit"].number)
        if "unit_price" not in fields or not all(map(is_number, sizes)):
            del fields["price_unit"]
    own_costs = (fields[name].number for name in _HOLDING_COSTS if name in fields)
    if "carrying_rate" in fields and any(all(map(clean, sheet.distinct(c))) for c in own_costs):
        unread_columns.add(fields.pop("carrying_rate").number)


def names_a_term(header: list[str], columns: ItemColumns) -> bool:
    """Tell whether a file has any term, even one that its mode or a flag leaves unread."""
    fields = {*columns.fields, *(term.field for term in map(term_in, header) if term)}
    return bool(columns.told or fields & TermsSettings.model_fields.keys())


def has_values(sheet: Sheet, column: int) -> bool:
    """Tell whether a column holds anything but blanks and zeros."""
    return any(
        not re.fullmatch(r"([A-Z]{3} ?(?=0))?[0.,-]*|NULL", value) for value in sheet.values(column)
    )


def _has_both_costs(fields: dict[str, Column]) -> bool:
    return "setup_cost" in fields and bool(fields.keys() & {*_HOLDING_COSTS, "carrying_rate"})


def _is_asked_for(term: Term, has_own_name: bool) -> bool:
    """Tell whether to read a term of mode release in another mode, so that it can be refused."""
    return has_own_name and term.field != "discontinued"


def _told(sheet: Sheet, texts: list[str]) -> tuple[dict[str, Column], set[int], set[str]]:
    """Return the columns that flags give, and the columns and fields that they leave unread."""
    told: dict[str, Column] = {}
    unread_columns, unread_fields = set[int](), set[str]()
    for field, heading in told_terms(sheet.settings):
        if heading == "none" and not named(sheet.header, heading):
            unread_fields.add(field)
            continue
        column = one_named(sheet.header, heading, "term-column")
        if field == "none":
            unread_columns.add(column)
        elif field in told and told[field].number != column:
            raise FileError(f"two columns are given for {field}, and it takes one")
        elif field == "lead_time_seconds":
            told["lead_time"] = Column(column, "second")
        else:
            unit = headings.unit_in(texts[column]) if field in headings.WITH_UNIT else None
            told[field] = Column(column, unit)
    return told, unread_columns, unread_fields


def _one_of(sheet: Sheet, term: Term, earlier: Column | None, column: int) -> Column:
    """Return a term's column. Of two, only one may have values."""
    if earlier is None or not sheet.values(earlier.number):
        return Column(column, term.unit)
    if not sheet.values(column):
        return earlier
    both = [earlier.number, column]
    raise sheet.ask(
        f"the columns {listed(sheet.header[c] for c in both)} are both {term.field}",
        both,
        (term_flag(sheet, term.field, c) for c in both),
    )


def _item_in(heading: str) -> Term | None:
    return Term("item") if term_in(heading) == Term("item") else None


def _take_rows_of_units(sheet: Sheet) -> list[str]:
    """Return the headings, with the rows below that have no item, and no number under a term."""
    terms = {column: term for column, cell in enumerate(sheet.header) if (term := term_in(cell))}

    def has_data(row: int) -> bool:
        cells = ((term.field, sheet.columns[column][row]) for column, term in terms.items())
        return any(clean(c) if field == "item" else re.search(r"\d", c) for field, c in cells)

    rows = range(len(sheet.lines))
    count = next(filter(has_data, rows), len(rows)) if Term("item") in terms.values() else 0
    texts = [" ".join([cell, *sheet.columns[c][:count]]) for c, cell in enumerate(sheet.header)]
    sheet.keep([row >= count for row in rows])
    return texts
