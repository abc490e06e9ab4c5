"""Tells a repeated event from a revision, so that an event with an id counts once."""

from lotstream.planning.events import Demand, SeenEvent, Stock, WireEvent
from lotstream.planning.rejection import Rejection
from lotstream.planning.time import NEVER, Calendar
from lotstream.planning.units import quantity_text


def is_repeat(event: WireEvent, old: WireEvent, calendar: Calendar) -> bool:
    """Compare an event with the last one that had its id. Return False for a newer revision.

    An older revision counts as a repeat. Other content under the same id is rejected.
    """
    if isinstance(event, Demand) and isinstance(old, Demand):
        if event.revision != old.revision:
            return event.revision < old.revision
        # A quantity of 0 is the same in any period.
        same_period = event.period == old.period or not event.dated or not event.quantity
        if same_period and event.quantity == old.quantity:
            return True
        earlier = (
            f"quantity {quantity_text(old.quantity)} in period {calendar.label(old.period)}; "
            f"send a revision above {old.revision} to change it"
        )
    elif isinstance(event, Stock) and isinstance(old, Stock):
        if event.quantity == old.quantity and (event.period == old.period or not event.dated):
            return True
        earlier = "another count; give each count its own id"
    elif type(event) is type(old) and event == old:
        return True
    else:
        earlier = f"another event, of type {type(old).__name__.lower()}"
    raise Rejection("id_conflict", f"id already stands for {earlier}")


def inherit_period(undated: Demand, seen: SeenEvent | None, in_position: int | None) -> Demand:
    """Give a revision that names no period the period of the line that it replaces."""
    if undated.revision and in_position is not None:
        return undated._replace(period=in_position)
    if seen:
        return undated._replace(period=seen.as_demand()[0].period)
    if undated.period == NEVER:
        raise Rejection(
            "invalid_period", "period is missing, and no earlier revision has given one"
        )
    return undated
