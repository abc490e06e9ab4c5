"""One small demand, saved as people save it."""

import gzip
import io
from datetime import date

import openpyxl
import pytest
import xlwt

from tests.support.sheets import stopping

CLEAN = "item,period,quantity\n007,2026-03-02,1200.5\nMüller,2026-03-13,7\n007,2026-03-17,-3\n"
NET = [("2026-03-02", "007", 1200.5), ("2026-03-13", "Müller", 7), ("2026-03-17", "007", -3)]
ROWS = [["SKU", "Due Date", "Qty"], *([item, date.fromisoformat(day), q] for day, item, q in NET)]


def dated(*days):
    text = CLEAN
    for (old, _, _), new in zip(NET, days, strict=True):
        text = text.replace(old, new)
    return text


def xlsx(*sheets, code_format=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
            if code_format:
                sheet.cell(sheet.max_row, 1).number_format = code_format
    book.save(file := io.BytesIO())
    return file.getvalue()


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Demand")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            if value == "#N/A!":
                sheet.row(r).set_cell_error(c, value)
            else:
                shown = "D-MMM-YY" if isinstance(value, date) else "General"
                sheet.write(r, c, value, xlwt.easyxf(num_format_str=shown))
    book.save(file := io.BytesIO())
    return file.getvalue()


SAME = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "german": CLEAN.replace(",", ";").replace("1200.5", "1.200,5"),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "swiss and sap": CLEAN.replace("1200.5", "1'200.50").replace("-3", "3-"),
    "accountant": CLEAN.replace("-3", "(3)") + "Total,,1204.5\n",
    "title and gaps": "Demand, by day\n\n,,\n" + CLEAN.replace("\nM", "\n\nX,2026-03-03,\nM"),
    "joined files": CLEAN.replace("\nM", "\nitem,period,quantity\nM"),
    "headings": CLEAN.replace("item,period,quantity", " PART NO. ,dueDate,Order Qty (pcs)"),
    "lines that net": CLEAN.replace(",7\n", ",9\nMüller,2026-03-13 08:26,-2\n"),
    "protected code": CLEAN.replace("007", '"=""007"""'),
    "dots": dated("02.03.2026", "13.03.2026", "17.3.26"),
    "month first": dated("3/2/2026", "3/13/2026 1:05 PM", "3/17/2026"),
    "day first": dated("02/03/2026", "13/03/2026", "17/03/2026"),
    "digits": dated("20260302", "20260313", "20260317"),
    "names": dated("2-Mar-26", '"Friday, March 13th, 2026"', "17. März 2026"),
    "serials": dated("46083", "46094", "46098").replace("period", "date"),
    "spaces": CLEAN.replace(",", " "),
    "aligned": (
        "Demand in March\n\n"
        "SKU     Note  Due Date             Qty\n"
        "------  ----  ----------------  ------\n"
        "007     a b   2026-03-02 08:00  1200.5\n"
        "Müller        2026-03-13 09:30       7\n"
        "007           2026-03-17 10:00      -3\n"
    ),
    "items as rows": "Part,2026-03-02,2026-03-13,2026-03-17,Total\n"
    "007,1200.5,,-3,1197.5\nMüller,0,7\n",
    "items as columns": "Date,007,Müller,Note\n"
    "2026-03-02,1200.5,,a\n2026-03-13,-,7,b\n2026-03-17,-3,,\n",
    "pivot": (
        "From;2026-03-01;2026-03-31\nArtikel;02.03.2026;13.03.2026;17.03.2026;Gesamtergebnis\n"
        "007;1200,5;;-3;1197,5\nSubtotal;1200,5;;-3\nMüller;;7;;7\n"
        "Gesamtergebnis;1;7;-3\nPrinted today\n"
    ),
    "a title with headings in it": "Demand report,Date:,2026-03-13\n" + CLEAN,
    "xlsx with a remark": xlsx([*ROWS[:-1], [*ROWS[-1], None, "ask Sales"]]),
    "unnamed dates": ",007,Müller\n2026-03-02,1200.5,\n2026-03-13,,7\n2026-03-17,-3,\n",
    "xlsx": xlsx([["About"], ["nothing"]], [["Demand"], [], *ROWS]),
    "xlsx with a code format": xlsx(
        [[7 if c == "007" else c for c in row] for row in ROWS], code_format="000"
    ),
    "xls": xls(ROWS),
}


@pytest.mark.parametrize("form", SAME)
def test_each_form_gives_the_result_of_the_clean_file(read, form):
    assert read(SAME[form]) == NET


