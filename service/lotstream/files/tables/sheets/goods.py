"""Asks about rows that may not be goods to buy, such as services and freight."""

import re
from datetime import datetime
from itertools import product

from lotstream.files.cells import key
from lotstream.files.dates import Moment, read_moment
from lotstream.files.tables.sheet import Sheet
from lotstream.planning.time import Calendar

KIND = re.compile(".*(type|kind|typ|art)(code|name)?|(item|product|line)category")
"""The heading of a column that says what kind of row each is."""

_OTHER_KIND = re.compile(
    "tax|discount|supply|pay|ship|deliver|customer|vendor|supplier|price|charge"
)
_NO_GOODS = re.compile(
    "services?|dienstleistung|non(inventory|stock).*|g?l?account|resource|charge.*|comment|text"
    "|freight|shipping|fee|labou?r|discount|fixedasset|expense|note|section"
)
_SOURCE = re.compile(
    "replenishment(system|method)|procurement(type|method)|make(or)?(buy|flag)|beschaffungsart"
)
_MADE = re.compile("prod.*|assembl.*|make|made|manufactur.*|eigen.*|e|m|1|true")
_END = re.compile("effectiveend|effectiveto|validto|validuntil|enddate|endingdate|gültigbis")


def check_goods(sheet: Sheet) -> None:
    for column, heading in enumerate(map(key, sheet.header)):
        if KIND.fullmatch(heading) and not _OTHER_KIND.search(heading):
            odd = [value for value in sheet.values(column) if _NO_GOODS.fullmatch(key(value))]
            sheet.ask_about_rows(column, odd, "some rows may not be goods")


def check_bought(sheet: Sheet, calendar: Calendar, today: int) -> None:
    """Ask about items that are made, and about terms that have expired."""
    start = datetime.fromisoformat(str(calendar.label(today))).date()

    def is_past(moment: Moment | None) -> bool:
        return isinstance(moment, datetime) and moment.date() < start

    for column, heading in enumerate(map(key, sheet.header)):
        if _SOURCE.fullmatch(heading):
            made = [value for value in sheet.values(column) if _MADE.fullmatch(key(value))]
            sheet.ask_about_rows(column, made, "some items may be made, and not bought")
        elif _END.fullmatch(heading):
            readings = product(sheet.values(column), ("dmy", "mdy", "ymd"))
            if any(is_past(read_moment(value, order)) for value, order in readings):
                ended = [value for value, end in sheet.moments(column).items() if is_past(end)]
                sheet.ask_about_rows(column, ended, "the terms of some rows have expired")
