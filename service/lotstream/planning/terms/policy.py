"""Every setting that a decision depends on.

A policy is itself an event. It is journalled when it changes, so the journal alone replays.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import time
from functools import cache, cached_property, lru_cache
from itertools import chain
from typing import Any, Literal, NamedTuple

from lotstream.planning.terms.given import PartialTerms
from lotstream.planning.terms.item import LOT_FOR_LOT, Terms, complete_terms
from lotstream.planning.time import DAY, EVERY_DAY, NEVER, SECOND, Calendar, Workdays

ITEMS_WITH_TERMS_AT_HAND = 2**17
_SingleTerm = Literal[
    "description", "discontinued", "made", "mode", "replaced_by", "supplier", "unit_price"
]


class ItemCodes(NamedTuple):
    """How the names of items lead to their rows of terms."""

    plain: frozenset[str] = frozenset()
    """The names with a `*` that are items, and no patterns."""
    have_sites: bool = False
    """Whether Lyon/bolt takes the row of bolt, if it has none of its own."""
    have_variants: bool = False
    """Whether bolt/red does."""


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
    codes: ItemCodes = field(default_factory=ItemCodes)
    suppliers: dict[str, PartialTerms] = field(default_factory=dict)
    """What each supplier's orders cost, and the defaults for its items."""

    def tick_time(self, period: int) -> int:
        """Return the instant from which a period may tick, and so release its orders."""
        return NEVER if period == NEVER else self.calendar.start(period, self.release_at)

    def fresh_from(self, period: int) -> int:
        """Return the earliest time of a position that is fresh in a period.

        It must not be older than the tick of the workday before, unless it is under a day old.
        """
        workday = self.workdays.on_or_before(period)
        before = self.tick_time(self.workdays.on_or_before(workday - 1))
        return before if self.calendar.numbered else min(before, self.tick_time(workday) - DAY)

    def is_before_release_time(self, unix_time: float) -> bool:
        """Tell whether `release_at` has yet to come in the period of this time."""
        if not self.release_at:
            return False
        return unix_time * SECOND < self.tick_time(self.calendar.at(unix_time))

    @cached_property
    def terms_for(self) -> Callable[[str], Terms | None]:
        """A function that returns an item's terms, or None if the item cannot be planned."""
        copy = replace(self)  # with `self` it would make a cycle, and no old policy would be freed
        complete = cache(lambda names: complete_terms(copy._merged(names), copy.calendar.per_year))
        return lru_cache(ITEMS_WITH_TERMS_AT_HAND)(lambda item: complete(copy.rows_for(item)))

    def given_for(
        self, item: str, is_made: bool = False, supplier: str | None = None
    ) -> PartialTerms:
        """Take each term from the item's row, the longest pattern, its supplier or the defaults.

        `is_made` and `supplier` count only if none of those says otherwise.
        """
        return self._merged(self.rows_for(item), is_made, supplier)

    def term_for(self, item: str, name: _SingleTerm) -> Any:
        """Return one term of `given_for`, which is far quicker than merging them all."""
        return self._first_given(self.rows_for(item), name)

    def is_discontinued(self, item: str) -> bool:
        return bool(self.term_for(item, "discontinued"))

    def all_terms(self) -> Iterator[PartialTerms]:
        """Give the defaults, and every row of the items and the suppliers."""
        return chain([self.defaults], self.items.values(), self.suppliers.values())

    @cached_property
    def has_supplier_terms(self) -> bool:
        """Whether it can matter to a plan whom an item is bought from."""
        return bool(self.suppliers or self.defaults.supplier_cost or self.defaults.supplier_minimum)

    @cached_property
    def modes(self) -> set[str | None]:
        """The modes that the defaults or any row name."""
        return {terms.mode for terms in self.all_terms()}

    @property
    def is_all_in_mode_release(self) -> bool:
        """Whether every item's orders close on the day of their release."""
        return self.defaults.mode == "release" and self.modes <= {None, "release"}

    def patterns_for(self, item: str) -> list[str]:
        """Return the keys of `items` that are patterns and match an item, the longest first.

        After them come those that match it without its site.
        """
        patterns = self._patterns.matching(item)
        if self.codes.have_sites and "/" in item:
            patterns += [p for p in self.patterns_for(item.partition("/")[2]) if p not in patterns]
        return patterns

    def is_pattern(self, name: str) -> bool:
        return "*" in name and name not in self.codes.plain

    def rows_for(self, item: str) -> tuple[str, ...]:
        """Return the keys of `items` that apply to an item, the most specific first."""
        if item in self.items and not self._patterns:
            return (item,)
        patterns = self.patterns_for(item)
        own = item if item in self.items else self._row_of_its_code(item)
        return (own, *patterns) if own else tuple(patterns)

    def site_of(self, item: str) -> str:
        """Return the site that an item is delivered to, or "" if no sites are planned apart."""
        if not (self.codes.have_sites and "/" in item):
            return ""
        if code := self.code_of(item):
            return site_and_variant(item, code)[0]
        return item.partition("/")[0]

    def code_of(self, item: str) -> str | None:
        """Return an item's name without its site and its variant, or None if no row shows it."""
        if "/" not in item or not (self.codes.have_sites or self.codes.have_variants):
            return item
        code = self._row_of_its_code(item)
        return None if code == item else code

    def _row_of_its_code(self, item: str) -> str | None:
        """Return the longest row that is an item's name without its site or its variant."""
        if not (self.codes.have_sites or self.codes.have_variants):
            return None
        names = names_within(item, self.codes.have_sites, self.codes.have_variants)
        return max(filter(self.items.__contains__, names), key=len, default=None)

    def _first_given(self, sources: tuple[str, ...], name: _SingleTerm) -> Any:
        for row in sources:
            if (value := getattr(self.items[row], name)) is not None:
                return value
        if self.suppliers and name != "supplier":
            of_supplier = self.suppliers.get(self._first_given(sources, "supplier"))
            if of_supplier and (value := getattr(of_supplier, name)) is not None:
                return value
        return getattr(self.defaults, name)

    def _merged(
        self, sources: tuple[str, ...], is_made: bool = False, supplier: str | None = None
    ) -> PartialTerms:
        terms = self.defaults
        if self.has_supplier_terms:
            supplier = self._first_given(sources, "supplier") or supplier
            terms = self._supplier_defaults.get(supplier, terms)
        for name in reversed(sources):
            terms = self.items[name].over(terms)
        if (is_made if terms.made is None else terms.made) and terms.mode == "release":
            # A larger lot would keep growing after its parts were bought, and could not start.
            own = (self.items[name].rule for name in sources[:1] if not self.is_pattern(name))
            return terms.planned_alone()._replace(made=True, rule=next(own, None) or LOT_FOR_LOT)
        return terms

    @cached_property
    def _supplier_defaults(self) -> dict[str | None, PartialTerms]:
        """The defaults for the items of each listed supplier, and for those without any."""
        rows: dict[str | None, PartialTerms] = {None: self.defaults.planned_alone()}
        for name, own in self.suppliers.items():
            rows[name] = own.over(self.defaults)
        return rows

    @cached_property
    def _patterns(self) -> "Patterns":
        return Patterns(filter(self.is_pattern, self.items))


