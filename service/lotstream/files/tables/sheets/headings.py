"""Which field of the stock, sales or purchases a heading may stand for."""

import re
from collections import Counter

from lotstream.files.cells import clean
from lotstream.files.tables.headings import ITEM_HEADINGS

_LINE_FIELDS = ("item", "id", "period", "quantity", "open", "cancelled", "status", "unit", "factor")
FIELDS = {
    "stock": ("item", "on_hand", "total", "blocked", "unit", "factor"),
    "sales": (*_LINE_FIELDS, "shipped", "booked"),
    "purchases": (*_LINE_FIELDS, "received", "order_id"),
}
"""The fields that --column can give for each sheet."""
DONE = {"sales": "shipped", "purchases": "received"}
"""The field for the units of a line that have moved."""

# All patterns are for a heading's letters and digits alone, in lower case.
UNITS = "qty|quantity|quantities|units|pcs|pieces|menge|stück|anzahl"
_NUMBER = "(no|nr|num|number|nummer|ref|reference|code)"
_DATE = "(date|datum|termin|on|by|at|week|month|period)"


def _quantity(alone: str, with_units: str = "") -> str:
    """Match words that make a quantity `alone`, and others that do so only beside a unit."""
    rest = f"({UNITS}|kg|ea|base|sku|total|line|of|in)*"
    return f"{rest}({alone}){rest}|(?=.*({UNITS})){rest}({with_units or alone}){rest}"


def _dated(words: str) -> str:
    return f"(line|date|current|confirmed|planned|estimated)*({words})+{_DATE}*(time)?"


def _document(*kinds: str) -> tuple[str, ...]:
    names = "|".join([*kinds, "order", "document", "doc", "beleg"])
    return f"({names}){_NUMBER}", f"({names})(id)?", "reference|ref|id|name|number"


_ORDERED = _quantity(
    "ordered|demand|bedarf",
    "|order|sales|purchase|[ps]o|item|lineitem|part|product|required|requested|bestell|auftrags",
)
_OPEN = _quantity(
    "(outstanding|open|remaining|remainder|offene?|un(shipped|delivered|fulfilled|received))(order)?",
    "balance|pending|due|rest|(still)?tobe(delivered|shipped|received)|stillto(deliver|come)",
)
_DUE = "due|required?|request(ed)?|need(ed)?|promised?|del(ivery?)?|scheduled?|expected|confirmed"
_UNIT = "(uo?m|unit(ofmeasure(code)?)?)"
_STOCK_UNIT = f"(base|stock(keeping)?|inventory|invntry){_UNIT}"
_ALL_SHEETS = {
    "item": (
        "|".join([*sorted(ITEM_HEADINGS), "(product)?internalreference|defaultcode|variantsku"]),
        "(line)?(item|product|part|material|article)(name|sku|num|ref|reference|key)|code|name",
    ),
    "unit": (f"(order|sales|purch(ase)?|usage)?{_UNIT}", _STOCK_UNIT),
    "stock_unit": (_STOCK_UNIT,),
}
_LINES = _ALL_SHEETS | {
    "quantity": (_ORDERED,),
    "open": (_OPEN,),
    "cancelled": (_quantity("cancell?ed|cancel|storniert"),),
    "booked": (
        _dated("(sales|purchase|[ps]o)?order(ing|ed)?|auftrags|bestell"),
        _dated("created?|creation|entry|entered|booked|booking|document|doc|beleg"),
    ),
    "date": ("date|datum|period|day|week|month",),
}
_PATTERNS: dict[str, dict[str, tuple[str, ...]]] = {
    "stock": _ALL_SHEETS
    | {
        "on_hand": (
            _quantity("unrestricted(use)?(stock)?|freiverwendbar"),
            _quantity(
                "(stock|inventory)?(on)?hand(stock)?|stock(level)?|inventory|[sq]oh|balance"
                "|(physical|actual|current|closing)(stock|inventory|balance)?|(lager)?bestand",
                "|bin",
            ),
        ),
    },
    "sales": _LINES
    | {
        "id": _document("salesorder", "so", "customerorder", "auftrags?"),
        "period": (_dated(f"{_DUE}|ship(ment|ping)?|dispatch|want(ed)?|liefer|bedarfs|wunsch"),),
        "shipped": (_quantity("shipped|delivered|fulfilled|d[ie]spatched|completed|geliefert"),),
    },
    "purchases": _LINES
    | {
        "id": _document("purchaseorder", "po", "purchasingdocument", "bestell(ung)?"),
        "period": (_dated(f"{_DUE}|receipt|receive|arrival|eta|liefer"),),
        "received": (_quantity("(fulfilled)?received|delivered|fulfilled|completed|geliefert"),),
        "order_id": (
            "(lotstream|planned)?orderid|lotstream.*|plannedorder|.*ref(erence)?|source.*",
        ),
    },
}


def plain_headings(header: list[str]) -> list[str]:
    """Return each heading's letters and digits, without a prefix such as 'Order Lines/'."""
    prefix = line_prefix(header)
    return [re.sub(r"[\W_]", "", clean(cell).removeprefix(prefix).casefold()) for cell in header]


def line_prefix(header: list[str]) -> str:
    """Return how the headings of an order's lines start, where the others are the order's own."""
    starts = Counter(clean(cell).partition("/")[0] for cell in header if "/" in cell)
    return next(
        (f"{start}/" for start, n in starts.items() if n > 1 and "line" in start.lower()), ""
    )


def candidates(sheet: str, field: str, headings: list[str]) -> list[list[int]]:
    """Return the columns that may hold a field, in groups from the surest to the weakest."""
    return [
        [column for column, text in enumerate(headings) if text and re.fullmatch(pattern, text)]
        for pattern in _PATTERNS[sheet].get(field, ())
    ]
