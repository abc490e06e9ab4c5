"""Stops at the columns of an items file that may change what to buy, and are not plainly a term."""

import re

from lotstream.errors import excerpt
from lotstream.files.cells import clean, key
from lotstream.files.errors import FileError
from lotstream.files.tables.items.cells import NOT_BOUGHT, is_discontinued
from lotstream.files.tables.items.columns import ItemColumns, has_values, term_flag
from lotstream.files.tables.items.headings import (
    BASIC,
    CURRENCY,
    PLANNING,
    heading_words,
    likely_terms,
)
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.statuses import NO
from lotstream.files.tables.units import FACTOR_HEADING, has_factors, unit_name

# For mode release: headings, what each may be, and why it is not simply read.
_MAY_BE_TERMS = (
    (
        "re ?order (level|point)|^rop$|min(imum)? (stock|level|inventory|before)|buffer stock"
        "|preferred stock"
        "|(melde|mindest)bestand",
        ("safety_stock",),
        "may be the safety stock. But a reorder point also holds the demand of the lead time",
    ),
    (
        "re ?order (qty|quantity)|^(fixed |standard )?(lot|batch) size|^eoq$|losgr"
        "|^(case|carton) (pack|size|qty|quantity)|^(units|qty|pieces) per (case|carton|box|pack)"
        "|^units (case|carton|box|pack)",
        ("pack_size", "min_quantity"),
        "may be a pack size or the smallest order",
    ),
    (
        r"\bmoq\b|min(imum)? (order|purch|buy)(?!.*(value|amount))",
        ("min_quantity",),
        "may be the smallest order",
    ),
    ("multiple|increment|verpackungseinheit|^vpe$|gebinde", ("pack_size",), "may be a pack size"),
    ("deliv\\w* (weeks|months)", ("lead_time",), "may be the lead time"),
    (
        "safety.* (lead|days|weeks|time)",
        (),
        "is a time for safety, which is not read. Add it to the lead time",
    ),
)
_ORDER_LIMIT = re.compile("order|lot|size|moq|bestell")
_BLOCKED = re.compile(
    "(is|purchas(e|ing))?(blocked|inactive|disabled|archived|gesperrt)(for(purchas.*))?"
    "|discontinued(date|on)|frozenfor|deletion(flag|indicator)"
)
_ACTIVE_HEADING = re.compile("(is)?(active|enabled|purchasable|purchaseitem)|canbepurchased")
_PURCHASE_UNIT = re.compile(
    "(purch(ase|asing)?|order|buy(ing)?|supplier|vendor)(uom|unit(ofmeasure)?)"
)


def check_columns(sheet: Sheet, columns: ItemColumns) -> None:
    settled = {column.number for column in columns.fields.values()} | columns.told
    for column in (c for c in range(len(sheet.header)) if c not in settled):
        if has_values(sheet, column):
            _check_no_term(sheet, columns, column)
        if columns.releases:
            _check_not_blocked(sheet, column)
    if columns.releases:
        _check_limits_on_orders(sheet, columns)
        _check_purchase_unit(sheet, columns)
    sheet.raise_doubts()


def check_one_currency(sheet: Sheet, columns: ItemColumns) -> None:
    for column, heading in enumerate(sheet.header):
        is_currency = re.fullmatch("currency(code)?|währung", key(heading))
        if is_currency and column not in columns.told and len(sheet.values(column)) > 1:
            raise _which_term(sheet, column, "shows several currencies, and prices must be in one")


def _which_term(sheet: Sheet, column: int, doubt: str, *terms: str) -> FileError:
    flags = (term_flag(sheet, term, column) for term in (*terms, "none"))
    return sheet.ask(f"the column {excerpt(clean(sheet.header[column]))} {doubt}", [column], flags)


