"""The errors that lotstream shows to people."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

NOT_SHOWN = "an address that may hold a password"
_PASSWORD = re.compile(
    r"(password|pwd)\s*=|^([^/]*|.*\b(postgres\w*|mqtts?|wss?)/+[^/]*):.*@",
    re.IGNORECASE | re.DOTALL,
)


class LotstreamError(Exception):
    """A problem that the user can act on. Its text says what was wrong, where, and what to do."""


def suggestion(word: str, choices: Iterable[str], closeness: float = 0.6) -> str:
    """Return ' Did you mean …?' if one of the choices is close to the word, else nothing."""
    close = get_close_matches(word, list(choices), n=1, cutoff=closeness)
    return f" Did you mean {close[0]}?" if close else ""


def may_hold_password(text: str) -> bool:
    """Tell whether a text has password=, or USER:PASSWORD@ as a URL does, even a mistyped one."""
    return _PASSWORD.search(text) is not None


def excerpt(value: object, length: int = 60) -> str:
    """Show a value from outside in an error, short and on one line."""
    if isinstance(value, str) and may_hold_password(value[:300]):
        return NOT_SHOWN
    text = repr(value[: length + 1]) if isinstance(value, str) else str(value)
    return text if len(text) <= length else f"{text[:length]}..."
