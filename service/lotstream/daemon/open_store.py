"""Opening a store to write it, once it is known to be the one that the settings mean."""

from lotstream.daemon.monitoring.logs import log
from lotstream.errors import LotstreamError
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings
from lotstream.store.backend import VERSION, Backend
from lotstream.store.store import Store


def open_store(backend: Backend, settings: Settings, calendar: Calendar) -> Store:
    """Make or migrate the store, and commit that."""
    store = Store(backend, calendar, settings.cached_items)
    check_prefix(store.reader.meta("prefix"), settings)
    store.set_meta("prefix", settings.prefix)
    # This waits for every replica, and so for any commit of the last writer that they lack.
    store.commit()
    if backend.migrated_from:
        log.info("migrated the store", from_format=backend.migrated_from, to_format=VERSION)
    return store


def check_prefix(stored: str | None, settings: Settings) -> None:
    if stored not in (None, settings.prefix, settings.moved_from):
        raise LotstreamError(
            f"the store is that of the service with the prefix {stored}, not {settings.prefix}. "
            "Give this one another --state or --name. If it is the same service with new topics, "
            f"start it once with --moved-from {stored}"
        )
