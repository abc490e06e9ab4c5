import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from lotstream.store.copy import back_up
from lotstream.store.location import Location
from tests.support.client import FLUSH, event
from tests.support.postgres import execute
from tests.support.tools import lotstream, until

pytestmark = pytest.mark.slow


async def refused(daemon, **settings):
    assert await daemon.launch(**settings).exited() == 1
    assert "Traceback" not in daemon.log
    return daemon.log


async def test_a_full_disk_stops_the_daemon_and_loses_nothing(lab, mosquitto):
    client = await lab.client(mosquitto)
    daemon = await lab.daemon(mosquitto).start(("disk", 400_000))
    arrays = [[{"item": "a", "period": 1, "quantity": 1}] * 2000] * 20  # no ids to fall back on
    await client.send(*arrays, FLUSH)
    assert await daemon.exited() == 1
    assert "the disk is full or failing" in daemon.log
    assert "Traceback" not in daemon.log
    await daemon.start()
    assert (await client.got("orders", type="closed"))["quantity"] == 40_000
    daemon.verify()


@pytest.fixture
async def stopped(lab):
    daemon, client = await lab.running(lab.mosquitto())
    await client.send(event(1, 777))
    await daemon.counted(1)
    await daemon.stop()
    return daemon, client


async def test_a_changed_digit_stops_the_daemon_and_a_backup_brings_it_back(stopped, tmp_path):
    daemon, client = stopped
    lotstream("backup", tmp_path / "copy.db", state=daemon.state)
    daemon.state.write_bytes(daemon.state.read_bytes().replace(b"[777000000]", b"[778000000]"))
    await client.send(FLUSH)
    assert "is damaged" in await refused(daemon)
    await daemon.start(state=tmp_path / "copy.db")
    assert (await client.got("orders", type="closed"))["quantity"] == 777


@pytest.mark.parametrize("damage", [lambda data: b"text" * 2000, lambda data: data[:5000]])
async def test_a_damaged_file_is_refused(stopped, damage):
    daemon, _ = stopped
    daemon.state.write_bytes(damage(daemon.state.read_bytes()))
    assert "is damaged" in await refused(daemon)
    assert "is damaged" in lotstream("verify", state=daemon.state, status=1).stderr


async def test_a_file_that_is_not_ours_is_refused_untouched(stopped):
    daemon, _ = stopped
    execute(daemon.state, "PRAGMA application_id = 0")
    before = daemon.state.read_bytes()
    assert "not a lotstream store" in await refused(daemon)
    assert daemon.state.read_bytes() == before


async def test_a_store_from_a_newer_version_is_refused(store, stopped):
    daemon, _ = stopped
    newer = {"sqlite": "PRAGMA user_version = 99", "postgres": "UPDATE instance SET format = 99"}
    execute(daemon.state, newer[store])
    assert "newer lotstream" in await refused(daemon)
    assert "newer lotstream" in lotstream("status", state=daemon.state, status=1).stderr


async def test_a_damaged_item_stops_the_daemon_and_its_event_waits(store, stopped):
    daemon, client = stopped
    execute(daemon.state, "UPDATE items SET state = substr(state, 2)")
    await client.send(FLUSH)
    assert "is damaged" in await refused(daemon)
    assert "is damaged" in await refused(daemon)


async def test_any_text_is_an_id_or_a_name(lab, store):
    daemon, client = await lab.running(lab.mosquitto(), cached_items=0)
    names = ["a\0b", "a\1\1b", "a\1\3b", "'%s?\\", "B", "é", "\U0010ffff" * 256]
    for _ in range(2):
        await client.send([event(1, 1, name, id=name) for name in names])
        await client.got("summary", items=len(names))
    await daemon.counted(len(names), "duplicate")
    rows = lotstream("status", state=daemon.state, format="jsonl").stdout.splitlines()
    assert [json.loads(row)["item"] for row in rows] == sorted(names)
    daemon.verify()


@pytest.mark.parametrize("change", [{"calendar": "week"}, {"timezone": "Europe/Berlin"}])
async def test_another_calendar_is_refused(lab, store, change):
    daemon = await lab.daemon(lab.embedded(), calendar="day").start()
    await daemon.stop()
    assert "by the calendar day in UTC" in await refused(daemon, **change)


async def test_a_second_daemon_on_a_store_is_refused(lab, tmp_path):
    first, client = await lab.running(lab.embedded())
    (tmp_path / "link.db").symlink_to(first.state)
    second = lab.daemon(client.broker, state=tmp_path / "link.db")
    assert "in use by another lotstream" in await refused(second)
    assert first.get("/readyz")[0] == 200


