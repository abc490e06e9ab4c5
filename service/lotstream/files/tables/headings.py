"""Which column of a header is the item, the period or the quantity."""

import re
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import NamedTuple

from lotstream.errors import suggestion
from lotstream.files.cells import Row, clean, filled, key, listed, words
from lotstream.files.dates import any_moment, is_period
from lotstream.files.errors import FileError
from lotstream.files.tables.errors import ambiguity, column_name, flag
from lotstream.files.tables.numbers import is_number
from lotstream.settings.model import ColumnSettings

ROLES = ("item", "period", "quantity")

_THINGS = ("item", "sku", "part", "product", "material", "article", "artikel", "stock", "teil")
_CODES = ("", "no", "nr", "number", "nummer", "code", "id")
ITEM_HEADINGS = {thing + code for thing in _THINGS for code in _CODES} - {"stock"}
_THING, _CODE = "|".join(_THINGS), "|".join([*_CODES[1:], "num", "ref", "reference", "key"])

# These look at a heading's words, with a space before and after each.
_NEVER_ITEM = re.compile(" (date|hand|price|cost|value) ")
_NEVER_DEMAND = re.compile(
    r"on ?hand|in ?stock|price|preis|cost|value|revenue|umsatz|returned|cancel"
    r"| (date|hand|min|max|minimum|maximum|available|wert|eur|usd|gbp|chf|[$€£]) "
)
_DUE = re.compile("due|requir|request|need|deliver|promis|ship|schedul|liefer|bedarf|termin")
SITE = re.compile(r" (location|site|plant|warehouse|store|depot|branch|dc|werk|lager(ort)?|whse?) ")
CODE = re.compile(f" ({_CODE}) $")

# These look at a heading's letters and digits alone.
CALENDAR_PART = re.compile(
    "(fiscal|iso|cal(endar)?)?(year|yr|fy|jahr|quarter|qtr|quartal|month|mth|monat|week|wk|woche|kw"
    "|(week)?day|dow|doy|tag|hour)(of(the)?(year|month|week))?(no|nr|num|number|id)?"
)
_EXPECTED = "forecast(ed)?|fcst|predict(ed|ion)|plan(ned)?|budget(ed)?|target|prognose"
_GOODS = re.compile(
    f"({_EXPECTED}|actuals?|total|net|sales|sold|shipped|delivered|invoiced|order(ed)?(?=[qu])"
    "|ordered|demand|usage|consumption|units|pcs|pieces|qty|quantity|menge|absatz|verbrauch)+"
)
_MONEY = re.compile("(total|net|sales|budget|target)+")
# For each role, from the surest kind of heading to the weakest. A space stands between words.
_HEADINGS = {
    "item": (
        ("|".join([*ITEM_HEADINGS, "uniqueid"]), " sku "),
        (f"({_THING})({_CODE})+|(item|product|part)name|code|ean|gtin|name", None),
    ),
    "period": (
        (
            "periode?|due|datetime|timestamp|[td]s|datum|(liefer|bedarfs)?termin|lieferdatum"
            "|(due|order|invoice|delivery|ship)date",
            " date ",
        ),
        (".*(?<!up)(date|datum)", None),
        ("day|week(ending|starting)?|month|time|hour|t|tag|woche|monat|wk|kw|quarter", None),
    ),
    "quantity": (
        ("menge|bedarf|anzahl|orderqty|orderquantity", " (quantity|qty|demand) "),
        (".*(quantit|qty|menge|cantidad|aantal).*", None),
        ("units(sold)?|sales|sold|usage|consumption|forecast|pcs|y", None),
    ),
}


def spaced(heading: str) -> str:
    currency = re.findall(r"[$€£]|\b(?:eur|usd|gbp|chf)\b", heading.casefold())
    return f" {' '.join([*currency, *words(heading)])} "


class HeaderRow(NamedTuple):
    """A row that may be the header, and some rows below it."""

    line: int
    header: list[str]
    below: list[Row]

    def cells(self, column: int) -> list[str]:
        """Return a column's cells below the header, without the blank ones."""
        rows = (cells for _, cells in self.below if cells != self.header and column < len(cells))
        return [cells[column] for cells in rows if clean(cells[column])]

    def ask(self, doubt: str, role: str, columns: Iterable[int], *others: str) -> FileError:
        """Return an error that asks which of these columns has the role."""
        names = {column_name(self.header, column): column for column in columns}
        return ambiguity(
            f"line {self.line}: {doubt}",
            ((name, self.cells(column)) for name, column in names.items()),
            [*(flag(f"{role}-column", name) for name in list(names)[:8]), *others],
        )


def likely_header(rows: list[Row]) -> HeaderRow:
    """Return the row that looks most like a header, where no heading is a known one."""
    if not rows:
        raise FileError("is empty")
    if rows[0][1][0].lstrip().startswith("<"):
        raise FileError("is HTML or XML; open it in a spreadsheet, and save it as CSV or xlsx")
    widest = max(filled(cells) for _, cells in rows[:10])
    for index, (line, cells) in enumerate(rows[:10]):
        is_data = any(is_number(cell) or is_dated([cell]) for cell in filter(clean, cells))
        if 2 * filled(cells) > widest:
            if is_data and not any(candidates(cells, role, ColumnSettings()) for role in ROLES):
                raise FileError(f"has no header above its data, which starts on line {line}")
            return HeaderRow(line, cells, rows[index + 1 :])
    raise AssertionError("the widest row is among them")


