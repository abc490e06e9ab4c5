"""The file of the setting `last_export`: how large each sheet was in the last run that went on.

An export that was cut off looks like any other, except beside the one before.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path

from msgspec import DecodeError, json

from lotstream.errors import LotstreamError
from lotstream.files.output import write_whole
from lotstream.files.tables import SheetSize
from lotstream.planning.time import Calendar

_SHARE_OF_ROWS, _SHARE_OF_UNITS = 0.2, 0.5
_FEW_ROWS = 4
"""A small sheet can lose this many rows in any night."""


class LastExport:
    def __init__(self, path: Path) -> None:
        """Read the file, if there is one yet."""
        self._path, self._sizes = path, dict[str, SheetSize]()
        try:
            self._sizes = json.decode(path.read_bytes(), type=dict[str, SheetSize])
        except FileNotFoundError:
            pass
        except DecodeError:
            raise LotstreamError(
                f"last_export {path} is not as lotstream writes it; delete it, or name another"
            ) from None

    def losses(
        self, sizes: Mapping[str, SheetSize], calendar: Calendar, today: int
    ) -> Iterator[str]:
        """Describe each sheet that has lost far more than the lines that have fallen due since."""
        for label, new in sizes.items():
            if (old := self._sizes.get(label)) is None:
                continue
            due = [size for day, size in old.due.items() if day <= str(calendar.label(today))]
            rows = old.rows - sum(rows for rows, _ in due)
            units = old.units - sum(units for _, units in due)
            if rows - new.rows > max(_SHARE_OF_ROWS * rows, _FEW_ROWS):
                yield f"the {label} sheet has {new.rows:,} rows that count, and had {old.rows:,}"
            elif new.units < (1 - _SHARE_OF_UNITS) * units and rows > 2 * _FEW_ROWS:
                yield f"the {label} sheet has about {new.units:,} units, and had {old.units:,}"

    def save(self, sizes: Mapping[str, SheetSize]) -> None:
        """Write the file at one go. A sheet that this run lacks keeps its last size."""
        write_whole(self._path, json.encode(self._sizes | dict(sizes)) + b"\n", "last_export")
