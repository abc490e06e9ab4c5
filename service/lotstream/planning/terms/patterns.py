"""Item names in which `*` stands for any text."""

from collections import Counter, defaultdict
from collections.abc import Iterable


def matches(pattern: str, name: str) -> bool:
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

    def matching(self, name: str) -> list[str]:
        """Return the patterns that match a name, the longest first."""
        if not self._lengths:
            return []
        pieces = {name[at : at + n] for n in self._lengths for at in range(len(name) - n + 1)}
        found = (p for piece in pieces for p in self._by_piece.get(piece, ()) if matches(p, name))
        return sorted(found, key=lambda pattern: (pattern.count("*") - len(pattern), pattern))
