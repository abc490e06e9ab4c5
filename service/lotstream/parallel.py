"""Spreads work over the processor's cores, in forks that share all that has been read so far."""

import ctypes
import math
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol, TypeVar

from lotstream.errors import LotstreamError

T = TypeVar("T")
R = TypeVar("R")

_MOST_WORKERS = 8
_OWN_CGROUPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_work: Callable[[Any], Any]


class Progress(Protocol):
    """A function that passes on `total` steps, and shows how many of that `unit` are done."""

    def __call__(self, steps: Iterable[T], total: int, unit: str) -> Iterable[T]: ...


def usable_cores() -> int:
    """Return the cores that this process may run on, but no more than its CPU quota pays for."""
    if not hasattr(os, "sched_getaffinity"):  # forks are safe only on Linux
        return 1
    return min([len(os.sched_getaffinity(0)), *_cpu_quotas()])


def in_parallel(work: Callable[[T], R], tasks: Sequence[T]) -> Iterator[R]:
    """Do as `map` does. Only the tasks and the results are copied between processes."""
    workers = min(usable_cores(), len(tasks), _MOST_WORKERS)
    # A lock that another thread holds at a fork is never released in the child.
    if workers < 2 or threading.active_count() > 1:
        yield from map(work, tasks)
        return
    _release_free_memory()
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _start, (work,))
    try:
        yield from pool.map(_run, tasks)
    except BrokenProcessPool:
        raise LotstreamError("a worker process was killed, as for lack of memory") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _release_free_memory() -> None:
    """Hand back what large arrays have left free, which glibc would keep through all the forks."""
    with suppress(AttributeError):  # another C library
        ctypes.CDLL(None).malloc_trim(0)


def _cpu_quotas() -> Iterator[int]:
    """Give the quota, in cores, of this process's control group and of each one above it."""
    lines = _OWN_CGROUPS.read_text().splitlines() if _OWN_CGROUPS.exists() else []
    for line in lines:
        _, controllers, name = line.split(":", 2)
        own = Path(name.lstrip("/"))
        # Version 2 of control groups names no controllers, and has both numbers in one file.
        files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):  # it has no such file, or its quota is `max`
                texts = ((_CGROUPS / controllers / group / file).read_text() for file in files)
                quota, period = map(int, " ".join(texts).split())
                if quota > 0:
                    yield math.ceil(quota / period)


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
