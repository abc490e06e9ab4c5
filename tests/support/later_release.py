"""A later release of lotstream, made by editing a copy of the source as a developer would."""

import shutil
import subprocess
import sys

from tests.support.tools import ROOT, environment, flags


class LaterRelease:
    """A copy of the source. Its commands and daemons run in processes of their own."""

    def __init__(self, folder):
        self.folder = folder
        shutil.copytree(ROOT / "service" / "lotstream", folder / "lotstream")
        self.env = {"PYTHONPATH": folder}

    def edit(self, file, old, new):
        path = self.folder / "lotstream" / file
        text = path.read_text()
        assert text.count(old) == 1, f"{file} has changed, and this edit must follow it"
        path.write_text(text.replace(old, new))
        return self

    def python(self, *arguments, status=0, stdin=None):
        command = [sys.executable, *map(str, arguments)]
        options = {"env": environment(self.env), "input": stdin, "text": True}
        result = subprocess.run(command, capture_output=True, **options)
        assert (result.returncode, "Traceback" in result.stderr) == (status, False), result
        return result.stdout

    def lotstream(self, *arguments, status=0, stdin=None, **settings):
        command = ["-m", "lotstream", *arguments, *flags(settings)]
        return self.python(*command, status=status, stdin=stdin)

    def spawn(self, log_file, arguments, env, rig):
        with log_file.open("a") as log:
            command = [sys.executable, "-m", "lotstream", *arguments]
            return subprocess.Popen(command, env=environment(env | self.env), stderr=log)

    def daemon(self, lab, broker, **settings):
        daemon = lab.daemon(broker, **settings)
        daemon.spawn = lambda *arguments: self.spawn(daemon.log_file, *arguments)
        return daemon
