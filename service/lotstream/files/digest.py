"""Ids that follow from a file's content, so that sending it again changes nothing."""

from collections.abc import Iterable
from hashlib import sha256


class Digest:
    """The hash of `ascii(list(entries))`, built entry by entry. Stored ids depend on its form."""

    def __init__(self, entries: Iterable[object] = ()) -> None:
        self._hash, self._comma = sha256(b"["), ""
        for entry in entries:
            self.add(entry)

    def add(self, entry: object) -> None:
        self._hash.update(f"{self._comma}{entry!a}".encode())
        self._comma = ", "

    def __str__(self) -> str:
        whole = self._hash.copy()
        whole.update(b"]")
        return whole.hexdigest()[:12]