def named(header: list[str], name: str) -> list[int]:
    exact = [index for index, cell in enumerate(header) if clean(cell) == name]
    if not exact and re.fullmatch("#[1-9][0-9]{0,5}", name):
        return [int(name[1:]) - 1] if int(name[1:]) <= len(header) else []
    return exact or [index for index, cell in enumerate(header) if key(cell) == key(name) != ""]


def one_named(header: list[str], name: str, option: str) -> int:
    found = named(header, name)
    if not found:
        hint = suggestion(name, map(clean, header))
        raise FileError(f"--{option} {name} is not among the columns {listed(header)}.{hint}")
    if len(found) > 1:
        numbers = " or ".join(f"'#{column + 1}'" for column in found)
        raise FileError(f"two columns are headed {name}; in --{option}, call one {numbers}")
    return found[0]


def given(role: str, settings: ColumnSettings) -> list[str]:
    names = getattr(settings, f"{role}_column") or []
    return [names] if isinstance(names, str) else names


def candidates(header: list[str], role: str, settings: ColumnSettings) -> list[int]:
    if names := given(role, settings):
        return [column for name in names for column in named(header, name)]
    names = [name for other in (*ROLES, "booked") for name in given(other, settings)]
    taken = {column for name in names for column in named(header, name)}
    never = {"item": _NEVER_ITEM, "quantity": _NEVER_DEMAND}.get(role)
    free = [
        (column, key(cell), spaced(cell))
        for column, cell in enumerate(header)
        if column not in taken and len(cell) < 200 and not (never and never.search(spaced(cell)))
    ]
    for whole, word in _HEADINGS[role]:
        found = [c for c, a, b in free if re.fullmatch(whole, a) or (word and re.search(word, b))]
        if found:
            return found
    return []


def choose_columns(head: HeaderRow, role: str, settings: ColumnSettings) -> list[int]:
    """Return the one column for a role, or none. Only an item can be given several."""
    if (role == "item" and settings.single_item) or (role == "quantity" and settings.count_rows):
        return []
    if names := given(role, settings):
        return [one_named(head.header, name, f"{role}-column") for name in names]
    found = candidates(head.header, role, settings)
    if len(found) > 1 and role != "item":  # text is neither, whatever its heading
        fits: Callable[[str], bool] = is_period if role == "period" else is_number
        found = [c for c in found if not head.cells(c) or any(map(fits, head.cells(c)))] or found
    if len(found) == 1:
        found += _other_candidates(head, role, found[0], settings)
    if len(found) > 1:
        backtests = []
        if role == "period":
            found.sort(key=lambda column: not _DUE.search(key(head.header[column])))
            backtests = _backtests(head, found)
        raise head.ask(f"more than one column could be the {role}", role, found, *backtests)
    if role == "quantity" and found and _looks_like_money(head, found[0]):
        raise head.ask("the only likely quantity looks like money", role, found, "--count-rows")
    return found


def _other_candidates(
    head: HeaderRow, role: str, chosen: int, settings: ColumnSettings
) -> list[int]:
    """Return the columns that could as well be meant as the chosen one."""
    heading = head.header[chosen]
    used = {c for other in ROLES for c in candidates(head.header, other, settings)}
    used |= {*named(head.header, settings.booked_column or "#0")}
    others = [(c, cell) for c, cell in enumerate(head.header) if c not in used and head.cells(c)]
    if role == "item" and key(heading) in ("name", "code"):
        things = [column for column, cell in others if re.search(_THING, key(cell))]
        return [column for column in things if not all(map(is_number, head.cells(column)))]
    if role == "period" and not _DUE.search(key(heading)):
        return [c for c, cell in others if _DUE.search(key(cell)) and is_dated(head.cells(c))]
    if role != "quantity":
        return []
    numeric = [
        (column, cell)
        for column, cell in others
        if all(map(is_number, head.cells(column)))
        and not any(kind.search(spaced(cell)) for kind in (_NEVER_DEMAND, SITE, CODE))
    ]
    if key(heading) == "sales":
        return [
            column
            for column, cell in numeric
            if not (CALENDAR_PART.fullmatch(key(cell)) or re.search("promo|holiday|^$", key(cell)))
        ]
    # Beside a plain quantity, Sales is money. Beside a forecast it may be the demand.
    sales_are_money = not re.search(_EXPECTED, key(heading))
    return [
        column
        for column, cell in numeric
        if _GOODS.fullmatch(key(cell)) and not (sales_are_money and _MONEY.fullmatch(key(cell)))
    ]


def is_dated(cells: list[str]) -> bool:
    return bool(cells) and all(isinstance(any_moment(cell), datetime) for cell in cells)


def _looks_like_money(head: HeaderRow, column: int) -> bool:
    cells = head.cells(column)
    cents = bool(cells) and all(re.search(r"\d[.,]\d\d$", clean(cell)) for cell in cells)
    return cents and key(head.header[column]) == "sales"


def _backtests(head: HeaderRow, dates: list[int]) -> list[str]:
    due = [column for column in dates if _DUE.search(key(head.header[column]))]
    if len(dates) != 2 or len(due) != 1:
        return []
    (booked,) = {*dates} - {*due}
    option = flag("booked-column", column_name(head.header, booked))
    return [f"--mode release {option}  # for a backtest: as it was booked"]
