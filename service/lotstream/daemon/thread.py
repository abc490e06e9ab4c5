"""A thread with an event loop of its own, which ends with all that it has started.

The daemon waits for the disk on its loop, and a host program may block its own. So the two do not
share one.
"""

import asyncio
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")


class Ended(Exception):
    """The thread has ended, and so cannot do what was asked."""


class LoopThread:
    def __init__(self, name: str, main: Callable[[], Coroutine[Any, Any, None]]) -> None:
        """Start the thread. It runs until `main` returns or fails."""
        self.error: BaseException | None = None
        """What `main` has raised."""
        self.ended: Future[None] = Future()
        self.ended.set_running_or_notify_cancel()  # so that no waiter can cancel it
        self._loop = asyncio.SelectorEventLoop()  # that of Windows cannot watch a socket
        self._lock, self._takes_work = threading.Lock(), True
        self._thread = threading.Thread(target=self._run, args=(main,), name=name, daemon=True)
        self._thread.start()

    def submit(self, work: Callable[[], Coroutine[Any, Any, T]]) -> Future[T]:
        """Start a coroutine on the thread's loop, or raise `Ended`. The thread's end cancels it."""
        with self._lock:
            if not self._takes_work:
                raise Ended
            return asyncio.run_coroutine_threadsafe(work(), self._loop)

    async def call(self, work: Callable[[], Coroutine[Any, Any, T]]) -> T:
        """Run a coroutine on the thread's loop, and return its result. It may raise `Ended`."""
        result = asyncio.wrap_future(self.submit(work))
        try:
            await asyncio.wait([result])
        finally:
            result.cancel()
        if result.cancelled():
            raise Ended
        return result.result()

    async def wait(self) -> None:
        await asyncio.wrap_future(self.ended)
        self.join()

    def join(self) -> None:
        self._thread.join()

    def _run(self, main: Callable[[], Coroutine[Any, Any, None]]) -> None:
        try:
            with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
                runner.run(self._serve(main))
        finally:
            self.ended.set_result(None)

    async def _serve(self, main: Callable[[], Coroutine[Any, Any, None]]) -> None:
        try:
            await main()
        except BaseException as error:
            self.error = error
        with self._lock:
            self._takes_work = False
        await asyncio.sleep(0)  # all that was handed in is now a task, which the runner cancels
