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
    """Beat from a thread, which no long batch delays. It pauses while the engine is stalled."""

    def beat(ended: threading.Event) -> None:
        try:
            while not ended.wait(min(failover_seconds / 5, 0.5)):
                if backend.is_busy():  # the engine is waiting, and a restart would not help it
                    monitor.beat()
                if monitor.alive and (delay := backend.heartbeat()):
                    monitor.hold("database", delay)
                    if monitor.stopping:
                        backend.give_up(f"told to stop, while {delay}")
                else:
                    monitor.clear("database")
        except Exception as error:
            lost.get_loop().call_soon_threadsafe(_fail, lost, error)

    with in_background("heartbeat", beat):
        yield


def _fail(lost: asyncio.Future[None], error: Exception) -> None:
    if not lost.done():
        lost.set_exception(error)
        lost.exception()  # the engine may have met the same error first
