"""What a status or a mark says about its row: that it is firm, void, finished, or no goods.

These lists of words only raise doubts, or find a line finished. No list knows every system's words,
so a column that none of them explains is shown as left out.
"""

import re

from lotstream.files.cells import clean, key, words
from lotstream.files.tables.headings import Heading

NO = ("0", "no", "n", "false", "f", "nein", "falsch", "-", "00")
YES = ("1", "yes", "y", "true", "t", "x", "ja", "j", "wahr", "-1")
"""A database writes true as -1."""

KIND = re.compile(".*(type|kind|typ|art)(code|name)?|(item|product|line)category")
"""The heading of a column that says what kind of row each is."""
_OTHER_KIND = re.compile(
    "tax|discount|supply|pay|ship|deliver|customer|vendor|supplier|price|charge"
)
_NO_GOODS = re.compile(
    "services?|dienstleistung|non(inventory|stock).*|g?l?account|resource|charge.*|comment|text"
    "|freight|shipping|fee|labou?r|discount|fixedasset|expense|note|section"
)

_FEW = 20
_CANCELLED = (
    "cancel(l?ed|lation|ad[oa]|$)|canc$|cxl|storn(o$|iert)|annul(?!ar)|anulad|geannul|void(ed)?$"
    "|reject(ed|$)|delete|gel[oö]e?scht|abgesagt"
)
_NOT_FIRM = (
    f"{_CANCELLED}|draft|quot|refund|lost$|declin|abort|expired|entwurf|angebot|revok|withdrawn"
    "|inactive|(not|un|dis)approved"
)
_NO_ORDER = re.compile(
    "propos|suggest|[ie]nquir|rfq|requisit|simulat|blanket|forecast|quot|return|creditmemo"
    "|creditnote|dropship|hold$"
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

_ANY_STEP_ENDED = "closed|completed?|finished|erledigt"
_ENDED = f"{_ANY_STEP_ENDED}|fulfilled|delivered|geliefert"
_UNDER_WAY = re.compile(
    "ship|d[ie]spatch|deliver|liefert|receiv|fulfil|bill|invoic|paid|done|complet|clos|post|lock"
    "|resolv|part|backorder"
)
_NOT_BEGUN = re.compile(
    r"(to|be|not|yet|ready|for|pending|awaiting|waiting| )*"
    r"\b(to|not|for|pending|awaiting|un) ?(be |yet )?"
    r"(ship|d[ie]spatch|deliver|receiv|receipt|fulfil)\w*( and bill)?"
)

_NOT_BOUGHT = re.compile(
    "discontinu|obsolet|inactive|notactive|^blocked|disabled|archived|deprecated|retired|phased?out"
    "|endoflife|^eol$|deleted|gesperrt|auslauf"
)
_ACTIVE = re.compile(
    "active|aktiv|released|current|normal|new|ok|enabled|inuse|approved"
    "|no[tn](discontinued|obsolete|blocked|deleted)"
)
_MADE = re.compile("prod.*|assembl.*|make|made|manufactur.*|eigen.*|e|m|1|true")
_BOUGHT = re.compile("purchas.*|buy|bought|extern.*|fremd.*|vendor|supplier|[bp]")
_NOT_FREE = re.compile(
    r"\b(blocked|quarantined?|inspection|qc|qa|qi|quality|damaged|scrap(ped)?|hold|expired"
    r"|reject(ed|s)?|defect(ive)?|gesperrt|transit|restricted|virtual|partners?|vendors|customers)\b"
)


def is_no(value: str) -> bool:
    return value.casefold() in NO


def marks(values: list[str]) -> list[str]:
    """Return the values that mark a row, which are all that do not say no."""
    return [value for value in values if not is_no(value)]


def no_goods(heading: Heading, values: list[str]) -> list[str]:
    """Return those of a column's values that mark a service, freight or the like."""
    if KIND.fullmatch(heading.bare) and not _OTHER_KIND.search(heading.bare):
        return [value for value in values if _NO_GOODS.fullmatch(key(value))]
    return []


def void_values(heading: Heading, values: list[str]) -> list[str]:
    """Return those of a column's values that mark a line as cancelled, a draft or the like."""
    if re.search("cancel|void|reject|delet|storn|absage", heading.bare) and not re.search(
        "qty|quantit|menge|policy|fee|cancel(date|by|after)", heading.letters
    ):
        return marks(values)
    if re.search("status|state|stage", heading.bare):
        return list(filter(is_void, values))
    return [v for v in values if re.match(_CANCELLED, key(v))] if len(values) <= _FEW else []


def is_void(status: str) -> bool:
    return bool(re.search(_NOT_FIRM, key(status)))


def may_be_no_order(status: str) -> bool:
    """Tell whether a status or a type is that of a proposal, a return or the like."""
    return bool(_NO_ORDER.search(key(status)))


def is_firm(status: str) -> bool:
    """Tell whether a status is known, as a whole, to be that of a real order."""
    parts = _NOT_YET.sub("", " ".join(words(status))).split()
    telling = [part for part in parts if not _NEUTRAL_WORD.fullmatch(part)]
    return bool(telling) and all(map(_FIRM_WORD.fullmatch, telling))


def is_finished(status: str, last_step: str) -> bool:
    """Tell whether a status says that no more will move. `last_step` is a pattern for that."""
    pattern = f"(fully|completely|goods)?({_ENDED}|{last_step})(infull)?(and(invoiced|billed))?"
    return bool(re.fullmatch(pattern, key(status)))


def ends_any_step(status: str) -> bool:
    """Tell whether a status says that something is complete, without saying what."""
    return bool(re.fullmatch(_ANY_STEP_ENDED, key(status)))


def is_under_way(status: str) -> bool:
    """Tell whether a status leaves open how much of a line is left."""
    text = " ".join(words(status))
    if text == "shipped":  # what a supplier has shipped is still to come
        return False
    return bool(_UNDER_WAY.search(text)) and not _NOT_BEGUN.fullmatch(text)


def is_discontinued(cell: str) -> bool | None:
    """Read a mark or a status that says whether an item is discontinued, or return None."""
    if is_no(clean(cell)) or _ACTIVE.fullmatch(key(cell)):
        return False
    return True if clean(cell).casefold() in YES or _NOT_BOUGHT.search(key(cell)) else None


def is_doubtful(value: str) -> bool:
    """Tell whether a value has a word that speaks against counting its row, in any column."""
    return (
        is_void(value)
        or may_be_no_order(value)
        or is_not_free(value)
        or bool(_NO_GOODS.fullmatch(key(value)))
    )


def is_made(value: str) -> bool:
    """Tell whether a value says that an item is made, in a column that says how it is got."""
    return bool(_MADE.fullmatch(key(value)))


def made_or_bought(value: str) -> bool | None:
    """Return True for what is made, False for what is bought, and None for both or neither."""
    if is_no(value) or _BOUGHT.fullmatch(key(value)):
        return None if value == "-" else False
    return True if is_made(value) or (value.casefold() in YES and key(value) != "x") else None


def is_not_free(text: str) -> bool:
    """Tell whether a place, a status or a heading names stock that cannot be used."""
    return bool(_NOT_FREE.search(" ".join(words(text))))
