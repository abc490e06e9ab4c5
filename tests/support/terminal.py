"""Runs lotstream in a pseudo-terminal, and answers its questions as a person would."""

import os
import pty
import re
import select
import subprocess
import sys

from tests.support.tools import environment

CTRL_C = "\x03"
_PROMPT = re.compile(r"\n(Numbers?|Value)[^\n]*: $")
_WITH_TERMINAL = (
    "import os, runpy; os.login_tty(0); runpy.run_module('lotstream', run_name='__main__')"
)


def sitting(folder, arguments, answers, status=0, env=None):
    """Return all that was shown. Each of the `answers` must be asked for exactly once.

    They map words of a question to what is typed: the words of an option, a list of such, a value,
    or a function that returns one of these.
    """
    ours, theirs = pty.openpty()
    command = [sys.executable, "-c", _WITH_TERMINAL, *map(str, arguments)]
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], theirs)
    process = subprocess.Popen(command, cwd=folder, env=environment(env), **streams)
    os.close(theirs)
    left, shown = list(answers.items()), ""
    try:
        while _PROMPT.search(text := _until_prompt(ours)):
            shown += text
            question = text.rpartition("\n\n")[2]
            found = [pair for pair in left if re.search(pair[0], question)]
            assert found, f"this was not to be asked, or not again:\n{question}\nafter:\n{shown}"
            left.remove(found[0])
            os.write(ours, _typed(question, found[0][1]).encode())
        shown += text
        assert (process.wait(), left, "Traceback" in shown) == (status, [], False), shown
    finally:
        process.kill()
        process.wait()
        os.close(ours)
    return shown


def replayed(folder, arguments, transcript):
    """Type what a transcript has after its prompts, and return all that was shown."""
    typed = re.findall(r"^(?:Numbers?|Value)[^\n]*?:(?: (.*))?$", transcript, re.MULTILINE)
    return sitting(folder, arguments, {f".|{n}": Typed(text) for n, text in enumerate(typed)})


class Typed(str):
    """An answer that is typed as it is."""


def _until_prompt(terminal):
    data = b""
    while not _PROMPT.search(text := data.decode(errors="replace").replace("\r\n", "\n")):
        assert select.select([terminal], [], [], 60)[0], text
        try:
            data += (more := os.read(terminal, 2**16))
        except OSError:  # the other end is closed
            break
        if not more:
            break
    return text


def _typed(question, answer):
    answer = answer() if callable(answer) else answer
    if answer == CTRL_C:
        return answer
    options = re.findall(r"^ *(\d+)\. (.*)", question, re.MULTILINE)
    if isinstance(answer, Typed) or not (options and answer):
        return f"{answer}\n"
    wanted = answer if isinstance(answer, list) else [answer]
    numbers = [next((n for n, text in options if words in text), None) for words in wanted]
    assert None not in numbers, f"{answer} is not offered in:\n{question}"
    return f"{' '.join(numbers)}\n"
