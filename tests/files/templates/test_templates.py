"""An ERP's import file, filled by `plan`."""

import csv
import io
from datetime import datetime

import openpyxl
import pytest
from openpyxl.styles import Font
from openpyxl.worksheet.table import Table

from tests.support.sheets import workbook, write_sheets
from tests.support.tools import lotstream

FLAGS = {"setup_cost": 5, "holding_cost": "0.01", "lead_time": 5, "today": "2026-03-09"}
ITEMS = [
    ["Item", "Supplier", "Unit Price"],
    ["valve", "North", 10],
    ["seal", "North", "0.125"],
    ["fan", "South", ""],
]


class Morning:
    """Each item has a sale of 30 that must be ordered for today."""

    def __init__(self, folder):
        self.folder = folder

    def run(self, template, items=ITEMS, status=0, output="import.csv", **settings):
        sales = [
            ["Item", "Due Date", "Quantity"],
            *([row[0], "2026-03-14", 30] for row in items[1:]),
        ]
        paths = write_sheets(self.folder, items=items, sales=sales, template=template)
        self.output = self.folder / output
        given = FLAGS | paths | {"output": self.output} | settings
        self.errors = lotstream("plan", status=status, **given).stderr
        return self

    def lines(self, *template, **settings):
        return self.run("\n".join(template), **settings).output.read_text("utf-8").splitlines()


@pytest.fixture
def morning(tmp_path):
    return Morning(tmp_path)


def test_each_line_gets_a_row_and_a_suppliers_lines_share_an_id(morning):
    names = "supplier purchase_id line order_id item quantity unit_price value ordered arrives"
    assert morning.lines("a title", ",".join(f"{{{name}}}" for name in names.split())) == [
        "a title",
        "North,seal-2026-03-09,1,seal-2026-03-09,seal,30,0.125,3.75,2026-03-09,2026-03-14",
        "North,seal-2026-03-09,2,valve-2026-03-09,valve,30,10,300.00,2026-03-09,2026-03-14",
        "South,fan-2026-03-09,1,fan-2026-03-09,fan,30,,,2026-03-09,2026-03-14",
    ]
    assert "3 lines on 2 purchase orders" in morning.errors


def test_a_second_row_is_for_further_lines(morning):
    rows = "{supplier},{item},{quantity},{order_id}", ",{item},{quantity},{order_id}"
    assert morning.lines(*rows, items=ITEMS[:3], max_quantity=20, supplier_cost=60) == [
        "North,seal,10,seal-2026-03-09",
        ",seal,20,seal-2026-03-09-2",
        ",valve,10,valve-2026-03-09",
        ",valve,20,valve-2026-03-09-2",
    ]


def test_formats_and_fixed_text(morning):
    row = "{{{item}}} x {quantity:0,0};{unit_price:0,0000};{arrives:%d.%m.%Y};=fixed"
    assert morning.lines(row)[0] == "{seal} x 30,0;0,1250;14.03.2026;=fixed"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_it_keeps_the_dialect(morning, encoding):
    template = 'sep=;\r\n"Größe";"Menge"\r\n"{supplier} {item}";"{quantity}"\r\n'
    morning.run(template.encode(encoding), items=[ITEMS[0], ["a", "Müller", 1]])
    expected = 'sep=;\r\n"Größe";"Menge"\r\n"Müller a";"30"\r\n'
    assert morning.output.read_bytes() == expected.encode(encoding)


@pytest.mark.parametrize(("field", "price"), [("factor", "6"), ("conversion", "72")])
def test_it_counts_in_the_unit_of_purchase(morning, field, price):
    items = [
        ["Item", "Unit Price", "Unit", "Purchase Unit", "Per Box"],
        ["seal", 6, "pcs", "Box", 12],
        ["valve", 6, "pcs", "Box", ""],
    ]
    row = "{item},{quantity},{unit},{unit_price}"
    seal, valve = morning.lines(row, items=items, column=f"items.{field}=Per Box")
    boxes = "3" if field == "factor" else "2.5"
    assert (seal, valve) == (f"seal,{boxes},Box,{price}", "valve,30,pcs,6")
    assert ("not a whole unit of purchase" in morning.errors) == (field == "conversion")


def test_boxes_that_the_next_export_would_take_for_pieces_stop_the_run(morning):
    items, row = [["Item", "Per Box"], ["seal", 12]], "{item},{quantity},{stock_quantity}"
    factor = {"items": items, "column": "items.factor=Per Box"}
    assert morning.lines(row, **factor) == ["seal,3,36"]
    assert "count in the unit of purchase, and the template has no {unit}" in morning.errors
    bought = "Item,Due Date,Quantity{}\nseal,2026-03-14,3{}\n"
    morning.run(
        row, status=1, **factor, **write_sheets(morning.folder, purchases=bought.format("", ""))
    )
    assert "the purchases name no unit: 'seal'" in morning.errors
    paths = write_sheets(morning.folder, purchases=bought.format(",Unit", ",Box"))
    assert morning.lines(row, **factor, **paths) == []


def test_a_site_and_a_code_may_have_slashes_of_their_own(tmp_path):
    sales = "Site,Item,Due Date,Quantity\n,M8/20,2026-03-14,1\nWH/Stock,bolt,2026-03-14,2\n"
    paths = write_sheets(tmp_path, sales=sales, template="{site},{code},{quantity}")
    columns = "--column=sales.item=Site", "--column=sales.item=Item"
    lotstream("plan", *columns, **FLAGS, **paths, output=tmp_path / "import.csv")
    assert (tmp_path / "import.csv").read_text().split() == [",M8/20,1", "WH/Stock,bolt,2"]


