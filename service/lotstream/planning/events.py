"""What goes into planning. Periods are a calendar's numbers, and quantities are millionths."""

from collections.abc import Iterable
from operator import attrgetter
from typing import Literal, NamedTuple

from msgspec import Struct

from lotstream.planning.terms import Policy

_DEMAND_ORDER = attrgetter("period", "id", "quantity", "open")
_SUPPLY_ORDER = attrgetter("period")


class Demand(NamedTuple):
    """A demand line. A negative quantity is a return, and a higher revision replaces the line."""

    item: str
    id: str | None
    period: int
    quantity: int
    revision: int = 0
    dated: bool = True
    """False if the sender named no period. `period` is then when the event came, or NEVER."""


class Stock(NamedTuple):
    """A count of what was on hand when the period began. Below 0, units are owed."""

    item: str
    id: str | None
    period: int
    quantity: int
    dated: bool = True


class Amend(NamedTuple):
    """A new period or quantity for the closed order `number`. What is None stays as it is."""

    item: str
    id: str | None
    period: int | None
    quantity: int | None
    number: int

    def applied_to(self, period: int, quantity: int) -> tuple[int, int]:
        """Return an order's period and quantity after this change."""
        new_period = period if self.period is None else self.period
        return new_period, quantity if self.quantity is None else self.quantity


class DemandLine(Struct, frozen=True, array_like=True, gc=False):
    """A line of a sales order in a position. With nothing open it is history."""

    period: int
    id: str
    """Empty for a line without one."""
    quantity: int
    open: int
    booked: int | None = None


