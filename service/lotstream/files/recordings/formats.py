"""The messages in JSON Lines, in one JSON array, or in what `record` or `mosquitto_sub` wrote."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import NamedTuple

from lotstream.files.errors import MB, FileError, too_large
from lotstream.files.recordings.recorded import read_recorded
from lotstream.files.source import Text
from lotstream.messages.encode import dumps
from lotstream.messages.payload import EXACT_JSON

LINE_LIMIT = 128 * MB
"""The longest line. It is high because a journal has the whole items file in one line."""
_LONGEST_EVENT = 10 * MB

# A topic may hold spaces, so the payload starts at a bracket, or else is the last word.
_CAPTURED = re.compile(r"(.+?) ([\[{].*)|(.+) (\S*)", re.DOTALL)
_SPACE = re.compile(r"\s*")

ARRIVAL = re.compile(r"(\d{10}(?:\.\d+)?|\d{4}-\d\d-\d\dT[\d:]{8}(?:Z|[+-]\d\d:?\d\d)) ")
"""The time that `mosquitto_sub -F` prints for %U or %I, at the start of a line."""


class Captured(NamedTuple):
    number: int
    topic: str | None
    payload: str
    arrival: float | None = None
    """The Unix time at which the message was captured."""
    retained: bool = False
    in_backlog: bool = False


def message_reader(text: Text) -> Callable[[], Iterator[Captured]]:
    try:
        deque(_in_one_document(text), 0)
    except (ValueError, RecursionError, ArithmeticError):
        return lambda: map(_unwrapped, _in_lines(text))
    return lambda: map(_unwrapped, _in_one_document(text))


def _unwrapped(line: Captured) -> Captured:
    """Return the message in a line that `lotstream record` or `mosquitto_sub -F %j` wrote."""
    if line.topic is None and (recorded := read_recorded(line.payload)):
        topic, payload, unix_time, retained, in_backlog, _ = recorded
        text = payload.decode(errors="surrogateescape")
        return Captured(line.number, topic, text, unix_time, retained, in_backlog)
    return line


def _in_one_document(text: Text) -> Iterator[Captured]:
    """Give the events of one JSON document, numbered in place of lines."""
    document = _Document(text)
    if not document.skip("["):
        yield Captured(1, None, document.value())
    elif not document.skip("]"):
        number = 1
        yield Captured(number, None, document.value())
        while not document.skip("]"):
            if not document.skip(","):
                raise ValueError("a comma is missing")
            yield Captured(number := number + 1, None, document.value())
    if document.next_character():
        raise ValueError("there is more than one document")


class _Document:
    """JSON that is read a value at a time."""

    def __init__(self, text: Text) -> None:
        self._pieces, self._text, self._at = text.pieces(), "", 0
        self._ended = False

    def _read_on(self) -> None:
        piece = next(self._pieces, None)
        self._text, self._at = self._text[self._at :] + (piece or ""), 0
        self._ended = piece is None

    def next_character(self) -> str:
        while True:
            self._at = space.end() if (space := _SPACE.match(self._text, self._at)) else self._at
            if self._at < len(self._text) or self._ended:
                return self._text[self._at : self._at + 1]
            self._read_on()

    def skip(self, character: str) -> bool:
        found = self.next_character() == character
        self._at += found
        return found

    def value(self) -> str:
        self.next_character()
        while len(self._text) - self._at < _LONGEST_EVENT and not self._ended:
            self._read_on()
        value, self._at = EXACT_JSON.raw_decode(self._text, self._at)
        return dumps(value)


def _in_lines(text: Text) -> Iterator[Captured]:
    for number, line in _joined_lines(text):
        time = ARRIVAL.match(line)
        message = line[time.end() :] if time else line
        arrival = _unix_time(time[1], number) if time else None
        if parts := None if message[0] in "{[" else _CAPTURED.fullmatch(message):
            yield Captured(number, parts[1] or parts[3], parts[2] or parts[4], arrival)
        else:
            yield Captured(number, None, message, arrival)


def _unix_time(text: str, line: int) -> float:
    try:
        seconds = datetime.fromisoformat(text).timestamp() if "T" in text else float(text)
    except ValueError:
        seconds = 0
    if not 0 < seconds < 10**10:
        raise FileError(f"line {line}: {text} is not a time at which it could have been captured")
    return seconds


def _joined_lines(text: Text) -> Iterator[tuple[int, str]]:
    """Keep a payload in one piece if its first line ends in a bracket or a comma."""
    start = size = 0
    parts: list[str] = []
    for number, line in enumerate(text.lines(LINE_LIMIT), 1):
        if parts and line[0] in " \t}]\n" and parts[0][-1] in "{[,":
            parts.append(line.rstrip("\n"))
            if (size := size + len(line)) > _LONGEST_EVENT:
                raise too_large(f"line {start} starts JSON that is broken, or", _LONGEST_EVENT)
        elif stripped := line.strip().lstrip("\ufeff"):
            if parts:
                yield start, "\n".join(parts)
            start, size, parts = number, 0, [stripped]
    if parts:
        yield start, "\n".join(parts)