def test_a_code_page_is_named(read):
    name = "Шайба пружинная"
    assert read(f"item,period,qty\n{name},1,2\n".encode("cp1251")) == [(1, name, 2)]
    assert "cp1251" in read.notes[0]


@pytest.mark.parametrize(
    ("content", "words", "settings", "result"),
    [
        (
            "item,date,qty\na,01/02/2026,1\n",
            "--date-order",
            {"date_order": "mdy"},
            ("2026-01-02", "a", 1),
        ),
        (
            "item,date,qty\na,26-03-13,1\na,26-03-14,0\n",
            "--date-order",
            {"date_order": "ymd"},
            ("2026-03-13", "a", 1),
        ),
        ('item,period,qty\na,1,"1,200"\n', "--decimal", {"decimal": "comma"}, (1, "a", 1.2)),
        ("item;period;qty\na;1;1.200\n", "--decimal", {"decimal": "comma"}, (1, "a", 1200)),
        (
            "item,period,qty,Qty shipped\na,1,2,3\n",
            "--quantity-column",
            {"quantity_column": "qty shipped"},
            (1, "a", 3),
        ),
        (
            "item,Order Date,Due Date,qty\na,2026-01-01,2026-01-09,3\n",
            "--period-column",
            {"period_column": "Due Date"},
            ("2026-01-09", "a", 3),
        ),
        ("item,period\na,1\na,1\n", "--count-rows", {"count_rows": True}, (1, "a", 2)),
        (
            "widget,period,qty\na,1,2\nb,1,0\n",
            "--item-column",
            {"item_column": "widget"},
            (1, "a", 2),
        ),
        ("shop,period,qty\na,1,2\nb,1,3\n", "--single-item", {"single_item": "x"}, (1, "x", 5)),
        (
            "period,code,n\n1,4711,2\n1,4712,0\n",
            "--quantity-column",
            {"quantity_column": "n"},
            (1, "4711", 2),
        ),
        (xlsx(ROWS, ROWS[:2]), "--sheet", {"sheet": "Sheet1"}, NET[0]),
    ],
    ids=lambda value: value if isinstance(value, str) and value.startswith("--") else "",
)
def test_ambiguity_names_the_flag_that_settles_it(read, content, words, settings, result):
    with stopping(words):
        read(content)
    assert read(content, **settings) == [result]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            CLEAN.replace(",7", ",seven"),
            r"line 3, column 3 \('quantity'\): 'seven' is not a number",
        ),
        (CLEAN.replace("03-13", "02-30"), r"line 3, column 2 \('period'\): '2026-02-30'"),
        (
            CLEAN.replace("2026-03-13", "5"),
            "line 3, column 2 .* is a number, but the calendar is day",
        ),
        (CLEAN.replace("Müller", ""), "line 3, column 1 .* blank"),
        (CLEAN.replace(",7", ",7,5"), "line 3, column 4: the row has more cells"),
        (CLEAN.replace(",7", ',"7,5"'), "line [23], column 3"),
        (CLEAN.replace(",7", ",1e30"), "line 3, column 3 .* past the limit"),
        (CLEAN.replace("Müller", '"Müller'), "line 3 has a stray or unclosed quote"),
        (CLEAN.encode().replace(b"-3\n", b"-3\xff\n"), "line 4 is not utf-8"),
        ("Part,Jan-98,Fbe-98,Mar-98\na,1,2,3\n", "line 1, column 3 .*Fbe-98"),
        ("item,year,month,qty\na,2025,1,1\na,2026,1,1\n", "two columns"),
        (xlsx([*ROWS, ["a", date(2026, 3, 2), "#N/A"]]), "line 5, column 3 .*#N/A"),
        (xlsx([*ROWS, ["a", date(2026, 3, 2), "=1+1"]]), "line 5, column 3 .*not calculated"),
        (xls([*ROWS, ["a", date(2026, 3, 2), "#N/A!"]]), "line 5, column 3 .*#N/A"),
        (xlsx(ROWS)[:500], "is no workbook that can be read"),
        (gzip.compress(CLEAN.encode())[:-9], "gzipped, but damaged"),
        ("a,2026-03-02,1\nb,2026-03-03,2\n", "no header"),
        ("item,quantity\na,x\n", "Head their column Date"),
        ("Item,Fiscal Year,Period,Qty\nA,2025,1,10\nA,2026,1,30\n", "two columns"),
        ("Item,Week,Amount\nA,1,50\nA,2,3\nA,3,9\n", "--quantity-column"),
        ("Part,one,two\nA,120,80\nB,10,11\nC,7,8\n", "no header"),
        ("Date,Component,Qty\n2026-03-02,bolt,10\n2026-03-03,nut,40\n", "--item-column"),
        ("Item,Jan-26,Feb-26\nA,1,2\nB;10;20\n", "line 3, .* another delimiter"),
        ("Item,Date,Qty\nA,2026-03-02,10\nA,2026-03-03 20\n", "line 3, .* another delimiter"),
        ("Item,Jan-26,Feb-26,\nA,1,2,4\n", "line 2, column 4: a number without a heading"),
        ("Date,A,,C\n2026-03-02,1,2,4\n", "line 2, column 3: a number without a heading"),
        ("Item,Jan-26,Feb-26,Mrach-26,Apl-26,May-26,Jnu-26\nA,1,2,0,0,5,6\n", "column 7"),
        ("Item,Jan-26,Feb-26,Feb-26\nA,1,2,3\n", "two columns are headed"),
        ("Date,A,B\n2026-03-02,1,n/a\n2026-03-03,1,n/a\n2026-03-04,1,50\n", "line 2, column 3"),
        ("Item,W51,W52,W1,W2\nA,1,2,3,4\n", "start again at 1"),
        ("Item,Nov,Dec,Jan\nA,1,2,3\n", "start again at 1"),
        ("Date,Qty\nMar 10,1\nMar 17,1\nApr 14,1\n", "year in full"),
        ("Date,Qty\n260330,1\n260401,1\n", "no date that can be told"),
        ("<html><table><tr><td>Item</td></tr></table>", "is HTML"),
        ("item,period,quantity\n", "no rows"),
        ("", "is empty"),
    ],
    ids=lambda value: "",
)
def test_what_is_bad_is_named_by_line_and_column(read, content, words):
    with stopping(words):
        read(content)


