"""Settings for Python's garbage collector, which stops everything while it searches for cycles.

Item state has no cycles, so looking at few objects often keeps each pause far below a millisecond.
A batch makes many that soon go anyway, so during one the search waits.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OFTEN, _SELDOM = (1000, 2, 100_000), (500_000, 2, 100_000)
_is_tuned = False


def tune() -> None:
    """Take the collector over. Without this, as in a program that embeds the daemon, it is left."""
    global _is_tuned
    _is_tuned = True
    gc.freeze()
    gc.set_threshold(*_OFTEN)


@contextmanager
def deferred() -> Iterator[None]:
    if _is_tuned:
        gc.set_threshold(*_SELDOM)
    try:
        yield
    finally:
        if _is_tuned:
            gc.set_threshold(*_OFTEN)


def skip_collection() -> None:
    """Move all objects to the oldest generation unsearched. Any cycle among them then lingers."""
    if _is_tuned:
        gc.freeze()
        gc.unfreeze()
