"""What a program that embeds the daemon can have it do. All of it runs on the daemon's loop."""

import asyncio
import time
from collections.abc import Callable
from contextlib import AsyncExitStack

from lotstream.daemon.active import ActiveDaemon
from lotstream.daemon.app import Daemon
from lotstream.daemon.link import BrokerSession
from lotstream.daemon.pipeline.inbox import Replayed
from lotstream.errors import LotstreamError
from lotstream.mqtt.connection import Connection
from lotstream.mqtt.errors import Disconnected

PATIENCE_SECONDS = 10
_POLL_SECONDS = 0.002
_CATCH_UP_SECONDS = 1
_LOST = (
    "the daemon has not got all that was published. See whether the broker lets this user write "
    "the topic, and the daemon read it"
)


class Control:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon, self._tap = daemon, daemon.tap
        self._connection: Connection | None = None
        self._connecting, self._stack = asyncio.Lock(), AsyncExitStack()

    async def until_ready(self) -> None:
        """Wait until the daemon is subscribed, and has published what its start called for."""
        await self._until(lambda: not self._daemon.monitor.unready(), "the daemon is not ready")
        give_up = time.monotonic() + _CATCH_UP_SECONDS  # live traffic may never pause
        await self._until(lambda: self._active.link.is_caught_up or time.monotonic() > give_up, "")
        engine = self._active.engine
        await self._until(lambda: not engine.auditor.has_work, "the broker does not answer")
        await self.replay(Replayed(lambda memory: ()))  # it is committed behind all else

    async def publish(self, topic: str, payload: bytes) -> None:
        """Publish as a producer would, and return when the broker has accepted the message."""
        await self._until(self._is_subscribed, "the daemon is not subscribed")
        try:
            connection = await self._connected()
            self._tap.awaited[payload] += 1
            try:
                denial = await connection.confirmed(topic, payload.decode(errors="surrogateescape"))
            except Disconnected:
                self._tap.forget(payload)
                raise
        except Disconnected as error:
            raise LotstreamError(f"{topic} may not have been published: {error}") from None
        if denial:
            self._tap.forget(payload)
            raise LotstreamError(f"the broker denied a publish on {topic}: {denial.reason}")

    async def replay(self, replayed: Replayed) -> None:
        """Have the engine plan events behind all that was published, and wait for the result."""
        await self.until_settled()
        self._tap.awaited[replayed] += 1
        self._active.engine.inbox.put(replayed)
        await self.until_settled()

    async def until_settled(self) -> None:
        try:
            await self._until(lambda: not self._tap.awaited, _LOST)
        except LotstreamError:
            self._tap.awaited.clear()  # it has been said, and later waits are for later messages
            raise
        await self._until_published(self._tap.last_row)

    async def before_stop(self) -> None:
        """Wait for what is still on its way, which a broker that stores nothing would lose."""
        if self._tap.awaited:
            await self.until_settled()

    async def close(self) -> None:
        await self._stack.aclose()

    def _is_subscribed(self) -> bool:
        return self._daemon.active is not None and "broker" not in self._daemon.monitor.problems

    @property
    def _active(self) -> ActiveDaemon:
        if self._daemon.active is None:
            raise LotstreamError(
                f"this service is not the active one: {self._daemon.monitor.standby}"
            )
        return self._daemon.active

    async def _connected(self) -> Connection:
        async with self._connecting:
            if self._connection is None or self._connection.is_lost:
                await self._stack.aclose()
                session = self._active.link.session
                # A broker may take the user's name for the client id, and a clean start would
                # then empty the daemon's queue.
                own = Connection(session.endpoint, f"{session.client_id}-publish", persistent=True)
                self._connection = await self._stack.enter_async_context(own)
            return self._connection

    async def _until_published(self, row: int) -> None:
        def is_published() -> bool:
            return self._active.engine.publisher.has_published(row)

        await self._until(is_published, "the broker does not answer")

    async def _until(self, condition: Callable[[], bool], otherwise: str) -> None:
        """Wait for as long as the daemon gets on, or stands by. Then say what holds it up."""
        monitor, since = self._daemon.monitor, time.monotonic()
        while not condition():
            active = self._daemon.active
            if active.engine.is_behind if active else not monitor.holding_back():
                since = time.monotonic()
            if time.monotonic() - max(since, self._tap.last_progress) > PATIENCE_SECONDS:
                raise LotstreamError("; ".join(monitor.unready()) or otherwise)
            await asyncio.sleep(_POLL_SECONDS)


async def end_sessions(session: BrokerSession, progress_topic: str) -> None:
    """Drop the daemon's sessions, for which a broker would go on queueing, and its progress."""
    async with asyncio.timeout(PATIENCE_SECONDS):
        for suffix in ("-check", "-publish", ""):
            async with Connection(session.endpoint, session.client_id + suffix) as connection:
                if not suffix:
                    await connection.confirmed(progress_topic, "", retain=True)
