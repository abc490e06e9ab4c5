"""Runs the commands of the runbook as they stand in the manual."""

import asyncio
import json
import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

from tests.support.tools import ROOT, environment


def commands(heading):
    page = "".join(
        (ROOT / "docs" / name).read_text("utf-8") for name in ("runbook.md", "upgrade.md")
    )
    section = re.search(rf"^#+ {heading}\n(.*?)(^#|\Z)", page, re.DOTALL | re.MULTILINE)[1]
    return list(map(textwrap.dedent, re.findall(r"```sh\n(.*?) *```", section, re.DOTALL)))


class Operator:
    """Works in a daemon's folder, which has its settings in lotstream.toml."""

    def __init__(self, daemon):
        self.daemon, self.folder = daemon, daemon.log_file.parent

    async def run(self, command, status=0, **variables):
        given = {name: value for name, value in self.daemon.settings.items() if value is not None}
        settings = (f"{name} = {json.dumps(str(value))}\n" for name, value in given.items())
        (self.folder / "lotstream.toml").write_text("".join(settings))
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        env = environment({"PATH": path, "STATE": given["state"], **self.daemon.env, **variables})
        shell = ["bash", "-euo", "pipefail", "-c", command]
        result = await asyncio.to_thread(
            subprocess.run, shell, cwd=self.folder, env=env, capture_output=True, text=True
        )
        output = result.stdout + result.stderr
        assert (result.returncode, "Traceback" in output) == (status, False), output
        return output

    def write(self, name, messages):
        lines = (text if isinstance(text, str) else json.dumps(text) for text in messages)
        (self.folder / name).write_text("".join(f"{line}\n" for line in lines))

    async def back_up(self):
        if isinstance(self.daemon.settings["state"], Path):
            await self.run("rm -f night.db; lotstream backup night.db --config lotstream.toml")
        else:
            await self.run('pg_dump -Fc --schema=lotstream_main --file=night.dump "$STATE"')

    async def put_the_backup_in_place(self):
        on_sqlite, on_postgres, *_ = commands("Restore a backup")
        await self.run(
            on_sqlite if isinstance(self.daemon.settings["state"], Path) else on_postgres
        )

    async def recover(self, orders, events=(), flags="", status=0):
        self.write("closed.jsonl", orders)
        self.write("events.jsonl", events)
        return await self.run(f"{commands('Restore a backup')[2].strip()} {flags}", status)