def _check_no_term(sheet: Sheet, columns: ItemColumns, column: int) -> None:
    """Stop if an unread column may hold a term, since the default would silently replace it."""
    heading, have = columns.headings[column], {n.removesuffix("_per_year") for n in columns.fields}
    if "carrying_rate" in have or sheet.settings.carrying_rate:
        have.add("holding_cost")
    for pattern, terms, doubt in _MAY_BE_TERMS if columns.releases else ():
        if re.search(pattern, heading_words(heading)) and not have.intersection(terms):
            sheet.doubts.append(_which_term(sheet, column, doubt, *terms))
            return
    close, hinted = likely_terms(heading, PLANNING if columns.releases else BASIC)
    if likely := close or [name for name in hinted if name not in have]:
        doubt = (
            f"is not a term. Did you mean {likely[0]}? Costs are money, and times are periods of "
            "the calendar, hours, days, workdays, weeks or months"
        )
        price = ["unit_price"] if "cost" in key(heading) and "unit_price" not in have else []
        sheet.doubts.append(_which_term(sheet, column, doubt, *price, *likely))


def _check_not_blocked(sheet: Sheet, column: int) -> None:
    """Stop if a column says that some items are no longer bought."""
    said, values = key(sheet.header[column]), sheet.values(column)
    odd = []
    if _ACTIVE_HEADING.fullmatch(said):
        odd = [value for value in values if value.casefold() in NO]
    elif _BLOCKED.fullmatch(said):
        odd = [value for value in values if value.casefold() not in NO]
    elif re.search("status|state$|lifecycle", said):
        odd = [
            value for value in values if NOT_BOUGHT.search(key(value)) and is_discontinued(value)
        ]
    flags = []
    if odd and not _ACTIVE_HEADING.fullmatch(said) and None not in map(is_discontinued, values):
        as_term = term_flag(sheet, "discontinued", column)
        flags.append(f"{as_term}  # order them for booked demand only")
    sheet.ask_about_rows(column, odd, "some items may no longer be bought", *flags)


def _check_limits_on_orders(sheet: Sheet, columns: ItemColumns) -> None:
    """Ask if a minimum or a maximum may be a level of stock, or money, and no limit on an order."""
    for field, others in (("min_quantity", ["safety_stock"]), ("max_quantity", [])):
        if field not in columns.fields or (column := columns.fields[field].number) in columns.told:
            continue
        heading = sheet.header[column]
        is_plain = clean(heading).casefold() == field or _ORDER_LIMIT.search(key(heading))
        if re.search(CURRENCY, heading, re.IGNORECASE) and has_values(sheet, column):
            sheet.doubts.append(_which_term(sheet, column, "may be money, and not units", field))
        elif not is_plain and has_values(sheet, column):
            doubt = "may limit an order, or be a level of stock"
            sheet.doubts.append(_which_term(sheet, column, doubt, field, *others))


def _check_purchase_unit(sheet: Sheet, columns: ItemColumns) -> None:
    """Stop if limits on orders and prices may be for another unit than the stock is in."""
    fields, unread = columns.fields, [c for c in range(len(sheet.header)) if c not in columns.told]
    affected = fields.keys() & {"min_quantity", "max_quantity", "pack_size"}
    if "factor" in fields or not (affected or "unit_price" in fields):
        return
    factors = [c for c, cell in enumerate(sheet.header) if FACTOR_HEADING.fullmatch(key(cell))]
    for column in factors:
        if column in unread and has_factors(sheet.values(column)):
            doubt = "some items are bought in another unit than they are stocked in"
            flags = [
                f"{sheet.column_flag('factor', column)}  # limits and prices are in that unit",
                f"{term_flag(sheet, 'none', column)}  # they are in the unit of the stock",
            ]
            sheet.doubts.append(sheet.ask(doubt, [column], flags))
    for column in unread if affected and "unit" in fields and not factors else ():
        units = zip(sheet.columns[column], sheet.columns[fields["unit"].number], strict=True)
        if _PURCHASE_UNIT.fullmatch(key(sheet.header[column])) and any(
            clean(bought) and unit_name(bought) != unit_name(kept) for bought, kept in units
        ):
            doubt = (
                "differs from the unit of the stock. If limits and prices are in it, add a column "
                "Conversion Factor"
            )
            sheet.doubts.append(_which_term(sheet, column, doubt))
