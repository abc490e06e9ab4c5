"""Reads the cells of an items file as terms, one column at a time."""

import re
from datetime import date, datetime
from decimal import ROUND_UP, Decimal
from fractions import Fraction
from functools import cached_property, partial
from itertools import repeat
from typing import Any

from pydantic import ValidationError

from lotstream.errors import LotstreamError, excerpt
from lotstream.files.cells import WorkbookNumber, clean, item_name, label_of
from lotstream.files.dates import Moment, is_dated
from lotstream.files.doubts import answer
from lotstream.files.tables.column import Column
from lotstream.files.tables.items.fields import WITH_TIME_UNIT, join_workdays, time_unit
from lotstream.files.tables.numbers import read_factor, read_number, without_currency
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.statuses import is_discontinued, is_no, made_or_bought
from lotstream.planning.terms import RELEASE_TERMS, PartialTerms
from lotstream.planning.terms.given import SUPPLIER_TERMS, Kind, terms_of_kind
from lotstream.planning.time import Calendar
from lotstream.planning.units import MICRO
from lotstream.settings.model import DURATIONS, TermsSettings
from lotstream.settings.terms import in_periods, note_bare_time
from lotstream.settings.values import TIME_UNITS, first_problem, parse_price

_NO_TERM = re.compile(r"(?i)null|none|nan|n[./]?a\.?")
_MONEY = ("setup_cost", "holding_cost", "holding_cost_per_year", "unit_price", *SUPPLIER_TERMS)
_RATES = terms_of_kind(Kind.RATE, Kind.SHARE)
_NUMBERS = (*_MONEY, *_RATES, "lead_time", *RELEASE_TERMS, "factor", "price_unit")
_PER_YEAR = {"hour": 365 * 24, "day": 365, "week": 52, "month": 12, "year": 1}
_MOST_YEARS = 10
_MAY_BE_PROSE = ("shelf_life", "delivery_tolerance")
"""Exports have such columns for people, with cells like `unlimited`, which must stop no run."""
_IN_PURCHASE_UNITS = ("pack_size", "min_quantity", "max_quantity")

TermColumns = dict[str, list[Any]]
"""For each field of `PartialTerms` that the file gives, its value in each row."""


