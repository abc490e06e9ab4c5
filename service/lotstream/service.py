"""`lotstream.Service`: the daemon, inside an asyncio program."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from datetime import date
from functools import partial
from os import PathLike
from typing import Any, Self, TypeVar

from lotstream import arguments
from lotstream.daemon.app import Daemon
from lotstream.daemon.control import Control, end_sessions
from lotstream.daemon.pipeline.inbox import Replayed, ReplayedEvent
from lotstream.daemon.terms import TermsReader
from lotstream.daemon.thread import Ended, LoopThread
from lotstream.errors import LotstreamError
from lotstream.files.policy import terms_files, with_password
from lotstream.files.timeline import Schedule, events_in_order, is_unchecked, moves_the_clock
from lotstream.messages import encode
from lotstream.messages.encode import Message
from lotstream.messages.names import canonical
from lotstream.mqtt.embedded import free_address
from lotstream.mqtt.topics import Topics
from lotstream.planning.events import Flush, Recovery, Tick
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import Policy
from lotstream.report.live import Site
from lotstream.settings.addresses import EMBEDDED
from lotstream.settings.model import Settings
from lotstream.store.location import Location

T = TypeVar("T")

_NEEDS_MANUAL_CLOCK = "time would have to move, so make the service with manual_clock=True"


class Service:
    """The daemon. It takes the settings as keywords, and a bad one raises ValueError.

    In `async with` it is ready on entry, and stops on exit. If it fails meanwhile, the block is
    ended with its error. With `manual_clock`, time moves only by `tick` and `replay`.
    """

    def __init__(self, *, manual_clock: bool = False, **settings: Any) -> None:
        with arguments.as_value_error():
            checked, read_terms = arguments.read_settings(settings)
            self._set_up(checked, lambda: checked, read_terms, manual_clock)

    @classmethod
    def _from_settings(
        cls,
        settings: Settings,
        read_settings: Callable[[], Settings],
        read_terms: Callable[[Settings], Policy],
    ) -> Self:
        service = cls.__new__(cls)
        service._set_up(settings, read_settings, read_terms, manual_clock=False)
        return service

    def _set_up(
        self,
        settings: Settings,
        read_settings: Callable[[], Settings],
        read_terms: Callable[[Settings], Policy],
        manual_clock: bool,
    ) -> None:
        if settings.broker == EMBEDDED and not settings.embedded_listen.port:
            address = free_address(settings.embedded_listen.host)
            settings = settings.model_copy(update={"embedded_listen": address})
        self._settings, self._manual_clock = with_password(settings), manual_clock
        page = Site(settings.name).respond
        terms = TermsReader(settings, read_settings, read_terms, terms_files)
        self._daemon = Daemon(self._settings, terms, page, manual_clock)
        self._control = Control(self._daemon)
        self._thread: LoopThread | None = None
        self._host: asyncio.Task[Any] | None = None
        """The task whose `async with` block the service runs in."""
        self._host_is_waiting = self._has_told_host = self._has_cancelled_host = False

    @property
    def broker(self) -> str:
        """The URL of the broker, with the port that the embedded one has been given."""
        return str(self._daemon.endpoint.url)

    async def __aenter__(self) -> Self:
        await self.start()
        assert self._thread
        self._host, loop = asyncio.current_task(), asyncio.get_running_loop()

        def on_end(_: object) -> None:
            with suppress(RuntimeError):  # the loop has been closed
                loop.call_soon_threadsafe(self._interrupt_host)

        self._thread.ended.add_done_callback(on_end)
        return self

    async def __aexit__(self, kind: object, *_: object) -> None:
        host, self._host = self._host, None
        if host and self._has_cancelled_host:
            host.uncancel()
        try:
            if kind is None and not self._has_told_host:
                with suppress(_Stopped):
                    await self._call(self._control.before_stop)
        finally:
            await self._shut_down()
        self._raise_failure()

    async def start(self) -> None:
        """Start, and return once the service is ready. `close` must follow."""
        self._launch()
        try:
            await self._call(self._control.until_ready)
        except BaseException:
            await self._shut_down()
            raise

    def close(self) -> None:
        """Settle, stop, and block until all has ended. Raise a failure that is not known yet."""
        if self._thread is None:
            return
        try:
            with suppress(Ended, CancelledError):
                self._thread.submit(self._control.before_stop).result()
        finally:
            self.stop()
            self._thread.join()
        self._raise_failure()

    async def run(self) -> None:
        """Serve until `stop`, as `lotstream run` does: a broker that is down is waited for."""
        thread = self._launch()
        try:
            await thread.wait()
        finally:
            await self._shut_down()
        self._raise_failure()

    def stop(self) -> None:
        """Ask the service to stop. Any thread or signal handler may."""
        self._daemon.stop()

    def reload(self) -> None:
        """Ask the service to read the items file again, as SIGHUP does."""
        self._daemon.reload()

    def messages(self) -> AsyncIterator[Message]:
        """Give each message that is published from now on. They wait in memory until read."""
        tap = self._daemon.tap
        heard = tap.listen()
        return _Messages(heard, partial(self._call, partial(tap.until_heard, heard)))

    async def publish(self, event: object, topic: str | None = None) -> None:
        """Publish an event or an array of them, given as for `Planner.send`, at QoS 1."""
        topic = topic or self._settings.demand_root
        arguments.check_topic(topic, self._settings)
        await self._call(partial(self._control.publish, topic, arguments.payload_of(event)))

    async def settled(self) -> None:
        """Return when all that `publish` has sent is planned, and its messages are published."""
        await self._call(self._control.until_settled)

    async def tick(self, day: date | str | int) -> None:
        """Move time to a period once all has settled, and wait for the orders that close."""
        if not self._manual_clock:
            raise ValueError(_NEEDS_MANUAL_CLOCK)
        policy = self._daemon.policy
        try:
            period = policy.calendar.parse(day.isoformat() if isinstance(day, date) else day)
        except ValueError as error:
            raise ValueError(f"the day {error}") from None
        ticks = [ReplayedEvent(Tick(period))] if policy.clock else []
        await self._call(partial(self._control.replay, Replayed(lambda _: ticks, today=period)))

    async def replay(self, path: str | PathLike[str], flush: bool = True) -> list[Message]:
        """Plan a table or a recording as `lotstream replay` does, and return the messages.

        With `flush`, all orders close at the end. A file of which nothing can be planned raises
        ValueError.
        """
        settings, policy = self._settings, self._daemon.policy
        read = partial(arguments.read_file, path, settings, policy.calendar)
        demand = await self._call(partial(asyncio.to_thread, read))
        if moves_the_clock(demand, policy) and not self._manual_clock:
            raise ValueError(f"to replay {path}, {_NEEDS_MANUAL_CLOCK}")

        def events(memory: Schedule) -> Iterator[ReplayedEvent]:
            for event, line, index in events_in_order(demand, settings.notice, policy, memory):
                if isinstance(event, Recovery):
                    event = Rejection("invalid_event", "a recovery needs `lotstream recover`")
                yield ReplayedEvent(event, *((line.topic, line.payload, index) if line else ()))
            if flush and (replayed.accepted or not replayed.first_rejection):
                yield ReplayedEvent(Flush())

        replayed = Replayed(events, checks_dates=is_unchecked(demand))
        await self._call(partial(self._control.replay, replayed))
        if replayed.first_rejection and not replayed.accepted:
            raise arguments.all_rejected(path, replayed.first_rejection)
        return [encode.loads(encode.dumps(message)) for message in replayed.messages]

    async def ratio(self, item: str | int) -> Message:
        """Return an item's `ratio` message as it now stands. An unknown item raises KeyError."""

        def read() -> Message:
            with Location(self._settings.state, self._settings.name).reader() as store:
                if (found := store.item(canonical(str(item)))) is None:
                    raise KeyError(item)
                figures = found.project(store.shared().workdays).figures
            return encode.loads(encode.dumps(encode.ratio_message(found.name, figures)))

        await self.settled()
        return await self._call(partial(asyncio.to_thread, read))

    def _end_sessions(self) -> None:
        """Have the broker forget a stopped service for good, as the fixture does after a test."""
        if self._settings.broker != EMBEDDED and (active := self._daemon.active):
            progress = Topics(self._settings).progress
            LoopThread(
                "lotstream-cleanup", partial(end_sessions, active.link.session, progress)
            ).join()

    def _launch(self) -> LoopThread:
        async def main() -> None:
            try:
                await self._daemon.run()
            finally:
                await self._control.close()

        if self._thread:
            raise RuntimeError("a service runs only once; make a new one on the same state")
        self._thread = LoopThread(f"lotstream-{self._settings.name}", main)
        return self._thread

    async def _shut_down(self) -> None:
        """Stop, and wait until all has ended, however often the waiting is cancelled."""
        assert self._thread
        self.stop()
        cancelled = None
        while not self._thread.ended.done():
            try:
                await self._thread.wait()
            except asyncio.CancelledError as error:
                cancelled = error
        self._thread.join()
        if cancelled:
            raise cancelled

    async def _call(self, work: Callable[[], Coroutine[Any, Any, T]]) -> T:
        """Do work on the daemon's loop. If the daemon has ended, raise the cause."""
        if self._thread is None:
            raise RuntimeError("the service has not been started; use `async with`")
        is_host = self._host in (None, asyncio.current_task())
        self._host_is_waiting |= is_host
        try:
            with suppress(Ended):
                result = await self._thread.call(work)
                if not self._thread.error:
                    return result
        finally:
            self._host_is_waiting &= not is_host
        self._has_told_host |= is_host
        raise self._thread.error or _Stopped("the service has stopped")

    def _interrupt_host(self) -> None:
        """End the `async with` block of a service that has failed, unless it is being told."""
        assert self._thread
        if self._host and self._thread.error and not (self._host_is_waiting or self._has_told_host):
            self._has_cancelled_host = self._host.cancel()

    def _raise_failure(self) -> None:
        if self._thread and self._thread.error and not self._has_told_host:
            self._has_told_host = True
            raise self._thread.error from self._thread.error.__cause__


class _Stopped(LotstreamError):
    """The service has stopped, as it was asked to."""


class _Messages:
    """Unlike a generator, this loses nothing and goes on if a wait for a message times out."""

    def __init__(self, heard: deque[str], wait: Callable[[], Awaitable[None]]) -> None:
        self._heard, self._wait = heard, wait

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Message:
        while not self._heard:
            try:
                await self._wait()
            except _Stopped:
                if not self._heard:
                    raise StopAsyncIteration from None
        return encode.loads(self._heard.popleft())
