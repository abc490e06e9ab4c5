"""The fields of all sheets but the items, with their usual headings."""

from lotstream.files.tables.column import UNITS
from lotstream.files.tables.headings import ITEM_HEADINGS, THINGS, Field
from lotstream.files.tables.numbers import CURRENCY
from lotstream.files.tables.sheet_file import sheet_kind

DONE = {"sales": "shipped", "purchases": "received", "production": "received"}
"""The field for the units of a line that have moved."""
SIZES = ("on_hand", "total", "quantity", "open")
"""A header names the item, and one of these."""

_NUMBER = "(no|nr|num|number|nummer|ref|reference|code)"
_DATE = "(date|datum|termin|on|by|at|week|month|period)"
_DUE = "due|required?|request(ed)?|need(ed)?|promised?|del(ivery?)?|scheduled?|expected|confirmed"
_NOW = "current|now|today|live|system|noteditable|readonly"
"""The remarks after a heading that leave its meaning as it is. Any other is asked about."""
_UNIT = "(uo?m|unit(ofmeasure(code)?)?)"
_STOCK_UNIT = f"(base|stock(keeping)?|inventory|invntry){_UNIT}"


def _quantity(alone: str, with_units: str = "") -> str:
    """Match words that make a quantity `alone`, and others that do so only beside a unit."""
    rest = f"({UNITS}|kg|ea|base|sku|total|line|of|in)*"
    return f"{rest}({alone}){rest}|(?=.*({UNITS})){rest}({with_units or alone}){rest}"


def _dated(words: str) -> str:
    return f"(line|date|current|confirmed|planned|estimated)*({words})+{_DATE}*(time)?"


def _period(words: str) -> Field:
    return Field("period", [_dated(f"{_DUE}|{words}")], meaning="the due date")


def _id(*kinds: str) -> Field:
    names = "|".join([*kinds, "order", "document", "doc", "beleg"])
    return Field("id", [f"({names}){_NUMBER}", f"({names})(id)?", "reference|ref|id|name|number"])


STOCK_UNIT = Field("stock_unit", [_STOCK_UNIT])
"""A second column of units, which says how a row's item is stocked."""
PLAIN_DATE = Field("date", ["date|datum|period|day|week|month"])
"""A date that may be the due date, or that of entry."""

_ITEM = Field(
    "item",
    [
        "|".join([*ITEM_HEADINGS, "(product)?internalreference|defaultcode|variantsku"]),
        "(line)?(item|product|part|material|article)(name|sku|num|ref|reference|key)|code|name",
    ],
)
_UNITS_OF_MEASURE = (
    Field("unit", [f"(order|sales|purch(ase)?|usage)?{_UNIT}", _STOCK_UNIT]),
    Field("factor", meaning="what to multiply the quantities by, such as the size of a pack"),
)
_ORDERED = _quantity(
    "ordered|demand|bedarf",
    "|order|sales|purchase|[ps]o|item|lineitem|part|product|required|requested|bestell|auftrags",
)
_OPEN = _quantity(
    "(outstanding|open|remaining|remainder|offene?|un(shipped|delivered|fulfilled|received))(order)?",
    "balance|pending|due|rest|(still)?tobe(delivered|shipped|received)|stillto(deliver|come)",
)
_LINE = (
    Field("quantity", [_ORDERED], meaning="the quantity ordered"),
    Field("open", [_OPEN], meaning="the quantity that is still open"),
    Field(
        "cancelled", [_quantity("cancell?ed|cancel|storniert")], meaning="the quantity cancelled"
    ),
    Field("status"),
    *_UNITS_OF_MEASURE,
)
_ORDER_ID = Field(
    "order_id", ["(lotstream|planned)?orderid|lotstream.*|plannedorder|.*ref(erence)?|source.*"]
)
_ON_HAND = _quantity(
    "(stock|inventory)?(on)?hand(stock)?|stock(level)?|inventory|[sq]oh|balance"
    "|(physical|actual|current|closing)(stock|inventory|balance)?|(lager)?bestand",
    "|bin",
)

