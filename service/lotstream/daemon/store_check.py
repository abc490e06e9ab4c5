"""Notices a restored backup or a wrong store, before it takes an event or publishes an order.

The publisher has the broker retain the store's `Progress` ahead of each message. A store that has
not come as far as that would use a `seq` or an order id again.
"""

import asyncio
from contextlib import suppress

from msgspec import DecodeError, json

from lotstream.daemon.monitoring.logs import log
from lotstream.daemon.monitoring.monitor import Monitor
from lotstream.mqtt.connection import ANSWER_SECONDS, Connection
from lotstream.mqtt.endpoint import Endpoint
from lotstream.mqtt.errors import Disconnected
from lotstream.mqtt.retained import Unreadable, read_retained
from lotstream.mqtt.topics import Topics
from lotstream.settings.addresses import EMBEDDED
from lotstream.settings.model import Settings
from lotstream.store.progress import Progress
from lotstream.store.store import Store

_RECOVER = "stop lotstream and run `lotstream recover`, as the runbook says"
_NEW_STORE = (
    "the store is new, but the broker had a session for this client id. If --state is mistyped, "
    "stop at once: order ids start again at 1. `lotstream export` gives the events taken so far"
)


async def retained_progress(endpoint: Endpoint, settings: Settings) -> Progress | None:
    """Return the progress that the broker retains, if any. It may raise `Unreadable`."""
    topic = Topics(settings).progress
    payload = await read_retained(endpoint, f"{settings.session_id}-check", topic)
    with suppress(DecodeError):
        return json.decode(payload or b"", type=Progress)
    return None


class StoreCheck:
    def __init__(self, settings: Settings, store: Store, monitor: Monitor) -> None:
        self._settings, self._monitor, self._progress = settings, monitor, store.progress
        self._recovered_from = store.reader.meta("recovered_from", Progress | None)
        self._is_new = not (store.reader.meta("subscribed") or store.memory.has_items)
        self._tries = 0 if settings.broker == EMBEDDED else 2  # that one keeps nothing
        self.broker_retains_progress = False

    async def passes(self, endpoint: Endpoint, connection: Connection) -> bool:
        """Tell whether the store may use this session. If not, hold orders back."""
        meets_a_session, self._is_new = self._is_new and connection.connack.session_present, False
        retained = await self._read(endpoint, connection) if self._tries else None
        if retained and (problem := self._problem(retained)):
            self._monitor.hold("store", problem)
            return False
        if meets_a_session and not retained:
            log.error(_NEW_STORE, client_id=self._settings.session_id)
            self._monitor.warnings.append(_NEW_STORE)
        return True

    async def _read(self, endpoint: Endpoint, connection: Connection) -> Progress | None:
        self._tries -= 1
        try:
            async with asyncio.timeout(2 * ANSWER_SECONDS):
                retained = await retained_progress(endpoint, self._settings)
        except (Unreadable, Disconnected, TimeoutError) as error:
            if self._tries:  # the broker may have gone down meanwhile
                connection.raise_if_lost()
            self._tries = 0
            log.warning(
                "a restored backup would not be noticed; let this user read and write the topic",
                topic=Topics(self._settings).progress,
                cause=str(error),
            )
            return None
        self._tries, self.broker_retains_progress = 0, True
        return retained

    def _problem(self, retained: Progress) -> str | None:
        own = self._progress
        if retained.store != own.store and retained != self._recovered_from:
            return (
                f"another store has served this client id, with {retained.orders:,} closed orders. "
                f"Check --state. If this store is to take its place, {_RECOVER}"
            )
        if retained.store == own.store and retained.entries > own.entries:
            return (
                f"the store is behind what it has published, by {retained.entries - own.entries:,} "
                f"journal entries and {retained.orders - own.orders:,} closed orders, as a "
                f"restored backup is; {_RECOVER}"
            )
        return None