async def test_a_backup_under_load_is_whole(lab, tmp_path):
    daemon, client = await lab.running(lab.embedded())
    for n in range(300):
        events = [event(n, 20, f"item-{item}") for item in range(100)]
        client.paho.publish("lotstream/demand", json.dumps(events), 1)
    await daemon.counted(100)
    copy = tmp_path / "copy.db"
    lotstream("backup", copy, state=daemon.state)
    assert "and 100 items" in lotstream("verify", state=copy).stdout
    assert "overwrites nothing" in lotstream("backup", copy, state=daemon.state, status=1).stderr


AS_NOBODY = """
import os, sys
from lotstream.cli import backup, export, main, status, verify
from lotstream.settings.model import Settings
Settings()
os.getuid() or os.setuid(65534)
sys.exit(main.main(sys.argv[1:]))
"""


@pytest.mark.parametrize("killed", [False, True])
async def test_a_stopped_store_in_a_read_only_folder_can_be_read(lab, killed):
    daemon, client = await lab.running(lab.embedded())
    await client.send(event(1, 777))
    await daemon.counted(1)
    daemon.kill() if killed else await daemon.stop()
    with TemporaryDirectory() as folder, TemporaryDirectory() as copies:
        for path in daemon.state.parent.glob("lotstream.db*"):
            if not path.name.endswith("-shm"):
                Path(shutil.copy(path, folder)).chmod(0o444)
        Path(folder).chmod(0o555)
        Path(copies).chmod(0o777)
        for command, words in {
            ("status",): "777",
            ("export",): "777",
            ("verify",): "ok: no difference in 2 journal entries",
            ("backup", f"{copies}/copy.db"): "copied",
        }.items():
            run = [sys.executable, "-c", AS_NOBODY, *command, f"--state={folder}/lotstream.db"]
            assert words in subprocess.check_output(run, text=True)


async def test_a_stalled_export_does_not_hold_the_write_ahead_log(lab):
    daemon, client = await lab.running(lab.embedded())
    await client.send([event(1, 1, id=f"e{n}") for n in range(5000)])
    await daemon.counted(5000)
    command = [sys.executable, "-m", "lotstream", "export", f"--state={daemon.state}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as export:
        export.stdout.readline()
        await client.send(FLUSH)
        await client.got("orders", type="closed")
        with closing(sqlite3.connect(daemon.state)) as db:
            await until(lambda: db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0] == 0)
        assert export.poll() is None


async def test_one_connection_writes_and_checkpoints_while_all_others_read(lab, tmp_path):
    client, notes = await lab.client(lab.embedded()), tmp_path / "connections"
    daemon = await lab.daemon(client.broker).start(rig := ("connections", notes))
    empty, state = daemon.state.stat().st_size, daemon.state
    for n in count():  # until a checkpoint has moved the log into the file
        await client.send([event(n, 200, f"{item:0200}") for item in range(500)])
        await daemon.counted(500 * (n + 1))
        assert daemon.get("/closed.csv")[0] == 200
        if state.stat().st_size > empty:
            break
        assert n < 200
    for command in (["verify"], ["status"], ["export"], ["orders"], ["backup", tmp_path / "copy"]):
        lotstream(*command, state=state, rig=rig)
    await daemon.stop()
    noted = notes.read_text().splitlines()
    writing = [line for line in noted if not line.endswith("?mode=ro")]
    assert writing[:2] == [f"{state}-lock", str(state)]
    assert [line for line in writing[2:] if not line.startswith(f"{tmp_path}/copy")] == []
    assert len(noted) - len(writing) > 5


def test_a_reader_cannot_checkpoint(tmp_path):
    location = Location(tmp_path / "store.db")
    with location.writer(), location.reader(snapshot=False) as reader:
        before = location.state.read_bytes()
        with pytest.raises(sqlite3.OperationalError):
            reader.db.query("PRAGMA wal_checkpoint")
        assert location.state.read_bytes() == before


def test_a_backup_is_on_disk_under_its_name_when_the_command_ends(tmp_path, monkeypatch):
    state, target = tmp_path / "store.db", tmp_path / "backups" / "night.db"
    target.parent.mkdir()
    with Location(state).writer():
        pass
    synced = []
    monkeypatch.setattr(os, "fsync", lambda file: synced.append((os.fstat(file), target.exists())))
    back_up(state, target)
    assert synced == [(target.parent.stat(), True)]