class TermReader:
    def __init__(self, sheet: Sheet, calendar: Calendar, today: date) -> None:
        self._sheet, self._calendar, self._today = sheet, calendar, today
        self._columns = {field: columns[0] for field, columns in sheet.chosen.items() if columns}
        self._time_units = {
            field: time_unit(column.heading)
            for field, column in self._columns.items()
            if field in WITH_TIME_UNIT
        }
        if sheet.told.get("lead_time_seconds"):
            self._time_units["lead_time"] = "second"
        numbers = {
            _split(field, cell)[0]: line
            for field, column in self._columns.items()
            if field in _NUMBERS
            for cell, line in sheet.first_lines(column).items()
        }
        self.mark = sheet.decimal_mark(numbers)

    def read(self) -> TermColumns:
        """Return all terms, with limits and prices in the unit of the stock."""
        sheet, fields, terms = self._sheet, self._columns, dict[str, list[Any]]()
        self._check_workdays()
        for field, column in fields.items():
            if field in ("supplier", "description"):
                terms[field] = sheet.convert(column, label_of)
            elif field == "made":
                terms[field] = sheet.convert(column, lambda cell: made_or_bought(clean(cell)))
            elif field == "replaced_by":
                terms[field] = sheet.convert(column, _successor)
            elif field == "unit_price":
                terms[field] = sheet.convert(column, self._price)
            elif field in SUPPLIER_TERMS:
                terms[field] = sheet.convert(column, self._amount)
            elif field in _MAY_BE_PROSE:
                self._add(terms, column, self._readable_terms(field))
            elif field in TermsSettings.model_fields:
                self._add(terms, column, sheet.convert(column, partial(self._terms, field)))
        sheet.bad.raise_any()
        for field in (name for name in ("lead_time", "shelf_life") if name in fields):
            self._note_bare_time(field)
        self._check_lead_times(terms.get("lead_time", []))
        for field in fields.keys() & {"factor", "price_unit"}:
            factors = sheet.convert(fields[field], self._factor)
            if "unit_price" in terms:
                prices = zip(terms["unit_price"], factors, strict=True)
                terms["unit_price"] = [price and price / (n or 1) for price, n in prices]
            if field == "factor":
                _to_stock_units(terms, factors)
        sheet.bad.raise_any()
        return terms

    def _add(self, terms: TermColumns, column: Column, rows: list[dict[str, Any] | None]) -> None:
        """Enter what a column gives. Only the two holding costs can meet in one term."""
        given = [row or {} for row in rows]
        for name in {name for row in {id(row): row for row in given}.values() for name in row}:
            values = [row.get(name) for row in given]
            for index, earlier in enumerate(terms.get(name, ())):
                if earlier and values[index]:
                    problem = "give holding_cost or holding_cost_per_year, not both"
                    self._sheet.bad.add(self._sheet.lines[index], column.number, problem)
                values[index] = values[index] or earlier
            terms[name] = values

    def _readable_terms(self, field: str) -> list[dict[str, Any] | None]:
        """Read a column, and name the cells that are taken as blank since they cannot be read."""
        sheet, column, problems = self._sheet, self._columns[field], dict[str, str]()

        def read(cell: str) -> dict[str, Any] | None:
            try:
                return self._terms(field, cell)
            except ValueError as error:
                problems[cell] = str(error)
                return None

        terms = sheet.convert(column, read)
        if rows := list(column.rows_with(set(problems))):
            sheet.note(
                f"cells of {column.name!r} that count as blank: {len(rows):,}, as on line "
                f"{sheet.lines[rows[0]]}: {problems[column.cells[rows[0]]]}"
            )
        return terms

    def _note_bare_time(self, field: str) -> None:
        values = self._columns[field].values
        bare = [value for value in values if value.isdecimal() and value.strip("0")]
        if bare and not self._time_units[field]:
            note_bare_time(field, int(bare[0]), self._calendar, self._sheet.note)

    def _terms(self, field: str, cell: str) -> dict[str, Any]:
        """Return the fields of `PartialTerms` that a cell gives."""
        if _is_blank(cell):
            return {}
        try:
            given = TermsSettings.model_validate(self._setting(field, cell))
            terms: PartialTerms = in_periods(given, self._calendar, self._sheet.settings.workdays)
        except ValidationError as error:
            raise ValueError(first_problem(error)[1]) from None
        except LotstreamError as error:
            raise ValueError(str(error)) from None
        return terms.given()

    def _setting(self, field: str, cell: str) -> dict[str, object]:
        """Spell a cell as the setting would be, with the unit that its heading gives."""
        if field == "discontinued":
            if is_dated([cell]) and isinstance(since := self._ends[clean(cell)], datetime):
                return {field: since.year > 1900 and since.date() <= self._today}
            if (answer := is_discontinued(cell)) is None:
                raise ValueError(f"{excerpt(clean(cell))} is neither yes nor no; see --column")
            return {field: answer}
        if field not in _NUMBERS:
            return {field: clean(cell)}
        unit = self._time_units.get(field)
        text, own_unit = _split(field, cell)
        number = self._number(text, cell)
        if own_unit and field not in (*DURATIONS, *_RATES):
            raise ValueError(f"{number} {own_unit} is a time")
        if field == "delivery_tolerance" and not number:
            return {}
        if field in _RATES:
            is_percent = own_unit or self._is_percentage(field, number)
            return {field: f"{number * _per_year(unit or 'year'):f}{'%' if is_percent else ''}"}
        if field == "holding_cost" and unit:
            return {"holding_cost_per_year": number * _per_year(unit)}
        if (own_unit or unit) == "second":
            number, unit = (number / 3600).quantize(Decimal("1e-6"), ROUND_UP), "hour"
        return {field: f"{number:f}{own_unit or unit or ''}" if field in DURATIONS else number}

    @cached_property
    def _ends(self) -> dict[str, Moment | None]:
        """The dates from which items are discontinued."""
        return self._sheet.moments(self._columns["discontinued"])

    def _is_percentage(self, field: str, rate: Decimal) -> bool:
        """Tell whether a rate without a % is a percentage. Spreadsheets store 25% as 0.25."""
        if "%" not in self._columns[field].heading.words:
            return rate > 1 or (rate == 1 and field == "delivery_tolerance")
        if 0 < rate < 1 <= self._highest_rates[field]:
            raise ValueError(f"{rate} may mean {rate}% or {rate:%}; write it with a %")
        return rate >= 1

    @cached_property
    def _highest_rates(self) -> dict[str, Decimal]:
        """For each column of rates, the highest that is written without a %."""
        return {
            field: max(read_number(cell, self.mark) or Decimal(0) for cell in column.distinct)
            for field, column in self._columns.items()
            if field in _RATES
        }

    def _number(self, text: str, cell: str) -> Decimal:
        if (number := read_number(text, self.mark)) is None:
            raise ValueError(f"{excerpt(clean(cell))} is not a number with a decimal {self.mark}")
        return number

    def _price(self, cell: str) -> Fraction | None:
        """Return a price, or None for 0, by which many systems say that there is none."""
        return self._amount(cell) or None

    def _amount(self, cell: str) -> Fraction | None:
        if _is_blank(cell):
            return None
        return Fraction(parse_price(self._number(_split("unit_price", cell)[0], cell)))

    def _factor(self, cell: str) -> Fraction | None:
        return read_factor(self.mark, cell) or None

    def _check_workdays(self) -> None:
        for field in self._columns.keys() & set(DURATIONS):
            column = self._columns[field]
            units = (_split(field, cell)[1] or self._time_units[field] for cell in column.distinct)
            in_workdays = any(TIME_UNITS.get(str(unit).lower()) == "workday" for unit in units)
            if in_workdays and not self._sheet.settings.workdays:
                days = (answer("workdays", days) for days in ("mon-fri", "mon-sat"))
                other = answer("workdays", "DAYS", meaning="such as sun-thu", blank="DAYS")
                raise self._sheet.stop(f"{field} is in workdays. Which?", [column], *days, other)

    def _check_lead_times(self, lead_times: list[int | None]) -> None:
        sheet, year = self._sheet, self._calendar.per_year
        if not (longest := max(filter(None, lead_times), default=0)):
            return
        column = self._columns["lead_time"]
        if year and longest > _MOST_YEARS * year:
            raise sheet.stop(
                f"line {sheet.lines[lead_times.index(longest)]}: the lead time is over "
                f"{_MOST_YEARS} years. Correct it, or say what the column holds",
                [column],
                sheet.giving("lead_time_seconds", column, meaning="it counts seconds"),
                sheet.giving("none", column, meaning="leave it out"),
            )


