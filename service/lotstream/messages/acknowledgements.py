"""How `send` learns which of its messages a daemon has committed, and what became of them.

`send` ends each message with a tag in the field `send`, which an older daemon ignores. After each
commit, the daemon answers with the numbers of the tags. Nothing else uses either, and they may
change in any release, as long as the two sides then take each other for silent.
"""

import re
from typing import Literal, NamedTuple

from msgspec import Struct, field

from lotstream.messages.encode import Message

SnapshotKind = Literal["position", "forecast"]

_FIELD = b',"send":"'
_TAG = re.compile(_FIELD + rb'([0-9a-f]{16}) (\d{1,12})((?: -?\d{1,18}){3})?"\}\]?')
LONGEST_TAG = 120


class Announced(NamedTuple):
    """The fields of the `export` that will end a run, for a daemon that never gets that."""

    as_of: int
    items: int
    oldest: int


class Tag(NamedTuple):
    sender: str
    """A random name of one run of `send`."""
    number: int
    export: Announced | None


class Outdated(Struct, array_like=True):
    """A position or a forecast that was ignored, since the item has another that is no older."""

    kind: SnapshotKind
    item: str
    held_as_of: int
    is_correction: bool
    """Whether that one is from an earlier `send` of the same night, and so may be replaced."""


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


def tagged(payload: str, tag: Tag) -> str:
    """Add a tag to a JSON object, or to the last object of an array."""
    end = payload.rindex("}")
    words = " ".join(map(str, (tag.sender, tag.number, *(tag.export or ()))))
    return f'{payload[:end]},"send":"{words}"{payload[end:]}'


def tag_in(payload: bytes) -> Tag | None:
    """Read the tag from the bytes, so that a message which is too large to parse has one too."""
    start = payload.rfind(_FIELD, -LONGEST_TAG)
    if start < 0 or not (found := _TAG.fullmatch(payload, start)):
        return None
    sender, number, export = found.groups()
    return Tag(
        sender.decode(), int(number), (export and Announced(*map(int, export.split()))) or None
    )
