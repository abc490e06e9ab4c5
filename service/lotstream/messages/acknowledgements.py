"""How `send` learns which of its messages a daemon has committed, and what became of them.

`send` ends each message with a tag in the field `send`, which an older daemon ignores. After each
commit, the daemon answers with the numbers of the tags. Nothing else uses either, and they may
change in any release, as long as the two sides then take each other for silent.
"""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from msgspec import Struct, field

from lotstream.messages.encode import Message

SnapshotKind = Literal["position", "forecast"]

_RUN = re.compile(rb',"send":"([0-9a-f]{16})( sheets)?((?: -?[0-9]{1,18}){3})?')
LONGEST_TAG = 120


class Announced(NamedTuple):
    """The fields of the `export` that will end a run, for a daemon that never gets that."""

    as_of: int
    items: int
    oldest: int


class SendRun(NamedTuple):
    """What all tags of one run of `send` have before their numbers."""

    name: str
    """It is random."""
    is_from_sheets: bool = False
    export: Announced | None = None


class Outdated(Struct, array_like=True):
    """A position or a forecast that was ignored, since the item has another that is no older."""

    kind: SnapshotKind
    item: str
    held_as_of: int
    may_be_replaced: bool
    """Whether that one has the same time, or is from the sheets of the same night."""


class Acknowledgement(Struct, omit_defaults=True, tag="acknowledgement"):
    name: str
    topics: list[str]
    """The filters of the instance."""
    numbers: list[int] = field(default_factory=list)
    rejected: list[str] = field(default_factory=list)
    """The items of the events that were rejected."""
    causes: dict[str, str] = field(default_factory=dict)
    """Why, for the first few of them."""
    outdated: list[Outdated] = field(default_factory=list)
    receipt: Message | None = None
    """The answer, if one of the messages was an `export`."""


def tagged(payload: str, run: SendRun, number: int) -> str:
    """Add a tag to a JSON object, or to the last object of an array."""
    end = payload.rindex("}")
    return f'{payload[:end]},"send":"{_text_of(run)} {number}"{payload[end:]}'


def tag_in(payload: bytes) -> tuple[SendRun, int] | None:
    """Read the tag from the bytes, so that a message which is too large to parse has one too."""
    start = payload.rfind(b',"send":"', -LONGEST_TAG)
    if start < 0:
        return None
    text, _, number = payload[start:].rstrip(b'"}]').rpartition(b" ")
    run = _read_run(text)
    return (run, int(number)) if run and number.isdigit() else None


@lru_cache(4)
def _text_of(run: SendRun) -> str:
    name = f"{run.name} sheets" if run.is_from_sheets else run.name
    return " ".join(map(str, (name, *(run.export or ()))))


@lru_cache(4)
def _read_run(text: bytes) -> SendRun | None:
    if not (found := _RUN.fullmatch(text)):
        return None
    name, sheets, export = found.groups()
    announced = Announced(*map(int, export.split())) if export else None
    return SendRun(name.decode(), bool(sheets), announced)