class SupplyLine(Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    """A line of a purchase order in a position. `quantity` is what is still to come."""

    period: int
    id: str
    """Empty for a line without one."""
    quantity: int
    order_id: str = ""
    received: int = 0
    not_coming: int = 0
    """Further units that are open in the ERP, and that the sender does not expect."""
    supplier: str = ""
    unit_price: int = 0
    """In millionths of the currency, or 0 if it is not known."""
    work_order: bool = False
    """Whether the firm makes these units itself."""
    in_kit: bool = False
    """Whether they are bought as part of a kit, and so cannot be changed alone."""


class PeggedSale(Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    """A product's sale that a part is for. Without a period it is that product's stock."""

    item: str
    id: str = ""
    period: int | None = None
    quantity: int = 0
    """What is open of the sale, in units of the product."""
    needed_by: int | None = None
    """The last period in which the part can come without making the sale late."""


class DependentLine(Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    """The units of a component that an order of its `parent` needs."""

    period: int
    parent: str
    """Empty for a line that adds up the needs of several parents."""
    quantity: int
    sales: tuple[PeggedSale, ...] = ()


class Position(NamedTuple):
    """All that the ERP knows of an item at one time. Its lines are in date order."""

    item: str
    id: None
    """A position needs none, since `as_of` tells a repeat."""
    period: int
    on_hand: int
    as_of: int
    """The time within `period`, as `Calendar.instant` gives it."""
    demand: tuple[DemandLine, ...]
    supply: tuple[SupplyLine, ...]
    dependent: tuple[DependentLine, ...] = ()
    """The demand that other items' orders make. It is netted like sales, but is no sale."""
    dependent_through: int | None = None
    """The last period through which that is known. NEVER says that only booked sales are in it,
    FOREVER that no more will come, and None that the item is no part."""
    made: bool = False
    passed_on: bool = False
    """Whether other items meet what its own supply does not, as for a kit or a replaced item."""
    stock_unknown: bool = False

    @property
    def open_demand(self) -> int:
        """The units that its sales and its parents still need."""
        sold = sum([line.open for line in self.demand])
        return sold + sum([line.quantity for line in self.dependent])


def position_of(
    item: str,
    period: int,
    on_hand: int,
    as_of: int,
    demand: Iterable[DemandLine],
    supply: Iterable[SupplyLine],
) -> Position:
    """Sort the lines, so that an export which only shuffles its sales is the same position."""
    lines = tuple(sorted(demand, key=_DEMAND_ORDER)), tuple(sorted(supply, key=_SUPPLY_ORDER))
    return Position(item, None, period, on_hand, as_of, *lines)


class Bucket(Struct, frozen=True, array_like=True, gc=False):
    """The units that are forecast for the periods from `first` through `last`."""

    first: int
    last: int
    quantity: int

    @property
    def periods(self) -> int:
        return self.last + 1 - self.first


Buckets = tuple[Bucket, ...]


class Forecast(NamedTuple):
    """All that an item is expected to sell, with what is booked already. It replaces the last."""

    item: str
    id: None
    """A forecast needs none, since `as_of` tells a repeat."""
    period: int
    as_of: int
    """The time within `period`, as `Calendar.instant` gives it."""
    buckets: Buckets
    """They are in date order, and share no period."""


def in_separate_periods(buckets: Iterable[Bucket]) -> Buckets:
    """Part buckets whose dates do not overlap, but fall into one period, as two months in a week.

    The later one gets that period. Buckets that both lie within it are added up.
    """
    parted: list[Bucket] = []
    for bucket in buckets:
        if parted and bucket.first <= (earlier := parted[-1]).last:
            if earlier.periods > 1:
                parted[-1] = Bucket(earlier.first, earlier.last - 1, earlier.quantity)
            elif bucket.last > earlier.last:
                bucket = Bucket(earlier.last + 1, bucket.last, bucket.quantity)
            else:
                bucket = Bucket(
                    earlier.first, earlier.last, parted.pop().quantity + bucket.quantity
                )
        parted.append(bucket)
    return tuple(parted)


MeterKind = Literal["counter", "level", "signal"]
Timing = Literal["own", "live", "backlog", "retained"]
"""Whether a reading has a time of its own, or else how it came. Only a live one came at once."""


class Reading(NamedTuple):
    """What a meter shows."""

    item: str
    id: str | None
    period: int
    value: int
    """For a signal it is a checksum of the payload."""
    time: int | None
    """Its own time, or else that of its arrival, as `Calendar.instant` gives it."""
    meter: str
    """The topic."""
    kind: MeterKind
    timing: Timing
    quantity: int = 0
    """For a signal, the units that a press stands for. With 0 it is the item's pack."""


class Advance(NamedTuple):
    """Moves the frontier of one item, or of all, to a period."""

    item: str | None
    id: str | None
    period: int


class Flush(NamedTuple):
    """Closes every order that the booked demand of one item, or of all, calls for."""

    item: str | None = None
    id: str | None = None


class Export(NamedTuple):
    """Ends the positions of one export, and asks for a receipt. It changes no item."""

    item: None
    id: None
    period: int
    as_of: int
    """The time within `period`, as `Calendar.instant` gives it."""
    items: int
    """The number of its positions."""
    oldest: int
    """When its oldest sheet was saved."""


class Tick(NamedTuple):
    """The clock has reached this period."""

    period: int


class RecoveredOrder(NamedTuple):
    """An order that closed after a backup was taken, as the ERP has it."""

    item: str
    number: int
    period: int
    quantity: int
    closed_in: int


class Recovery(NamedTuple):
    """Tells a restored store of the orders that it has missed, and which numbers are safe again."""

    numbers_after: int
    """Every item's `seq` and order number go on from here."""
    orders: tuple[RecoveredOrder, ...]
    placed: tuple[tuple[str, int], ...] = ()
    """The item and number of each order that the ERP has, and that the store may still await."""
    as_of: int = 0
    """The time of the recovery, as `Calendar.instant` gives it."""


WireEvent = Demand | Stock | Amend | Position | Forecast | Reading | Advance | Flush | Export
"""The events that a producer can send. The others come from lotstream itself."""

Snapshot = Position | Forecast
"""The events that replace their item's last of the kind, and so count once without an id."""

Event = WireEvent | Tick | Policy | Recovery


class SeenEvent(NamedTuple):
    """The latest accepted event with a given item and id."""

    event: WireEvent
    booked_to: int | None
    """For demand, the period that holds its quantity. A late line is booked after its own."""

    def as_demand(self) -> tuple[Demand, int]:
        assert isinstance(self.event, Demand)
        assert self.booked_to is not None
        return self.event, self.booked_to