STOCK = sheet_kind(
    "stock",
    "stock|invent|hand|buffer|bestand",
    _ITEM,
    Field(
        "on_hand",
        [
            _quantity("unrestricted(use)?(stock)?|freiverwendbar"),
            _ON_HAND,
            rf"({_ON_HAND})\(({_NOW})\)",
        ],
        meaning="the stock on hand",
    ),
    Field("total"),
    Field("blocked", meaning="stock that cannot be used, and is part of that on hand"),
    *_UNITS_OF_MEASURE,
)
SALES = sheet_kind(
    "sales",
    r"sales|demand|customer|\bso\b|auftr|verkauf",
    _ITEM,
    _id("salesorder", "so", "customerorder", "auftrags?"),
    _period("ship(ment|ping)?|dispatch|want(ed)?|liefer|bedarfs|wunsch"),
    *_LINE,
    Field(
        "shipped",
        [_quantity("shipped|delivered|fulfilled|d[ie]spatched|completed|geliefert")],
        meaning="the quantity shipped",
    ),
    Field(
        "booked",
        [
            _dated("(sales|purchase|[ps]o)?order(ing|ed)?|auftrags|bestell"),
            _dated("created?|creation|entry|entered|booked|booking|document|doc|beleg"),
        ],
        meaning="the date on which the sale was booked",
    ),
)
PURCHASES = sheet_kind(
    "purchases",
    r"purchas|supply|\bpos?\b|bestell|einkauf",
    _ITEM,
    _id("purchaseorder", "po", "purchasingdocument", "bestell(ung)?"),
    _period("receipt|receive|arrival|eta|liefer"),
    *_LINE,
    Field(
        "received",
        [_quantity("(fulfilled)?received|delivered|fulfilled|completed|geliefert")],
        meaning="the quantity received",
    ),
    _ORDER_ID,
    Field(
        "supplier",
        [
            "(buyfrom)?(supplier|vendor|lieferant(en)?)name",
            "(buyfrom)?(supplier|vendor|lieferant)",
            f"(buyfrom)?(supplier|vendor|lieferanten)({_NUMBER}|id)",
        ],
    ),
    Field(
        "unit_price",
        [
            "(direct|net|purchase)?unit(price|cost)(excl(vat|tax))?|(price|cost)perunit|einzelpreis",
            "(net|purchase|order|item)?price|(netto|einkaufs|ek)?preis",
            "(net|purchase|item)?cost",
            "rate",
        ],
        [CURRENCY],
    ),
    Field("price_unit", ["priceunit|per|preiseinheit"]),
)
PRODUCTION = sheet_kind(
    "production",
    r"production|work ?orders?|manufacturing|\b[wm]os?\b|\bjobs?\b|fertigung",
    _ITEM,
    _id("(work|prod(uction)?|manufacturing|shop)order", "[wm]o", "job", "(fertigungs)?auftrags?"),
    _period("(basic)?finish|end(ing)?|completion|deadline"),
    Field(
        "quantity",
        [_ORDERED, _quantity("to(produce|manufacture|make|build)", "planned")],
        meaning="the quantity ordered",
    ),
    *_LINE[1:],
    Field(
        "received",
        [
            _quantity(
                "finished|produced|completed?|made|manufactured|built|stocked|received|delivered"
            )
        ],
        meaning="the quantity finished",
    ),
    _ORDER_ID,
    Field("issued", ["(is|components?|materials?|parts)*(issued|picked|consumed)"]),
    Field("start", [_dated("start(ing)?")], meaning="the day on which it starts"),
)

