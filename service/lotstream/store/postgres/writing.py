"""Writing a PostgreSQL store."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from lotstream.settings.addresses import DatabaseUrl
from lotstream.store.backend import (
    COLUMNS,
    ORDERED,
    REPLACED,
    VERSION,
    Changes,
    Key,
    OnMigration,
    Row,
)
from lotstream.store.postgres.election import WriterElection
from lotstream.store.postgres.errors import plain_errors
from lotstream.store.postgres.schema import NEW_IN_FORMAT, TABLES, schema_of
from lotstream.store.postgres.session import SEPARATOR, escaped
from lotstream.store.upgrades import upgrade

_TEXTS = "string_to_array(%s, E'\\1\\3')"
_SEEN = f"""
SELECT found.* FROM unnest({_TEXTS}, {_TEXTS}) AS wanted (item, id), LATERAL (
    SELECT {COLUMNS["journal"]} FROM journal
    WHERE id = wanted.id AND coalesce(item, '') = coalesce(wanted.item, '') ORDER BY n DESC LIMIT 1
) AS found
"""
_TYPES = """
SELECT typname FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
WHERE attrelid = to_regclass(?) AND attnum > 0 ORDER BY attnum
"""
_STATES = """
UPDATE items SET open = new.open, state = new.state
FROM unnest(%b::int2[], %b::bytea[], %b::int8[]) AS new (open, state, n) WHERE items.n = new.n
"""


class PostgresWriter(WriterElection):
    remote = True
    migrated_from: int | None = None

    def __init__(
        self, url: DatabaseUrl, name: str, failover_seconds: float, on_migration: OnMigration
    ) -> None:
        super().__init__(url, name, failover_seconds)
        self._on_migration = on_migration

    def create(self) -> None:
        version, self.migrated_from = self.format(self._name), None
        if version is None:
            schema = f'"{schema_of(self._name)}"'
            if self.query("SELECT to_regnamespace(?) IS NULL", schema)[0][0]:
                self._session.execute(f"CREATE SCHEMA {schema}".encode())
            self._session.execute(TABLES.encode())
            self._session.execute("INSERT INTO instance (name) VALUES (%s)", [self._name])
        elif version < VERSION:
            self._on_migration(version)
            for later in range(version + 1, VERSION + 1):
                for statement in NEW_IN_FORMAT.get(later, ()):
                    self._session.execute(statement.encode())
            self._session.execute("UPDATE instance SET format = %s", [VERSION])
            self.migrated_from = version
        self._types = {table: [t for (t,) in self.query(_TYPES, table)] for table in COLUMNS}
        query = "SELECT coalesce(max(n), 0) FROM {}"
        self._last = {table: self.query(query.format(table))[0][0] for table in ORDERED}
        if self.migrated_from:
            upgrade(self, self.migrated_from)

    def seen(self, keys: Sequence[Key]) -> list[Row]:
        return self._look_up(_SEEN, [item or "" for item, _ in keys], [id for _, id in keys])

    def items(self, names: Sequence[str]) -> list[Row]:
        return self._look_up(f"SELECT name, n, state FROM items WHERE name = ANY({_TEXTS})", names)

    def figures(self, names: Sequence[str]) -> list[Row]:
        return self._look_up(f"SELECT item, figures FROM figures WHERE item = ANY({_TEXTS})", names)

    def _look_up(self, sql: str, *lists: Sequence[str]) -> list[Row]:
        """One long text is much quicker to send than an array."""
        texts = [SEPARATOR.join(map(escaped, names)) for names in lists]
        with self._lock:
            return self._session.execute(sql.encode(), texts).fetchall()

    def begin(self, durable: bool) -> None:
        with self._lock:
            begin = "BEGIN" if durable else "BEGIN; SET LOCAL synchronous_commit = off"
            self._session.execute(begin)

    def write(self, changes: Changes) -> None:
        with self._lock:
            execute, outbox = self._session.execute, changes.rows.get("outbox", [])
            if changes.published:
                execute("DELETE FROM outbox WHERE n = ANY(%b::int8[])", [changes.published])
            if changes.audited:
                execute("DELETE FROM changed WHERE n <= %s", [changes.audited])
            if retained := [topic for _, topic, _, retain in outbox if retain]:
                execute("DELETE FROM outbox WHERE retain = 1 AND topic = ANY(%s)", [retained])
            for table, rows in changes.rows.items():
                kinds = self._types[table][1:] if table in ORDERED else self._types[table]
                write = self._replace if table in REPLACED else self._append
                write(table, _escaped(rows, kinds))
            if changes.states:
                execute(_STATES, list(map(list, zip(*changes.states, strict=True))))

    def _append(self, table: str, rows: list[Row]) -> None:
        if table in ORDERED:
            rows = [(n, *row) for n, row in enumerate(rows, self._last[table] + 1)]
            self._last[table] += len(rows)
        statement = f"COPY {table} FROM STDIN (FORMAT BINARY)".encode()
        with self._session.cursor().copy(statement) as copy:
            copy.set_types(self._types[table])
            for row in rows:
                copy.write_row(row)

    def _replace(self, table: str, rows: list[Row]) -> None:
        key, *others = COLUMNS[table].split(", ")
        arrays = ", ".join(f"%b::{kind}[]" for kind in self._types[table])
        updates = ", ".join(f"{column} = excluded.{column}" for column in others)
        sql = f"INSERT INTO {table} SELECT * FROM unnest({arrays}) "
        sql += f"ON CONFLICT ({key}) DO UPDATE SET {updates}"
        latest = {row[0]: row for row in rows}.values()
        self._session.execute(sql.encode(), list(map(list, zip(*latest, strict=True))))

    def commit(self) -> None:
        with self._lock:
            self._session.execute("COMMIT")


def _escaped(rows: list[Row], kinds: list[str]) -> list[Row]:
    """Escape the rows' text. Hardly any needs it, so each whole column is searched first."""
    for column in (index for index, kind in enumerate(kinds) if kind == "text"):
        text = "".join([row[column] or "" for row in rows])
        if "\0" in text or "\1" in text:
            return [tuple(escaped(v) if isinstance(v, str) else v for v in row) for row in rows]
    return rows


@contextmanager
def writer(
    url: DatabaseUrl, name: str, failover_seconds: float, on_migration: OnMigration
) -> Iterator[PostgresWriter]:
    backend = PostgresWriter(url, name, failover_seconds, on_migration)
    try:
        with plain_errors(url):
            yield backend
    finally:
        backend.step_down()
