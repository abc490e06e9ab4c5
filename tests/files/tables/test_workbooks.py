"""What a workbook shows is what is read, or else it is refused."""

import re
from fractions import Fraction

import pytest

from lotstream.files.tables import read_items
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings
from tests.support.sheets import stopping
from tests.support.workbooks import RELATIONS, edited, ods, xlsb, xlsx, zipped

HEADER = ["Item", "Date", "Qty"]
DAY, SERIAL = "2026-03-14", 46095
BOOK = xlsx([HEADER, ["a & b", (SERIAL, "dd/mm/yy"), 2.5], [(7, "000"), DAY, 4]])
NET = [(DAY, "007", 4), (DAY, "a & b", 2.5)]
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"


def number(value, shown=None):
    return f'o:value-type="float" o:value="{value}"', str(shown or value)


SAME = {
    "xlsx": BOOK,
    "strict": edited(
        BOOK,
        (MAIN, "http://purl.oclc.org/ooxml/spreadsheetml/main"),
        (RELATIONS, "http://purl.oclc.org/ooxml/officeDocument/relationships"),
        (f"><v>{SERIAL}</v>", f' t="d"><v>{DAY}</v>'),
    ),
    "prefixes": edited(
        BOOK,
        (f'xmlns="{MAIN}"', f'xmlns="{MAIN}" xmlns:x="{MAIN}"'),
        (r"<(/?)(worksheet|sheetData|row|c|v|sst|si|t)\b", r"<\1x:\2"),
    ),
    "indented": edited(BOOK, (r"(<(c|v|t|/c|/si|/row)\b)", r"\n  \1")),
    "attributes in another order": edited(BOOK, (r'<c r="(\w+)"([^>]*)>', r"<c\2 r='\1'>")),
    "no references": edited(BOOK, (r'(<c|<row) r="\w+"', r"\1")),
    "text in its cells": xlsx([HEADER, ["a & b", DAY, 2.5], ["007", DAY, 4]], constant_memory=True),
    "runs, with their pronunciation": edited(
        BOOK, ("<t>a &amp; b</t>", "<r><t>a &#38;</t></r><r><t> b</t></r><rPh><t>ay</t></rPh>")
    ),
    "a comment and CDATA": edited(
        BOOK,
        ("a &amp; b", "<![CDATA[a & b]]>"),
        ("</row></sheetData>", '<!-- <c r="C3"><v>9</v></c> --></row></sheetData>'),
    ),
    "a line's end in a code": edited(BOOK, ("a &amp; b", "a &amp; b_x000D_")),
    "a row far down": edited(BOOK, ('r="([A-C]?)3"', r'r="\g<1>2000000000"')),
    "a hidden tab": xlsx(
        [HEADER, ["a & b", DAY, 2.5], ["007", DAY, 4]], hidden=[HEADER, *[["old", DAY, 9]] * 5]
    ),
    "days from 1904": xlsx(
        [HEADER, ["a & b", (SERIAL - 1462, "d-mmm"), 2.5], ["007", SERIAL - 1462, 4]],
        date_1904=True,
    ),
    "a unit in the format": xlsx([HEADER, ["a & b", DAY, (2.5, '0.0 "kg"')], ["007", DAY, 4]]),
    "a result of 0 among others": xlsx(
        [HEADER, ["a & b", DAY, ("=5/2", 2.5)], ["007", DAY, 4], ["c", DAY, ("=1-1", 0)]]
    ),
    "a result of 0 from a spreadsheet": edited(
        xlsx([HEADER, ["a & b", DAY, 2.5], ["007", DAY, 4], ["c", DAY, ("=1-1", 0)]]),
        (' fullCalcOnLoad="1"', ""),
    ),
    "xlsb": xlsb(HEADER, ["a & b", (SERIAL, "dd/mm/yy"), 2.5], [(7, "000"), DAY, 4]),
    "xlsb from 1904": xlsb(HEADER, ["a & b", SERIAL - 1462, 2.5], ["007", DAY, 4], is_1904=True),
    "ods": ods(
        HEADER,
        [
            "a &amp;<x:s/>b",
            (f'o:value-type="date" o:date-value="{DAY}"', "14.3."),
            number(2.5, "2,50"),
        ],
        [number(7, "007"), DAY, number(4, "4 Stk")],
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_each_form_gives_what_the_workbook_shows(read, form):
    assert read(SAME[form]) == NET
    assert read.notes[0].endswith("tab: 'Export'")


@pytest.mark.parametrize(
    ("format", "value", "code"),
    [
        (r"000\-000", 7001, "007-001"),
        ('"P-"0000', 7, "P-0007"),
        ("00000", 1234567, "1234567"),
        ("0", 12, "12"),
        ("#,##0", 1200, "1200"),
    ],
)
def test_a_code_is_as_its_format_shows_it(read, format, value, code):
    assert read(xlsx([HEADER, [(value, format), DAY, 1]])) == [(DAY, code, 1)]


def terms(tmp_path, heading, *cells):
    (path := tmp_path / "items").write_bytes(
        xlsx([["Item", heading], *([f"i{n}", cell] for n, cell in enumerate(cells))])
    )
    return read_items(path, Settings(mode="release"), Calendar(), print).terms["i0"].given()


@pytest.mark.parametrize(
    ("heading", "cell", "expected"),
    [
        ("Carrying Rate", (1.2, "0%"), {"carrying_rate": Fraction("1.2")}),
        ("Carrying Rate %", (0.009, "0.0%"), {"carrying_rate": Fraction("0.009")}),
        ("Lead Time", (3, '0 "weeks"'), {"lead_time": 21}),
        ("Lead Time (days)", (3, r"0\ \w\k"), {"lead_time": 21}),
        ("Lead Time", (1.25, "[h]:mm"), {"lead_time": 2}),
        ("Unit Price", (1234.5, "#,##0.00 [$€-407]"), {"unit_price": Fraction("1234.5")}),
        ("Setup Cost", (12000, '#,##0,"k"'), {"setup_cost": 12000}),
        ("Unit Price", (12, '"R"0'), {"unit_price": 12}),
        ("Lead Time", (3, '00 "weeks"'), {"lead_time": 21}),
        ("Pack Size", (12, '0 "pcs"'), {"pack_size": 12 * 10**6}),
    ],
)
def test_a_term_has_the_unit_of_its_format(tmp_path, heading, cell, expected):
    assert terms(tmp_path, heading, cell) == expected


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Safety Stock", (3, '0 "weeks"')),
        ("Lead Time", (3, '0 "shifts"')),
        ("Pack Size", (1, "0%")),
    ],
)
def test_a_term_in_a_unit_that_it_cannot_have_is_refused(tmp_path, heading, cell):
    with stopping("line 2, column 2"):
        terms(tmp_path, heading, cell)


