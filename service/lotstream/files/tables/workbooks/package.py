"""The parts of an xlsx or xlsb file, which name each other in files of relationships."""

import posixpath
from typing import IO
from xml.etree import ElementTree
from zipfile import ZipFile

from lotstream.files.errors import FileError, too_large
from lotstream.files.tables.workbooks.tabs import ROW_LIMIT


class Package:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        if "_rels/.rels" not in self._names:
            raise FileError("is a zip archive, but no workbook; unpack it first")
        self.book = next(
            part for kind, part in self._related("").values() if kind == "officeDocument"
        )
        self._parts = self._related(self.book)

    def part(self, kind: str) -> str | None:
        """Return the name of the part of a kind, such as styles, if there is one."""
        found = (part for own, part in self._parts.values() if own == kind)
        return next((part for part in found if part.lower() in self._names), None)

    def tab(self, id: str) -> str | None:
        """Return the name of the part that has a tab's cells. A chart has none."""
        kind, part = self._parts.get(id, ("", ""))
        return part if kind == "worksheet" else None

    def open(self, part: str) -> IO[bytes]:
        return self._archive.open(self._names[part.lower()])

    def xml(self, part: str) -> ElementTree.Element:
        with self.open(part) as file:
            data = file.read(ROW_LIMIT + 1)
        if len(data) > ROW_LIMIT:
            raise too_large(f"its part {part}", ROW_LIMIT)
        check_no_doctype(data)
        return ElementTree.fromstring(data)

    def _related(self, part: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the name of each part that a part refers to, by its id."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: (
                link.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in self.xml(posixpath.join(folder, "_rels", f"{name}.rels"))
        }


def check_no_doctype(start: bytes) -> None:
    """Refuse XML that may define entities, which no spreadsheet writes."""
    if b"<!DOCTYPE" in start.replace(b"\0", b""):
        raise ValueError("it has a document type")
