"""Brings the quantities of all sheets to the unit in which each item is stocked."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import chain, compress, repeat

from lotstream.errors import LotstreamError
from lotstream.files.cells import listed
from lotstream.files.doubts import Answer, InDoubt, answer
from lotstream.files.tables.headings import heading_of
from lotstream.files.tables.items.table import ItemsTable
from lotstream.files.tables.sheets.reading import Reading
from lotstream.files.tables.unit_converter import (
    OWN,
    StockUnit,
    UnitConverter,
    converted,
    rounding_for,
)
from lotstream.files.tables.units import FACTOR_HEADING, is_package, unit_name
from lotstream.settings.model import Settings


def convert_units(
    readings: list[Reading],
    items: ItemsTable,
    item_rows: dict[str, str],
    left_out: set[str],
    settings: Settings,
) -> tuple[dict[str, str], list[str]]:
    """Convert each file's quantities in place. Return each item's unit, and any warnings.

    `item_rows` lead from a site or a variant to its row of the items sheet.
    """
    if not any(one.counted.units for one in readings):
        return items.units, []
    converter = _converter(readings, items, item_rows, settings)
    stocked = set(converter.stock_units)
    unknown = set[str]()
    # A bill comes last, so that it sets an item's unit only if no other sheet has.
    for one in sorted(readings, key=lambda one: one.layout.sheet == "bom"):
        pairs = zip(one.counted.items, one.counted.units, strict=False)
        sheet = one.layout.sheet
        if sheet == "bom":
            _convert_bill(one, converter, left_out, readings)
            continue
        factors = [None if i in left_out else converter.factor(i, unit, sheet) for i, unit in pairs]
        if any(factors):
            one.stock = list(map(converted, one.stock, factors, repeat(rounding_for(sheet))))
            one.lines.convert(factors, rounding_for(sheet))
            one.forecast.convert(factors, rounding_for(sheet))
            unknown.update(compress(one.counted.items, factors))
    if stocked and (unknown := unknown.difference(stocked, items.conversions)):
        converter.warn(
            "planned in the smaller unit, since no sheet says in which they are stocked: "
            f"{listed(sorted(unknown))}. Give the items sheet a column Unit"
        )
    units = {item: own.unit for item, own in converter.stock_units.items()}
    return items.units | units, converter.warnings


def _convert_bill(
    bill: Reading, converter: UnitConverter, left_out: set[str], readings: list[Reading]
) -> None:
    """Convert a bill. A doubt about a unit waits until its product is known to be needed."""
    factors, doubts, assumed = list[Fraction | None](), dict[int, LotstreamError](), set[str]()
    for item, unit in zip(bill.counted.items, bill.counted.units, strict=False):
        if item not in converter.stock_units and unit_name(unit) not in ("", "piece"):
            assumed.add(item)
        try:
            factors.append(None if item in left_out else converter.factor(item, unit, "bom"))
        except InDoubt as doubt:
            doubts[len(factors)] = doubt
            factors.append(None)
    if any(factors) or doubts:
        bill.bom.convert(factors, doubts)
    others = (one.counted.items for one in readings if one.layout.sheet != "bom")
    if assumed := assumed and assumed.intersection(chain.from_iterable(others)):
        converter.warn(
            "taken to be stocked in the unit of the bill, since no other sheet gives them one: "
            f"{listed(sorted(assumed))}. Give the items sheet a column Unit"
        )


def _converter(
    readings: list[Reading], items: ItemsTable, item_rows: dict[str, str], settings: Settings
) -> UnitConverter:
    """Return a converter that knows how each item is stocked, and its own factors."""
    used, spellings = defaultdict[str, set[str]](set), dict[str, str]()
    for _, item, unit in _units(readings):
        used[item].add(unit_name(unit))
        spellings[unit_name(unit)] = unit
    converter = UnitConverter(settings.unit, partial(_by_column, readings[0], settings))

    def conversions(item: str) -> set[tuple[str, Fraction]]:
        return items.conversions.get(item) or items.conversions.get(item_rows.get(item, ""), set())

    stocked = _stated_units(readings, item_rows)
    for item, unit in _units_of_the_stock(readings).items():
        # An item's own factor, and one such as Box=12, say that the stock is in a smaller unit.
        is_larger = conversions(item) or "" in converter.contents(unit)
        if (is_only := len(used[item]) == 1) or not is_larger:
            stocked.setdefault(item, StockUnit(unit, "stock", is_stated=is_only))
    converter.stock_units = stocked
    stock_unit = defaultdict(
        lambda: "piece", {i: unit_name(own.unit) for i, own in stocked.items()}
    )
    others = {item: units - {stock_unit[item]} for item, units in used.items()}
    named = {name for name, unit in spellings.items() if converter.contents(unit)}
    for item, units in others.items():
        for unit in units & named:
            converter.pairs.setdefault(unit, set()).add(stock_unit[item])

    # A factor that does not name its unit is for the one that the setting says, or for a package.
    packages = {name for name, unit in spellings.items() if is_package(unit)}
    meant = converter.own_units or packages - named
    for item, units in others.items():
        rows = conversions(item)
        for unit in {*units, *meant, *(unit for unit, _ in rows)} - {"", stock_unit[item]}:
            is_meant = unit in meant and units & meant <= {unit}
            names = (unit, "", stock_unit[item]) if is_meant else (unit,)
            if factor := _one_factor(rows, names):
                converter.own_factors[item, unit] = factor
                if unit in units - converter.own_units and not _one_factor(rows, (unit,)):
                    converter.warn(
                        f"each item's factor is taken to be for one {spellings[unit]}. If that is "
                        f'right, say so with --unit "{spellings[unit]}={OWN}"'
                    )
    return converter


def _units(readings: list[Reading]) -> Iterator[tuple[str, str, str]]:
    """Give each sheet, item and unit in which something is counted."""
    for one in readings:
        pairs = zip(one.counted.items, one.counted.units, strict=False)
        yield from ((one.layout.sheet, item, unit) for item, unit in pairs if unit_name(unit))


def _stated_units(readings: list[Reading], item_rows: dict[str, str]) -> dict[str, StockUnit]:
    """Return the unit in which each item is stocked, where a column says so."""
    stocked: dict[str, StockUnit] = {}
    for one in reversed(readings):
        stated = one.counted.stock_units.items()
        stocked |= {item: StockUnit(u, one.layout.sheet) for item, u in stated if unit_name(u)}
    return {item: stocked[row] for item, row in item_rows.items() if row in stocked} | stocked


def _units_of_the_stock(readings: list[Reading]) -> dict[str, str]:
    """Return the unit of each item whose rows of stock all have the same."""
    found = defaultdict[str, dict[str, str]](dict)
    for sheet, item, unit in _units(readings):
        if sheet == "stock":
            found[item].setdefault(unit_name(unit), unit)
    return {item: unit for item, own in found.items() if len(own) == 1 for unit in own.values()}


def _one_factor(rows: set[tuple[str, Fraction]], units: tuple[str, ...]) -> Fraction | None:
    """Return the factor of an item's rows for these units, unless its suppliers differ in it."""
    factors = {factor for unit, factor in rows if unit in units}
    return factors.pop() if len(factors) == 1 else None


def _by_column(first: Reading, settings: Settings, larger: str, smaller: str) -> list[Answer]:
    """Return the answers that take each item's factor from a column of the items sheet."""
    if not first.items:
        return []
    factors = (
        c.name for c in first.layout.others if FACTOR_HEADING.fullmatch(heading_of(c.name).bare)
    )
    fields, own = first.layout.fields, f"{larger}={OWN}"
    if told := fields.get("conversion") or fields.get("factor"):
        meaning = f"{told[0]} says how many {smaller} each item's {larger} is"
        return [] if own in settings.unit else [answer("unit", own, meaning=meaning)]
    return [
        Answer(
            (("column", f"items.conversion={name}"), ("unit", own)),
            f"that column says how many {smaller} each item's {larger} is",
        )
        for name in (*factors, *fields.get("pack_size", ()))
    ]
