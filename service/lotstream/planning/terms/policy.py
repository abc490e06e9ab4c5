"""Every setting that a decision depends on.

A policy is itself an event. It is journalled when it changes, so the journal alone replays.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import time
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

from lotstream.planning.terms.item import LISTED_TERMS, NAMED_TERMS, Terms, parse_terms
from lotstream.planning.terms.modifiers import OrderModifiers
from lotstream.planning.terms.patterns import Patterns
from lotstream.planning.time import EVERY_DAY, NEVER, Calendar, Workdays


class PartialTerms(NamedTuple):
    """The terms given for an item, a pattern or the defaults. A term that is None is inherited."""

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
    expedite_window: int | None = None
    ignore_overdue: int | None = None

    def given(self) -> dict[str, Any]:
        """Return the terms that are not None, by name."""
        return {name: value for name, value in self._asdict().items() if value is not None}

    def conflict(self) -> str | None:
        """Say why no order could meet these terms, or return None."""
        modifiers = OrderModifiers(*(getattr(self, name) or 0 for name in OrderModifiers._fields))
        return modifiers.conflict(self.safety_stock or 0) if self.mode == "release" else None

    def complete(self) -> Terms | None:
        """Return the terms that the mode uses, or None if a cost is missing or they conflict."""
        if self.setup_cost is None or self.holding_cost is None or self.conflict():
            return None
        rule, mode = self.rule or "hstar", self.mode or "order"
        rest: list[object] = ["-" if self.lead_time is None else self.lead_time]
        if mode == "dispatch":  # it has one rule, and nothing to release ahead of time
            rule, rest = "hstar", ["-"]
        elif mode == "release":
            rest = [getattr(self, name) or 0 for name in ("lead_time", *LISTED_TERMS)]
            rest += [
                f"{name}={n}" for name in NAMED_TERMS if (n := getattr(self, name)) is not None
            ]
        words = self.setup_cost, self.holding_cost, rule, mode, *rest
        return parse_terms(" ".join(map(str, words)))


@dataclass(frozen=True)
class Policy:
    """The terms of all items, and the settings that they share."""

    calendar: Calendar
    defaults: PartialTerms = field(default_factory=PartialTerms)
    items: dict[str, PartialTerms] = field(default_factory=dict)
    """The keys are items, or patterns in which `*` stands for any text."""
    grace: int = 0
    """Without the clock, an item's frontier trails its newest demand by this many periods."""
    late: str = "carry"
    """Whether to `carry` or `reject` demand for a period that a closed order covers."""
    clock: bool = False
    """Whether ticks tell the time and move the frontier."""
    horizon: int = 0
    """With the clock, the frontier is this many periods ahead of the current one."""
    workdays: Workdays = EVERY_DAY
    release_at: time | None = None
    """The time of day until which a period's tick is held."""

    def tick_time(self, period: int) -> int:
        """Return the instant from which a period may tick, and so release its orders."""
        return NEVER if period == NEVER else self.calendar.start(period, self.release_at)

    @cached_property
    def terms_for(self) -> Callable[[str], Terms | None]:
        """A function that returns an item's terms, or None if the item cannot be planned."""
        complete = cache(lambda names: self._merged(names).complete())
        return lru_cache(2**16)(lambda item: complete(self._sources(item)))

    def given_for(self, item: str) -> PartialTerms:
        """Take each term from the item's own row, else the longest pattern, else the defaults."""
        return self._merged(self._sources(item))

    @cached_property
    def modes(self) -> set[str | None]:
        """The modes that the defaults or any row name."""
        return {terms.mode for terms in (self.defaults, *self.items.values())}

    def _sources(self, item: str) -> tuple[str, ...]:
        """Return the keys of `items` that apply to an item, the most specific first."""
        own = [item] if item in self.items else []
        return (*own, *self._patterns.matching(item)) if self.items else ()

    def _merged(self, sources: tuple[str, ...]) -> PartialTerms:
        terms = self.defaults
        for name in reversed(sources):
            terms = terms._replace(**self.items[name].given())
        return terms

    @cached_property
    def _patterns(self) -> Patterns:
        return Patterns(name for name in self.items if "*" in name)
