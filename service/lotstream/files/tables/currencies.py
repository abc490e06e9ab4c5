"""The currencies that a sheet's prices are in, as far as it says."""

import re
from itertools import chain

from lotstream.files.cells import value_of
from lotstream.files.tables.numbers import CURRENCY, currency_of
from lotstream.files.tables.sheet import Sheet
from lotstream.planning.terms.given import SUPPLIER_TERMS

_HEADING = re.compile("[a-z]*(currency|währung|waehrung)(code|id|key)?|curr?|crcy|ccy|waers")


def price_currencies(sheet: Sheet) -> set[str]:
    """Return those that the prices, their heading or a column beside them name.

    A blank among named currencies is one too, since some systems leave their own unnamed.
    """
    found = set[str]()
    amounts = (sheet.chosen.get(name, ()) for name in ("unit_price", *SUPPLIER_TERMS))
    left_out = sheet.chosen.get("none", ()) if sheet.name == "suppliers" else ()
    for prices in chain.from_iterable(amounts):
        in_heading = re.findall(CURRENCY, prices.heading.text.lower())
        found |= {currency_of(text) for text in (*prices.distinct, *in_heading)} - {""}
        for column in sheet.columns:
            if (
                _HEADING.fullmatch(column.heading.bare)
                and column.is_filled
                and column not in left_out
            ):
                names = (value_of(cell).upper() for cell in column.distinct)
                found |= {currency_of(name) or name for name in names}
    return found
