"""Which column of a demand table is the item, the period or the quantity."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from lotstream.files.cells import Row, clean
from lotstream.files.dates import is_dated, is_period
from lotstream.files.doubts import Answer, AnyColumn, Doubt, InDoubt, answer
from lotstream.files.tables.headings import (
    BRACKETS,
    CODE,
    CODES,
    ITEM_HEADINGS,
    SITE,
    THINGS,
    Field,
    Heading,
    column_names,
    heading_of,
    named,
    one_named,
)
from lotstream.files.tables.numbers import CURRENCY, is_number
from lotstream.files.tables.units import UNIT_NAMES
from lotstream.settings.model import ColumnSettings

_THING = "|".join(THINGS)
_NEVER_DEMAND = (
    r"on ?hand|in ?stock|price|preis|cost|value|revenue|umsatz|returned|cancel"
    rf"|\b(date|hand|min|max|minimum|maximum|available|wert)\b|{CURRENCY}"
)
FIELDS = {
    field.name: field
    for field in (
        Field(
            "item",
            (
                "|".join([*ITEM_HEADINGS, "uniqueid", r".*\bsku\b.*"]),
                f"({_THING})({'|'.join(CODES)}|num|ref|reference|key)+"
                "|(item|product|part)name|code|ean|gtin|name",
            ),
            [BRACKETS],
            never=r"\b(date|hand|price|cost|value)\b",
        ),
        Field(
            "period",
            (
                "periode?|due|datetime|timestamp|[td]s|datum|(liefer|bedarfs)?termin|lieferdatum"
                r"|(due|order|invoice|delivery|ship)date|.*\bdate\b.*",
                ".*(?<!up)(?<!up )(date|datum)",
                "day|week(ending|starting)?|month|time|hour|t|tag|woche|monat|wk|kw|quarter",
            ),
            [BRACKETS],
        ),
        Field(
            "quantity",
            (
                r"menge|bedarf|anzahl|orderqty|orderquantity|.*\b(quantity|qty|demand)\b.*",
                ".*(quantit|qty|menge|cantidad|aantal).*",
                "units(sold)?|sales|sold|usage|consumption|forecast|pcs|y",
            ),
            [BRACKETS],
            never=_NEVER_DEMAND,
        ),
    )
}

# These look at a heading's letters outside any brackets.
CALENDAR_PART = re.compile(
    "(fiscal|iso|cal(endar)?)?(year|yr|fy|jahr|quarter|qtr|quartal|month|mth|monat|week|wk|woche|kw"
    "|(week)?day|dow|doy|tag|hour)(of(the)?(year|month|week))?(no|nr|num|number|id)?"
)
_DUE = re.compile("due|requir|request|need|deliver|promis|ship|schedul|liefer|bedarf|termin")
_EXPECTED = "forecast(ed)?|fcst|predict(ed|ion)|plan(ned)?|budget(ed)?|target|prognose"
_GOODS = re.compile(
    f"({_EXPECTED}|actuals?|total|net|sales|sold|shipped|delivered|invoiced|order(ed)?(?=[qu])"
    "|ordered|demand|usage|consumption|units|pcs|pieces|qty|quantity|menge|absatz|verbrauch)+"
)
_PLAIN_WORD = f"{_GOODS.pattern}|{_THING}|{UNIT_NAMES}|order|line|base|in|of"
_MONEY = re.compile("(total|net|sales|budget|target)+")

COUNT_ROWS = answer("count_rows", True, meaning="each row is one unit")


class HeaderRow(NamedTuple):
    """A row that may be the header, and some rows below it."""

    line: int
    header: list[str]
    below: list[Row]

    def heading(self, column: int) -> Heading:
        return heading_of(self.header[column])

    def name(self, column: int) -> str:
        return column_names(self.header)[column]

    def cells(self, column: int) -> list[str]:
        """Return a column's cells below the header, without the blank ones."""
        rows = (cells for _, cells in self.below if cells != self.header and column < len(cells))
        return [cells[column] for cells in rows if clean(cells[column])]

    def ask(self, question: str, field: str, columns: Iterable[int], *others: Answer) -> InDoubt:
        """Return the error that asks which of these columns holds a field."""
        names = column_names(self.header)
        samples = {names[column]: self.cells(column) for column in list(columns)[:8]}
        answers = [*(answer(f"{field}_column", name) for name in samples), *others]
        everything = {name: self.cells(column)[:5] for column, name in enumerate(names)}
        any_column = AnyColumn(f"{field}_column", "", everything)
        return InDoubt(Doubt(f"line {self.line}: {question}", samples, answers, any_column))


