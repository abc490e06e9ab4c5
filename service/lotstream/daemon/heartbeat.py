"""Shows the database that the active daemon lives, and learns when its session has ended."""

import asyncio
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from lotstream.daemon.monitoring.monitor import Monitor
from lotstream.store.backend import Backend
from lotstream.store.background import in_background


@contextmanager
def heartbeat(
    backend: Backend, failover_seconds: float, monitor: Monitor, lost: asyncio.Future[None]
) -> Iterator[None]:
    """Check the store from a thread, which no long batch delays. It stops if the engine stalls."""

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
