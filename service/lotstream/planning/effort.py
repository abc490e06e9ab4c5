"""A limit on the work that one message can cause, so that no item holds up the others for long.

A change far back in a long book can mean reading the book again. One such change takes
milliseconds, but an array of thousands would take minutes.
"""

from lotstream.planning.book import Book
from lotstream.planning.events import Refusal

MANY_PERIODS = 1000
MOST_READS = 500_000


class Effort:
    def __init__(self) -> None:
        self._since: dict[str, int] = {}
        """For each long book, its count when the message first touched it."""

    def next_message(self) -> None:
        self._since.clear()

    def check(self, item: str, book: Book) -> None:
        if book.effort - self._since.setdefault(item, book.effort) > MOST_READS:
            raise Refusal(
                "too_large",
                f"the item has over {MANY_PERIODS:,} open periods, and this array has made "
                f"planning read them again past the limit of {MOST_READS:,} reads; "
                "send the rest again, sorted by period or in smaller arrays",
            )
