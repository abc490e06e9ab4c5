"""A real PostgreSQL on a free loopback port."""

import glob
import os
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from itertools import count
from pathlib import Path

import psycopg

from tests.support.brokers import HOST, free_port
from tests.support.tools import need

PASSWORD = "s3cret-h0rse"


class Postgres:
    def __init__(self, *lines):
        found = sorted(glob.glob("/usr/lib/postgresql/*/bin/initdb"))  # noqa: PTH207
        self.programs = Path(found[-1] if found else need("initdb")).parent
        self.port, self.numbers = free_port(), count()
        # It refuses to run as root, and its own user cannot reach pytest's folders.
        self.user = "postgres" if os.getuid() == 0 else None
        self.folder = Path(tempfile.mkdtemp(prefix="postgres-"))
        (self.folder / "password").write_text(PASSWORD)
        if self.user:
            shutil.chown(self.folder, self.user)
        login = ["--username=lots", "--pwfile=password", "--auth=password"]
        self.run("initdb", "data", *login, "--encoding=UTF8", "--locale=C", "--no-sync")
        with (self.folder / "data" / "postgresql.conf").open("a") as file:
            file.write(f"listen_addresses = '{HOST}'\nport = {self.port}\n")
            file.writelines(f"{line}\n" for line in ("unix_socket_directories = ''", *lines))

    def run(self, program, *arguments):
        command = [self.programs / program, *arguments]
        subprocess.run(
            command, cwd=self.folder, user=self.user, check=True, stdout=subprocess.DEVNULL
        )

    def start(self):
        self.run("pg_ctl", "start", "--pgdata=data", "--log=log", "--wait")
        return self

    def stop(self, mode="immediate"):
        self.run("pg_ctl", "stop", "--pgdata=data", f"--mode={mode}", "--wait")

    def remove(self):
        if (self.folder / "data" / "postmaster.pid").exists():
            self.stop()
        shutil.rmtree(self.folder)

    def url(self, database="postgres"):
        return f"postgresql://lots:{PASSWORD}@{HOST}:{self.port}/{database}"

    def database(self):
        """Make an empty one, and return its URL."""
        name = f"test_{next(self.numbers)}"
        execute(self.url(), f"CREATE DATABASE {name}")
        return self.url(name)


def execute(url, sql):
    """Run it on a file, or on the instance `main`. Return its rows, or how many it touched."""
    if isinstance(url, Path):
        with closing(sqlite3.connect(url)) as db, db:
            cursor = db.execute(sql)
            return cursor.fetchall() if cursor.description else cursor.rowcount
    with psycopg.connect(url, autocommit=True, options="-c search_path=lotstream_main") as session:
        cursor = session.execute(sql)
        return cursor.fetchall() if cursor.description else cursor.rowcount
