"""What the bills leave unseen, and whether their faults matter today."""

from collections.abc import Iterator

from lotstream.files.cells import listed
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
    names, orders = structure.items, found.purchases
    sold = found.sales.open_items().union(found.forecast.names)
    if not_planned := sorted(
        structure.left_out.union(filter(structure.has_bill, sold & found.left_out))
    ):
        yield (
            f"left out by --where, so nothing is bought for their bills: {listed(not_planned)}. "
            "With --bom, made items belong in the plan"
        )
    if structure.remarks:
        yield f"still ordered, since what replaces them is no item: {listed(structure.remarks)}"
    if new := sorted(
        name for n in structure.successors if not structure.is_listed(name := names[n])
    ):
        yield f"replacing other items, but in neither the items nor the stock sheet: {listed(new)}"
    if stocked := sorted(name for n in structure.kits if found.stock.get(name := names[n])):
        yield f"these are kits, so their own stock does not count: {listed(stocked)}"
    if not found.bills:
        return
    in_work = orders.open_items(orders.work_orders)
    wanted = sold.union(names[place] for place in demand.parts_in_demand().tolist())
    without_bill = {name for name in wanted | in_work if not structure.has_bill(name)}
    if made := sorted(n for n in without_bill if n in in_work or given.term_for(n, "made")):
        yield f"made, but without a bill, so nothing is bought for them: {listed(made)}"
    parts = {names[row.item] for row in structure.components}
    products = [
        name
        for name in sorted(sold - parts)
        if name in structure.places and structure.places[name] not in structure.replaced
        if given.term_for(name, "made") is None
    ]
    lacking = [name for name in products if name in without_bill and name not in in_work]
    if lacking and 2 * len(lacking) < len(products):
        yield (
            f"sold without a bill, although most products have one: {listed(lacking)}. They are "
            "planned as bought. If that is right, say so in the items sheet"
        )
    parents = (names[place] for place in structure.made | structure.kits)
    if structure.made and sold and {*sold, *in_work, *found.stock}.isdisjoint(parents):
        yield (
            "no parent of the bills is sold, stocked or in work. If another column has the "
            "products' codes, name it with --column bom.parent=HEADING"
        )
