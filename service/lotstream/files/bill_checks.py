"""What the bills leave unseen, and whether their faults matter today."""

from collections import Counter
from collections.abc import Iterable, Iterator
from unicodedata import normalize

from lotstream.errors import LotstreamError
from lotstream.files.cells import key, listed
from lotstream.files.dependent_demand import DependentDemand
from lotstream.files.doubts import InDoubt
from lotstream.files.formatting import counted
from lotstream.files.product_structure import ProductStructure
from lotstream.files.tables import Contents
from lotstream.planning.bom.arrays import Orders
from lotstream.planning.terms import Policy
from lotstream.planning.time import NEVER, Calendar

_MOST_FAULTS = 10


def check_faults(
    structure: ProductStructure, demand: DependentDemand, receipts: Orders, calendar: Calendar
) -> Iterator[str]:
    """Stop at a fault under a parent that is needed, and warn of the others."""
    names, faults = structure.items, dict(sorted(structure.faults.items()))
    needed = demand.needed(list(faults)).union(receipts.items[receipts.starts > NEVER].tolist())
    running_out = []
    for place, (is_firm, start) in sorted(demand.gaps_in_bills().items()):
        if is_firm:
            problem = f"no row of its bill holds on {calendar.label(start)}, when it must start"
            faults.setdefault(place, LotstreamError(problem))
            needed.add(place)
        else:
            running_out.append(names[place])
    if stopping := {names[place]: fault for place, fault in faults.items() if place in needed}:
        doubts = [fault.doubts[0] for fault in stopping.values() if isinstance(fault, InDoubt)]
        problems = [
            f"{item!r} is needed, and cannot be planned: {fault}"
            for item, fault in stopping.items()
            if not isinstance(fault, InDoubt)
        ]
        raise InDoubt(*doubts[:1], problems=problems[:_MOST_FAULTS])
    if running_out:
        yield (
            "no row of their bills holds for some of their forecast or safety stock, so nothing is "
            f"bought for that: {listed(running_out)}"
        )
    if faults:
        first = next(iter(faults.values()))
        text = first.doubts[0].lines()[0] if isinstance(first, InDoubt) else str(first)
        yield (
            f"{counted(len(faults), 'item')} that nothing needs today could not be planned: "
            f"{listed(names[place] for place in faults)}. The first fault: {text}"
        )


class BillChecks:
    """Finds the items whose parts, or whose stock, the plan leaves out."""

    def __init__(
        self, structure: ProductStructure, demand: DependentDemand, found: Contents, given: Policy
    ) -> None:
        self._structure, self._found, self._given = structure, found, given
        self._in_demand = set(demand.parts_in_demand().tolist())
        self._with_forecast = self._places(found.forecast.names)
        self._sold = self._places(found.sales.open_items()) | self._with_forecast
        self._in_work = self._places(found.purchases.open_items(found.purchases.work_orders))
        self._parts = {row.item for row in structure.components}

    def warnings(self) -> Iterator[str]:
        yield from self._kits_and_successors()
        if self._found.bills:
            yield from self._codes()
            yield from self._missing_bills()

    def _kits_and_successors(self) -> Iterator[str]:
        structure, names = self._structure, self._structure.items
        if structure.still_ordered:
            yield (
                "still ordered, since no sheet has the item that replaces them: "
                f"{listed(structure.still_ordered)}"
            )
        if both := structure.replaced & self._with_forecast:
            yield (
                f"replaced, but with a forecast: {self._named(both)}. Their successors' sales do "
                "not consume it, and are bought on top. Give the successors that forecast instead"
            )
        rows = ((n, self._given.items.get(names[n])) for n in structure.replaced | structure.kits)
        if kept := [place for place, terms in rows if terms and terms.safety_stock]:
            yield (
                f"no safety stock is kept of kits and replaced items: {self._named(kept)}. Give it "
                "to their components or successors"
            )
        if stocked := [kit for kit in structure.kits if self._found.stock.get(names[kit])]:
            yield f"these are kits, so their own stock does not count: {self._named(stocked)}"

    def _codes(self) -> Iterator[str]:
        structure, unknown = self._structure, self._structure.stock_unknown
        if parts := (unknown & self._in_demand) - structure.made:
            yield f"needed, but in neither the items nor the stock sheet: {self._named(parts)}"
        keys = [key(normalize("NFKC", item)) for item in structure.items] if unknown else []
        counts = Counter(keys)
        if twins := [place for place in unknown if counts[keys[place]] > 1]:
            yield f"spelled nearly like another code, and without a row: {self._named(twins)}"
        in_use = self._parts | self._in_work | self._sold | self._places(self._found.sales.names)
        if strays := (unknown & structure.with_bill) - in_use:
            yield (
                f"no other sheet has these parents, so nothing is bought for them: "
                f"{self._named(strays)}. If another column has the products' codes, name it with "
                "--column bom.parent=HEADING"
            )

    def _missing_bills(self) -> Iterator[str]:
        structure = self._structure
        if structure.left_out:
            yield (
                "left out of the plan, so nothing is bought for their bills: "
                f"{listed(sorted(structure.left_out))}. With --bom, keep the items that are made"
            )
        wanted = (self._sold | self._in_demand) - structure.replaced - structure.with_bill
        made = wanted & (structure.made | structure.kits) | set(filter(self._is_made, wanted))
        if made := made | (self._in_work - structure.with_bill):
            yield f"made, but without a bill, so nothing is bought for them: {self._named(made)}"
        products = self._sold - structure.replaced - self._parts
        products = {place for place in products if self._is_made(place) is not False}
        if (lacking := products - structure.with_bill - made) and 2 * len(lacking) < len(products):
            yield (
                f"sold without a bill, although most products have one: {self._named(lacking)}. "
                "They are planned as bought. If so, give them made = no in the items sheet"
            )

    def _is_made(self, place: int) -> bool | None:
        made: bool | None = self._given.term_for(self._structure.items[place], "made")
        return made

    def _places(self, names: Iterable[str]) -> set[int]:
        places = self._structure.places
        return {places[name] for name in names if name in places}

    def _named(self, places: Iterable[int]) -> str:
        return listed(sorted(self._structure.items[place] for place in places))
