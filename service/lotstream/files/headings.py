"""Which column of a header is the item, the period or the quantity."""

from lotstream.errors import suggestion
from lotstream.files.cells import Row, clean, key, listed, words
from lotstream.files.text import FileError
from lotstream.settings.model import ColumnSettings

ROLES = ("item", "period", "quantity")

_THINGS = ("item", "sku", "part", "product", "material", "article", "artikel", "stock", "teil")
_CODES = ("", "no", "nr", "number", "nummer", "code", "id")
ITEM_HEADINGS = {thing + code for thing in _THINGS for code in _CODES} - {"stock"}
_NOT_DEMAND = {"date", "hand", "price", "cost", "value"}
# For each role: headings that are sure, words that are sure anywhere in one, and fallbacks.
_HEADINGS = {
    "item": (
        ITEM_HEADINGS | {"uniqueid"},
        {"sku"},
        {"itemname", "productname", "partname", "code", "ean", "gtin", "name"},
    ),
    "period": (
        {"period", "due", "datetime", "timestamp", "ts", "ds", "datum", "termin", "periode"}
        | {"liefertermin", "lieferdatum", "bedarfstermin"}
        | {f"{kind}date" for kind in ("due", "order", "invoice", "delivery", "ship")},
        {"date"},
        {"day", "week", "month", "time", "hour", "t", "tag", "woche", "monat", "wk", "kw"}
        | {"weekending", "weekstarting", "quarter"},
    ),
    "quantity": (
        {"menge", "bedarf", "anzahl", "orderqty", "orderquantity"},
        {"quantity", "qty", "demand"},
        {"units", "unitssold", "sales", "sold", "usage", "consumption", "forecast", "pcs", "y"},
    ),
}


def missing_column(flag: str, name: str, header: list[str]) -> FileError:
    hint = suggestion(name, map(clean, header))
    return FileError(f"{flag} {name} is not among the columns {listed(header)}.{hint}")


def named(header: list[str], name: str) -> list[int]:
    exact = [index for index, cell in enumerate(header) if clean(cell) == name]
    return exact or [index for index, cell in enumerate(header) if key(cell) == key(name) != ""]


def candidates(header: list[str], role: str, settings: ColumnSettings) -> list[int]:
    if name := getattr(settings, f"{role}_column"):
        return named(header, name)
    sure, sure_words, fallbacks = _HEADINGS[role]
    taken = {
        index
        for other in (*_HEADINGS, "booked")
        if (name := getattr(settings, f"{other}_column"))
        for index in named(header, name)
    }
    free = [
        (index, words(cell))
        for index, cell in enumerate(header)
        if index not in taken and (role == "period" or not _NOT_DEMAND & {*words(cell)})
    ]
    return [i for i, parts in free if "".join(parts) in sure or sure_words & {*parts}] or [
        i for i, parts in free if "".join(parts) in fallbacks
    ]


def choose_column(row: Row, role: str, settings: ColumnSettings) -> int | None:
    line, header = row
    if (role == "item" and settings.single_item) or (role == "quantity" and settings.count_rows):
        return None
    found = candidates(header, role, settings)
    if len(found) > 1:
        raise FileError(
            f"line {line}: the columns {listed(header[i] for i in found)} could each be the "
            f"{role}; pick one with --{role}-column"
            + (", or name the date of booking with --booked-column" if role == "period" else "")
        )
    if not found and (name := getattr(settings, f"{role}_column")):
        raise missing_column(f"--{role}-column", name, header)
    return found[0] if found else None
