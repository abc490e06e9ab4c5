"""How planning's values are spelled in the store.

A blob is a CRC-32 and then JSON. SQLite notices a broken page but not a changed digit, and a
changed digit in an item's book would be a wrong order. The JSON has the fields of planning's
classes by name, so a new field with a default reads old stores, and any other change to them is a
new store format.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, TypeVar
from zlib import crc32

from msgspec import DecodeError, Struct, field, json, structs

from lotstream.messages.journal import event_message, read_policy
from lotstream.planning.book import DemandBook
from lotstream.planning.events import (
    Advance,
    Amend,
    Buckets,
    Demand,
    DemandLine,
    DependentLine,
    Event,
    Flush,
    Forecast,
    MeterKind,
    Position,
    Reading,
    Recovery,
    Stock,
    SupplyLine,
    Tick,
    Timing,
    WireEvent,
)
from lotstream.planning.item import Item
from lotstream.planning.terms import Policy, Terms
from lotstream.planning.time import FOREVER
from lotstream.sizing.optimum import Line
from lotstream.store.backend import Row
from lotstream.store.errors import Damaged
from lotstream.store.terms_text import read_terms, terms_text

DEMAND, ADVANCE, FLUSH, TICK, TERMS, STOCK, AMEND, POSITION, RECOVERY, READING, FORECAST = range(11)
_KINDS: dict[type[WireEvent], tuple[int, int]] = {
    Demand: (DEMAND, 5),
    Advance: (ADVANCE, 3),
    Flush: (FLUSH, 2),
    Stock: (STOCK, 4),
    Amend: (AMEND, 5),
}
"""Each event's kind, and how many of its fields fill the columns from `item` on."""

_WRITE: dict[type, Callable[[Any], Any]] = {
    Terms: terms_text,
    Fraction: Fraction.as_integer_ratio,
    DemandBook: lambda book: {"periods": book.periods, "amounts": book.amounts},
    deque: list,
}
_READ: dict[type, Callable[[Any], Any]] = {
    Terms: read_terms,
    Fraction: lambda pair: Fraction(*pair),
    DemandBook: lambda fields: DemandBook(**fields),
    deque[Line]: lambda lines: deque(map(tuple, lines)),
}
_encode = json.Encoder(enc_hook=lambda value: _WRITE[type(value)](value)).encode
L = TypeVar("L", bound=DemandLine | SupplyLine | DependentLine)

Piece = tuple[int, int, list[L]]
"""Where a run of old lines starts, its length, and the new lines after it."""
_ReadingSource = tuple[str, MeterKind, Timing, int]
"""The fields of a reading from `meter` on."""
_FIRST_LINES = Position._fields.index("demand")
_NO_POSITION = Position("", None, 0, 0, 0, (), ())


class PositionChanges(Struct, array_like=True, omit_defaults=True):
    """A position's lines as pieces of the one before, and all that follows them."""

    demand: list[Piece[DemandLine]]
    supply: list[Piece[SupplyLine]]
    dependent: list[Piece[DependentLine]] = field(default_factory=list)
    dependent_through: int | None = None
    made: bool = False
    passed_on: bool = False
    stock_unknown: bool = False


@cache
def _decoder(kind: Any) -> Callable[[bytes], Any]:
    return json.Decoder(kind, dec_hook=lambda kind, value: _READ[kind](value)).decode


def pack(value: Any) -> bytearray:
    """Return a bytearray, which sqlite3 binds four times as fast as bytes."""
    text = _encode(value)
    return bytearray(crc32(text).to_bytes(4) + text)


_pack_source = lru_cache(2**14)(pack)


def unpack(blob: object, kind: Any = Any) -> Any:
    if type(blob) is not bytes or crc32(text := blob[4:]) != int.from_bytes(blob[:4]):
        raise Damaged("a checksum does not match")
    try:
        return _decoder(kind)(text)
    except (DecodeError, LookupError) as error:
        raise Damaged(f"a value cannot be read: {error}") from None


def journal_row(event: Event, booked_to: int | None) -> Row:
    """Return the journal's columns for any event but a position or a forecast."""
    if isinstance(event, Demand):
        item, id, period, quantity, revision, _ = event
        return DEMAND, item, id, period, quantity, revision, booked_to, None
    if isinstance(event, Reading):
        return READING, *event[:5], None, _pack_source(event[5:])
    if isinstance(event, Policy):
        return TERMS, None, None, None, None, None, None, pack_policy(event)
    if isinstance(event, Tick):
        return TICK, None, None, event.period, None, None, None, None
    if isinstance(event, Recovery):
        return RECOVERY, None, None, None, None, None, None, pack(event)
    kind, width = _KINDS[type(event)]
    return kind, *event[:width], *[None] * (7 - width)


