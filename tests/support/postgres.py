"""A real PostgreSQL on a free loopback port."""

import glob
import os
import shutil
import signal
import sqlite3
import subprocess
import tempfile
import time
from contextlib import closing, suppress
from itertools import count
from pathlib import Path

import psycopg

from tests.support.brokers import HOST, free_port
from tests.support.tools import need

PASSWORD = "s3cret-h0rse"


class Postgres:
    def __init__(self, *lines, primary=None, port=None):
        """With a `primary`, it is a streaming replica of that."""
        found = sorted(glob.glob("/usr/lib/postgresql/*/bin/initdb"))  # noqa: PTH207
        self.programs = Path(found[-1] if found else need("initdb")).parent
        self.port, self.numbers = port or free_port(), count()
        self.environment = None
        # It refuses to run as root, and its own user cannot reach pytest's folders.
        self.user = "postgres" if os.getuid() == 0 else None
        self.folder = Path(tempfile.mkdtemp(prefix="postgres-"))
        (self.folder / "password").write_text(PASSWORD)
        if self.user:
            shutil.chown(self.folder, self.user)
        if primary:
            options = ["--write-recovery-conf", "--checkpoint=fast", "--no-sync"]
            self.run("pg_basebackup", "--pgdata=data", f"--dbname={primary.url()}", *options)
        else:
            login = ["--username=lots", "--pwfile=password", "--auth=password"]
            self.run("initdb", "data", *login, "--encoding=UTF8", "--locale=C", "--no-sync")
        with (self.folder / "data" / "postgresql.conf").open("a") as file:
            file.write(f"listen_addresses = '{HOST}'\nport = {self.port}\n")
            file.writelines(f"{line}\n" for line in ("unix_socket_directories = ''", *lines))

    def replica(self, stack, port=None):
        """Start a synchronous replica, which `stack` removes."""
        replica = Postgres(primary=self, port=port)
        stack.callback(replica.remove)
        replica.start()
        self.configure(synchronous_standby_names="'*'")
        while not execute(
            self.url(), "SELECT 1 FROM pg_stat_replication WHERE sync_state = 'sync'"
        ):
            time.sleep(0.01)
        return replica

    def configure(self, **settings):
        for name, value in settings.items():
            execute(self.url(), f"ALTER SYSTEM SET {name} = {value}")
        execute(self.url(), "SELECT pg_reload_conf()")

    def signal(self, how):
        """Signal the server and all of its children, each of which has a session of its own."""
        first = (self.folder / "data" / "postmaster.pid").read_text().split()[0]
        os.kill(int(first), how)
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                if stat.read_text().rpartition(")")[2].split()[1] == first:
                    os.kill(int(stat.parent.name), how)

    def run(self, program, *arguments):
        command = [self.programs / program, *arguments]
        subprocess.run(
            command,
            cwd=self.folder,
            user=self.user,
            env=self.environment,
            check=True,
            stdout=subprocess.DEVNULL,
        )

    def speak(self, language):
        """Have it give its messages in a language such as de_DE, from its next start on."""
        locale = f"{language}.UTF-8"
        compile = [need("localedef"), "-i", language, "-f", "UTF-8", self.folder / locale]
        subprocess.run(compile, check=True)
        self.environment = os.environ | {"LOCPATH": str(self.folder)}
        with (self.folder / "data" / "postgresql.conf").open("a") as file:
            file.write(f"lc_messages = '{locale}'\n")
        return self

    def start(self):
        self.run("pg_ctl", "start", "--pgdata=data", "--log=log", "--wait")
        return self

    def stop(self, mode="immediate"):
        self.run("pg_ctl", "stop", "--pgdata=data", f"--mode={mode}", "--wait")

    def remove(self):
        if (self.folder / "data" / "postmaster.pid").exists():
            self.signal(signal.SIGCONT)
            self.stop()
        shutil.rmtree(self.folder, ignore_errors=True)

    def url(self, database="postgres"):
        return f"postgresql://lots:{PASSWORD}@{HOST}:{self.port}/{database}"

    def database(self):
        """Make an empty one, and return its URL."""
        name = f"test_{next(self.numbers)}"
        execute(self.url(), f"CREATE DATABASE {name}")
        return self.url(name)


def either(url, replicas_port):
    """Return a URL that names both the server in this one and its replica."""
    start, _, database = url.rpartition("/")
    return f"{start},{HOST}:{replicas_port}/{database}"


def execute(url, sql):
    """Run it on a file, or on the instance `main`. Return its rows, or how many it touched."""
    if isinstance(url, Path):
        with closing(sqlite3.connect(url)) as db, db:
            cursor = db.execute(sql)
            return cursor.fetchall() if cursor.description else cursor.rowcount
    with psycopg.connect(url, autocommit=True, options="-c search_path=lotstream_main") as session:
        cursor = session.execute(sql)
        return cursor.fetchall() if cursor.description else cursor.rowcount
