"""Running lotstream and other programs as a user would."""

import asyncio
import json
import os
import runpy
import shutil
import subprocess
import sys
import time
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.support.forking import Fork

ROOT = Path(__file__).parents[2]
ORDER_TYPES = ("opened", "moved", "cancelled", "closed")


def need(program):
    """Return a program's path. Without it the test skips, except under CI, where it fails."""
    path = shutil.which(program, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return path


def real_data(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the real demand in {name} is not beside this checkout")
    return path


def order_book(folder, notice):
    """Make one of the order books of real demand. Return its file, its items, and its scorer."""
    script = real_data("online_retail_2011Q1.csv.gz").parents[1] / "orderbook.py"
    if not script.exists():
        pytest.skip("orderbook.py is not beside the real demand")
    book, items, out = (folder / name for name in ("book.jsonl", "items.csv", "out.jsonl"))
    subprocess.run([sys.executable, script, "make", notice, book, items], check=True)

    def score(messages):
        """Return cost over the optimum, and the share of units late."""
        out.write_text(messages)
        return runpy.run_path(str(script))["score"](book, items, out)

    return book, items, score


def flags(settings):
    return [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
        for name, value in settings.items()
        if value is not None and value is not False
    ]


def environment(extra=None):
    own = {name: value for name, value in os.environ.items() if not name.startswith("LOTSTREAM_")}
    return own | {name: str(value) for name, value in (extra or {}).items()}


def lotstream(*arguments, status=0, env=None, stdin=None, rig=None, **settings):
    command = [*map(str, arguments), *flags(settings)]
    with TemporaryDirectory() as folder:
        streams = [Path(folder, name) for name in ("in", "out", "errors")]
        streams[0].write_text(stdin or "")
        code = Fork(command, environment(env), Path.cwd(), streams, rig).wait()
        result = subprocess.CompletedProcess(command, code, *(s.read_text() for s in streams[1:]))
    assert "Traceback" not in result.stderr, result.stderr
    assert result.returncode == status, result.stdout[-2000:] + result.stderr
    return result


def parse(text):
    return json.loads(text, parse_float=Decimal)


def replayed(path, stdin=None, **settings):
    """Return the lines of `replay`'s order messages by (item, seq), and its summary."""
    lines = lotstream("replay", path, stdin=stdin, format="jsonl", **settings).stdout.splitlines()
    return by_seq(lines), parse(lines[-1])


def by_seq(lines):
    """Drop repeats as a consumer does, and hold them to being identical."""
    orders = {}
    for line in lines:
        message = parse(line)
        if message["type"] in ORDER_TYPES:
            assert orders.setdefault((message["item"], message["seq"]), line) == line
    return orders


async def until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while True:
        started = time.monotonic()
        if result := condition():
            return result
        assert started < deadline, "the condition never came true"
        # A costly look must leave the processor to what it waits for.
        await asyncio.sleep(min(0.01 + 5 * (time.monotonic() - started), 1))


def has_all_of(new, old):
    """Tell whether a message has all the fields of an earlier release's, at every depth."""
    if isinstance(old, dict):
        return all(name in new and has_all_of(new[name], value) for name, value in old.items())
    return new == old
