"""From a path to bytes, and from bytes to text."""

import codecs
import gzip
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from lotstream.errors import LotstreamError

Note = Callable[[str], None]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WINDOWS = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949"]


class FileError(LotstreamError):
    """A problem inside a file. `reading` adds the file's name."""


def read_bytes(path: Path) -> bytes:
    """Read a file, or standard input for `-`, and unpack it if it is gzipped."""
    try:
        data = sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise FileError(f"cannot be read: {error.strerror}") from None
    try:
        return gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    except (OSError, EOFError, zlib.error) as error:
        raise FileError(f"is gzipped, but damaged: {error}") from None


def decode(data: bytes, encoding: str | None, note: Note) -> str:
    encoding = _marked(data) or encoding or _detected(data, note)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise FileError(f"--encoding {encoding} is not an encoding; try cp1252") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise FileError(f"line {line} is not {encoding}; name it with --encoding") from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise FileError(f"is neither text nor a workbook: line {line} has a NUL byte")
    # Old DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _marked(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _detected(data: bytes, note: Note) -> str:
    head = data[:400]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode()
    except UnicodeDecodeError:
        text = data.decode(errors="replace")
        broken = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", "ignore")) >= 2 * broken:
            return "utf-8"  # with a damaged byte, which decoding will name
        encoding = _code_page(data)
        sample = next(line for line in data.splitlines() if not line.isascii())
        note(
            f"not UTF-8, so read as {encoding}, in which a line is "
            f"{sample.decode(encoding, 'replace')[:60]!r}; --encoding overrides"
        )
        return encoding
    return "utf-8"


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes  # slow to import, and rarely needed

    sample = b"\n".join(dict.fromkeys(line for line in data.splitlines() if not line.isascii()))
    matches = from_bytes(sample[:100_000], cp_isolation=_WINDOWS)
    best = matches.best()
    # A few accents fit many pages equally well; then the commonest page is the best guess.
    western = next((match for match in matches if "cp1252" in match.could_be_from_charset), None)
    return best.encoding if best and (not western or western.chaos > best.chaos + 0.1) else "cp1252"


@contextmanager
def reading(path: Path, note: Note) -> Iterator[Note]:
    """Put the file's name before its errors, and give a `note` that does the same."""
    name = "standard input" if str(path) == "-" else str(path)
    try:
        yield lambda text: note(f"{name}: {text}")
    except FileError as error:
        raise LotstreamError(f"{name}: {error}") from None


def read_text(path: Path, note: Note) -> str:
    with reading(path, note) as named:
        return decode(read_bytes(path), None, named)
