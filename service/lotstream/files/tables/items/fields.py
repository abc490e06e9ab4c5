"""The fields of the items sheet, with the headings that stand for them."""

import re

from lotstream.errors import suggestion
from lotstream.files.tables.headings import ITEM_HEADINGS, Field, Heading
from lotstream.files.tables.numbers import CURRENCY
from lotstream.files.tables.sheet_file import sheet_kind
from lotstream.planning.terms import RELEASE_TERMS
from lotstream.settings.model import DURATIONS, TermsSettings
from lotstream.settings.values import TIME_UNITS

LABELS = ("supplier", "description", "unit_price")
"""The terms that are there for the buyer. Only a price can change an order, with carrying_rate."""
PLANNING = [name for name in TermsSettings.model_fields if name not in LABELS]
UNREAD_IN_OTHER_MODES = (
    *("discontinued", "shelf_life", "delivery_tolerance", "booked_only"),
    *("made", "replaced_by"),
)
"""Terms of mode release that any ERP may export. In other modes their columns are no error."""
RELEASE_ONLY = (*RELEASE_TERMS, *UNREAD_IN_OTHER_MODES)
BASIC = [name for name in PLANNING if name not in RELEASE_ONLY]
SOURCE = re.compile(
    "replenishment(system|method)|procurement(type|method)|make(or)?(buy|flag)|beschaffungsart"
)
"""The heading of a column that says whether each item is made or bought."""
_HELPERS = ("priority", "factor", "conversion", "price_unit", "unit", "purchase_unit", "bom")
"""The fields that are no terms, and say how to read those."""
WITH_TIME_UNIT = (*DURATIONS, "holding_cost", "carrying_rate")

_SURE_NAMES = {
    "item": f"{' '.join(ITEM_HEADINGS)} pattern",
    "setup_cost": "k setup ordercost orderingcost fixedcost fixedordercost fixedorderingcost "
    "costperorder changeovercost bestellkosten rüstkosten fixkosten",
    "holding_cost": "h holding inventorycost inventoryholdingcost carryingcost storagecost "
    "lagerkosten",
    "lead_time": "l lead lt lieferzeit wiederbeschaffungszeit",
    "safety_stock": "safety safetystockqty safetystockquantity",
    "pack_size": "pack packqty ordermultiple multiple boxsize",
    "min_quantity": "moq minimum minqty minimumquantity minorderqty minimumorderquantity",
    "max_quantity": "maximum maxqty maximumquantity maxorderqty maximumorderquantity",
}
"""Beside its own name, the headings that are surely a field's. Two for one field are a doubt."""
_FURTHER_NAMES = {
    "item": "internalreference defaultcode no code itemname productname name",
    "lead_time": "averageleadtime avgleadtime supplierleadtime vendorleadtime purchaseleadtime "
    "deliveryleadtime leadtimecalculation",
    "safety_stock": "safetystocklevel sicherheitsbestand",
    "pack_size": "sizemultiple orderqtymultiple orderquantitymultiple lotmultiple roundingvalue "
    "packquantity purchasemultiple reordermultiple orderincrement",
    "min_quantity": "sizeminimum minorderquantity minimumorderqty minorder minimumorder "
    "minimumpurchaseqty minimumpurchasequantity minlotsize minimumlotsize mindestbestellmenge",
    "max_quantity": "sizemaximum maxorderquantity maximumorderqty maxorder maximumorder "
    "maxlotsize maximumlotsize",
    "discontinued": "isdiscontinued obsolete phaseout phasedout endoflife eol auslaufartikel "
    "discontinueddate discontinuedon",
    "shelf_life": "totalshelflife haltbarkeit gesamthaltbarkeit",
    "delivery_tolerance": "deliverytolerance% underdeliverytolerance underdeliverytolerance%",
    "replaced_by": "supersededby succeededby successor successoritem replacementitem "
    "replacementpart followupmaterial nachfolger nachfolgeartikel ersetztdurch",
    "carrying_rate": "carryingrate% holdingrate holdingrate%",
    "price_unit": "priceunit per preiseinheit",
    "unit_price": "purchaseprice purchaserate supplierprice vendorprice buyprice einkaufspreis "
    "ekpreis directunitcost lastdirectcost purchasecost costprice unitcost standardcost stdcost "
    "standardprice averagecost avgcost itemcost lastcost cost netprice unitprice price preis",
    "supplier": "preferredvendor preferredsupplier defaultsupplier defaultvendor primaryvendor "
    "primarysupplier mainsupplier mainvendor suppliername vendorname supplier vendor lieferant "
    "supplierno vendorno suppliercode vendorcode suppliernumber vendornumber supplierid vendorid "
    "lastsuppliedby",
    "description": "description itemdescription productdescription materialdescription "
    "partdescription itemname productname partname name shorttext bezeichnung beschreibung",
    "priority": "priority preferred ispreferred primary isprimary default isdefault sequence rank",
    "bom": "productionbomno productionbom defaultbom bomno bomnumber",
    "unit": "stockuom baseuom baseunitofmeasure stockunit baseunit uom unitofmeasure unit",
}
"""Headings that count only where no column has the field yet. Of several, the first here counts."""

