"""Where a forecast sheet has its periods: in the headings, in one column, or in a From and a To."""

import re
from datetime import date, datetime, time
from itertools import pairwise

from lotstream.errors import excerpt
from lotstream.files.cells import Row, clean
from lotstream.files.dates import any_moment, is_plausible, month_number
from lotstream.files.doubts import Answer
from lotstream.files.errors import FileError
from lotstream.files.tables.column import Column
from lotstream.files.tables.numbers import is_number
from lotstream.files.tables.periods import period_reader
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.sheet_file import HEADINGS, HeaderAt
from lotstream.files.tables.sheets.buckets import (
    DAY,
    WEEK,
    Days,
    length_in_heading,
    named_length,
    spaced_buckets,
    usual_spellings,
)
from lotstream.files.tables.totals import is_total
from lotstream.files.tables.workbooks.tabs import NOT_CALCULATED
from lotstream.planning.time.calendar import zone


def count_periods(cells: list[str]) -> int:
    """Return how many of a row's cells are periods with a year."""
    return sum(map(_is_period, usual_spellings(cells).values()))


def _is_period(spelling: str) -> bool:
    """Tell whether a cell is a period of this century. So 1930.5 is a quantity, and no month."""
    moment = any_moment(spelling)
    return isinstance(moment, datetime) and moment.year >= 2000


def row_of_periods(rows: list[Row]) -> HeaderAt | None:
    """Find a header by its periods, where it has no usual heading for the item."""
    for place, (_, cells) in enumerate(rows):
        periods = usual_spellings(cells)
        if any(is_number(c) and not _is_period(periods[c]) for c in filter(clean, cells)):
            break
        if count_periods(cells) > 1:
            return HeaderAt(place)
    return None


def choose_periods_across(sheet: Sheet) -> list[Column]:
    """Choose the columns that are headed by a period. Stop at any others that may be meant so."""
    unread = [] if "quantity" in sheet.told else sheet.unread
    spellings = usual_spellings([sheet.header[column.number] for column in unread])
    found = sheet.take(
        "periods", (c for c in unread if _is_period(spellings[sheet.header[c.number]]))
    )
    if not found:
        return []
    sheet.take("totals", (c for c in sheet.unread if c.is_numeric and is_total(c.heading.text)))
    among = range(found[0].number, found[-1].number + 2)
    numeric = [column for column in sheet.unread if column.is_numeric]
    if any(column.number in among and not column.heading.text for column in numeric):
        raise FileError(
            "a column among the periods has no heading, as under two rows of headings. Keep one "
            "column for each period"
        )
    if odd := [c for c in numeric if c.number in among[:-1] or _is_like_a_period(c)]:
        question = (
            f"{excerpt(odd[0].name)} stands among the periods, but is no date with a year. If it "
            "is a period, write it as 2026-03 or 2026-W10"
        )
        raise sheet.stop(question, odd, sheet.giving("none", *odd, meaning="leave it out"))
    return found


def _is_like_a_period(column: Column) -> bool:
    """Tell whether a heading has a month's name, or a number other than a year."""
    heading = column.heading
    has_month = any(map(month_number, heading.words.split()))
    has_number = re.search(r"\d", re.sub(r"(?<!\d)20\d\d(?!\d)", "", heading.text))
    return bool(
        has_month or has_number or heading.text == NOT_CALCULATED or is_number(heading.text)
    )


def choose_dates(sheet: Sheet) -> list[Column]:
    """Choose the From and the To, or else the one column of periods."""
    is_told = not sheet.told.keys().isdisjoint(["period", "from", "to"])
    for field in ("from", "to"):
        sheet.take(
            field, sheet.told_columns(field) if is_told else sheet.choose(field, _has_periods)
        )
    ends = [*sheet.chosen["from"], *sheet.chosen["to"]]
    # Valid From may say when the row applies, and not when its units sell.
    is_sure = len(ends) > 1 and (is_told or "valid" not in ends[0].heading.words)
    sheet.take("period", sheet.told_columns("period") if is_told and not is_sure else [])
    if not (is_sure or is_told):
        sheet.choose("period", _has_periods)
    if sheet.chosen["period"]:
        ends = sheet.take("from", []) + sheet.take("to", [])
    if not (dates := sheet.chosen["period"] or ends):
        question = (
            "no heading is a date with a year, such as 2026-03 or 2026-W10, and no column is "
            "clearly the period"
        )
        raise sheet.which(question, "period", [c for c in sheet.unread if c.is_dated])
    return dates


def _has_periods(column: Column) -> bool:
    is_named = length_in_heading(column.heading.words) or column.heading.letters == "period"
    return bool(column.is_dated or is_named or count_periods(column.values[:1]))


def side_of_headings(sheet: Sheet) -> bool | None:
    """Tell whether a setting says that the dates in the headings end their buckets."""
    sides = [field for field in ("from", "to") if sheet.told.get(field) == [HEADINGS]]
    for field in sides:
        del sheet.told[field]
    return sides == ["to"] if sides else None


def days_of_headings(sheet: Sheet, columns: list[Column], are_ends: bool | None) -> list[Days]:
    headings = [sheet.header[column.number] for column in columns]
    periods = _Periods(sheet, dict.fromkeys(headings, sheet.header_line), None)
    try:
        buckets = periods.buckets({cell: periods.first_day(cell) for cell in headings}, are_ends)
    except ValueError as error:
        raise FileError(f"line {sheet.header_line}: {error}") from None
    if buckets is None:
        raise FileError(
            "the dates in the headings do not show how long each bucket is. Write months such as "
            "2026-03 or weeks such as 2026-W10, or give each bucket a row with a From and a To"
        )
    found = [buckets[heading] for heading in headings]
    _check_order([(cell, buckets[cell]) for cell in headings if periods.is_plain_date(cell)])
    for place, own in enumerate(found):
        if (first := found.index(own)) < place:
            twins = [columns[first], columns[place]]
            answers = (sheet.giving("none", c, meaning="leave that one out") for c in twins)
            raise sheet.stop(f"two columns are for {clean(headings[place])}", twins, *answers)
    return found


