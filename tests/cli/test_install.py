"""The demo, from each kind of install and outside the checkout."""

import shutil
import subprocess
import sys

import pytest

from tests.support.tools import ROOT, environment, need

pytestmark = pytest.mark.slow


def run(*command, **options):
    return subprocess.check_output(list(map(str, command)), text=True, **options)


@pytest.mark.parametrize("kind", ["wheel", "git"])
def test_an_install_runs_the_demo(tmp_path, kind):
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

    outside = {"cwd": tmp_path, "env": environment({"PYTHONPATH": target})}
    assert str(target) in run(sys.executable, "-c", "import lotstream; print(lotstream)", **outside)
    shown = run(target / "bin" / "lotstream", "demo", **outside)
    assert shown.count("demand  ") == 15
    assert "bound: another order on" in shown
    assert f"2 items, {shown.count('ORDER')} orders: cost" in shown
    assert (target / "lotstream" / "report" / "assets" / "page.js").exists()
    assert "To order: 3 lines, worth 664.00" in shown
    left = {path.name for path in (tmp_path / "lotstream-demo").iterdir()}
    assert left == {"items.csv", "stock.csv", "sales.csv", "purchases.csv", "today.html"}