def test_a_factor_that_has_no_decimal_gives_whole_units_of_purchase(morning):
    items = [["Item", "Factor"], ["rope", "0.3333"]]
    assert morning.lines("{item},{quantity}", items=items, column="items.factor=Factor") == [
        "rope,91"
    ]


HOSTILE = ["=1+1", "@A1", '{item}, "x";', "00123", "_x0041_"]


def hostile_items():
    return [["Item", "Supplier", "Description"], *([t, t, f"{t}\nmore"] for t in HOSTILE)]


def test_users_text_stays_text_in_a_csv(morning):
    lines = morning.lines("{item},{supplier},{description},{quantity}", items=hostile_items())
    marked = sorted(f"'{text}" if text[0] in "=@" else text for text in HOSTILE)
    assert sorted(csv.reader(lines)) == [[text, text, f"{text} more", "30"] for text in marked]
    assert "after an apostrophe" in morning.errors


def test_users_text_stays_text_in_a_workbook(morning):
    template = workbook(Lines=[["Item", "Qty"], ["{item}", "{quantity}"]])
    morning.run(template, items=hostile_items(), output="import.xlsx")
    items = [row[0] for row in openpyxl.load_workbook(morning.output).active.iter_rows(min_row=2)]
    assert {cell.data_type for cell in items} == {"s"}
    stock = lotstream("plan", stock=morning.output, safety_stock=31, format="json", **FLAGS).stdout
    assert all(f'"item":"{text}"'.replace('"x"', r"\"x\"") in stock for text in HOSTILE)


def test_a_workbook_keeps_its_tabs_styles_and_tables(morning):
    rows = [["Item", "Qty", "Due", "Plant"], ["{item}", "{quantity}", "{arrives}", 1000]]
    book = openpyxl.load_workbook(io.BytesIO(workbook(Help=[["Read me"]], Lines=rows)))
    book["Lines"]["A2"].font = Font(bold=True)
    book["Lines"].add_table(Table(displayName="Lines", ref="A1:D2"))
    book.save(template := io.BytesIO())
    filled = openpyxl.load_workbook(morning.run(template.getvalue(), output="a.xlsx").output)
    tab, due = filled["Lines"], datetime(2026, 3, 14)
    assert list(tab.values)[1:] == [(item, 30, due, 1000) for item in ("seal", "valve", "fan")]
    assert (filled["Help"]["A1"].value, tab["A4"].font.bold) == ("Read me", True)
    assert tab.tables["Lines"].ref == "A1:D4"


def test_with_nothing_to_order_an_old_file_is_emptied(morning):
    morning.lines("Item,Qty", "{item},{quantity}")
    assert morning.lines("Item,Qty", "{item},{quantity}", lead_time=1) == ["Item,Qty"]


def test_what_cannot_be_bought_as_it_is_is_left_out(morning):
    items = [
        ["Item", "Supplier", "Made"],
        ["valve", "North", ""],
        ["seal", "", ""],
        ["pump", "", "yes"],
    ]
    assert morning.lines("{supplier},{item},{quantity}", items=items) == ["North,valve,30"]
    assert "since they have no supplier: 'seal'" in morning.errors
    assert morning.lines("{item},{quantity}", items=items) == ["seal,30", "valve,30"]


@pytest.mark.parametrize(
    ("template", "words"),
    [
        ("{item},{qty}", "'qty' is not a name. The names are {supplier}, {purchase_id}, {line}, "),
        ("{Item},{quantity}", "Did you mean item?"),
        ("{item.__class__},{quantity}", "is not a name"),
        ("Item,Qty", "has no row with names"),
        ("{item},{supplier}", "row 1 needs both {item} and {quantity}"),
        ("{item},{quantity", "a brace without its pair"),
        ("{item},{quantity}\nvalve,5", "row 2 has no names"),
        ("{item},{quantity}\n" * 3, "in the rows 1, 2, 3"),
        ("{item},{quantity:5d}", "must be such as 0.00"),
        ("{item},{quantity},{arrives:DD.MM}", "must be such as %d.%m.%Y"),
        ("{item:5},{quantity}", "takes no format"),
        ("Größe\n{item},{quantity}".encode("cp1252"), None),
        (b"PK\x03\x04 cut off", "template.csv: "),
        (workbook(A=[["{item}", "{quantity}", "=B1*2"]]), "has a formula"),
        (workbook(A=[["{item}"]], B=[["{quantity}"]]), "in the tabs 'A', 'B'"),
    ],
    ids=lambda value: str(value)[:30] if isinstance(value, str) else "",
)
def test_a_bad_template_names_its_cause_and_writes_nothing(morning, template, words):
    morning.run(template, items=[["Item"], ["阀门"]], status=1)
    assert (words or "cannot spell") in morning.errors
    assert not morning.output.exists()


def test_a_format_changes_no_quantity_and_hardly_a_price(morning):
    morning.run("{item},{quantity},{unit_price:0.00}", status=1)
    assert "the unit_price of 'seal' is 0.125" in morning.errors
    morning.run("{item},{quantity:0}", safety_stock="0.5", status=1)
    assert "the quantity of 'seal' is 30.5" in morning.errors


@pytest.mark.parametrize(
    ("output", "words"),
    [
        ("template.csv", "would overwrite"),
        ("sales.csv", "would overwrite"),
        ("", "must be a file"),
        ("no/import.csv", "does not exist"),
        ("import.xlsx", "must not end in .xlsx"),
    ],
)
def test_a_bad_output_is_refused(morning, output, words):
    assert words in morning.run("{item},{quantity}", output=output, status=1).errors
