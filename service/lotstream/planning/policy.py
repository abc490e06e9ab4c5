"""Every setting that a decision depends on.

A policy is itself an event. It is journalled when it changes, so the journal alone replays.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from lotstream.planning.calendar import Calendar
from lotstream.planning.patterns import Patterns
from lotstream.planning.terms import Supply, Terms, make_terms
from lotstream.planning.workdays import EVERY_DAY, Workdays


class Entry(NamedTuple):
    """Terms as someone wrote them down. What is None comes from a less specific entry."""

    setup_cost: Fraction | None = None
    holding_cost: Fraction | None = None
    rule: str | None = None
    mode: str | None = None
    lead_time: int | None = None
    safety_stock: int | None = None
    pack_size: int | None = None
    min_quantity: int | None = None
    max_quantity: int | None = None
    anticipate: int | None = None

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in self._asdict().items() if value is not None}

    def conflict(self) -> str | None:
        supply = Supply(*(getattr(self, name) or 0 for name in Supply._fields))
        return supply.conflict() if self.mode == "release" else None


@dataclass(frozen=True)
class Policy:
    calendar: Calendar
    defaults: Entry
    items: dict[str, Entry] = field(default_factory=dict)
    """By item, or by a pattern in which `*` stands for any text."""
    grace: int = 0
    late: str = "carry"
    clock: bool = False
    horizon: int = 0
    workdays: Workdays = EVERY_DAY

    def terms_for(self, item: str) -> Terms | None:
        return self._recent_terms(item) if self.items else self._default_terms

    @cached_property
    def _recent_terms(self) -> Callable[[str], Terms | None]:
        return lru_cache(2**16)(self._look_up)

    def _look_up(self, item: str) -> Terms | None:
        entries = self._entries(item)
        key = tuple(map(id, entries))  # hashing fractions is slow, and the entries never change
        if key not in self._merged:
            self._merged[key] = _terms(_merge([*entries, self.defaults]))
        return self._merged[key]

    def entry_for(self, item: str) -> Entry:
        """Take each term from the item's entry, else the longest pattern, else the defaults."""
        return _merge([*self._entries(item), self.defaults])

    def _entries(self, item: str) -> list[Entry]:
        entries = [self.items[item]] if item in self.items else []
        return entries + [self.items[pattern] for pattern in self._patterns.matching(item)]

    @cached_property
    def modes(self) -> set[str | None]:
        return {entry.mode for entry in (self.defaults, *self.items.values())}

    @cached_property
    def _default_terms(self) -> Terms | None:
        return _terms(self.defaults)

    @cached_property
    def _merged(self) -> dict[tuple[int, ...], Terms | None]:
        return {}

    @cached_property
    def _patterns(self) -> Patterns:
        return Patterns(name for name in self.items if "*" in name)


def _merge(entries: list[Entry]) -> Entry:
    terms: dict[str, Any] = {}
    for entry in reversed(entries):
        terms |= entry.given()
    return Entry(**terms)


def _terms(entry: Entry) -> Terms | None:
    """Return None without costs, and where two patterns together leave no order possible."""
    if entry.setup_cost is None or entry.holding_cost is None or entry.conflict():
        return None
    return make_terms(**entry.given())
