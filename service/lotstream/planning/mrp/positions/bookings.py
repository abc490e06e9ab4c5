"""Learns what to anticipate from positions, whose lines may have no date of booking."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from lotstream.planning.events import DemandLine
from lotstream.planning.mrp.anticipation import Anticipation, net_bookings
from lotstream.planning.mrp.positions.sales import SalesChanges


def learn_history(anticipation: Anticipation, lines: Sequence[DemandLine], today: int) -> bool:
    """Learn anew from a position's lines, and return whether that was done.

    It is not if they lack over half of what it has learnt, since they are then no whole history.
    A finished line without a date of booking had no notice, and such an open line is left out.
    """
    dated = [(booked_on(n, today), n) for n in lines if n.booked is not None or not n.open]
    since, learnt = anticipation.known_since(), sum(units for _, _, units in anticipation.lines())
    if 2 * sum(line.quantity for booked, line in dated if booked >= since) < learnt:
        return False
    # A line that was entered long before the first was due does not show that the others are there.
    first = first_due(lines, today)
    starts = (booked for booked, _ in dated if booked >= first - anticipation.span)
    anticipation.bookings, anticipation.started = {}, min([anticipation.started, first, *starts])
    for booked, line in dated:
        anticipation.learn(booked, line.period, line.quantity)
    return True


def first_due(lines: Sequence[DemandLine], today: int) -> int:
    """Return the period in which a position's history begins, or today if it has none."""
    return min([today, *(line.period for line in lines if not line.open)])


def bookings_between_positions(
    changes: SalesChanges, booked_in: int
) -> Iterator[tuple[int, int, int]]:
    """Give each (period of booking, due period, quantity) that there is to learn from changes.

    A line without a date of booking came in the period `booked_in`.
    """
    old: dict[str, list[tuple[int, int]]] = defaultdict(list)
    new: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for lines, sign, undated in ((changes.taken_back, -1, old), (changes.booked, 1, new)):
        for line in lines:
            if line.booked is None:
                undated[line.id].append((line.period, line.quantity))
            else:
                yield line.booked, line.period, sign * line.quantity
    for id in old | new:
        yield from ((min(due, booked_in), due, n) for due, n in net_bookings(old[id], new[id]))


def booked_on(line: DemandLine, default: int) -> int:
    """Return when a line was booked. Without a date it is `default`, or when the line was due."""
    return min(line.period, default) if line.booked is None else line.booked
