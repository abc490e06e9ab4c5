"""The examples in the docs. In a console block, `$ cat FILE` makes the file that it shows.

The questions of `lotstream init` get the answers that the block shows.
"""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import lotstream
from tests.support.tools import ROOT, environment

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def with_blocks(language):
    return [pytest.param(p, id=p.name) for p in PAGES if f"```{language}" in p.read_text("utf-8")]


@pytest.mark.slow
@pytest.mark.parametrize("page", with_blocks("console"))
def test_commands(page, tmp_path):
    env = environment({"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"})
    for block in re.findall(r"```console\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            command, _, shown = step.partition("\n")
            if command.startswith("cat "):
                (tmp_path / command.removeprefix("cat ")).write_text(shown)
            elif command.startswith("lotstream init"):
                from tests.support.terminal import replayed

                got = re.sub(" \n", "\n", replayed(tmp_path, command.split()[1:], shown))
                assert doctest.OutputChecker().check_output(shown, got, doctest.ELLIPSIS), got
            else:
                assert (
                    subprocess.check_output(command, shell=True, cwd=tmp_path, env=env, text=True)
                    == shown
                )


@pytest.mark.slow
@pytest.mark.parametrize("page", with_blocks("pycon"))
def test_python(page):
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.slow
@pytest.mark.parametrize("page", with_blocks("python"))
def test_recipes_for_pytest(page, tmp_path):
    for block in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        (tmp_path / "test_recipe.py").write_text(block)
        subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, check=True)


def test_the_packages_docstring():
    assert doctest.testmod(lotstream) == (0, 2)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