WITH_FORMULA = xlsx([HEADER, ["a", DAY, 1], ["b", DAY, ("=2*3", 0)]])
RESULT = r"><f>2\*3</f><v>0</v>"
REFUSED = {
    "an error as an item": (xlsx([HEADER, [("=NA()", "#N/A"), DAY, 1]]), "column 1 .*#N/A"),
    "that error saved as CSV": (f"Item,Date,Qty\n#REF!,{DAY},1\n", "column 1 .*#REF!"),
    "a formula as an item": (xlsx([HEADER, [("=A1", 0), DAY, 1]]), "column 1 .*not calculated"),
    "no result of text": (edited(WITH_FORMULA, (RESULT, ' t="str"><f>2*3</f>')), "not calculated"),
    "an empty result of text": (
        edited(WITH_FORMULA, (RESULT, ' t="str"><f>2*3</f><v></v>')),
        "not calculated",
    ),
    "a result for the total alone": (
        xlsx([HEADER, *[["a", DAY, ("=2*3", 0)]] * 4, ["Total", "", ("=SUM(C2:C5)", 24)]]),
        "not calculated",
    ),
    "a share as a quantity": (xlsx([HEADER, ["a", DAY, (1.2, "0%")]]), "'120%' is not a number"),
    "an error in xlsb": (xlsb(HEADER, ["a", DAY, b"\x2a"]), "column 3 .*#N/A"),
    "an error in ods": (ods(HEADER, ["a", DAY, number(0, "#DIV/0!")]), "column 3 .*#DIV/0!"),
    "a formula in ods": (ods(HEADER, ["a", DAY, ('t:formula="of:=2*3"', "")]), "not calculated"),
    "a tab that breaks off": (edited(BOOK, ('(?s)<row r="3".*', "")), "breaks off"),
    "entities": (edited(BOOK, ("<sst", '<!DOCTYPE a [<!ENTITY b "c">]><sst')), "document type"),
    "a hidden table behind a cover": (
        xlsx([["Stock report"]], hidden=[HEADER, ["a", DAY, 1]]),
        '--sheet "Old stock"',
    ),
    "another zip file": (zipped({"stock.csv": "Item,Qty"}), "unpack it first"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_has_no_value_is_refused(read, case):
    content, words = REFUSED[case]
    with stopping(words):
        read(content)


def test_a_hidden_tab_is_read_if_it_is_named(read):
    assert read(SAME["a hidden tab"], sheet="Old stock") == [(DAY, "old", 45)]


def test_a_tab_is_read_in_pieces(read, monkeypatch):
    monkeypatch.setattr("lotstream.files.tables.workbooks.xlsx.MB", 700)
    book = xlsx([HEADER, *([f"Müller {n:03}", DAY, n] for n in range(1, 300))])
    assert read(book) == [(DAY, f"Müller {n:03}", n) for n in range(1, 300)]


def test_a_cell_far_to_the_right_of_a_few_rows_is_passed_over(read):
    far = re.escape("</row>"), '<c r="XFD9" t="inlineStr"><is><t>note</t></is></c></row>'
    assert read(edited(BOOK, (f"{far[0]}(?=</sheetData>)", far[1]))) == NET
