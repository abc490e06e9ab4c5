"""Every command, on a Python from which what Windows lacks has been taken away."""

import shutil
import subprocess
import sys

import pytest

from lotstream.cli.main import COMMANDS
from tests.support.tools import ROOT, environment, lotstream

pytestmark = pytest.mark.slow

COSTS = ["--setup-cost=54", "--holding-cost=0.4"]
SALES = "item,date,quantity\nbolt,2026-03-02,10\nbolt,2026-03-03,62\nbolt,2026-03-09,130\n"


@pytest.fixture
def on_windows(tmp_path):
    def run(*arguments, status=0, stdin=None):
        command = [sys.executable, "-m", "tests.support.as_on_windows", *map(str, arguments)]
        options = {"cwd": tmp_path, "env": environment({"PYTHONPATH": ROOT}), "input": stdin}
        result = subprocess.run(command, capture_output=True, text=True, **options)
        assert (result.returncode, "Traceback" in result.stderr) == (status, False), result.stderr
        return result.stderr if status else result.stdout

    return run


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_its_help(on_windows, command):
    assert f"usage: lotstream {command}" in on_windows(command, "--help")


@pytest.mark.parametrize("command", [["run"], ["recover", "closed.jsonl"]])
def test_the_daemon_says_what_it_needs_and_makes_no_store(on_windows, tmp_path, command):
    assert "run it in WSL" in on_windows(*command, *COSTS, status=1)
    assert list(tmp_path.iterdir()) == []


async def test_a_buyer_tries_the_demo_and_sends_its_sheets_to_a_daemon(on_windows, lab):
    shown = on_windows("demo")
    assert "ORDER bolt-m8" in shown
    assert "To order: 4 lines, worth 1,952.00" in shown
    daemon, _ = await lab.running(broker := lab.mosquitto(), mode="release", calendar="day")
    sheets = [
        f"--{name}=lotstream-demo/{name}.csv" for name in ("stock", "sales", "purchases", "bom")
    ]
    assert "sent 7 positions" in on_windows("send", *sheets, f"--broker={broker.url}")
    await daemon.counted(7)


@pytest.mark.parametrize("command", [["replay"], ["compare"], ["tune", "--notice=0"]])
def test_a_history_gives_the_same_from_a_long_pipe(on_windows, command):
    table = SALES + f"nut,2026-03-02,1,{'x' * 1000}\n" * 1100
    table = table.replace("quantity", "quantity,remark")
    expected = lotstream(*command, "-", *COSTS, stdin=table).stdout
    assert on_windows(*command, "-", *COSTS, stdin=table) == expected != ""


def test_a_store_can_be_read_and_copied(on_windows, tmp_path):
    state = f"--state={shutil.copy(ROOT / 'tests/fixtures/format-2.db', tmp_path)}"
    for command in ("status", "orders", "export"):
        assert on_windows(command, state) == lotstream(command, state).stdout
    on_windows("backup", "night.db", state)
    on_windows("copy", "night.db", "copy.db")
    assert on_windows("verify", "--state=copy.db").startswith("ok")
