"""The errors that lotstream shows to people."""

from collections.abc import Iterable
from difflib import get_close_matches


class LotstreamError(Exception):
    """A problem that the user can act on. Its text says what was wrong, where, and what to do."""


def suggestion(word: str, choices: Iterable[str], closeness: float = 0.6) -> str:
    """Return ' Did you mean …?' if one of the choices is close to the word, else nothing."""
    close = get_close_matches(word, list(choices), n=1, cutoff=closeness)
    return f" Did you mean {close[0]}?" if close else ""


def excerpt(value: object, length: int = 60) -> str:
    """Show a value from outside in an error, short and on one line."""
    text = repr(value[: length + 1]) if isinstance(value, str) else str(value)
    return text if len(text) <= length else f"{text[:length]}..."
