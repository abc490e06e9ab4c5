"""Users' text stays text: on the page, in print, in the terminal, and in CSV and xlsx files."""

import codecs
import csv
import io
import zipfile
from datetime import datetime

import openpyxl
import pytest
from playwright.async_api import expect

from tests.support.browser import (
    browse,
    choose_supplier,
    download,
    downloaded,
    go_to,
    printed,
    search,
)
from tests.support.march import march
from tests.support.pages import COSTS, Wholesaler
from tests.support.sheets import planned
from tests.support.tools import lotstream

REVERSING, ESCAPED = "ab\u202ecd", "ab\\u202ecd"
MARKUP = "</script><b>x</b>$data"
SUPPLIER = "=Müller & <i>Co</i> #1"
CODES = ["00123", "=1+1", "_x0041_", MARKUP, REVERSING]


def sheets(folder, others=1):
    firm = Wholesaler(others)
    for code in CODES:
        firm.items[code], firm.stock[code] = (f"@{code}", SUPPLIER, 2.5, 5, 0), 1
        firm.sales.append((f"-{code}", code, 4, 4))
    firm.purchases.append(("PO-1", "P0000x", 2, 900))
    return firm.write(folder)


@pytest.mark.slow
async def test_on_the_page_in_its_files_and_in_print(morning, tmp_path):
    shown = [code.replace(REVERSING, ESCAPED) for code in CODES]
    async with browse(await morning.page(**sheets(tmp_path, 300))) as page:
        await choose_supplier(page, SUPPLIER)
        assert sorted(await page.locator("#order td > button").all_inner_texts()) == sorted(shown)
        (paper,) = await printed(page)
        assert all(f"@{code}" in paper for code in shown)
        assert SUPPLIER in paper

        for view, section in (("Late sales", "#late"), ("Items", "#items"), ("Today", "#order")):
            await go_to(page, view)
            assert (await downloaded(page, section)).startswith(codecs.BOM_UTF8)
            rows = await download(page, section)
            assert {row["description"] for row in rows} == {f"'@{code}" for code in shown}
            assert [
                cell for r in rows for cell in r.values() if cell.startswith(tuple("=+-@"))
            ] == []
            assert "\u202e" not in await page.inner_text("body")

        for words, code in [*zip(CODES, shown, strict=True), (ESCAPED, ESCAPED)]:
            await search(page, words)
            await page.locator("#found-items a").click()
            await expect(page.locator("#item h2")).to_have_text(code)
            await expect(page.locator("#lines")).to_contain_text(f"Sale -{code}")
            assert "\u202e" not in await page.inner_text("body")
            assert await page.locator("b, i").count() == 0


def test_in_the_terminal(tmp_path):
    run = lotstream("plan", today=march(2), **sheets(tmp_path), **COSTS)
    assert ESCAPED in run.stdout
    assert "\u202e" not in run.stdout + run.stderr


def test_the_csv_file_of_plan_is_what_it_prints_after_a_byte_order_mark(tmp_path):
    settings, file = {"today": march(2), **sheets(tmp_path), **COSTS}, tmp_path / "list.csv"
    assert lotstream("plan", format="csv", output=file, **settings).stdout == ""
    assert file.read_bytes().startswith(codecs.BOM_UTF8)
    rows = list(csv.DictReader(io.StringIO(file.read_text("utf-8-sig"))))
    assert rows == planned(**settings)
    assert f"'{SUPPLIER}" in {row["supplier"] for row in rows}


def cells_of(file):
    headings, *rows = openpyxl.load_workbook(file).active.iter_rows()
    return [{name.value: cell for name, cell in zip(headings, row, strict=True)} for row in rows]


def test_the_workbook_of_plan_keeps_text_numbers_and_dates(tmp_path):
    file = tmp_path / "list.xlsx"
    lotstream("plan", today=march(2), output=file, **sheets(tmp_path), **COSTS)
    rows = [row for row in cells_of(file) if row["action"].value == "place"]
    assert {row["item"].value for row in rows} >= {"00123", "=1+1", MARKUP, ESCAPED}
    for row in rows:
        assert "f" not in {cell.data_type for cell in row.values()}
        values = [row[name].value for name in ("supplier", "quantity", "value", "period")]
        assert values == [SUPPLIER, 3, 7.5, datetime(2026, 3, 7)]
    with zipfile.ZipFile(file) as archive:  # Excel would read _x0041_ as the letter A
        assert any(b">_x005F_x0041_<" in archive.read(name) for name in archive.namelist())


async def test_orders_writes_each_of_its_lists(planners_day, tmp_path):
    daemon, _ = planners_day
    for flag, items in {
        "--planned": ["=nut", "bolt"],
        "--late": ["=nut"],
        "--from=today": ["bolt"],
    }.items():
        lotstream("orders", flag, state=daemon.state, output=tmp_path / "list.xlsx")
        assert [row["item"].value for row in cells_of(tmp_path / "list.xlsx")] == items
    lotstream("orders", "--advice", state=daemon.state, output=tmp_path / "list.csv")
    shown = lotstream("orders", "--advice", state=daemon.state, format="csv").stdout
    assert (tmp_path / "list.csv").read_text() == f"\ufeff{shown}"


@pytest.mark.parametrize(
    ("name", "format", "words"),
    [
        ("list.txt", "csv", "must end in .csv or .xlsx"),
        ("list.csv", "json", "CSV or xlsx, and not json"),
        ("sales.csv", "csv", "would overwrite another file"),
    ],
)
def test_an_output_that_cannot_be_meant_is_refused(tmp_path, name, format, words):
    settings = {"output": tmp_path / name, "format": format, **sheets(tmp_path), **COSTS}
    assert words in lotstream("plan", status=1, **settings).stderr
