"""Notices a restored backup or a wrong store, before it takes an event or publishes an order.

The publisher has the broker retain the store's `Progress` ahead of each message. A store that has
not come as far as that would use a `seq` or an order id again.
"""

import asyncio
from contextlib import suppress

from msgspec import DecodeError, json

from lotstream.daemon.monitoring.logs import log
from lotstream.daemon.monitoring.monitor import Monitor
from lotstream.daemon.pipeline.inbox import Inbox, MetaUpdate
from lotstream.mqtt.connection import ANSWER_SECONDS, Connection
from lotstream.mqtt.endpoint import Endpoint
from lotstream.mqtt.errors import Disconnected
from lotstream.mqtt.retained import Unreadable, read_retained
from lotstream.mqtt.topics import Topics
from lotstream.settings.addresses import EMBEDDED
from lotstream.settings.model import Settings
from lotstream.store.progress import Progress
from lotstream.store.store import Store

_RECOVER = "stop lotstream and run `lotstream recover`, as docs/runbook.md says"
_RETRY_SECONDS = 2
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


def mark_recovered(retained: Progress | None, store: Store) -> None:
    """Let a recovered store pass in place of the one that the broker knows, and no other."""
    store.take_new_identity()
    store.set_meta("recovered_from", retained)
    store.set_meta("checked_on", None)


class StoreCheck:
    def __init__(self, settings: Settings, store: Store, inbox: Inbox, monitor: Monitor) -> None:
        self._settings, self._inbox, self._monitor = settings, inbox, monitor
        self._progress, self._topic = store.progress, Topics(settings).progress
        self._recovered_from = store.reader.meta("recovered_from", Progress | None)
        self._checked_on = store.reader.meta("checked_on")
        self._is_new = not (store.reader.meta("subscribed") or store.memory.has_items)
        self._is_done = settings.broker == EMBEDDED  # that one keeps nothing
        self._lost_connections = 0
        self.broker_retains_progress = False

    async def passes(self, endpoint: Endpoint, connection: Connection) -> bool:
        """Tell whether the store may use this session. If not, hold orders back."""
        meets_a_session, self._is_new = self._is_new and connection.connack.session_present, False
        retained = None if self._is_done else await self._read(endpoint, connection)
        self._is_done = True
        if retained and (problem := self._problem(retained)):
            self._monitor.hold("store", problem)
            return False
        self._monitor.clear("store")
        if meets_a_session and not retained:
            log.error(_NEW_STORE, client_id=self._settings.session_id)
            self._monitor.warnings["store"] = _NEW_STORE
        return True

    async def _read(self, endpoint: Endpoint, connection: Connection) -> Progress | None:
        """Read the retained progress. Where that has worked before, insist on it."""
        place = [str(endpoint.url), self._topic]
        self.broker_retains_progress = self._checked_on == place
        while True:
            try:
                async with asyncio.timeout(2 * ANSWER_SECONDS):
                    retained = await retained_progress(endpoint, self._settings)
            except (Unreadable, Disconnected, TimeoutError) as error:
                if not self._may_try_again(connection):
                    advice = "let this user read and write the topic"
                    event = f"a restored backup would not be noticed; {advice}"
                    log.warning(event, topic=self._topic, cause=str(error))
                    return None
                self._monitor.hold(
                    "store",
                    f"the broker no longer lets {self._settings.session_id}-check read and write "
                    f"{self._topic}, so a restore cannot be ruled out. Check its ACL. To do "
                    f"without, {_RECOVER}",
                )
                await connection.while_open(asyncio.sleep(_RETRY_SECONDS))
            else:
                self.broker_retains_progress = True
                self._inbox.put(MetaUpdate("checked_on", place))
                return retained

    def _may_try_again(self, connection: Connection) -> bool:
        """If the daemon's own connection went too, raise, so that both are made again.

        The third time, the broker must be taking the two for one client, and the check cannot work.
        """
        try:
            connection.raise_if_lost()
        except Disconnected:
            self._lost_connections += 1
            if self._lost_connections < 3:
                raise
            return False
        return self.broker_retains_progress

    def _problem(self, retained: Progress) -> str | None:
        own = self._progress
        if retained.store != own.store and retained != self._recovered_from:
            return (
                f"another store has served this client id, with {retained.orders:,} closed orders. "
                "Check --state, which makes a new store if it names none. If this one is to take "
                f"the other's place, {_RECOVER}"
            )
        if retained.store == own.store and retained.entries > own.entries:
            return (
                f"the store is behind what it has published, by {retained.entries - own.entries:,} "
                f"journal entries and {retained.orders - own.orders:,} closed orders, as a "
                f"restored backup is; {_RECOVER}"
            )
        return None
