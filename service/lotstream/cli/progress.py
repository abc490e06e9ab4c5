"""A progress bar on stderr, only where someone is watching."""

import sys
from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")


def progress(steps: Iterable[T], total: int, unit: str) -> Iterable[T]:
    if not sys.stderr.isatty():
        return steps
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # its thread would keep `in_parallel` from forking
    return tqdm(steps, total=total, unit=f" {unit}", leave=False)
