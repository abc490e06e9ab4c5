"""The events since a backup, as their producers have kept them."""

from collections.abc import Iterator
from pathlib import Path

from lotstream.files.errors import FileError, Note, reading
from lotstream.files.recordings.recording import Recording
from lotstream.files.source import Source, Text
from lotstream.planning.events import Demand, Position, WireEvent
from lotstream.planning.rejection import Rejection
from lotstream.settings.model import Settings


def read_events(path: Path, settings: Settings, note: Note) -> Iterator[WireEvent]:
    """Give a recording's events, without ticks and terms. One without an id stops it.

    So does one without a period, since the time at which it first came is not known.
    """
    with reading(path, note) as named:
        calendar = {"calendar": settings.own_calendar().name}
        text = Text(Source(path), settings.encoding, named)
        for event, line, _ in Recording(text, settings.model_copy(update=calendar), named).events():
            assert line
            if isinstance(event, Rejection):
                raise FileError(f"line {line.number}: {event.message}")
            if not isinstance(event, WireEvent):
                continue
            if event.id is None and not isinstance(event, Position):
                raise FileError(f"line {line.number}: an event needs its id, or may count twice")
            is_revision = isinstance(event, Demand) and event.revision
            if not (getattr(event, "dated", True) or is_revision):
                raise FileError(f"line {line.number}: give it the period in which it first came")
            yield event
