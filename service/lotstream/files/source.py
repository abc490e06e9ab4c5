"""A file as bytes and as text. Both are read in pieces, as often as a reader needs."""

import codecs
import gzip
import io
import re
import sys
import weakref
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO, cast

from lotstream.files.errors import MB, FileError, Note, reading, too_large

FILE_LIMIT = 2000 * MB
"""The largest file, once unpacked."""
_SAMPLE = ", in which a line is "
_SETTINGS_LIMIT = 10 * MB
_PIECE = 2**20

_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)
_WINDOWS = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949"]


class Source:
    """A file, or standard input for `-`, unpacked if it is gzipped."""

    def __init__(self, path: Path, limit: int = FILE_LIMIT) -> None:
        self._limit = limit
        self._open: Callable[[], IO[bytes]] = lambda: path.open("rb")
        try:
            if str(path) == "-" or not path.is_file():
                self._keep(sys.stdin.buffer if str(path) == "-" else self._open())
            with self._open() as file:
                self._packed = file.read(2) == b"\x1f\x8b"
                self.size = file.seek(0, io.SEEK_END)
        except OSError as error:
            raise FileError(f"cannot be read: {error.strerror}") from None
        if self._packed:
            self.size = sum(map(len, self.pieces()))
        if self.size > limit:
            raise too_large("its size", limit)
        self.start = next(self.pieces(), b"")

    def _keep(self, pipe: IO[bytes]) -> None:
        """Copy a pipe to read it again. A short one may be a password, so it stays in memory."""
        start = pipe.read(_PIECE)
        self._open = partial(io.BytesIO, start)
        if len(start) == _PIECE:
            # Windows lets nobody open a file that is to be deleted when it is closed.
            with NamedTemporaryFile(delete=False) as file:
                copy = Path(file.name)
                weakref.finalize(self, copy.unlink)
                file.write(start)
                file.writelines(self._limited(pipe))
            self._open = lambda: copy.open("rb")

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with self._open() as file:
            yield cast("IO[bytes]", gzip.GzipFile(fileobj=file)) if self._packed else file

    def pieces(self) -> Iterator[bytes]:
        try:
            with self.open() as file:
                yield from self._limited(file)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise FileError(f"is gzipped, but damaged: {error}") from None

    def _limited(self, file: IO[bytes]) -> Iterator[bytes]:
        size = 0
        while piece := file.read(_PIECE):
            if (size := size + len(piece)) > self._limit:
                raise too_large("its size", self._limit)
            yield piece


class Text:
    """A source decoded to text, in which lines end in a line feed whatever the file has."""

    def __init__(self, source: Source, encoding: str | None, note: Note) -> None:
        self._source = source
        marked = (name for mark, name in _BYTE_ORDER_MARKS if source.start.startswith(mark))
        self.encoding = next(marked, None) or encoding or _detected(source, note)
        try:
            "".encode(self.encoding)
        except LookupError:
            raise FileError(f"--encoding {encoding} is not an encoding; try cp1252") from None
        self.start = next(self.pieces(), "")

    def pieces(self) -> Iterator[str]:
        decoder = codecs.getincrementaldecoder(self.encoding)()
        decode, line, size = io.IncrementalNewlineDecoder(decoder, translate=True).decode, 1, 0
        for data in self._source.pieces():
            first, size = not size, size + len(data)
            last = size >= self._source.size
            try:
                text = decode(data, last)
            except UnicodeError as error:
                line += data.count(b"\n", 0, getattr(error, "start", 0))
                message = f"line {line} is not {self.encoding}; name it with --encoding"
                raise FileError(message) from None
            if "\0" in text:
                line += text.count("\n", 0, text.index("\0"))
                raise FileError(f"is neither text nor a workbook: line {line} has a NUL byte")
            line += text.count("\n")
            text = text.lstrip("\ufeff") if first else text
            yield text.rstrip("\x1a") if last else text  # old DOS programs end with Ctrl-Z

    def lines(self, limit: int) -> Iterator[str]:
        """Give each line with its line feed. `limit` is the most characters that one may have."""
        begun: list[str] = []
        line = 1
        for piece in self.pieces():
            whole, feed, rest = piece.rpartition("\n")
            if sum(map(len, begun)) + (piece.find("\n") if feed else len(rest)) > limit:
                raise too_large(f"line {line}", limit)
            if feed:
                yield from io.StringIO("".join([*begun, whole, feed]))
                begun, line = [], line + piece.count("\n")
            begun.append(rest)
        if last := "".join(begun):
            yield last


def _detected(source: Source, note: Note) -> str:
    head = source.start[:400]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    decode = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode
    foreign = broken = 0
    sample: dict[bytes, None] = {}
    for data in (piece for piece in source.pieces() if not piece.isascii()):
        text = decode(data)
        foreign += len(text) - len(text.encode("ascii", "ignore"))
        broken += len(re.findall("[\udc80-\udcff]", text))
        if broken and len(sample) < 10_000:
            sample |= dict.fromkeys(line for line in data.splitlines() if not line.isascii())
    if foreign >= 2 * broken:
        return "utf-8"  # if with a damaged byte, decoding will name it
    encoding = _code_page(b"\n".join(sample)[:100_000])
    note(
        f"not UTF-8, so read as {encoding}{_SAMPLE}"
        f"{next(iter(sample)).decode(encoding, 'replace')[:60]!r}; --encoding overrides"
    )
    return encoding


def _code_page(sample: bytes) -> str:
    from charset_normalizer import from_bytes  # slow to import, and rarely needed

    matches = from_bytes(sample, cp_isolation=_WINDOWS)
    best = matches.best()
    # A few accents fit many pages equally well; then the commonest page is the best guess.
    western = next((match for match in matches if "cp1252" in match.could_be_from_charset), None)
    return best.encoding if best and (not western or western.chaos > best.chaos + 0.1) else "cp1252"


def read_text(path: Path, note: Note) -> str:
    """Read a file of settings. A note on its encoding quotes no line, lest that hold a password."""
    with reading(path, lambda text: note(text.partition(_SAMPLE)[0])) as named:
        return "".join(Text(Source(path, _SETTINGS_LIMIT), None, named).pieces())
