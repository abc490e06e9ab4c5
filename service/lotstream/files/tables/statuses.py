"""Which values of a column say that an order line is void, and which that it is firm."""

import re

from lotstream.files.cells import key, words

NO = ("0", "no", "n", "false", "f", "nein", "falsch", "-", "00")
YES = ("1", "yes", "y", "true", "t", "x", "ja", "j", "wahr", "-1")
"""A database writes true as -1."""

_FEW = 20
_CANCELLED = (
    "cancel(l?ed|lation|ad[oa]|$)|canc$|cxl|storn(o$|iert)|annul(?!ar)|anulad|geannul|void(ed)?$"
    "|reject(ed|$)|delete|gel[oö]e?scht|abgesagt"
)
_NOT_FIRM = (
    f"{_CANCELLED}|draft|quot|refund|lost$|declin|abort|expired|entwurf|angebot|revok|withdrawn"
    "|inactive|(not|un|dis)approved"
)
_PROGRESS = (
    r"(ship|dispatch|deliver|fulfil|invoic|bill|paid|pick|pack|receiv|allocat)\w*|receipt|payment"
    r"|(teil|aus)?geliefert"
)
# A status is firm if it has one of these words, and no word beyond these and the neutral ones.
_FIRM_WORD = re.compile(
    rf"(un)?({_PROGRESS})|open(ed)?|offen|new|neu|active|ok(ay)?|firm(ed)?|confirmed|best(ä|ae?)tigt"
    r"|approved|accepted|released?|freigegeben|booked|(back|pre)?order(ed|s)?|sales?|pending"
    r"|(in)?(progress|process|production)(ing|ed)?|awaiting|ready|partial|authori[sz]ed|done"
    r"|complet(e|ed)|closed?|locked|posted|resolved|planned|(re)?scheduled|(on)?hold|late|ontime"
    r"|issued|transit"
)
_NEUTRAL_WORD = re.compile(
    r"\d+|\w|to|be|in|on|for|and|at|of|by|from|out|back|time|part(ly|ially)?|ful{1,2}y?|completely"
    r"|waiting|credit|purchase|line|goods|customer|supplier|vendor|status|teilweise|auftrag"
)
_NOT_YET = re.compile(rf"\b(not|nicht)( yet)? (?={_PROGRESS})")


def void_values(heading: str, values: list[str]) -> list[str]:
    """Return those of a column's values that mark a line as cancelled, a draft or the like."""
    said = key(heading)
    if re.search("cancel|void|reject|delet|storn|absage", said) and not re.search(
        "qty|quantit|menge|policy|fee|cancel(date|by|after)", said
    ):
        return [value for value in values if value.casefold() not in NO]
    if re.search("status|state|stage", said):
        return [value for value in values if re.search(_NOT_FIRM, key(value))]
    return [v for v in values if re.match(_CANCELLED, key(v))] if len(values) <= _FEW else []


def is_firm(status: str) -> bool:
    """Tell whether a status is known, as a whole, to be that of a real order."""
    parts = _NOT_YET.sub("", " ".join(words(status))).split()
    telling = [part for part in parts if not _NEUTRAL_WORD.fullmatch(part)]
    return bool(telling) and all(map(_FIRM_WORD.fullmatch, telling))
