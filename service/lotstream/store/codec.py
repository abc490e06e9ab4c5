"""How planning's values are spelled in the store. A change here is a new store format.

A blob is a CRC-32 and then JSON. SQLite notices a broken page but not a changed digit, and a
changed digit in an item's book would be a wrong order.
"""

from fractions import Fraction
from typing import Any
from zlib import crc32

from msgspec import json

from lotstream.messages.journal import event_message, read_policy
from lotstream.planning.book import Book
from lotstream.planning.events import Advance, Demand, Event, Flush, Tick
from lotstream.planning.history import Record
from lotstream.planning.item import Item
from lotstream.planning.memory import Stream
from lotstream.planning.policy import Policy
from lotstream.planning.ratio import Account, Figures, Totals
from lotstream.planning.terms import parse_terms
from lotstream.sizing.optimum import Optimum
from lotstream.store.schema import Damaged

DEMAND, ADVANCE, FLUSH, TICK, TERMS = range(5)
JOURNAL_COLUMNS = "kind, item, id, period, quantity, revision, booked, terms"

_encode = json.Encoder().encode


def pack(value: Any) -> bytearray:
    """Return a bytearray, which sqlite3 binds without looking for an adapter first."""
    text = _encode(value)
    return bytearray(crc32(text).to_bytes(4) + text)


def unpack(blob: object) -> Any:
    if type(blob) is not bytes or crc32(text := blob[4:]) != int.from_bytes(blob[:4]):
        raise Damaged("a checksum does not match")
    return json.decode(text)


def command_row(event: Advance | Flush | Tick | Policy) -> tuple[Any, ...]:
    """Return the journal's kind, item, id, period and terms for an event that is not demand."""
    if isinstance(event, Advance):
        return ADVANCE, *event, None
    if isinstance(event, Flush):
        return FLUSH, *event, None, None
    if isinstance(event, Tick):
        return TICK, None, None, event.period, None
    return TERMS, None, None, None, pack_policy(event)


def journal_event(row: tuple[Any, ...]) -> tuple[Event, int | None]:
    """Return the event, and the period that it was booked to."""
    kind, item, id, period, quantity, revision, booked, terms = row
    if kind == DEMAND:
        return Demand(item, id, period, quantity, revision), booked
    if kind == ADVANCE:
        return Advance(item, id, period), None
    if kind == FLUSH:
        return Flush(item, id), None
    return Tick(period) if kind == TICK else read_policy(unpack(terms)), None


def pack_policy(policy: Policy) -> bytearray:
    return pack(event_message(policy, policy.calendar))


def pack_item(item: Item) -> bytearray:
    account = item.account
    optimum = account.optimum
    return pack(
        (
            item.terms.key,
            item.book.periods,
            item.book.amounts,
            item.floor,
            item.frontier,
            item.seq,
            item.number,
            item.open_period,
            item.guaranteed,
            item.needs,
            item.cut_short,
            account.terms
            and (
                account.terms.key,
                account.orders,
                account.deadline_closes,
                account.spent,
                (optimum.cost, optimum.units, optimum.weighted, list(optimum.lines)),
                account.earlier and _pair(*account.earlier),
            ),
        )
    )


def unpack_item(name: str, blob: bytes) -> Item:
    terms, periods, amounts, *fields, settled = unpack(blob)
    if settled:
        key, orders, deadline_closes, spent, optimum, earlier = settled
        account = Account(
            orders,
            deadline_closes,
            parse_terms(key),
            spent,
            Optimum(*optimum),
            earlier and _costs(earlier),
        )
    else:
        account = Account()
    return Item(name, parse_terms(terms), Book(periods, amounts), account, *fields)


def pack_record(record: Record) -> bytearray:
    return pack((*record[:-1], record.terms.key))


def unpack_record(blob: bytes) -> Record:
    number, period, reason, series, terms = unpack(blob)
    return Record(number, period, reason, [(t, units) for t, units in series], parse_terms(terms))


def pack_figures(figures: Figures) -> bytearray:
    return pack((_pair(figures.online, figures.optimal), *figures[2:]))


def unpack_figures(blob: bytes) -> Figures:
    costs, *counts = unpack(blob)
    return Figures(*_costs(costs), *counts)


def totals_value(totals: Totals) -> Any:
    counts = totals.orders, totals.deadline_closes, totals.items, totals.unguaranteed
    return _pair(totals.online, totals.optimal), *counts


def read_totals(value: Any) -> Totals:
    return Totals(*_costs(value[0]), *value[1:]) if value else Totals()


def stream_value(stream: Stream) -> Any:
    return [stream.frontier, stream.now, stream.newest]


def read_stream(value: Any) -> Stream:
    return Stream(*value) if value else Stream()


def _pair(online: Fraction, optimal: Fraction) -> tuple[int, ...]:
    return *online.as_integer_ratio(), *optimal.as_integer_ratio()


def _costs(pair: list[int]) -> tuple[Fraction, Fraction]:
    return Fraction(*pair[:2]), Fraction(*pair[2:])
