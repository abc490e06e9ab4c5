"""Files that are read in pieces give the same results, and those past a limit are refused."""

import gzip
import io
import json
import subprocess
import sys
import zipfile
from datetime import datetime, timedelta

import pytest

from lotstream.errors import LotstreamError
from lotstream.files import source
from lotstream.files.demand import read_demand
from lotstream.files.tables.demand import body, column_values
from lotstream.planning.events import Demand
from lotstream.settings.model import Settings
from lotstream.store import scratch
from tests.support.workbooks import edited, ods, xlsx


@pytest.fixture
def tiny_pieces(monkeypatch):
    monkeypatch.setattr(source, "_PIECE", 509)
    monkeypatch.setattr(body, "_CHUNK_CELLS", 50)
    monkeypatch.setattr(column_values, "_EXACT", 10)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_the_last_row_decides_for_all(read, tiny_pieces, encoding):
    times = [datetime(2026, 1, 2) + timedelta(minutes=7 * n) for n in range(999)]
    rows = "".join(f'"Müller\r\nx";{t:%m/%d/%Y %H:%M};1.{n:03}\r\n' for n, t in enumerate(times))
    text = f"item;date;qty\r\n{rows}y;01/13/2026 00:00;0,5\r\n"
    net = read(gzip.compress(text.encode(encoding)))
    assert (net[0][:2], net[-1]) == (("2026-01-02", "Müller\nx"), ("2026-01-13", "y", 0.5))
    assert sum(quantity for _, _, quantity in net[:-1]) == sum(range(1000, 1999))


@pytest.mark.parametrize("indent", [None, 2])
def test_an_array_is_read_in_pieces(tmp_path, tiny_pieces, monkeypatch, indent):
    monkeypatch.setattr("lotstream.files.recordings.formats._LONGEST_EVENT", 200)
    events = [{"item": "a", "period": n, "quantity": n} for n in range(500)]
    (tmp_path / "all.json").write_text(json.dumps(events, indent=indent))
    recording = read_demand(tmp_path / "all.json", Settings(), print)
    assert [event.period for event, _, _ in recording.events()] == list(range(500))


def test_ids_that_left_memory_are_still_known(monkeypatch):
    monkeypatch.setattr(scratch, "_IDS_IN_MEMORY", 3)
    memory = scratch.ScratchMemory()
    for revision in range(2):
        for id in "abcdefg":
            memory.journal(Demand("x", id, 1, 5, revision), 2)
    assert len(memory.events) <= 3
    assert [memory.seen("x", id) for id in "agz"] == [
        (Demand("x", "a", 1, 5, 1), 2),
        (Demand("x", "g", 1, 5, 1), 2),
        None,
    ]


def bomb():
    with (
        zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/worksheets/sheet1.xml", "w") as sheet,
    ):
        sheet.writelines([b" " * 10**6] * 501)
    return file.getvalue()


def with_rows(rows):
    book = xlsx([["Item", "Period", "Qty"]])
    return edited(book, ("</sheetData>", lambda end: f"{rows}</sheetData>"))


def repeated(rows, columns):
    book = ods(["Item", "Period", "Qty"], [(f't:number-columns-repeated="{columns}"', "1")])
    return edited(
        book,
        (
            "</t:table-row><t:table-row>",
            f'</t:table-row><t:table-row t:number-rows-repeated="{rows}">',
        ),
    )


FAR_CELL = '<row><c><v>1</v></c><c><v>1</v></c><c><v>1</v></c><c r="XFD1"><v>1</v></c></row>'
WIDE_HEADER = b"item,period,qty" + b",x" * 5000 + b"\n"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="ulimit -v")
@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda: gzip.compress(b"a,1,1\n" * 10**6) * 340, "its size is past the limit of 2,000 MB"),
        (lambda: gzip.compress(b"a" * 10**6) * 600, "line 1 is past the limit of 4 MB"),
        (lambda: gzip.compress(b'{"a":"' * 10**6) * 90, "line 1 is past the limit of 128 MB"),
        (bomb, "unpacked, is past the limit of 500 MB"),
        (lambda: with_rows(FAR_CELL * 10_000), "limit of 30,000,000 empty or repeated cells"),
        (lambda: with_rows(f"<row>{'<c><v>1</v></c>' * 3 * 10**6}</row>"), "limit of 20 MB"),
        (lambda: repeated(2 * 10**9, 3), "limit of 30,000,000 empty or repeated cells"),
        (lambda: repeated(1, 2 * 10**9), "limit of 30,000,000 empty or repeated cells"),
        (lambda: (b"heading," * 200_000 + b"\n") * 3, "past the limit of 100,000 columns"),
        (lambda: WIDE_HEADER + b"a,1,1\n" * 10**5, "limit of 30,000,000 empty or repeated cells"),
    ],
    ids=[
        "file",
        "line",
        "recorded line",
        "workbook",
        "far cells",
        "row",
        "repeated rows",
        "repeated cells",
        "columns",
        "short rows",
    ],
)
def test_a_limit_is_named_before_memory_runs_out(tmp_path, content, words):
    (tmp_path / "big").write_bytes(content())
    command = 'ulimit -v 500000; exec "$0" -m lotstream replay big --setup-cost 1 --holding-cost 1'
    run = ["sh", "-c", f"export OPENBLAS_NUM_THREADS=1; {command}", sys.executable]
    result = subprocess.run(run, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 1
    assert words in result.stderr


def test_an_aligned_line_that_leaves_its_columns_is_named(read, monkeypatch):
    monkeypatch.setattr("lotstream.files.tables.grid.MB", 30)
    with pytest.raises(LotstreamError, match="line 9 does not keep to the columns"):
        read("item  period  qty\n" + "a     1       2\n" * 7 + "a     3\n")
