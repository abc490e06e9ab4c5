"""What has come in between two positions. No position reports that, so the stock has to tell.

A firm has received what its stock has gained, and what it has shipped or used meanwhile.
"""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from msgspec import Struct

from lotstream.planning.events import DemandLine, Position, SupplyLine
from lotstream.planning.mrp.ledger import VanishedSupply


class Received(NamedTuple):
    """The units that have come in, as far as two positions show. A loss makes them negative."""

    at_least: int
    at_most: int


class _Sale(Struct, gc=False):
    period: int
    open: int
    shipped: int


def received_between(last: Position, position: Position) -> Received:
    """Estimate the units that came in between two positions, from their stock and their sales.

    Only what a line says was shipped surely was. A sale that has left the export or is only smaller
    may have been cancelled, or have another id or date now. Parents may have used what they needed.
    """
    gained = position.on_hand - last.on_hand
    used = sum([line.quantity for line in last.dependent if line.period <= position.period])
    before, after = _sales(last.demand), _sales(position.demand)
    no_longer_open = on_new_lines = on_same_lines = on_lines_gone = 0
    for key, sale in after.items():
        if key not in before and sale.period >= last.period:  # else it is older history
            on_new_lines += sale.shipped
    for key, old in before.items():
        if new := after.get(key):
            no_longer_open += (less := max(old.open - new.open, 0))
            on_same_lines += min(max(new.shipped - old.shipped, 0), less)
        else:
            no_longer_open += old.open
            on_lines_gone += old.shipped
    shipped = on_same_lines + max(on_new_lines - on_lines_gone, 0)
    return Received(gained + shipped, gained + on_new_lines + no_longer_open + used)


def delivered_at_most(last: Position, position: Position) -> int:
    """Return the units of the supply lines that have shrunk or gone, or are due.

    The stock may show a delivery before the purchases do, since they are exported apart.
    """
    still_to_come = (line for line in position.supply if line.period > position.period)
    return (_on_order(last.supply) - _on_order(still_to_come)).total()


def vanished_supply(
    last: Position, position: Position, placed: int, earlier: VanishedSupply | None
) -> VanishedSupply | None:
    """Return the supply that has left the positions without coming in, with any `earlier` such.

    New lines make up for it, except for the `placed` units of lotstream's own orders. It is
    forgotten once it would have been overdue.
    """
    if earlier and earlier.due < position.period:
        earlier = None
    if not earlier and set(position.supply).issuperset(last.supply):
        return None
    before, after = _on_order(last.supply), _on_order(position.supply)
    gone, added = before - after, max((after - before).total() - placed, 0)
    units, due = (earlier.quantity, earlier.due) if earlier else (0, position.period)
    if gone:
        received = received_between(last, position).at_most
        lines = [line for line in last.supply if _key(line) in gone]
        if received:  # sales that no export shows may have taken what was due
            lines = [line for line in lines if line.period > position.period]
        in_doubt = (_on_order(lines) & gone).total()
        unexplained = min(gone.total() - max(received, 0), in_doubt)
        if 2 * unexplained >= in_doubt > 0:  # less is a short delivery
            units, due = units + unexplained, max(due, *(line.period for line in lines))
    return VanishedSupply(units - added, due) if units > added else None


def _key(line: DemandLine | SupplyLine) -> str | int:
    return line.id or line.period


def _on_order(lines: Iterable[SupplyLine]) -> Counter[str | int]:
    units: Counter[str | int] = Counter()
    for line in lines:
        units[_key(line)] += line.quantity + line.not_coming
    return units


def _sales(lines: Iterable[DemandLine]) -> dict[str | int, _Sale]:
    """Add up the lines that share an id, or else a date. They must be in date order."""
    sales: dict[str | int, _Sale] = {}
    for line in lines:
        if sale := sales.get(key := _key(line)):
            sale.open += line.open
            sale.shipped += line.quantity - line.open
        else:
            sales[key] = _Sale(line.period, line.open, line.quantity - line.open)
    return sales
