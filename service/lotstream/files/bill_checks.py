"""What the bills leave unseen, and whether their faults matter today."""

from collections import Counter
from collections.abc import Iterable, Iterator
from unicodedata import normalize

from lotstream.files.cells import key, listed
from lotstream.files.dependent_demand import DependentDemand
from lotstream.files.doubts import InDoubt
from lotstream.files.formatting import counted
from lotstream.files.product_structure import ProductStructure
from lotstream.files.tables import Contents
from lotstream.planning.bom.arrays import Orders
from lotstream.planning.terms import Policy
from lotstream.planning.time import NEVER


def check_faults(
    structure: ProductStructure, demand: DependentDemand, receipts: Orders
) -> Iterator[str]:
    """Stop at a fault under a parent that is needed, and warn of the others."""
    if not (faulty := sorted(structure.faults)):
        return
    needed = demand.needed(faulty).union(receipts.items[receipts.starts > NEVER].tolist())
    if faults := [(n, structure.faults[n]) for n in faulty if n in needed]:
        doubts = {repr(d): d for _, f in faults if isinstance(f, InDoubt) for d in f.doubts}
        problems = [
            f"{structure.items[place]!r} is needed, and cannot be planned: {fault}"
            for place, fault in faults
            if not isinstance(fault, InDoubt)
        ]
        raise InDoubt(*list(doubts.values())[:1], problems=problems[:10])
    first = structure.faults[faulty[0]]
    text = first.doubts[0].question if isinstance(first, InDoubt) else str(first)
    yield (
        f"{counted(len(faulty), 'item')} that nothing needs today could not be planned: "
        f"{listed(structure.items[place] for place in faulty)}. The first fault: {text}"
    )


def unseen_parts(
    structure: ProductStructure, demand: DependentDemand, found: Contents, given: Policy
) -> Iterator[str]:
    """Warn of the items whose parts, or whose stock, the plan leaves out."""
    names, places, orders = structure.items, structure.places, found.purchases

    def named(some: Iterable[int]) -> str:
        return listed(sorted(names[place] for place in some))

    if structure.left_out:
        yield (
            f"left out of the plan, so nothing is bought for their bills: "
            f"{listed(sorted(structure.left_out))}. With --bom, keep the items that are made"
        )
    if structure.with_remark:
        yield f"still ordered, since what replaces them is no item: {listed(structure.with_remark)}"
    in_demand = set(demand.parts_in_demand().tolist())
    if unknown := (in_demand & structure.stock_unknown) - structure.made:
        yield f"needed, but in neither the items nor the stock sheet: {named(unknown)}"
    if twins := _spelled_alike(structure):
        yield f"spelled nearly like another code, and without a row of their own: {named(twins)}"
    if stocked := [kit for kit in structure.kits if found.stock.get(names[kit])]:
        yield f"these are kits, so their own stock does not count: {named(stocked)}"
    if not found.bills:
        return
    sold, in_work = (
        {places[name] for name in some if name in places}
        for some in (
            found.sales.open_items().union(found.forecast.names),
            orders.open_items(orders.work_orders),
        )
    )
    wanted = (sold | in_demand) - structure.replaced
    is_made = {
        place for place in wanted - structure.with_bill if given.term_for(names[place], "made")
    }
    if made := (is_made | in_work) - structure.with_bill:
        yield f"made, but without a bill, so nothing is bought for them: {named(made)}"
    products = sold - structure.replaced - {row.item for row in structure.components}
    products = {place for place in products if given.term_for(names[place], "made") is not False}
    if (lacking := products - structure.with_bill - made) and 2 * len(lacking) < len(products):
        yield (
            f"sold without a bill, although most products have one: {named(lacking)}. They are "
            "planned as bought. If that is right, give them made = no in the items sheet"
        )
    in_use = {*sold, *in_work, *(places[name] for name in found.stock if name in places)}
    if sold and structure.with_bill and structure.with_bill.isdisjoint(in_use):
        yield (
            "no parent of the bills is sold, stocked or in work. If another column has the "
            "products' codes, name it with --column bom.parent=HEADING"
        )


def _spelled_alike(structure: ProductStructure) -> list[int]:
    """Return the unlisted items whose code is another's, but for punctuation or letters' width."""
    if not structure.stock_unknown:
        return []
    keys = [key(normalize("NFKC", item)) for item in structure.items]
    counts = Counter(keys)
    return [place for place in structure.stock_unknown if counts[keys[place]] > 1]
