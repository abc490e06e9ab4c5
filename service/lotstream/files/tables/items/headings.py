"""Which term a column of the items file holds, and in what unit."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from lotstream.errors import suggestion
from lotstream.files.cells import clean
from lotstream.files.tables.headings import ITEM_HEADINGS
from lotstream.planning.terms import RELEASE_TERMS
from lotstream.settings.model import DURATIONS, TermsSettings
from lotstream.settings.values import TIME_UNITS

LABELS = ("supplier", "description", "unit_price")
"""The terms that are there for the buyer. Only a price can change an order, with carrying_rate."""
PLANNING = [name for name in TermsSettings.model_fields if name not in LABELS]
RELEASE_ONLY = (*RELEASE_TERMS, "discontinued")
BASIC = [name for name in PLANNING if name not in RELEASE_ONLY]
WITH_UNIT = (*DURATIONS, "holding_cost", "carrying_rate")
CURRENCY = r"[$€£¥]|\b(?:eur|euros?|usd|dollars?|gbp|chf)\b"

_OTHER_NAMES = {
    "item": f"{' '.join(ITEM_HEADINGS)} pattern",
    "setup_cost": "k setup ordercost orderingcost fixedcost fixedordercost fixedorderingcost "
    "changeovercost bestellkosten rüstkosten fixkosten",
    "holding_cost": "h holding inventorycost inventoryholdingcost carryingcost storagecost "
    "lagerkosten",
    "lead_time": "l lead lt lieferzeit wiederbeschaffungszeit",
    "safety_stock": "safety safetystockqty safetystockquantity",
    "pack_size": "pack packqty ordermultiple multiple boxsize",
    "min_quantity": "moq minimum minqty minimumquantity minorderqty minimumorderquantity",
    "max_quantity": "maximum maxqty maximumquantity maxorderqty maximumorderquantity",
}
_FIELDS = {name.replace("_", ""): name for name in PLANNING} | {
    word: field for field, words in _OTHER_NAMES.items() for word in words.split()
}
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
    "discontinued": "isdiscontinued obsolete phaseout phasedout endoflife eol auslaufartikel",
    "carrying_rate": "carryingrate% holdingrate holdingrate%",
    "unit_price": "purchaseprice purchaserate supplierprice vendorprice buyprice einkaufspreis "
    "ekpreis directunitcost lastdirectcost purchasecost costprice unitcost standardcost stdcost "
    "standardprice averagecost avgcost itemcost lastcost cost netprice unitprice price preis",
    "price_unit": "priceunit per preiseinheit",
    "supplier": "preferredvendor preferredsupplier defaultsupplier defaultvendor primaryvendor "
    "primarysupplier mainsupplier mainvendor suppliername vendorname supplier vendor lieferant "
    "supplierno vendorno suppliercode vendorcode suppliernumber vendornumber supplierid vendorid "
    "lastsuppliedby",
    "description": "description itemdescription productdescription materialdescription "
    "partdescription itemname productname partname name shorttext bezeichnung beschreibung",
    "priority": "priority preferred ispreferred primary isprimary default isdefault sequence rank",
    "unit": "stockuom baseuom baseunitofmeasure stockunit baseunit uom unitofmeasure unit",
}
"""Headings that count only where no column has the field yet. Of several, the first here counts."""
_UNITS = {word: unit for word, unit in TIME_UNITS.items() if len(word) > 1 or word == "d"} | {
    **dict.fromkeys(["year", "yr", "annual", "yearly", "pa", "annum", "jahr"], "year"),
    **dict.fromkeys(["seconds", "sec", "secs"], "second"),
    "daily": "day",
    "weekly": "week",
    "monthly": "month",
}
_FILLER = re.compile(r"\b(per order|per|in|pro|and|calendar|periods?|units?|pcs|pieces?)\b")
# What a heading with such a word may be, unless it has one of the second kind.
_HINTS = {
    r"costs?\b|kosten|\bfee\b|charge": ("setup_cost", "holding_cost"),
    r"lead|(deliv\w*|replenish\w*|procure\w*|supply) (time|days)": ("lead_time",),
}
_PRICES = re.compile(
    r"unit ?cost$|(standard|std|item|purchase|average|avg|last|total|receipt|landed|direct) ?cost"
    "|cost price|cent"
)


class Term(NamedTuple):
    field: str
    unit: str | None = None
    """The unit of time, for a lead time or a holding cost."""


def heading_words(heading: str) -> str:
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", clean(heading)).casefold()
    text = re.sub(CURRENCY, " ", text.replace("p.a", "pa"))
    return join_workdays(" ".join(re.findall(r"[^\W_]+|%", text)))


def join_workdays(text: str) -> str:
    """Spell 'working days' and 'business days' as one word."""
    return re.sub(r"(?i)(working|work|business) ?days?", "workdays", text)


def letters(heading: str) -> str:
    return heading_words(heading).replace(" ", "")


def unit_in(heading: str) -> str | None:
    return next((_UNITS[word] for word in heading_words(heading).split() if word in _UNITS), None)


def term_in(heading: str) -> Term | None:
    if field := _FIELDS.get(letters(heading)):
        return Term(field)
    return _with_unit(_FIELDS.get(_without_unit(heading)), heading)


def further_terms(heading: str) -> Iterator[tuple[int, Term]]:
    """Give each field that a heading may name if no surer one does, with the heading's rank."""
    whole, bare = letters(heading), _without_unit(heading)
    for field, text in _FURTHER_NAMES.items():
        names = text.split()
        if clean(heading).casefold() == field:
            yield -1, Term(field)
        elif whole in names:
            yield names.index(whole), Term(field)
        elif bare in names and field != "item" and (term := _with_unit(field, heading)):
            yield names.index(bare), term


def _without_unit(heading: str) -> str:
    text = heading_words(heading).replace("costs", "cost")
    text = re.sub("^cost per order", "order cost", text)
    return "".join(word for word in _FILLER.sub(" ", text).split() if word not in _UNITS)


def _with_unit(field: str | None, heading: str) -> Term | None:
    unit = unit_in(heading)
    return Term(field, unit) if field and (field in WITH_UNIT or not unit) else None


def likely_terms(heading: str, terms: list[str]) -> tuple[list[str], list[str]]:
    """Return the term that a heading is a misspelling of, and those that its words hint at."""
    key, text = letters(heading), heading_words(heading)
    # A Discount or a Carriage Rate is neither of these.
    terms = [term for term in terms if term not in ("discontinued", "carrying_rate")]
    close = "" if key == "model" else suggestion(key, terms, closeness=0.7)
    if re.search("(holding|carrying).*(%|percent)", text):
        return ["carrying_rate"], []
    hinted = [name for words, names in _HINTS.items() if re.search(words, text) for name in names]
    return re.findall(r"mean (\w+)", close), [] if _PRICES.search(text) else hinted
