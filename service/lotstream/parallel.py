"""Spreads work over the processor's cores, in forks that share all that has been read so far."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from typing import Any, Protocol, TypeVar

from lotstream.errors import LotstreamError

T = TypeVar("T")
R = TypeVar("R")

_MOST_WORKERS = 8
_work: Callable[[Any], Any]


class Progress(Protocol):
    """A function that passes on `total` steps, and shows how many of that `unit` are done."""

    def __call__(self, steps: Iterable[T], total: int, unit: str) -> Iterable[T]: ...


def in_parallel(work: Callable[[T], R], tasks: Sequence[T]) -> Iterator[R]:
    """Do as `map` does. Only the tasks and the results are copied between processes."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1
    if (workers := min(cores, len(tasks), _MOST_WORKERS)) < 2:  # forks are safe only on Linux
        yield from map(work, tasks)
        return
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _start, (work,))
    try:
        yield from pool.map(_run, tasks)
    except BrokenProcessPool:
        raise LotstreamError("a worker process was killed, as for lack of memory") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(task: object) -> Any:
    return _work(task)