@pytest.mark.parametrize(
    "content", ["Period,Demand\n1,10\n2,62\n3,12\n", "Period,1,2,3\nitem,10,62,12\n"]
)
def test_one_item(read, content):
    assert read(content) == [(1, "item", 10), (2, "item", 62), (3, "item", 12)]


def test_weeks_with_their_year(read):
    net = read("Week,Qty\n202552,1\n202601,2\n202613,3\n")
    assert [period for period, _, _ in net] == ["2025-12-22", "2025-12-29", "2026-03-23"]


def test_consecutive_codes_as_columns_are_no_periods(read):
    assert read("When,1001,1002\n2026-03-06,5,0\n2026-03-13,0,2\n") == [
        ("2026-03-06", "1001", 5),
        ("2026-03-13", "1002", 2),
    ]


def test_text_and_a_number_that_look_alike_in_a_workbook(read):
    book = xlsx([["period", "qty"], [1, 1.125], [2, "1.125"]])
    assert read(book, decimal="comma") == [(1, "item", 1.125), (2, "item", 1125)]


def test_picking_items_among_columns(read):
    assert {item for _, item, _ in read(SAME["items as columns"], item_columns=["müller"])} == {
        "Müller"
    }
    with stopping("Did you mean Müller"):
        read(SAME["items as columns"], item_columns=["Muller"])


@pytest.mark.parametrize(
    ("periods", "calendar", "first"),
    [
        (["Dec-99", "Jan-00"], "month", "1999-12-01"),
        (["2026-01-31", "2026-02-28"], "month", "2026-01-01"),
        (["202512", "202601"], "month", "2025-12-01"),
        (["2026-03-06", "2026-03-13", "2026-03-27"], "week", "2026-03-02"),
        (["2026-03-06 08:00", "2026-03-06 14:00"], "day", "2026-03-06"),
        (
            ["2026-03-06 08:00", "2026-03-06 09:00", "2026-03-06 11:00"],
            "hour",
            "2026-03-06T08:00:00+00:00",
        ),
        (["Q4 2025", "Q1 2026"], "month", "2025-10-01"),
        (["Feb", "March"], "numbered", 2),
        (["Week 1", "Week 3"], "numbered", 1),
    ],
)
def test_the_calendar_is_inferred_and_said(read, periods, calendar, first):
    assert read("period,qty\n" + "".join(f"{period},1\n" for period in periods))[0][0] == first
    assert read.calendar == calendar
    assert f"calendar: {calendar}" in read.notes[-1]
