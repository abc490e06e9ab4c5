"""How planning's values are spelled in the store.

A blob is a CRC-32 and then JSON. SQLite notices a broken page but not a changed digit, and a
changed digit in an item's book would be a wrong order. The JSON has the fields of planning's
classes by name, so a new field with a default reads old stores, and any other change to them is a
new store format.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any
from zlib import crc32

from msgspec import json

from lotstream.messages.journal import event_message, read_policy
from lotstream.planning.book import DemandBook
from lotstream.planning.events import Advance, Amend, Demand, Event, Flush, Stock, Tick
from lotstream.planning.item import Item
from lotstream.planning.terms import Policy, Terms, parse_terms
from lotstream.planning.time import FOREVER
from lotstream.sizing.optimum import Optimum
from lotstream.store.errors import Damaged

DEMAND, ADVANCE, FLUSH, TICK, TERMS, STOCK, AMEND = range(7)

_WRITE: dict[type, Callable[[Any], Any]] = {
    Terms: lambda terms: terms.key,
    Fraction: Fraction.as_integer_ratio,
    DemandBook: lambda book: {"periods": book.periods, "amounts": book.amounts},
    Optimum: lambda optimum: vars(optimum) | {"lines": list(optimum.lines)},
}
_READ: dict[type, Callable[[Any], Any]] = {
    Terms: parse_terms,
    Fraction: lambda pair: Fraction(*pair),
    DemandBook: lambda fields: DemandBook(**fields),
    Optimum: lambda fields: Optimum(**fields),
}
_encode = json.Encoder(enc_hook=lambda value: _WRITE[type(value)](value)).encode


@cache
def _decoder(kind: Any) -> Callable[[bytes], Any]:
    return json.Decoder(kind, dec_hook=lambda kind, value: _READ[kind](value)).decode


def pack(value: Any) -> bytes:
    text = _encode(value)
    return crc32(text).to_bytes(4) + text


def unpack(blob: object, kind: Any = Any) -> Any:
    if type(blob) is not bytes or crc32(text := blob[4:]) != int.from_bytes(blob[:4]):
        raise Damaged("a checksum does not match")
    return _decoder(kind)(text)


def journal_row(event: Event, booked_to: int | None) -> tuple[Any, ...]:
    """Return the journal's columns for an event. Demand leaves the last one out."""
    if isinstance(event, Demand):
        return DEMAND, *event[:5], booked_to
    match event:
        case Stock(item, id, period, quantity):
            return STOCK, item, id, period, quantity, None, None, None
        case Amend():
            return AMEND, *event, None, None
        case Advance():
            return ADVANCE, *event, None, None, None, None
        case Flush():
            return FLUSH, *event, None, None, None, None, None
        case Tick(period):
            return TICK, None, None, period, None, None, None, None
    return TERMS, None, None, None, None, None, None, pack_policy(event)


def journal_event(row: tuple[Any, ...]) -> tuple[Event, int | None]:
    """Return the event, and the period that it was booked to."""
    kind, item, id, period, quantity, revision, booked = row[:7]
    if kind == DEMAND:
        return Demand(item, id, period, quantity, revision), booked
    if kind == STOCK:
        return Stock(item, id, period, quantity), None
    if kind == AMEND:
        return Amend(item, id, period, quantity, number=revision), None
    if kind == ADVANCE:
        return Advance(item, id, period), None
    if kind == FLUSH:
        return Flush(item, id), None
    return Tick(period) if kind == TICK else read_policy(unpack(row[7])), None


def pack_policy(policy: Policy) -> bytes:
    return pack(event_message(policy, policy.calendar))


def review_columns(item: Item) -> tuple[int | None, int | None]:
    """Return an item's next review. A tiny batch can be due later than 64 bits reach."""
    frontier, period = item.next_review()
    return frontier, period and min(period, FOREVER)