def site_and_variant(item: str, code: str) -> tuple[str, str]:
    """Return the parts of an item's name around its code, as Lyon and red in Lyon/bolt/red."""
    site, _, variant = f"/{item}/".partition(f"/{code}/")
    return site[1:], variant[:-1]


def names_within(item: str, has_site: bool = True, has_variant: bool = True) -> list[str]:
    """Return a name such as Lyon/bolt/red, and what is left of it without a site or a variant."""
    levels = item.split("/")
    starts = range(len(levels)) if has_site else [0]
    ends = range(1, len(levels) + 1) if has_variant else [len(levels)]
    return ["/".join(levels[start:end]) for start in starts for end in ends if start < end]


def matches(pattern: str, name: str) -> bool:
    """Tell whether a name fits a pattern in which `*` stands for any text."""
    first, *rest = pattern.split("*")
    if not rest:
        return name == pattern
    *middle, last = rest
    at, end = len(first), len(name) - len(last)
    if at > end or not (name.startswith(first) and name.endswith(last)):
        return False
    for part in middle:
        if (at := name.find(part, at, end)) < 0:
            return False
        at += len(part)
    return True


class Patterns:
    """An index of patterns by their rarest piece of text, so that a name is tried on only a few."""

    def __init__(self, patterns: Iterable[str]) -> None:
        pieces = {pattern: sorted(filter(None, pattern.split("*"))) for pattern in patterns}
        uses = Counter(piece for own in pieces.values() for piece in own)
        self._by_piece = defaultdict(list)
        for pattern, own in pieces.items():
            self._by_piece[min(own, key=uses.__getitem__, default="")].append(pattern)
        self._lengths = {len(piece) for piece in self._by_piece}

    def __bool__(self) -> bool:
        return bool(self._lengths)

    def matching(self, name: str) -> list[str]:
        """Return the patterns that match a name, the longest first."""
        if not self._lengths:
            return []
        pieces = {name[at : at + n] for n in self._lengths for at in range(len(name) - n + 1)}
        found = (p for piece in pieces for p in self._by_piece.get(piece, ()) if matches(p, name))
        return sorted(found, key=lambda pattern: (pattern.count("*") - len(pattern), pattern))