_MEANINGS = {
    "unit_price": "what one unit costs to buy",
    "lead_time": "the lead time",
    "safety_stock": "the safety stock",
    "pack_size": "the pack that an order is a multiple of",
    "min_quantity": "the smallest order",
    "max_quantity": "the largest order",
    "shelf_life": "how long an item keeps",
    "setup_cost": "what one order costs",
    "holding_cost_per_year": "what a unit in stock costs for a year",
}

_WORKDAYS = "(working|work|business) ?days?"
_TIME_UNITS = {word: unit for word, unit in TIME_UNITS.items() if len(word) > 1 or word == "d"} | {
    **dict.fromkeys(["annual", "yearly", "pa", "p a", "annum"], "year"),
    **dict.fromkeys(["seconds", "sec", "secs"], "second"),
    "daily": "day",
    "weekly": "week",
    "monthly": "month",
}
_TIME_UNIT = rf"\b({_WORKDAYS}|{'|'.join(_TIME_UNITS)})\b"
_FILLER = rf"{CURRENCY}|\b(per order|per|in|pro|and|calendar|periods?|units?|pcs|pieces?)\b"
# What a heading with such a word may be, unless it is a price.
_HINTS = {
    r"costs?\b|kosten|\bfee\b|charge": ("setup_cost", "holding_cost"),
    r"lead|(deliv\w*|replenish\w*|procure\w*|supply) (time|days)": ("lead_time",),
}
_PRICES = re.compile(
    r"unit ?cost$|(standard|std|item|purchase|average|avg|last|total|receipt|landed|direct) ?cost"
    "|cost price|cent"
)


def term_field(name: str, patterns: list[str]) -> Field:
    """Make a field whose headings may also name a currency, a unit or, if it has one, a time."""
    extra = f"{_FILLER}|{_TIME_UNIT}" if name in WITH_TIME_UNIT else _FILLER
    ignoring = [CURRENCY] if name in ("item", "made") else [CURRENCY, extra]
    return Field(
        name,
        [pattern.replace("cost", "costs?") for pattern in patterns],
        ignoring,
        meaning=_MEANINGS.get(name, ""),
    )


SURE = {
    name: term_field(name, ["|".join([name.replace("_", ""), *_SURE_NAMES.get(name, "").split()])])
    for name in ("item", *sorted(PLANNING, key=lambda name: name != "holding_cost_per_year"))
}
FURTHER = {name: term_field(name, [name, *names.split()]) for name, names in _FURTHER_NAMES.items()}
ITEMS = sheet_kind(
    "items",
    "item|product(?!ion)|part|material|artikel",
    *(
        term_field(name, [p for own in (SURE, FURTHER) if name in own for p in own[name].headings])
        for name in ("item", *TermsSettings.model_fields, "lead_time_seconds", *_HELPERS, "none")
    ),
)


def join_workdays(text: str) -> str:
    """Spell 'working days' and 'business days' as one word."""
    return re.sub(f"(?i){_WORKDAYS}", "workdays", text)


def time_unit(heading: Heading) -> str | None:
    found = re.search(_TIME_UNIT, heading.words)
    return found and _TIME_UNITS[join_workdays(found[0])]


def likely_terms(heading: Heading, terms: list[str]) -> tuple[list[str], list[str]]:
    """Return the term that a heading is a misspelling of, and those that its words hint at."""
    text = re.sub(CURRENCY, "", heading.words).strip()
    if re.search("(holding|carrying).*(%|percent)", text):
        return ["carrying_rate"], []
    # A Discount, a Shelf or a Carriage Rate is none of these.
    terms = [term for term in terms if term not in (*UNREAD_IN_OTHER_MODES, "carrying_rate")]
    close = "" if text == "model" else suggestion(text.replace(" ", ""), terms, closeness=0.7)
    hinted = [name for words, names in _HINTS.items() if re.search(words, text) for name in names]
    return re.findall(r"mean (\w+)", close), [] if _PRICES.search(text) else hinted
