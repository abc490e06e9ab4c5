"""The flags that an error prints can be pasted into the user's shell."""

import subprocess

import pytest

from lotstream.cli.flags import as_flags
from lotstream.files.doubts import answer
from tests.support.tools import need

VALUES = ["sales.Status!=On hold", "Min ($)=*", 'Size=1/2"', "a=`b` $c !d \\e", "-x=O'Neil", "#3"]


@pytest.mark.parametrize("shell", [["sh", "-c"], ["bash", "--norc", "-ic"]])
def test_sh_gives_each_value_back(shell):
    flags = as_flags(answer("where", *VALUES, meaning="it's a remark"))
    command = [need(shell[0]), *shell[1:], f"printf '%s\\n' {flags}"]
    words = subprocess.run(command, capture_output=True, text=True, start_new_session=True).stdout
    assert words.replace("--where=", "--where\n").split("\n")[1::2] == VALUES


def test_on_windows_there_are_only_double_quotes_and_no_comment_on_the_line(monkeypatch):
    monkeypatch.setattr("sys.platform", "win32")
    meaning, flags = as_flags(answer("where", *VALUES[:3], meaning="without them")).splitlines()
    assert meaning == "without them:"
    assert (
        flags.strip() == '--where "sales.Status!=On hold" --where "Min ($)=*" --where "Size=1/2"""'
    )
