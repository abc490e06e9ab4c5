"""A header of two rows: years, over their weeks, months or quarters."""

import re

from lotstream.files.cells import Row, clean, listed
from lotstream.files.dates import month_number
from lotstream.files.doubts import Doubt, InDoubt, answer
from lotstream.files.errors import FileError
from lotstream.files.tables.headings import heading_of
from lotstream.files.tables.totals import is_total

_PART = re.compile(r"(w|wk|week|woche|[kc]w)?(m|month|monat)?(q)?(?:p|periode?)?([0-9]{1,2})")
_FORMS = {"week": "{}-W{:02}", "month": "{}-{:02}", "quarter": "Q{1} {0}"}


def join_two_rows(top: Row, bottom: Row, calendar: str | None) -> list[str] | None:
    """Return one row for the two, if they are such a header."""
    width = len(bottom[1])
    upper, lower = [*map(clean, top[1]), *[""] * width][:width], [*map(clean, bottom[1])]
    years, year = {}, ""
    for column, cell in enumerate(upper):
        if cell:  # a merged cell has its text in its first column only
            year = found[1] if (found := re.fullmatch(r"(?:FY ?)?((?:19|20)\d\d)", cell)) else ""
        if year and lower[column] and not is_total(lower[column]):
            years[column] = year
    parts = {column: _part(lower[column]) for column in years}
    if len(years) <= len({*years.values()}) and not any(kind for kind, _ in parts.values()):
        return None  # a header of years, over a row of quantities
    if len(years) < 2 or min(years) == 0 or not all(number for _, number in parts.values()):
        return None

    corner = {heading_of(cell).bare for cell in lower[: min(years)]}
    said = next((kind for kind in _FORMS if kind in corner or kind == calendar), None)
    needs_years = len({*years.values()}) > 1 or calendar not in (None, "numbered")
    _check_first_year(top[0], lower[1 : min(years)], parts[min(years)], needs_years)
    header = [
        above if above and heading_of(above).bare not in ("year", "jahr") else below
        for above, below in zip(upper, lower, strict=True)
    ]
    for column, (kind, number) in parts.items():
        form = _FORMS.get(kind or said or "")
        if needs_years and not form:
            question = f"line {bottom[0]}: the numbers under the years may be weeks or months"
            samples = {"periods": [f"{years[c]} {lower[c]}" for c in years]}
            answers = [answer("calendar", name) for name in ("week", "month")]
            raise InDoubt(Doubt(question, samples, answers))
        header[column] = (
            form.format(years[column], number) if form and needs_years else lower[column]
        )
    return [lower[c] if is_total(lower[c]) else cell for c, cell in enumerate(header)]


def _check_first_year(
    line: int, earlier: list[str], first: tuple[str | None, int], needs_years: bool
) -> None:
    """Stop if the headings before the `first` with a year are periods too, of another year."""
    periods = [cell for cell in earlier if (part := _part(cell))[1] and part[0] == first[0]]
    if periods and (needs_years or _part(periods[-1])[1] > first[1]):
        raise FileError(f"line {line}: no year stands above {listed(periods)}; write it there")


def _part(cell: str) -> tuple[str | None, int]:
    """Return what a heading counts, if it says so, and its number. That is 0 if it has none."""
    if month := month_number(cell):
        return "month", month
    if found := _PART.fullmatch(heading_of(cell).bare):
        kinds = (kind for kind, word in zip(_FORMS, found.groups(), strict=False) if word)
        return next(kinds, None), int(found[4])
    return None, 0
