"""How many processes work, under a CPU quota and beside a thread."""

import os
import pty
import subprocess
import sys
import threading

import pytest

from lotstream import parallel

V1 = {"cpu,cpuacct/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("own", "files", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000\n"}, 64),
        ("0::/", {"cpu.max": "150000 100000\n"}, 2),  # docker run --cpus 1.5
        ("0::/", {"cpu.max": "20000 100000\n"}, 1),
        ("0::/a/b", {"a/cpu.max": "300000 100000\n", "a/b/cpu.max": "max 100000\n"}, 3),
        ("0::/a", {"b/cpu.max": "100000 100000\n"}, 64),
        ("5:memory:/x\n4:cpu,cpuacct:/x", V1 | {"cpu,cpuacct/cpu.cfs_quota_us": "400000\n"}, 4),
        ("4:cpu,cpuacct:/", V1 | {"cpu,cpuacct/cpu.cfs_quota_us": "-1\n"}, 64),
        (None, {}, 64),
    ],
)
def test_a_quota_limits_the_cores(tmp_path, monkeypatch, own, files, cores):
    for name, text in (files | ({"own": f"{own}\n"} if own else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(parallel, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(parallel, "_CGROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64), raising=False)
    assert parallel.usable_cores() == cores


def test_nothing_is_forked_beside_a_thread(monkeypatch):
    monkeypatch.setattr(parallel, "usable_cores", lambda: 2)
    threading.Thread(target=(ended := threading.Event()).wait).start()
    try:
        assert set(parallel.in_parallel(lambda _: os.getpid(), range(4))) == {os.getpid()}
    finally:
        ended.set()


TWICE_UNDER_A_BAR = """
import os, threading
from lotstream import parallel
from lotstream.cli.progress import progress

parallel.usable_cores = lambda: 2
os.register_at_fork(before=lambda: print(threading.active_count()))
for _ in range(2):
    assert list(progress(parallel.in_parallel(abs, [-1, -2]), 2, "steps")) == [1, 2]
"""


def test_a_progress_bar_leaves_work_parallel_and_no_thread_at_a_fork():
    screen, terminal = pty.openpty()
    with os.fdopen(screen), os.fdopen(terminal):
        command = [sys.executable, "-u", "-c", TWICE_UNDER_A_BAR]
        assert subprocess.check_output(command, stderr=terminal).split() == [b"1"] * 4
