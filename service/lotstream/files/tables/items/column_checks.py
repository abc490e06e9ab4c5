"""Stops at the columns of an items file that may change what to buy, and are not plainly a term."""

import re

from lotstream.errors import excerpt
from lotstream.files.cells import clean, listed
from lotstream.files.doubts import Doubt, InDoubt
from lotstream.files.tables.column import Column
from lotstream.files.tables.items.columns import column_of, fields_of, may_be_level, may_release
from lotstream.files.tables.items.fields import BASIC, PLANNING, likely_terms
from lotstream.files.tables.numbers import CURRENCY, currency_of
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.statuses import YES, is_discontinued, is_no, marks
from lotstream.files.tables.units import FACTOR_HEADING, PURCHASE_UNIT, has_factors, unit_name

# For mode release: headings, what each may be, and why it is not simply read.
_MAY_BE_TERMS = (
    (
        "re ?order (level|point)|^rop$|min(imum)? (stock|level|inventory|before)|buffer stock"
        "|preferred stock|(melde|mindest)bestand",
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
    (r"deliv\w* (weeks|months)", ("lead_time",), "may be the lead time"),
    (
        "safety.* (lead|days|weeks|time)",
        (),
        "is a time for safety, which is not read. Add it to the lead time",
    ),
)
_BLOCKED = re.compile(
    "(is|purchas(e|ing))?(blocked|inactive|disabled|archived|gesperrt)(for(purchas.*))?"
    "|discontinued(date|on)|frozenfor|deletion(flag|indicator)"
)
_ACTIVE = re.compile("(is)?(active|enabled|purchasable|purchaseitem)|canbepurchased")


def check_columns(sheet: Sheet) -> None:
    releases = may_release(sheet)
    for column in sheet.unread:
        if column.has_values:
            _check_no_term(sheet, column, releases)
        if releases:
            _check_not_blocked(sheet, column)
    if releases:
        _check_limits_on_orders(sheet)
        _check_purchase_unit(sheet)
    sheet.raise_doubts()


def check_one_currency(sheet: Sheet) -> None:
    for column in sheet.unread:
        if re.fullmatch("currency(code)?|währung", column.heading.bare) and len(column.values) > 1:
            doubt = "shows several currencies, and prices must be in one"
            raise InDoubt(_which_term(sheet, column, doubt))
    for prices in sheet.chosen["unit_price"]:
        by_currency = {currency_of(cell): cell for cell in prices.distinct}
        if len(currencies := [name for name in by_currency if name]) > 1:
            question = f"the prices are in {listed(currencies)}. Convert them to one currency"
            samples = {prices.name: [by_currency[name] for name in currencies]}
            answers = [sheet.giving("unit_price", "none", meaning="plan without prices")]
            raise InDoubt(Doubt(question, samples, answers))


def _which_term(sheet: Sheet, column: Column, doubt: str, *terms: str) -> Doubt:
    meanings = (sheet.file.kind.fields[term].meaning or term for term in terms)
    answers = [
        sheet.giving(t, column, meaning=f"it is {text}")
        for t, text in zip(terms, meanings, strict=True)
    ]
    answers.append(sheet.giving("none", column, meaning="leave it out"))
    return sheet.doubt(f"the column {excerpt(column.name)} {doubt}", [column], *answers)


def _check_no_term(sheet: Sheet, column: Column, releases: bool) -> None:
    """Ask if an unread column may hold a term, since the default would silently replace it."""
    have = {field.removesuffix("_per_year") for field in fields_of(sheet)}
    if "carrying_rate" in have or sheet.settings.carrying_rate:
        have.add("holding_cost")
    may_count = releases and any(re.search(r"\d", value) for value in column.values)
    for pattern, terms, doubt in _MAY_BE_TERMS:
        if may_count and re.search(pattern, column.heading.words) and not have.intersection(terms):
            sheet.doubts.append(_which_term(sheet, column, doubt, *terms))
            return
    close, hinted = likely_terms(column.heading, PLANNING if releases else BASIC)
    hinted = [name for name in hinted if name not in have and column.has_amounts]
    if likely := close or hinted:
        price = ["unit_price"] if "cost" in column.heading.bare and "unit_price" not in have else []
        doubt = f"is not a term. Did you mean {(close or price or hinted)[0]}?"
        sheet.doubts.append(_which_term(sheet, column, doubt, *price, *likely))


def _check_not_blocked(sheet: Sheet, column: Column) -> None:
    """Ask if a column says that some items are no longer bought."""
    heading, values = column.heading.bare, column.values
    odd, answers = [], []
    if _ACTIVE.fullmatch(heading):
        odd = list(filter(is_no, values))
    elif _BLOCKED.fullmatch(heading):
        odd = marks(values)
    elif re.search("status|state$|lifecycle", heading):
        odd = [value for value in values if is_discontinued(value) and value.casefold() not in YES]
    if odd and not _ACTIVE.fullmatch(heading) and None not in map(is_discontinued, values):
        meaning = "order them for booked demand only"
        answers.append(sheet.giving("discontinued", column, meaning=meaning))
    sheet.ask_about_rows(column, odd, "some items may no longer be bought", *answers)


def _check_limits_on_orders(sheet: Sheet) -> None:
    """Ask if a minimum or a maximum may be a level of stock, or money, and no limit on an order."""
    for field, others in (("min_quantity", ["safety_stock"]), ("max_quantity", [])):
        column = column_of(sheet, field)
        if not column or field in sheet.told or not column.has_values:
            continue
        if re.search(CURRENCY, column.heading.words):
            sheet.doubts.append(_which_term(sheet, column, "may be money, and not units", field))
        elif may_be_level(field, column):
            doubt = "may limit an order, or be a level of stock"
            sheet.doubts.append(_which_term(sheet, column, doubt, field, *others))


def _check_purchase_unit(sheet: Sheet) -> None:
    """Ask if limits on orders and prices may be for another unit than the stock is in."""
    fields, unread = fields_of(sheet), sheet.unread
    has_limits = fields & {"min_quantity", "max_quantity", "pack_size"}
    if "factor" in fields or not (has_limits or "unit_price" in fields):
        return
    factors = [column for column in sheet.columns if FACTOR_HEADING.fullmatch(column.heading.bare)]
    for column in factors:
        if column in unread and has_factors(column.values):
            sheet.ask(
                "some items are bought in another unit than they are stocked in",
                [column],
                sheet.giving("factor", column, meaning="limits and prices are in that unit"),
                sheet.giving("none", column, meaning="they are in the unit of the stock"),
            )
    if factors or not has_limits or not (stock_unit := column_of(sheet, "unit")):
        return
    for column in unread:
        pairs = zip(column.cells, stock_unit.cells, strict=True)
        if PURCHASE_UNIT.fullmatch(column.heading.bare) and any(
            clean(bought) and unit_name(bought) != unit_name(stocked) for bought, stocked in pairs
        ):
            doubt = (
                "differs from the unit of the stock. If limits and prices are in it, add a column "
                "Conversion Factor"
            )
            sheet.doubts.append(_which_term(sheet, column, doubt))
