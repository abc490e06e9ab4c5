"""Reading a PostgreSQL store, and listing those in a database."""

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import count

from lotstream.errors import LotstreamError
from lotstream.settings.addresses import DatabaseUrl
from lotstream.store.backend import Database, Row
from lotstream.store.errors import check_version
from lotstream.store.postgres.errors import plain_errors
from lotstream.store.postgres.schema import PREFIX, lock_of, schema_of
from lotstream.store.postgres.session import Session, connect, escaped

HOLDER = """
FROM pg_locks JOIN pg_stat_activity USING (pid)
WHERE locktype = 'advisory' AND granted AND datname = current_database()
AND (classid::bigint << 32 | objid::bigint) = ? AND objsubid = 1
"""
_CURSORS = count()


class Postgres(Database):
    def __init__(self, session: Session) -> None:
        self._session, self._lock = session, threading.RLock()

    def query(self, sql: str, *parameters: object) -> list[Row]:
        with self._lock:
            return self._session.execute(*_adapted(sql, parameters)).fetchall()

    def stream(self, sql: str, *parameters: object) -> Iterator[Row]:
        # The transaction's end closes it, also if it is not read to the end.
        cursor = f"rows_{next(_CURSORS)}"
        with self._lock:
            declaration = f"DECLARE {cursor} NO SCROLL CURSOR FOR {sql}"
            self._session.execute(*_adapted(declaration, parameters))
        while rows := self._fetch(cursor):
            yield from rows

    def _fetch(self, cursor: str) -> list[Row]:
        with self._lock:
            return self._session.execute(f"FETCH 2000 FROM {cursor}", prepare=False).fetchall()

    def format(self, name: str) -> int | None:
        """Return the store format of an instance, or None if there is no such instance."""
        table = f'"{schema_of(name)}".instance'
        if self.query("SELECT to_regclass(?) IS NULL", table)[0][0]:
            return None
        return check_version(
            self.query("SELECT format FROM instance")[0][0], f"the instance {name}"
        )

    def columns(self) -> set[tuple[str, str]]:
        """Return each table and column that the instance has."""
        names = "SELECT table_name::text, column_name::text FROM information_schema.columns"
        return set(self.query(f"{names} WHERE table_schema = current_schema()"))

    def instances(self) -> dict[str, str | None]:
        tables = "SELECT quote_ident(schemaname) FROM pg_tables WHERE tablename = 'instance'"
        readable = "has_schema_privilege(schemaname, 'USAGE') AND starts_with(schemaname, ?)"
        schemas = self.query(f"{tables} AND {readable}", PREFIX)
        names = [self.query(f"SELECT name FROM {schema}.instance")[0][0] for (schema,) in schemas]
        return {name: self.holder(name) for name in sorted(names)}

    def holder(self, name: str) -> str | None:
        rows = self.query(f"SELECT application_name {HOLDER}", lock_of(name))
        return (rows[0][0] or "an unnamed process") if rows else None


def _adapted(sql: str, parameters: tuple[object, ...]) -> tuple[bytes, list[object]]:
    values = [escaped(value) if isinstance(value, str) else value for value in parameters]
    return sql.replace("?", "%s").encode(), values


def instances(url: DatabaseUrl) -> dict[str, str | None]:
    with plain_errors(url), closing(connect(url, "")) as session:
        return Postgres(session).instances()


@contextmanager
def reader(url: DatabaseUrl, name: str, snapshot: bool, patience: float) -> Iterator[Postgres]:
    with plain_errors(url), closing(connect(url, name, patience)) as session:
        if snapshot:
            session.execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
        if not (store := Postgres(session)).format(name):
            others = ", ".join(store.instances()) or "none"
            raise LotstreamError(
                f"{url} has no instance {name}; --name picks among these: {others}"
            )
        yield store
