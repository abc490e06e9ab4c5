"""The demo and the pytest plugin, from an install and outside the checkout."""

import shutil
import subprocess
import sys

import pytest

from tests.support.client import event
from tests.support.synthetic import write_recording
from tests.support.tools import ROOT, environment, need

pytestmark = pytest.mark.slow


def run(*command, **options):
    return subprocess.check_output(list(map(str, command)), text=True, **options)


def install(tmp_path, kind):
    """Install lotstream into a folder, and return that."""
    source, target = tmp_path / "source", tmp_path / "installed"
    shutil.copytree(ROOT / "service", source / "service")
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, "-m", "pip", "--quiet"]
    if kind == "wheel":
        run(*pip, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, source)
        (package,) = tmp_path.glob("*.whl")
    else:
        git = [
            need("git"),
            "-C",
            source,
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.com",
        ]
        for step in (["init"], ["add", "."], ["commit", "-m", "test"]):
            run(*git, *step)
        package = f"git+{source.as_uri()}"
    run(*pip, "install", "--no-deps", "--no-build-isolation", "--target", target, package)
    return target


def page_files(folder):
    return {path.relative_to(folder) for path in folder.glob("lotstream/report/assets/*/*")}


@pytest.mark.parametrize("kind", ["wheel", "git"])
def test_an_install_runs_the_demo(tmp_path, kind):
    target = install(tmp_path, kind)
    outside = {"cwd": tmp_path, "env": environment({"PYTHONPATH": target})}
    assert str(target) in run(sys.executable, "-c", "import lotstream; print(lotstream)", **outside)
    shown = run(target / "bin" / "lotstream", "demo", **outside)
    assert shown.count("demand  ") == 15
    assert "bound: another order on" in shown
    assert f"2 items, {shown.count('ORDER')} orders: cost" in shown
    assert page_files(target) == page_files(ROOT / "service") != set()
    assert "To order: 4 lines, worth 1,952.00" in shown
    assert "To make: 1 line" in shown
    assert "warning" not in shown
    left = {path.name for path in (tmp_path / "lotstream-demo").iterdir()}
    assert left == {"today.html"} | {
        f"{sheet}.csv" for sheet in ("items", "stock", "sales", "purchases", "bom", "production")
    }


USERS_TEST = """
import os, pytest, lotstream, pytest_lotstream

@pytest.mark.asyncio
@pytest.mark.parametrize("broker", ["embedded", os.environ["BROKER"], os.environ["BROKER"]])
async def test_monday(lotstream_service, broker):
    service = await lotstream_service(broker=broker, setup_cost=54, holding_cost=0.4)
    messages = await service.replay("monday.jsonl")
    assert [m["quantity"] for m in messages if m["type"] == "closed"] == [10, 130]
    assert "installed" in lotstream.__file__ and "installed" in pytest_lotstream.__file__
"""


async def test_another_project_replays_a_recording_through_the_fixture(lab, tmp_path):
    env = environment({"PYTHONPATH": install(tmp_path, "wheel")})
    client = await lab.client(broker := lab.mosquitto())
    (tmp_path / "test_orders.py").write_text(USERS_TEST)
    write_recording(tmp_path / "monday.jsonl", [event("2026-03-02", 10), event("2026-03-05", 130)])
    shown = run(sys.executable, "-m", "pytest", cwd=tmp_path, env=env | {"BROKER": broker.url})
    assert "3 passed" in shown
    await client.got("orders", 4, type="closed")

    await client.send("for no session")
    broker.stop()  # it saves its queues
    assert b"for no session" not in (broker.folder / "mosquitto.db").read_bytes()


@pytest.mark.parametrize("uses_it", [False, True])
def test_the_plugin_needs_no_pytest_asyncio_and_imports_nothing_until_it_is_used(tmp_path, uses_it):
    (tmp_path / "test_other.py").write_text(
        "import asyncio, sys\n"
        "def test_other(request):\n"
        "    assert request.config.pluginmanager.has_plugin('lotstream')\n"
        "    assert 'lotstream' not in sys.modules\n"
        f"    if {uses_it}:\n"
        "        start = request.getfixturevalue('lotstream_service')\n"
        "        service = asyncio.run(start(setup_cost=54, holding_cost=1))\n"
        "        asyncio.run(service.publish({'item': 'bolt', 'quantity': 7}))\n"
        "        assert asyncio.run(service.ratio('bolt'))['units'] == 7\n"
    )
    command = [sys.executable, "-m", "pytest", "-p", "no:asyncio", "-W", "error"]
    assert "1 passed" in run(*command, cwd=tmp_path)
