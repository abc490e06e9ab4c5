"""How each item is got: bought, made, as a kit or from its successor, and what that takes.

It joins the bills with the items sheet. A bill that names no site holds at each.
"""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from lotstream.errors import LotstreamError
from lotstream.files.tables import Contents, is_counted_whole, unit_name
from lotstream.planning.bom.bill import Component
from lotstream.planning.terms import Policy

_Key = tuple[str, int, int]
"""A component, with the first and the last period in which it is used."""


class ProductStructure:
    def __init__(self, found: Contents, given: Policy, items: list[str]) -> None:
        """Start from the `items` that are planned, and add those that only a bill has."""
        self._found, self._given, self._codes = found, given, dict(found.own_codes)
        self._bills: dict[str, dict[_Key, Fraction]] = defaultdict(dict)
        self._in_fractions, self._kits = set[str](), set[str]()
        self._faults: dict[str, LotstreamError] = {}
        self._read_bills()
        self._with_variants = {c for name, c in self._codes.items() if not name.endswith(c)}
        self.items = list(items)
        self.places = {item: place for place, item in enumerate(items)}
        self.components: list[Component] = []
        self.made, self.kits, self.replaced, self.successors = (set[int]() for _ in range(4))
        self.faults: dict[int, LotstreamError] = {}
        """For a parent, what stops the run if it is needed."""
        self.remarks: list[str] = []
        """The items whose `replaced_by` is no code."""
        self.left_out: set[str] = set()
        """The components that have a bill, and are not planned."""
        for parent in () if self._codes else self._bills:
            self._place(parent)
        to_start = found.purchases.open_items(found.purchases.unissued())
        has_successors = any(t.replaced_by for t in (given.defaults, *given.items.values()))
        if self._bills or has_successors:
            for place, item in enumerate(self.items):  # the list grows as components are found
                self._enter(place, item, item in to_start)

    def has_bill(self, item: str) -> bool:
        return item in self._bills or self._codes.get(item) in self._bills

    def is_listed(self, item: str) -> bool:
        """Tell whether the items sheet or the stock sheet has an item. A pattern is not enough."""
        if item in self._found.stock or item in self._given.items:
            return True
        return not all(map(self._given.is_pattern, self._given.rows_for(item)))

    def _read_bills(self) -> None:
        for bill in self._found.bills:
            names = bill.names
            for parent, component, per_unit, is_written_whole, first, last in bill.rows:
                own, key = self._bills[names[parent]], (names[component], first, last)
                own[key] = own[key] + per_unit if key in own else per_unit
                if not is_written_whole:
                    self._in_fractions.add(key[0])
            self._faults |= {names[parent]: fault for parent, fault in bill.faults.items()}
            self._kits.update(names[kit] for kit in bill.kits)
        self._bills = {parent: {} for parent in self._faults} | self._bills

    def _place(self, item: str) -> int | None:
        """Return an item's place, which may be a new one, or None if it is not planned."""
        if (place := self.places.get(item)) is not None:
            return place
        is_left_out = not self._found.left_out.isdisjoint([item, self._codes.get(item)])
        if is_left_out or self._given.term_for(item, "mode") != "release":
            return None
        self.items.append(item)
        return self.places.setdefault(item, len(self.places))

    def _enter(self, place: int, item: str, has_work_orders: bool) -> None:
        is_replaced = self._enter_successor(place, item)
        code = item if item in self._bills else self._codes.get(item, item)
        if code not in self._bills:
            return
        if code in self._kits and not is_replaced:
            self.kits.add(place)
        elif not is_replaced and self._given.term_for(item, "made") is not False:
            self.made.add(place)
        for_lots = place in self.made or place in self.kits
        if for_lots or has_work_orders:
            if code in self._faults:
                self.faults[place] = self._faults[code]
            self.components += self._components(place, item, code, for_lots)

    def _components(self, place: int, item: str, code: str, for_lots: bool) -> Iterator[Component]:
        for (own_code, first, last), per_unit in self._bills[code].items():
            name = own_code if item == code else self._at_site_of(item, own_code)
            if own_code in self._with_variants and name not in self.places:
                problem = f"{item!r} needs {own_code!r}, and the bill does not say which variant"
                self.faults.setdefault(place, LotstreamError(problem))
            elif (part := self._place(name)) is not None:
                is_whole = self._is_whole(name, own_code)
                yield Component(place, part, per_unit, is_whole, for_lots, True, first, last)
            elif self.has_bill(name):
                self.left_out.add(name)

    def _enter_successor(self, place: int, item: str) -> bool:
        """Tell whether an item is replaced, and give it its successor as its one component."""
        if not (code := self._given.term_for(item, "replaced_by")):
            return False
        name = code if code in self.places else self._at_site_of(item, code)
        if " " in code and not (name in self.places or self.is_listed(name) or self.has_bill(name)):
            self.remarks.append(item)
            return False
        if (successor := self._place(name)) is None:
            problem = f"{item!r} is replaced by {name!r}, which is left out of the plan"
            self.faults[place] = LotstreamError(problem)
        else:
            units = {unit_name(self._unit(one, self._codes.get(one, one))) for one in (item, name)}
            if len(units - {""}) > 1:
                problem = f"{item!r} is replaced by {name!r}, which is stocked in another unit"
                self.faults[place] = LotstreamError(problem)
            self.components.append(Component(place, successor, Fraction(1), for_work_orders=False))
            self.successors.add(successor)
        self.replaced.add(place)
        return True

    def _at_site_of(self, item: str, code: str) -> str:
        """Return the name that a code has at an item's site, as Lyon/valve for Lyon/pump."""
        site = f"/{item}/".partition(f"/{self._codes.get(item, item)}/")[0][1:]
        if not site:
            return code
        self._codes[name := f"{site}/{code}"] = code
        return name

    def _unit(self, item: str, code: str) -> str:
        return self._found.units.get(item) or self._found.units.get(code, "")

    def _is_whole(self, item: str, code: str) -> bool:
        """Without a unit, a component is counted whole if all bills give it in whole numbers."""
        if code in self._kits:
            return False
        unit = self._unit(item, code)
        return is_counted_whole(unit) if unit else code not in self._in_fractions
