"""Asks the user a question with numbered answers, or takes the usual answer and says so."""

import re
import sys
from collections.abc import Callable, Sequence

from lotstream.errors import LotstreamError
from lotstream.files.formatting import printable


def say(*lines: str) -> None:
    print("\n".join(map(printable, lines)), flush=True)


class Terminal:
    def __init__(self, is_asked: bool) -> None:
        self.is_asked = is_asked
        """False if the user wants no questions. Each must then have a usual answer."""

    def choose(self, question: Sequence[str], options: Sequence[str], usual: int | None) -> int:
        """Return the place of the option that the user picks."""
        if not self.is_asked:
            assert usual is not None
            say("", *question, f"Taken: {options[usual]}")
            return usual
        _show(question, options)
        while True:
            typed = _input("Number" if usual is None else f"Number [{usual + 1}]")
            if not typed and usual is not None:
                return usual
            if len(picked := _places(typed, len(options))) == 1:
                return picked[0]
            say(f"Type a number from 1 to {len(options)}.")

    def choose_some(self, question: str, options: Sequence[str]) -> list[int]:
        _show([question], options)
        while not (picked := _places(_input("Numbers, such as 1 3"), len(options))):
            say(f"Type one or more numbers from 1 to {len(options)}.")
        return picked

    def enter(self, question: str, usual: str | None, take: Callable[[str], None]) -> None:
        """Hand `take` what the user types, until it raises no error. It may be left blank."""
        say("", question)
        if not self.is_asked:
            say(f"Taken: {usual}")
            return take(usual or "")
        while True:
            try:
                return take(_input(f"Value [{usual}]" if usual else "Value") or usual or "")
            except LotstreamError as error:
                say(str(error))


def _show(question: Sequence[str], options: Sequence[str]) -> None:
    say("", *question, *(f"{number:>3}. {text}" for number, text in enumerate(options, 1)))


def _input(prompt: str) -> str:
    print(f"{prompt}: ", end="", flush=True)
    try:
        typed = sys.stdin.readline()
    except UnicodeError:
        return "?"
    if not typed:  # Ctrl-D
        raise KeyboardInterrupt
    return typed.strip()


def _places(typed: str, count: int) -> list[int]:
    """Return the places of the options that numbers name, or none if one of them is not there."""
    if not re.fullmatch(r"([0-9]{1,6}\b[ ,.]*)+", typed):
        return []
    places = sorted({int(number) - 1 for number in re.findall("[0-9]+", typed)})
    return places if places[0] >= 0 and places[-1] < count else []
