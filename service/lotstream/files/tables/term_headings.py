"""Which term a column of the items file holds, and in what unit."""

import re
from typing import NamedTuple

from lotstream.errors import suggestion
from lotstream.files.cells import clean
from lotstream.files.tables.headings import ITEM_HEADINGS
from lotstream.planning.terms import RELEASE_TERMS
from lotstream.settings.model import DURATIONS, TermsSettings
from lotstream.settings.values import TIME_UNITS

BASIC = [name for name in TermsSettings.model_fields if name not in RELEASE_TERMS]
WITH_UNIT = (*DURATIONS, "holding_cost")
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
_FIELDS = {name.replace("_", ""): name for name in TermsSettings.model_fields} | {
    word: field for field, words in _OTHER_NAMES.items() for word in words.split()
}
_UNITS = {word: unit for word, unit in TIME_UNITS.items() if len(word) > 1 or word == "d"} | {
    **dict.fromkeys(["year", "yr", "annual", "yearly", "pa", "annum", "jahr"], "year"),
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
_PRICES = re.compile(r"unit ?cost$|(standard|std|item|purchase|average|avg|last|total) ?cost|cent")


class Term(NamedTuple):
    field: str
    unit: str | None = None
    """The unit of time, for a lead time or a holding cost."""


def _spaced(heading: str) -> str:
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", clean(heading)).casefold()
    text = re.sub(CURRENCY, " ", text.replace("p.a", "pa"))
    return " ".join(re.findall(r"[^\W_]+|%", text))


def letters(heading: str) -> str:
    return _spaced(heading).replace(" ", "")


def unit_in(heading: str) -> str | None:
    return next((_UNITS[word] for word in _spaced(heading).split() if word in _UNITS), None)


def term_in(heading: str) -> Term | None:
    if field := _FIELDS.get(letters(heading)):
        return Term(field)
    unit = unit_in(heading)
    text = _spaced(heading).replace("costs", "cost")
    text = re.sub("^cost per order", "order cost", text)
    rest = (word for word in _FILLER.sub(" ", text).split() if word not in _UNITS)
    field = _FIELDS.get("".join(rest))
    return Term(field, unit) if field and (field in WITH_UNIT or not unit) else None


def likely_terms(heading: str, terms: list[str]) -> tuple[list[str], list[str]]:
    """Return the term that a heading is a misspelling of, and those that its words hint at."""
    key, text = letters(heading), _spaced(heading)
    close = "" if key == "model" else suggestion(key, terms, closeness=0.7)
    hinted = [name for words, names in _HINTS.items() if re.search(words, text) for name in names]
    return re.findall(r"mean (\w+)", close), [] if _PRICES.search(text) else hinted
