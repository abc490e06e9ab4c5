"""Spells flags so that they can be pasted into the user's shell."""

import re
import shlex
import sys

from lotstream.files.doubts import Answer, Setting
from lotstream.files.formatting import printable
from lotstream.settings.sources import flag


def quoted(word: str) -> str:
    """Quote a word if it needs that. sh, cmd.exe and PowerShell all honour double quotes."""
    if re.fullmatch(r"[\w.=/:+-]+", word):
        return word
    if sys.platform == "win32":
        return '"{}"'.format(word.replace('"', '""'))
    return shlex.quote(word) if re.search(r'["$`\\]|!(?!=)', word) else f'"{word}"'


def as_flags(answer: Answer) -> str:
    """Spell an answer with its meaning. cmd.exe has no comments, so there that stands above."""
    flags, meaning = printable(" ".join(map(_as_flag, answer.settings))), printable(answer.meaning)
    if not meaning:
        return flags
    return f"{meaning}:\n    {flags}" if sys.platform == "win32" else f"{flags}  # {meaning}"


def _as_flag(setting: Setting) -> str:
    name, value = setting
    if isinstance(value, bool):
        return flag(name if value else f"no_{name}")
    return f"{flag(name)}{'=' if value.startswith('-') else ' '}{quoted(value)}"
