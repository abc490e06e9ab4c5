"""How each item is got: bought, made, as a kit or from its successor, and what that takes.

It joins the bills with the items sheet. A bill that names no site holds at each.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from lotstream.errors import LotstreamError
from lotstream.files.tables import Contents, is_counted_whole, unit_name
from lotstream.planning.bom.bill import Component
from lotstream.planning.terms import Policy, site_and_variant

_Key = tuple[str, int, int]
"""A component, with the first and the last period in which it is used."""


@dataclass
class ProductStructure:
    items: list[str]
    """All that are planned. In the other fields, a number is a place among these."""
    places: dict[str, int]
    components: list[Component] = field(default_factory=list)
    with_bill: set[int] = field(default_factory=set)
    """The items that have a component, or a fault that may hide one."""
    made: set[int] = field(default_factory=set)
    kits: set[int] = field(default_factory=set)
    replaced: set[int] = field(default_factory=set)
    stock_unknown: set[int] = field(default_factory=set)
    faults: dict[int, LotstreamError] = field(default_factory=dict)
    """For a parent, what stops the run if it is needed."""
    still_ordered: list[str] = field(default_factory=list)
    """The items whose `replaced_by` names nothing that a sheet has."""
    left_out: set[str] = field(default_factory=set)
    """The items that have a bill and are sold or needed, but are not planned."""
    parts_of_left_out: set[int] = field(default_factory=set)
    """The planned components of those, on any level. Some of their demand is not seen."""


def product_structure(found: Contents, given: Policy, items: list[str]) -> ProductStructure:
    """Start from the `items` that are planned, and add those that only a bill has."""
    structure = ProductStructure(list(items), {item: place for place, item in enumerate(items)})
    if found.bills or any(terms.replaced_by for terms in given.all_terms()):
        _Builder(structure, found, given).build()
    return structure


class _Builder:
    """Fills a `ProductStructure` by following the bills down from the items that it has."""

    def __init__(self, structure: ProductStructure, found: Contents, given: Policy) -> None:
        self._structure, self._found, self._given = structure, found, given
        self._codes = dict(found.own_codes)
        self._with_variants = {c for name, c in self._codes.items() if not name.endswith(c)}
        self._bills: dict[str, dict[_Key, Fraction]] = {}
        self._in_fractions, self._kits = set[str](), set[str]()
        self._faults: dict[str, LotstreamError] = {}
        self._read_bills()

    def build(self) -> None:
        structure, found = self._structure, self._found
        numbers = set(found.bill_numbers.values())
        # Where sites are kept apart, a parent without its site would be one more item.
        if not self._codes:
            for parent in self._bills:
                if parent not in numbers:
                    self._place(parent)
        to_start = found.purchases.open_items(found.purchases.unissued())
        for place, item in enumerate(structure.items):  # the list grows as components are found
            self._enter(place, item, item in to_start)
        if found.bills:
            unlisted = {n for n, item in enumerate(structure.items) if not self._is_listed(item)}
            structure.stock_unknown = unlisted - structure.kits - structure.replaced
        if found.left_out:
            structure.left_out.update(
                filter(self._bill_of, found.left_out & found.sales.open_items())
            )
        self._mark_parts_of(structure.left_out)

    def _bill_of(self, item: str) -> str | None:
        """Return the parent under which the bills have an item: its bill's number, or its code."""
        code, numbers = self._codes.get(item, item), self._found.bill_numbers
        for name in (numbers.get(item) or numbers.get(code), item, code):
            if name in self._bills:
                return name
        return None

    def _mark_parts_of(self, left_out: set[str]) -> None:
        seen, waiting = set(left_out), list(left_out)
        for item in waiting:
            for code, _, _ in self._bills.get(self._bill_of(item) or "", ()):
                if (name := self._at_site_of(item, code)) in self._structure.places:
                    self._structure.parts_of_left_out.add(self._structure.places[name])
                elif name not in seen:
                    seen.add(name)
                    waiting.append(name)

    def _is_listed(self, item: str) -> bool:
        """Tell whether the items sheet or the stock sheet has an item. A pattern is not enough."""
        if item in self._found.stock or item in self._given.items:
            return True
        return not all(map(self._given.is_pattern, self._given.rows_for(item)))

    def _read_bills(self) -> None:
        for bill in self._found.bills:
            names = bill.names
            self._bills |= {names[n]: self._bills.get(names[n], {}) for n in bill.parents}
            for parent, component, per_unit, is_written_whole, first, last in bill.rows:
                own, key = self._bills[names[parent]], (names[component], first, last)
                own[key] = own[key] + per_unit if key in own else per_unit
                if not is_written_whole:
                    self._in_fractions.add(key[0])
            self._faults |= {names[parent]: fault for parent, fault in bill.faults.items()}
            self._kits.update(names[kit] for kit in bill.kits)

    def _place(self, item: str) -> int | None:
        """Return an item's place, which may be a new one, or None if it is not planned."""
        if (place := self._structure.places.get(item)) is not None:
            return place
        is_left_out = not self._found.left_out.isdisjoint([item, self._codes.get(item)])
        if is_left_out or self._given.term_for(item, "mode") != "release":
            return None
        self._structure.items.append(item)
        return self._structure.places.setdefault(item, len(self._structure.places))

    def _enter(self, place: int, item: str, has_work_orders: bool) -> None:
        structure, is_replaced = self._structure, self._enter_successor(place, item)
        if (code := self._bill_of(item)) is None:
            return
        if self._bills[code] or code in self._faults:
            structure.with_bill.add(place)
        if code in self._kits and not is_replaced:
            structure.kits.add(place)
        elif not is_replaced and self._given.term_for(item, "made") is not False:
            structure.made.add(place)
        for_lots = place in structure.made or place in structure.kits
        if for_lots or has_work_orders:
            if code in self._faults:
                structure.faults[place] = self._faults[code]
            structure.components += self._components(place, item, code, for_lots)

    def _components(self, place: int, item: str, code: str, for_lots: bool) -> Iterator[Component]:
        for (own_code, first, last), per_unit in self._bills[code].items():
            name = own_code if item == code else self._at_site_of(item, own_code)
            if name != own_code:
                self._codes[name] = own_code
            if own_code in self._with_variants and name not in self._structure.places:
                problem = f"its bill does not say which variant of {own_code!r} it needs"
                self._structure.faults.setdefault(place, LotstreamError(problem))
            elif (part := self._place(name)) is not None:
                is_whole = self._is_whole(name, own_code)
                yield Component(place, part, per_unit, is_whole, for_lots, False, first, last)
            elif self._bill_of(name):
                self._structure.left_out.add(name)

    def _enter_successor(self, place: int, item: str) -> bool:
        """Tell whether an item is replaced, and give it its successor as its one component."""
        code = self._given.term_for(item, "replaced_by")
        if not code or code in (item, self._codes.get(item)):
            return False
        structure, problem = self._structure, None
        name = code if code in structure.places else self._at_site_of(item, code)
        is_known = name in structure.places or code in self._found.left_out or code in self._bills
        if not (is_known or self._is_listed(name)):
            structure.still_ordered.append(item)
            return False
        if name != code:
            self._codes[name] = code
        if (successor := self._place(name)) is None:
            problem = "is left out of the plan"
        else:
            units = {unit_name(self._unit(one, self._codes.get(one, one))) for one in (item, name)}
            problem = "is stocked in another unit" if len(units - {""}) > 1 else None
            structure.components.append(Component(place, successor, Fraction(1), is_successor=True))
        if problem:
            structure.faults[place] = LotstreamError(f"its successor {name!r} {problem}")
        structure.replaced.add(place)
        return True

    def _at_site_of(self, item: str, code: str) -> str:
        """Return the name that a code has at an item's site, as Lyon/valve for Lyon/pump."""
        site, _ = site_and_variant(item, self._codes.get(item, item))
        return f"{site}/{code}" if site else code

    def _unit(self, item: str, code: str) -> str:
        return self._found.units.get(item) or self._found.units.get(code, "")

    def _is_whole(self, item: str, code: str) -> bool:
        """Without a unit, a component is counted whole if all bills give it in whole numbers."""
        if code in self._kits:
            return False
        unit = self._unit(item, code)
        return is_counted_whole(unit) if unit else code not in self._in_fractions
