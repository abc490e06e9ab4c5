"""Opens a store in the database that `state` names."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from lotstream.errors import LotstreamError
from lotstream.settings.addresses import DatabaseUrl
from lotstream.store.backend import VERSION, Backend, OnMigration
from lotstream.store.reader import Reader
from lotstream.store.sqlite import database as sqlite


class Location(NamedTuple):
    state: Path | DatabaseUrl
    name: str = "main"
    """The instance's name. A file holds only one instance."""

    def __str__(self) -> str:
        return str(self.state) if isinstance(self.state, Path) else f"{self.state} ({self.name})"

    def writer(
        self, failover_seconds: float = 0, on_migration: OnMigration = lambda old: None
    ) -> AbstractContextManager[Backend]:
        if isinstance(self.state, Path):
            return sqlite.writer(self.state, on_migration)
        _need_psycopg()
        from lotstream.store.postgres import writing

        return writing.writer(self.state, self.name, failover_seconds, on_migration)

    @contextmanager
    def sole_writer(self) -> Iterator[Backend]:
        """Open a store that no daemon is using, without waiting."""
        with self.writer() as backend:
            if waiting := backend.take_over():
                in_use = f"{self} is in use; stop its daemons first"
                raise LotstreamError(in_use if waiting.is_standby else waiting.message)
            yield backend

    @contextmanager
    def reader(
        self, snapshot: bool = True, unmigrated: bool = False, patience: float = math.inf
    ) -> Iterator[Reader]:
        """Open for reading. A `snapshot` stays at one moment. `unmigrated` suits the journal.

        A server that is silent for `patience` seconds is given up.
        """
        if isinstance(self.state, Path):
            with sqlite.reader(self.state, snapshot, unmigrated) as file:
                yield Reader(file)
            return
        _need_psycopg()
        from lotstream.store.postgres import reading

        with reading.reader(self.state, self.name, snapshot, patience) as server:
            if unmigrated or (format := server.format(self.name) or VERSION) == VERSION:
                yield Reader(server)
            else:  # an older daemon may be using it
                with sqlite.migrated_copy(server, format, server.columns()) as copy:
                    yield Reader(copy)


def instances(url: DatabaseUrl) -> dict[str, str | None]:
    """Return each instance's name, and the process that is active for it."""
    _need_psycopg()
    from lotstream.store.postgres import reading

    return reading.instances(url)


def _need_psycopg() -> None:
    if find_spec("psycopg") is None:
        raise LotstreamError(
            "a store on PostgreSQL needs the extra postgres: in a clone, pip install '.[postgres]'"
        )
