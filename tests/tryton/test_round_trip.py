"""The manual's recipe, on a real Tryton: export, plan, import, and plan again."""

import json
import os
import re
import subprocess
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.sheets import planned
from tests.support.tools import ROOT, environment, need

pytestmark = pytest.mark.slow

PYTHON = ROOT / "build" / "tryton" / "bin" / "python"
NORTH = 'Müller & Söhne, "Nord"'


def recipe(language):
    page = (ROOT / "docs" / "import.md").read_text("utf-8").partition("\n## Tryton")[2]
    return re.search(rf"```{language}\n(.*?)```", page, re.DOTALL)[1]


@pytest.fixture
def tryton(tmp_path):
    """A function that calls a method of the firm in `firm.py`."""
    if not PYTHON.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("`make tryton` installs Tryton")
    env = environment({"TRYTOND_DATABASE_URI": "sqlite://", "DB_NAME": ":memory:", "TZ": "UTC"})
    command, log = [PYTHON, ROOT / "tests" / "tryton" / "firm.py"], tmp_path / "tryton.log"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        log.open("w") as errors,
        subprocess.Popen(command, **pipes, stderr=errors, env=env, text=True) as process,
    ):

        def call(*request):
            print(json.dumps(request), file=process.stdin, flush=True)
            answer = process.stdout.readline()
            assert answer, log.read_text()
            return json.loads(answer)

        yield call
        process.kill()


def test_what_tryton_has_imported_is_not_ordered_again(tryton, tmp_path):
    need("curl")
    url, user, password, warehouse = tryton("login")
    today = datetime.now(UTC).date()
    tryton("add_item", "valve", NORTH, "10", 5, 0, False)
    tryton("add_item", "seal", NORTH, "0.5", 5, 4, True)
    tryton("add_item", "00123", "South", "3", 7, 10, False)
    tryton("add_item", "motor", "East", "118", 7, 0, False)
    for code, quantity, days in (
        ("valve", 60, 5),
        ("seal", 30, 8),
        ("00123", 25, 7),
        ("motor", 1, 30),
    ):
        tryton("sell", code, quantity, str(today + timedelta(days)))
    (tmp_path / ".netrc").write_text(f"machine 127.0.0.1 login {user} password {password}\n")
    (tmp_path / "lotstream.toml").write_text(recipe("toml"))
    (tmp_path / "tryton.csv").write_text(recipe("csv"))
    env = {"TRYTON": url, "WAREHOUSE": warehouse, "HOME": tmp_path, "no_proxy": "*"}
    files = {"template": tmp_path / "tryton.csv", "output": tmp_path / "import.csv"}

    def morning():
        """Export, plan and import. Return the list, and how many purchases Tryton has made."""
        subprocess.run(
            ["bash", "-c", recipe("bash")], cwd=tmp_path, env=environment(env), check=True
        )
        rows = planned(config=tmp_path / "lotstream.toml", today=today, **files)
        listed = {(row["action"], row["item"], row["quantity"]) for row in rows}
        return listed, tryton("import_purchases", str(files["output"]))

    orders = {("place", "valve", "60"), ("place", "seal", "36"), ("place", "00123", "15")}
    assert morning() == (orders, 2)
    soon, later = str(today + timedelta(5)), str(today + timedelta(7))
    assert tryton("purchases") == [
        [
            f"valve-{today}",
            NORTH,
            "draft",
            "618.00",
            [["seal", 3, "Box", soon], ["valve", 60, "Unit", soon]],
        ],
        [f"00123-{today}", "South", "draft", "45.00", [["00123", 15, "Unit", later]]],
    ]
    assert morning() == (set(), 0)

    tryton("confirm_purchases")
    assert [purchase[2] for purchase in tryton("purchases")] == ["processing"] * 2
    assert morning() == (set(), 0)