_THING = f"({'|'.join(THINGS)}|good|assembly)"
_CODE = f"({_NUMBER}|id|sku)?"
PART = Field(
    "item",
    [
        f"(component|comp|child|member|ingredient|raw|input|komponente){_THING}?{_CODE}",
        "componentname",
    ],
)
"""The headings that are surely of a component."""
BOM_CODE = Field("code", [_ITEM.headings[0], f"{_ITEM.headings[1]}|no"])
"""Those that may be of a parent or of a component."""
BOM_NUMBER = Field("bill", [f"(production|assembly)?(bom|billofmaterials?|recipe){_CODE}"])
"""That of a bill's own number, which is its parent's if no other column names that."""
LEVEL = Field("level", ["(bom|explosion|indent)?(level|lvl)|stufe"])
BOM = sheet_kind(
    "bom",
    r"\bboms?\b|bills? of mat|st(ü|ue?)ckliste|structure|recipe",
    Field("item", [*PART.headings, *BOM_CODE.headings]),
    Field(
        "parent",
        [f"(parent|(sub|product)?assembly|assy|finished|manufactured|baugruppe){_THING}?{_CODE}"],
    ),
    Field(
        "quantity",
        [
            _quantity(
                f"({UNITS})per(unit|assembly|assy|parent|batch)?|usage",
                "component|child|member|ingredient|perassembly",
            ),
            _quantity("required|consumption", "|bom|item|part|line"),
        ],
        meaning="the quantity of the component",
    ),
    Field(
        "batch",
        [_quantity("batchsize|basismenge|perseries|denominator", "parent|batch|output|produced")],
        meaning="how many of the parent the quantities are for",
    ),
    Field("batch_unit", [f"(parent|batch|output|header){_UNIT}"]),
    Field(
        "scrap",
        ["(component)?(scrap|waste|wastage|ausschuss)(rate)?(in)?(%|percent(age)?|pct)?"],
        meaning="scrap in per cent",
    ),
    Field("scrap_share"),
    Field("yield", ["(component)?yield(in)?(%|percent(age)?|pct)?"], meaning="the yield"),
    Field("unit", [f"(component|child|product|item|bom)?{_UNIT}|einheit"]),
    _UNITS_OF_MEASURE[1],
    Field("type", ["(bom|bill|parent)type", "type|(is)?(kit|phantom)(bom)?"]),
    Field("component_type", ["(component|child|line|item|part|supply)type|phantom(item|part)"]),
    Field("from", ["(valid|effective)(from|start|date)(date)?|start(ing)?date|gültigab|from"]),
    Field(
        "to",
        [
            "(valid|effective)(to|until|end|thru|through)(date)?|gültigbis|to",
            "(end(ing)?|obsolete|expir(y|ation))date",
        ],
    ),
    Field("version"),
    Field(
        "operation",
        [f"(operation|oper|op|routing(link)?|workcent(er|re)|step|vorgang)(seq|name|{_CODE})"],
    ),
    Field("none"),
)._replace(most_rows=1_000_000, keeps_bad_cells=True)

_BUCKET = "(forecast|fcst|bucket|period|week|month|valid|date)*"
FORECAST = sheet_kind(
    "forecast",
    "forecast|fcst|predict|prognose|absatzplan",
    Field("item", [f"{_ITEM.headings[0]}|uniqueid", _ITEM.headings[1]]),
    Field(
        "period",
        [
            "ds|(forecast|fcst|demand|sales)?(year)?(period|month|week|bucket|monat|(kalender)?woche|[kc]w)",
            "(forecast|fcst|demand|due)?(date|datum|day)",
        ],
    ),
    Field("from", [f"{_BUCKET}(from|start(ing)?|begin(ning)?|commencing|von)(date)?|weekof"]),
    Field("to", [f"{_BUCKET}(to|end(ing)?|through|until|bis)(date)?"]),
    Field("year", ["year|yr|jahr"]),
    Field(
        "quantity",
        [_quantity("(sales|demand)?(forecast(ed)?|fcst|prognose)(demand|sales)?|yhat"), _ORDERED],
        meaning="the quantity",
    ),
    *_UNITS_OF_MEASURE,
    Field("none"),
)
