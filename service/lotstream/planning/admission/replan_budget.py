"""A limit on the work that one message can cause, so that no item holds up the others for long.

A change far back in a long book can mean reading the book again. One such change takes
milliseconds, but an array of thousands would take minutes.
"""

from lotstream.planning.book import DemandBook
from lotstream.planning.rejection import Rejection

_MANY_PERIODS = 1000
_MOST_READS = 500_000


class ReplanBudget:
    def __init__(self) -> None:
        self._reads_before: dict[str, int] = {}
        """For each item with a long book, its reads when the current message first named it."""

    def start_message(self) -> None:
        self._reads_before.clear()

    def check(self, item: str, book: DemandBook) -> None:
        """Reject further demand for an item once this message has used up its reads."""
        if len(book.periods) <= _MANY_PERIODS:
            return
        if book.reads - self._reads_before.setdefault(item, book.reads) > _MOST_READS:
            raise Rejection(
                "too_large",
                f"the item has over {_MANY_PERIODS:,} open periods, and this array has made "
                f"planning read them again past the limit of {_MOST_READS:,} reads; "
                "send the rest again, sorted by period or in smaller arrays",
            )