def journal_event(row: Row) -> tuple[Event, int | None]:
    """Return any event but a position or a forecast, and the period that it was booked to."""
    for event, (kind, width) in _KINDS.items():
        if row[0] == kind:
            return event(*row[1 : 1 + width]), row[6]
    if row[0] == READING:
        return Reading(*row[1:6], *unpack(bytes(row[7]), _ReadingSource)), None
    if row[0] == RECOVERY:
        return unpack(row[7], Recovery), None
    return Tick(row[3]) if row[0] == TICK else read_policy(unpack(row[7])), None


def position_row(position: Position, last: Position | None) -> Row:
    """Keep only the changes to a position's lines, so that an unchanged night costs little."""
    item, _, period, on_hand, as_of = position[:_FIRST_LINES]
    is_same = last and last[_FIRST_LINES:] == position[_FIRST_LINES:]
    blob = None if is_same else pack(_changes_between(last or _NO_POSITION, position))
    return POSITION, item, None, period, on_hand, as_of, None, blob


def forecast_row(forecast: Forecast, last: Forecast | None) -> Row:
    """Leave out buckets that are the same as the last forecast's, as they are on most nights."""
    blob = None if last and last.buckets == forecast.buckets else pack(forecast.buckets)
    return FORECAST, forecast.item, None, forecast.period, None, forecast.as_of, None, blob


def journal_events(rows: Iterable[Row]) -> Iterator[tuple[Event, int | None]]:
    """Do as `journal_event` does for a whole journal, with its positions and forecasts whole."""
    positions: dict[str, Position] = {}
    buckets: dict[str, Buckets] = {}
    for row in rows:
        kind, item, _, period, on_hand, as_of, _, blob = row
        if kind == POSITION:
            last = positions.get(item, _NO_POSITION)
            last = _changed(last, unpack(blob, PositionChanges)) if blob else last
            positions[item] = last._replace(item=item, period=period, on_hand=on_hand, as_of=as_of)
            yield positions[item], None
        elif kind == FORECAST:
            if blob:
                buckets[item] = unpack(blob, Buckets)
            yield Forecast(item, None, period, as_of, buckets.get(item, ())), None
        else:
            yield journal_event(row)


def pack_policy(policy: Policy) -> bytearray:
    return pack(event_message(policy, policy.calendar))


def review_columns(item: Item) -> tuple[int | None, int | None]:
    """Return an item's next review. A tiny batch can be due later than 64 bits reach."""
    frontier, period = item.next_review()
    return frontier, period and min(period, FOREVER)


def _changes_between(last: Position, position: Position) -> PositionChanges:
    return PositionChanges(
        _pieces(last.demand, position.demand),
        _pieces(last.supply, position.supply),
        _pieces(last.dependent, position.dependent) if position.dependent else [],
        position.dependent_through,
        position.made,
        position.passed_on,
        position.stock_unknown,
    )


def _changed(last: Position, changes: PositionChanges) -> Position:
    lines: dict[str, Any] = {
        name: _joined(getattr(last, name), getattr(changes, name))
        for name in ("demand", "supply", "dependent")
    }
    return last._replace(**structs.asdict(changes) | lines)


def _pieces(old: Sequence[L], new: Sequence[L]) -> list[Piece[L]]:
    """Write new lines as pieces. Each is a run of the old lines, and then those that are new."""
    if not old or old == new:
        return [(0, len(old), [] if old else list(new))]
    places = {line: index for index, line in reversed(list(enumerate(old)))}
    pieces: list[Piece[L]] = []
    start = end = 0
    added: list[L] = []
    for line in new:
        if not added and end < len(old) and old[end] == line:
            end += 1
        elif line in places:
            pieces.append((start, end - start, added))
            start, end, added = places[line], places[line] + 1, []
        else:
            added.append(line)
    return [*pieces, (start, end - start, added)]


def _joined(old: Sequence[L], pieces: list[Piece[L]]) -> tuple[L, ...]:
    return tuple(
        line for start, count, added in pieces for line in (*old[start : start + count], *added)
    )
