"""How the readers of files report an error or a choice that they have made."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from lotstream.errors import LotstreamError

Note = Callable[[str], None]

MB = 10**6


class FileError(LotstreamError):
    """A problem inside a file. `reading` adds the file's name."""

    def in_file(self, name: str) -> LotstreamError:
        return LotstreamError(f"{name}: {self}")


def too_large(what: str, limit: int) -> FileError:
    return FileError(f"{what} is past the limit of {limit // MB:,} MB")


@contextmanager
def reading(path: Path, note: Note, role: str | None = None) -> Iterator[Note]:
    """Put the file's name and any `role` before its errors, and give a `note` that does so too."""
    name = "standard input" if str(path) == "-" else str(path)
    name += f", as {role}" if role else ""
    try:
        yield lambda text: note(f"{name}: {text}")
    except FileError as error:
        raise error.in_file(name) from None
