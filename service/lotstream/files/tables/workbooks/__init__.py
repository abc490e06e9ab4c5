"""The cells of xlsx, xlsb, ods and xls workbooks, as text.

An error value, or a formula that was never calculated, must not pass for a blank or for 0. Nor may
a code lose the zeros that its format shows. python-calamine hides all three, and openpyxl takes ten
times as long as a CSV does. So the three zipped kinds have short readers of their own.

`tabs` has what they share, `package` finds the parts of xlsx and xlsb, and `formats` spells
a number.
"""

import io
from zipfile import ZipFile

from lotstream.files.errors import FileError, too_large
from lotstream.files.source import Source
from lotstream.files.tables.workbooks.ods import read_ods
from lotstream.files.tables.workbooks.package import Package
from lotstream.files.tables.workbooks.tabs import WORKBOOK_LIMIT, Workbook, explained
from lotstream.files.tables.workbooks.xls import read_xls
from lotstream.files.tables.workbooks.xlsb import read_xlsb
from lotstream.files.tables.workbooks.xlsx import read_xlsx

__all__ = ["Workbook", "is_workbook", "read_workbook"]

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(source: Source) -> bool:
    return source.start.startswith((_ZIP, _XLS))


def read_workbook(source: Source) -> Workbook:
    if source.size > WORKBOOK_LIMIT:
        raise too_large("the workbook", WORKBOOK_LIMIT)
    with source.open() as file, explained():
        data = file.read()
        tabs = _zipped(ZipFile(io.BytesIO(data))) if data.startswith(_ZIP) else read_xls(data)
    if not tabs:
        raise FileError("is a workbook without tabs")
    return tabs


def _zipped(archive: ZipFile) -> Workbook:
    if sum(part.file_size for part in archive.infolist()) > WORKBOOK_LIMIT:
        raise too_large("the workbook, unpacked,", WORKBOOK_LIMIT)
    if "content.xml" in archive.namelist():
        return read_ods(archive)
    package = Package(archive)
    return read_xlsb(package) if package.book.endswith(".bin") else read_xlsx(package)
