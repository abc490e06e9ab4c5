"""Shows the database that the active daemon lives, and learns when its session has ended."""

import asyncio
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from lotstream.daemon.monitor import Monitor
from lotstream.store.backend import Backend
from lotstream.store.background import in_background


@contextmanager
def heartbeat(
    backend: Backend, failover_seconds: float, monitor: Monitor, lost: asyncio.Future[None]
) -> Iterator[None]:
    """It has a thread, so a long batch cannot delay it. A stalled engine stops it on purpose."""

    def beat(ended: threading.Event) -> None:
        while not ended.wait(min(failover_seconds / 5, 0.5)):
            try:
                if monitor.alive:
                    backend.check()
            except Exception as error:
                lost.get_loop().call_soon_threadsafe(_fail, lost, error)
                return

    with in_background("heartbeat", beat):
        yield


def _fail(lost: asyncio.Future[None], error: Exception) -> None:
    if not lost.done():
        lost.set_exception(error)
        lost.exception()  # the engine may have met the same error first