def _check_order(dates: list[tuple[str, Days]]) -> None:
    """Stop at dates that turn back in time, as when a spreadsheet has taken Jan 27 for a day."""
    steps = list(pairwise(dates))
    back = [(first, second) for (first, days), (second, later) in steps if later < days]
    if 0 < len(back) < len(steps):
        first, second = (excerpt(clean(cell)) for cell in back[0])
        raise FileError(
            f"the heading {second} is before {first}, and so its year may be wrong. Put the dates "
            "in order, or write months such as 2026-03"
        )


def days_of_rows(sheet: Sheet) -> list[Days]:
    starts, ends = sheet.chosen["from"], sheet.chosen["to"]
    if starts and ends:
        return _days_from_and_to(sheet, starts[0], ends[0])
    column, *_ = sheet.chosen["period"] or starts or ends
    _join_years(sheet, column)
    periods = _Periods(sheet, sheet.first_lines(column), column)
    dates = dict(zip(column.cells, sheet.convert(column, periods.first_day), strict=True))
    sheet.bad.raise_any()
    if (buckets := periods.buckets(dates, None if sheet.chosen["period"] else bool(ends))) is None:
        both = (*sheet.giving("from", column).settings, *sheet.giving("to", column).settings)
        raise sheet.stop(
            "the dates do not show how long each bucket is. Write months such as 2026-03, or give "
            "the sheet a From and a To",
            [column],
            Answer(both, "each is for one day"),
        )
    return list(map(buckets.__getitem__, column.cells))


def _days_from_and_to(sheet: Sheet, start: Column, end: Column) -> list[Days]:
    periods = _Periods(sheet, sheet.first_lines(start, end), start)
    firsts, lasts = (sheet.convert(column, periods.named_days) for column in (start, end))
    sheet.bad.raise_any()
    days = [(first, last) for (first, _), (_, last) in zip(firsts, lasts, strict=True)]
    for line, (first, last) in zip(sheet.lines, days, strict=True):
        if last < first:
            raise FileError(f"line {line}: {end.name} is before {start.name}")
    return days


def _join_years(sheet: Sheet, periods: Column) -> None:
    """Give bare months or weeks the year that another column has for them."""
    length = length_in_heading(periods.heading.words)  # a plain Period may be of a fiscal year
    if not periods.is_dated and (length or "year" in sheet.told):
        for years in sheet.choose("year", lambda column: column.is_numeric)[:1]:
            mark = "-W" if length == WEEK else " "
            rows = zip(years.cells, map(clean, periods.cells), strict=True)
            periods.replace([f"{clean(year)}{mark}{own.zfill(2)}" for year, own in rows])


class _Periods:
    """Reads the periods of a column, or without one those of the header."""

    def __init__(self, sheet: Sheet, lines: dict[str, int], column: Column | None) -> None:
        self._sheet, self._column = sheet, column
        self._heading = column.heading.words if column else ""
        self._spellings = usual_spellings(lines, self._heading)
        spelled = {self._spellings[cell]: line for cell, line in lines.items()}
        settings = sheet.settings.model_copy(update={"calendar": None})  # so 2026-03 is no week
        self._read = period_reader(spelled, "date", sheet.order_of(spelled), settings)

    def first_day(self, cell: str) -> date:
        """Return the first day that a cell names, or raise ValueError."""
        moment = self._read(self._spellings[cell])
        if not (isinstance(moment, datetime) and is_plausible(moment)):
            wanted = "a date, week or month with its year, such as 2026-03"
            raise ValueError(f"{excerpt(clean(cell))} is not {wanted}")
        if moment.tzinfo and moment.time() != time.min:  # a local midnight, written in UTC
            moment = moment.astimezone(zone(self._sheet.settings.timezone))
        return moment.date()

    def is_plain_date(self, cell: str) -> bool:
        return named_length(self._spellings[cell]) is None

    def named_days(self, cell: str) -> Days:
        """Return the days that a cell names by itself."""
        return (named_length(self._spellings[cell]) or DAY).beginning(self.first_day(cell))

    def buckets(self, days: dict[str, date], are_ends: bool | None) -> dict[str, Days] | None:
        """Return the bucket of each cell, given its first day. It is None if they do not tell."""
        buckets = {c: self.named_days(c) for c in days if not self.is_plain_date(c)}
        how = "each period is as it is written"
        if plain := {cell: day for cell, day in days.items() if cell not in buckets}:
            if (spaced := spaced_buckets(set(plain.values()), self._heading, are_ends)) is None:
                return None
            by_day, how = spaced
            buckets |= {cell: by_day[day] for cell, day in plain.items()}
        cell = min(plain or buckets, key=buckets.__getitem__)
        first, last = map(date.fromordinal, buckets[cell])
        said = f"{how}, so {excerpt(clean(cell))} is from {first} to {last}"
        if how.endswith("a week") and plain and are_ends is None:
            field = "to" if days[cell] == first else "from"
            name = self._column.name if self._column else HEADINGS
            said += f'; for the other way, say --column "{self._sheet.file.label}.{field}={name}"'
        self._sheet.note(said)
        return buckets