def given(field: str, settings: ColumnSettings) -> list[str]:
    names = getattr(settings, f"{field}_column") or []
    return [names] if isinstance(names, str) else names


def candidates(header: list[str], field: str, settings: ColumnSettings) -> list[int]:
    """Return the columns that the settings give a field, or else those with its surest headings."""
    if names := given(field, settings):
        return [column for name in names for column in named(header, name)]
    names = [name for other in (*FIELDS, "booked") for name in given(other, settings)]
    taken = {column for name in names for column in named(header, name)}
    free = ("" if column in taken else cell for column, cell in enumerate(header))
    return next(iter(FIELDS[field].candidates(map(heading_of, free))), [])


def choose_columns(head: HeaderRow, field: str, settings: ColumnSettings) -> list[int]:
    """Return the one column for a field, or none. Only an item can be given several."""
    if (field == "item" and settings.single_item) or (field == "quantity" and settings.count_rows):
        return []
    if names := given(field, settings):
        return [one_named(head.header, name, f"{field}-column") for name in names]
    found = candidates(head.header, field, settings)
    if len(found) > 1 and field != "item":  # text is neither, whatever its heading
        fits: Callable[[str], bool] = is_period if field == "period" else is_number
        found = [c for c in found if not head.cells(c) or any(map(fits, head.cells(c)))] or found
    if len(found) == 1:
        found += _other_candidates(head, field, found[0], settings)
    if len(found) > 1:
        backtests = []
        if field == "period":
            found.sort(key=lambda column: not _DUE.search(head.heading(column).bare))
            backtests = _backtests(head, found)
        raise head.ask(f"more than one column could be the {field}", field, found, *backtests)
    if field == "quantity" and found and _looks_like_money(head, found[0]):
        raise head.ask("the only likely quantity looks like money", field, found, COUNT_ROWS)
    return found


def _other_candidates(
    head: HeaderRow, field: str, chosen: int, settings: ColumnSettings
) -> list[int]:
    """Return the columns that could as well be meant as the chosen one."""
    heading = head.heading(chosen)
    used = {c for other in FIELDS for c in candidates(head.header, other, settings)}
    used |= {*named(head.header, settings.booked_column or "#0")}
    others = {
        c: head.heading(c) for c in range(len(head.header)) if c not in used and head.cells(c)
    }
    if field == "item" and heading.bare in ("name", "code"):
        things = [column for column, other in others.items() if re.search(_THING, other.bare)]
        return [column for column in things if not all(map(is_number, head.cells(column)))]
    if field == "period" and not _DUE.search(heading.bare):
        return [
            c for c, other in others.items() if _DUE.search(other.bare) and is_dated(head.cells(c))
        ]
    if field == "quantity":
        numeric = {c: other for c, other in others.items() if all(map(is_number, head.cells(c)))}
        return [column for column, other in numeric.items() if _may_be_demand(other, heading)]
    return []


def _may_be_demand(other: Heading, chosen: Heading) -> bool:
    """Tell whether a column of numbers may be the demand, in place of the `chosen` one."""
    if any(re.search(kind, other.words) for kind in (_NEVER_DEMAND, SITE, CODE)):
        return False
    if chosen.bare == "sales":
        return not (
            CALENDAR_PART.fullmatch(other.bare) or re.search("promo|holiday|^$", other.bare)
        )
    # Beside an estimate, the demand may be what was issued, used or picked, or the sales.
    if _may_be_estimate(chosen) and re.search(r"\w{2}ed\b", other.words):
        return True
    is_money = _MONEY.fullmatch(other.bare) and not re.search(_EXPECTED, chosen.bare)
    return bool(_GOODS.fullmatch(other.bare)) and not is_money


def _may_be_estimate(heading: Heading) -> bool:
    """Tell whether a heading is that of a forecast, or has a word that may make it one."""
    unknown = (word for word in heading.words.split() if not re.fullmatch(_PLAIN_WORD, word))
    is_qualified = " " in heading.words and any(unknown)
    return is_qualified or bool(re.search(_EXPECTED, heading.bare))


def _looks_like_money(head: HeaderRow, column: int) -> bool:
    cells = head.cells(column)
    cents = bool(cells) and all(re.search(r"\d[.,]\d\d$", clean(cell)) for cell in cells)
    return cents and head.heading(column).bare == "sales"


def _backtests(head: HeaderRow, dates: list[int]) -> list[Answer]:
    due = [column for column in dates if _DUE.search(head.heading(column).bare)]
    if len(dates) != 2 or len(due) != 1:
        return []
    (booked,) = {*dates} - {*due}
    settings = ("mode", "release"), ("booked_column", head.name(booked))
    return [Answer(settings, "for a backtest: as it was booked")]
