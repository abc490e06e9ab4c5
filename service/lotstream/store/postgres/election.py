"""Becoming the one process that may write a PostgreSQL store, and staying it.

The writer holds a lock in the session in which it writes. That session can be busy for long, as on
a slow link, so a second one carries a heartbeat. It tells the standbys that the writer lives, and
the writer that the server does. The server ends that second session when the heartbeat stops, and
a standby then ends the first.
"""

import math
import threading
import time
from contextlib import suppress

import psycopg

from lotstream.errors import LotstreamError
from lotstream.settings.addresses import DatabaseUrl
from lotstream.store.backend import NotWriter, Row
from lotstream.store.postgres.errors import cause, is_login_refused
from lotstream.store.postgres.reading import HOLDER, Postgres
from lotstream.store.postgres.schema import lock_of
from lotstream.store.postgres.session import Session, connect
from lotstream.store.reader import Reader

_OLDEST = 140000  # for idle_session_timeout
_SLOW_REPLICA_SECONDS, _SLOW_STATEMENT_SECONDS = 2, 30
_WRITERS_SETTINGS = """
SET idle_session_timeout = 0;
SET client_min_messages = warning;
SELECT set_config(name, replace(setting, 'off', 'on'), false) FROM pg_settings
WHERE name = 'synchronous_commit';
-- The statistics of a young table would have it scanned, and the plan is kept.
SET enable_seqscan = off;
SET jit = off
"""


class WriterElection(Postgres):
    """A process that stands by to be the store's writer, or is it."""

    def __init__(self, url: DatabaseUrl, name: str, failover_seconds: float) -> None:
        """With `failover_seconds` 0 it needs no heartbeat, and ends no other's session."""
        self._url, self._name, self._failover = url, name, failover_seconds
        self._writer_lock = lock_of(name)
        self._heartbeat_lock, self._standby_lock = self._writer_lock + 1, self._writer_lock + 2
        self._sessions: list[Session] = []
        self._has_connected = False
        self._last_seen: tuple[list[Row], float] = [], 0
        self._lock = threading.RLock()

    def take_over(self, stands_by: bool = False) -> NotWriter | None:
        try:
            if not self._sessions:
                self._session, self._stands_by = self._connect(), False
            self._stand_by(stands_by)
            if not self.query("SELECT pg_try_advisory_lock(?)", self._writer_lock)[0][0]:
                self._end_a_silent_writer()
                active = self.holder(self._name) or "another process"
                exists = self.query("SELECT 1 WHERE to_regclass('meta') IS NOT NULL")
                prefix = Reader(self).meta("prefix") if exists else None
                return NotWriter(True, f"standby; active is {active}", prefix)
            self._become_writer()
        except psycopg.OperationalError as error:
            self.step_down()
            if is_login_refused(error) and not self._has_connected:
                raise
            return NotWriter(False, f"cannot reach {self._url}: {cause(error)}")
        return None

    def step_down(self) -> None:
        self._url.writers_server = {}
        with self._lock:
            while self._sessions:
                self._sessions.pop(0).close()

    def has_standby(self) -> bool:
        return bool(self.query(f"SELECT 1 {HOLDER}", self._standby_lock))

    def check(self) -> None:
        self.query("SELECT 1")

    def is_busy(self) -> bool:
        return self._session.busy_since is not None

    def heartbeat(self) -> str | None:
        session, sql = self._session, f"SELECT wait_event {HOLDER} AND pid = ?"
        try:
            found = self._heartbeat.query(sql, self._writer_lock, self._pid)
        except psycopg.Error as error:
            self.give_up(cause(error))
            raise
        if found:
            session.last_heard = time.monotonic()
        if self._lock.acquire(blocking=False):
            try:
                self.check()  # it also keeps a proxy from taking the session for idle
            finally:
                self._lock.release()
        waited = time.monotonic() - (session.busy_since or math.inf)
        if found == [("SyncRep",)] and waited > _SLOW_REPLICA_SECONDS:
            return (
                "a commit waits for PostgreSQL's synchronous replica; start that, or take it out "
                "of synchronous_standby_names"
            )
        if waited > _SLOW_STATEMENT_SECONDS:
            return "a statement is taking long; look for a lock in pg_stat_activity, or a slow link"
        return None

    def give_up(self, reason: str) -> None:
        self._session.failure = reason

    def _connect(self) -> Session:
        session = connect(self._url, self._name, self._failover or math.inf)
        self._sessions.append(session)
        self._has_connected, info = True, session.info
        encoding = info.parameter_status("server_encoding")
        if info.server_version < _OLDEST or encoding not in ("UTF8", "SQL_ASCII"):
            raise LotstreamError(f"{self._url} must be PostgreSQL 14 or later, in UTF8")
        server = {"host": info.host, "hostaddr": info.hostaddr, "port": str(info.port)}
        self._url.writers_server = server
        session.execute(f"SET idle_session_timeout = {round(1000 * self._failover)}".encode())
        return session

    def _stand_by(self, stands_by: bool) -> None:
        if stands_by != self._stands_by:
            verb, self._stands_by = "lock" if stands_by else "unlock", stands_by
            self.query(f"SELECT pg_advisory_{verb}_shared(?)", self._standby_lock)

    def _become_writer(self) -> None:
        self._pid = self._session.info.backend_pid
        self._stand_by(False)
        self._session.execute(_WRITERS_SETTINGS.encode())
        self._session.add_notice_handler(self._on_notice)
        self._heartbeat = Postgres(self._connect()) if self._failover else self
        self._heartbeat.query("SELECT pg_advisory_lock_shared(?)", self._heartbeat_lock)

    def _on_notice(self, notice: psycopg.errors.Diagnostic) -> None:
        """A COMMIT whose wait for the replica is cancelled succeeds, with only a warning."""
        if notice.source_function == "SyncRepWaitForLSN":
            self.give_up("a commit's wait for the synchronous replica was cancelled")

    def _end_a_silent_writer(self) -> None:
        """End a writer that has no heartbeat, and has begun no statement for `failover_seconds`."""
        writer = self.query(f"SELECT pid, state_change {HOLDER}", self._writer_lock)
        if writer != self._last_seen[0]:
            self._last_seen = writer, time.monotonic()
        is_silent = writer and 0 < self._failover < time.monotonic() - self._last_seen[1]
        if is_silent and not self.query(f"SELECT 1 {HOLDER}", self._heartbeat_lock):
            with suppress(psycopg.errors.InsufficientPrivilege):
                self.query("SELECT pg_terminate_backend(?::integer)", writer[0][0])