def term_rows(terms: TermColumns, count: int) -> list[PartialTerms]:
    """Turn columns of terms into so many rows."""
    fields = (terms.get(name) or repeat(None, count) for name in PartialTerms._fields)
    return list(map(PartialTerms._make, zip(*fields, strict=True)))


def _is_blank(cell: str) -> bool:
    return clean(cell) in ("", "-") or bool(_NO_TERM.fullmatch(clean(cell)))


def _successor(cell: str) -> str | None:
    """Return the code in a cell. A lookup that has found none shows an error."""
    text = label_of(cell)
    is_none = not text or _NO_TERM.fullmatch(text) or (is_no(text) and not text.isalpha())
    return None if is_none or str(text).casefold() in ("no", "false") else item_name(cell)


def _per_year(unit: str) -> int:
    if unit not in _PER_YEAR:
        raise ValueError(f"must be for an hour, day, week, month or year, not a {unit}")
    return _PER_YEAR[unit]


def _split(field: str, cell: str) -> tuple[str, str]:
    """Return a cell's number without its currency, and the unit of a time or a rate."""
    if isinstance(cell, WorkbookNumber):
        unit = _time_unit(join_workdays(cell.unit))
        return cell, unit if field in DURATIONS or unit.lower() in TIME_UNITS else ""
    if cell.replace(".", "").isdigit():
        return cell, ""
    if field in _MONEY:
        return without_currency(cell), ""
    if field in DURATIONS and (
        time := re.fullmatch(r"(?:(\d+)(?: d| days?,?)? )?(\d\d?):(\d\d):(\d\d)", clean(cell))
    ):
        days, hours, minutes, seconds = (int(part or 0) for part in time.groups())
        return str(24 * days + hours + bool(minutes or seconds)), "h"
    if field in DURATIONS or field in _RATES:
        unit = "%" if field in _RATES else "[a-zA-Z]+"
        if parts := re.fullmatch(rf"(.*\d)\s?({unit})", join_workdays(clean(cell))):
            return parts[1], _time_unit(parts[2])
    return cell, ""


def _time_unit(text: str) -> str:
    return "mo" if text == "M" else re.sub(r"\(s\)?$", "", text)


def _to_stock_units(terms: TermColumns, factors: list[Fraction | None]) -> None:
    """Convert limits from the unit of purchase. An item is bought in whole ones of that."""
    packs = zip(terms.get("pack_size") or [None] * len(factors), factors, strict=True)
    terms["pack_size"] = [size or (MICRO if n and n != 1 else size) for size, n in packs]
    for name in terms.keys() & set(_IN_PURCHASE_UNITS):
        sizes = zip(terms[name], factors, strict=True)
        terms[name] = [size and round(size * (n or 1)) for size, n in sizes]
