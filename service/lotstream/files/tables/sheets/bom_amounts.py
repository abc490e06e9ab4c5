"""How much of its component one unit of a parent needs: with scrap, yield and the batch's size."""

from collections.abc import Sequence
from decimal import Context, Decimal
from fractions import Fraction
from functools import partial
from math import prod

from lotstream.files.cells import value_of
from lotstream.files.tables.numbers import read_factor, read_number, read_quantity
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.sheets.conversion import is_in_stock_units, row_factors

_WITHOUT_NOISE = Context(prec=12, Emin=-18)
"""A spreadsheet saves 0.3 as 0.30000000000000004."""
_NUMBERS = ("quantity", "batch", "scrap", "scrap_share", "yield")

Amounts = Sequence[Fraction | None]


def read_amounts(sheet: Sheet, parents: list[str]) -> tuple[Amounts, list[Fraction]]:
    """Return each row's quantity as it is written, and what one unit of its parent needs."""
    chosen = sheet.chosen
    cells = sheet.first_lines(*(column for field in _NUMBERS for column in chosen[field]))
    mark = sheet.decimal_mark({_without_per_cent(cell): line for cell, line in cells.items()})
    quantities = sheet.convert(chosen["quantity"][0], partial(_amount, mark))
    factors: list[Amounts] = [quantities]
    if not is_in_stock_units(chosen["quantity"]) and (own := row_factors(sheet, mark)):
        factors.append(own)
    readers = {
        "scrap": partial(_with_scrap, mark, 100),
        "scrap_share": partial(_with_scrap, mark, 1),
        "yield": partial(_for_yield, mark),
    }
    factors += (sheet.convert(c, read) for field, read in readers.items() for c in chosen[field])
    if chosen["batch"]:
        factors.append(_share_of_batch(sheet, mark, parents))
    # Equal cells give one object, which is far quicker to look up than a fraction's value.
    products: dict[tuple[int, ...], Fraction] = {}
    per_unit = []
    for row in zip(*factors, strict=True):
        if (key := tuple(map(id, row))) not in products:
            products[key] = prod(filter(None, row[1:]), start=row[0] or Fraction(0))
        per_unit.append(products[key])
    return quantities, per_unit


def _without_per_cent(cell: str) -> str:
    return cell.replace("%", "") if "%" in cell else cell


def _amount(mark: str, cell: str) -> Fraction | None:
    """Read a number that is not negative, or return None for a blank. 0.3333 is a third."""
    if not value_of(cell):
        return None
    read_quantity(mark, cell)
    if (number := _WITHOUT_NOISE.normalize(read_number(cell, mark) or Decimal(0))) < 0:
        raise ValueError(f"{number:f} is negative. Leave a by-product out with --where")
    if (
        len(number.as_tuple().digits) > 3
        and 10**30 % (simple := read_factor(mark, cell)).denominator
    ):
        return simple
    return Fraction(number)


def _with_scrap(mark: str, whole: int, cell: str) -> Fraction:
    lost = _amount(mark, _without_per_cent(cell)) or Fraction(0)
    return 1 + lost / (100 if "%" in cell else whole)


def _for_yield(mark: str, cell: str) -> Fraction:
    """Return the factor for a yield such as 80%, 80 or 0.8. Many systems write 0 for none."""
    usable = _amount(mark, _without_per_cent(cell))
    return (100 if "%" in cell or usable > 1 else 1) / usable if usable else Fraction(1)


def _share_of_batch(sheet: Sheet, mark: str, parents: list[str]) -> Amounts:
    """Return 1 over each row's batch. A parent that has one may leave it blank on other rows."""

    def share(cell: str) -> Fraction | None:
        if (size := _amount(mark, cell)) == 0:
            raise ValueError("a batch of 0 makes nothing")
        return size and 1 / size

    shares, written = sheet.convert(sheet.chosen["batch"][0], share), dict[str, set[Fraction]]()
    for parent, own in dict.fromkeys(zip(parents, shares, strict=True)):
        written.setdefault(parent, set()).update([own] if own else [])
    only = {parent: min(own) for parent, own in written.items() if len(own) == 1}
    return [own or only.get(parent) for parent, own in zip(parents, shares, strict=True)]
