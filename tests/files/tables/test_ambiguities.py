"""Tables that invite a wrong guess. Each is read rightly, or stops with flags that settle it."""

import io

import pytest
import xlsxwriter
import xlwt

from lotstream.errors import LotstreamError
from tests.support.sheets import offered, pasted, workbook

A, B, C = "2026-05-04", "2026-05-05", "2026-05-07"


def totals(net):
    found = {}
    for _, item, quantity in net:
        found[item] = found.get(item, 0) + quantity
    return found


SURE = {
    "run-together headings": (f"ITEMNO,SHIPDATE,QTYORDERED,SALES\nx,{A},4,99.50\n", {"x": 4}),
    "sales among known columns": (f"date,store,item,sales,price\n{A},1,x,4,2.5\n", {"x": 4}),
    "demand in more words, beside a discount": (
        f"Part,Date,Weekly Demand,Discount\nx,{A},4,5\n",
        {"x": 4},
    ),
    "a unit beside its quantity": (
        f"Teil,Datum,Bestellmenge,Mengeneinheit\nx,{A},4,ST\n",
        {"x": 4},
    ),
    "parts of the date": (
        f"Date,x,YEAR,WeekOfYear,Unnamed: 0\n{A},4,2026,19,0\n{B},1,2026,19,1\n",
        {"x": 5},
    ),
    "a blank corner": (",t_1,t_2,t_3\nSKU_7,20,4,8\nSKU_8,1,2,3\n", {"SKU_7": 32, "SKU_8": 6}),
    "an item heading of known words": (
        "Part Ref No,Text,Cost,NOV97,DEC97\n5,PEG,1.5,2,7\n",
        {"5": 9},
    ),
    "unlabelled totals": (f"Part,Qty,Date\nx,4,{A}\ny,3,{B}\n,3,\n,4,\n", {"x": 4, "y": 3}),
    "unlabelled subtotals and a total": (
        f"Part,Qty,Date\nx,4,{A}\n,4,\ny,3,{B}\n,3,\n,7,\n",
        {"x": 4, "y": 3},
    ),
    "an unlabelled total in a pivot": (
        "Part,Jan-26,Feb-26\nx,1,2\ny,3,4\n,4,6\n",
        {"x": 3, "y": 7},
    ),
    "years as periods": ("Part,2025,2026\nx,5,7\ny,1,2\n", {"x": 12, "y": 3}),
    "statuses that are all firm": (
        f"Part,Date,Qty,Status\nx,{A},4,Open\nx,{B},1,Shipped\n",
        {"x": 5},
    ),
    "a name like a status": (f"Part,Date,Qty,Customer\nx,{A},4,Stornoway Fish\n", {"x": 4}),
    "a title as wide as its table": ("Plant,Graz\nPart,1,2\nx,4,5\n", {"x": 9}),
    "states of a country": (f"Part,Date,Qty,State\nx,{A},4,NY\nx,{B},1,CA\n", {"x": 5}),
    "one unit, spelt twice": (
        f"Part,Date,Qty,Unit\nx,{A},4,PCS\nx,{B},1,each\ny,{B},2,kg\n",
        {"x": 5, "y": 2},
    ),
    "statuses of several known words": (
        f"Part,Date,Qty,Status\nx,{A},4,Partially Shipped\nx,{B},1,Not yet invoiced\n"
        f"x,{C},2,20 - Awaiting Fulfillment\n",
        {"x": 7},
    ),
    "total in a description": (
        "Part,Description,Jan-26,Feb-26\nA1,Oil,10,20\nA2,Grease,5,5\nA3,Cleaner Total,7,7\n",
        {"A1": 30, "A2": 10, "A3": 14},
    ),
    "total in a name that equals the row above, and a real total": (
        "Part,Jan-26,Feb-26\noil,1,2\ngrease,5,5\nTotal Quartz,5,5\nNorth Total,11,12\n",
        {"oil": 3, "grease": 10, "Total Quartz": 10},
    ),
    "a brand named Total": (
        "Part,Brand,Jan-26,Feb-26\nx,Total,1,2\ny,Total,4,4\n",
        {"x": 3, "y": 8},
    ),
    "subtotals of items": (
        "Part,Site,Jan-26,Feb-26\nx,a,1,2\ny,a,3,4\ny,b,1,0\ny Total,,4,4\nz,a,1,1\nz,Total,1,1\n",
        {"x": 3, "y": 8, "z": 2},
    ),
    "a total above its rows": (
        "Part,Jan-26,Feb-26\nNorth Total,4,6\nx,1,2\ny,3,4\n",
        {"x": 3, "y": 7},
    ),
    "total in the name of a column": (
        f"Date,x,z,North Total,Cleaner Total\n{A},1,2,3,7\n{B},1,1,2,7\n",
        {"x": 2, "z": 3, "Cleaner Total": 14},
    ),
    "money and a pack beside the quantity": (
        f"Part,Date,Quantity,Sales,Units per Case\nx,{A},4,99,12\n",
        {"x": 4},
    ),
    "accents": (f"Part,Date,Qty\ne\u0301,{A},4\n\u00e9,{B},1\n", {"\u00e9": 5}),
}


@pytest.mark.parametrize("case", SURE)
def test_what_has_one_reading_is_read(read, case):
    assert totals(read(SURE[case][0])) == SURE[case][1]


LINES = "Part,Date,Qty,{}\n" + f"x,{A},4,{{}}\nx,{B},70,{{}}\n"
DOUBTFUL = {
    "money beside an unknown column": (
        f"Part,Date,Anz,Sales\nx,{A},4,99\n",
        "--quantity-column Anz",
        {"x": 4},
    ),
    "a forecast beside sales": (
        f"Date,SKU,Sales Units,Forecast Qty\n{A},x,3,90\n{B},x,2,80\n",
        "--quantity-column 'Sales Units'",
        {"x": 5},
    ),
    "an estimate beside what was issued": (
        f"Date,SKU,Demand Estimate,Issued\n{A},x,9,3\n",
        "--quantity-column Issued",
        {"x": 3},
    ),
    "actuals beside demand": (
        f"Date,SKU,Demand,Actual\n{A},x,9,3\n",
        "--quantity-column Actual",
        {"x": 3},
    ),
    "statuses that hold a firm one": (
        LINES.format("Status", "Open", "Revoked") + f"x,{C},9,Not approved\nx,{C},9,Inactive\n",
        "--where 'Status!=Revoked' --where 'Status!=Not approved' --where 'Status!=Inactive'",
        {"x": 4},
    ),
    "a status with a word that is not known": (
        LINES.format("Status", "Open", "Order withheld"),
        "--where Status=Open",
        {"x": 4},
    ),
    "a total of rounded numbers": (
        "Part,Jan-26,Feb-26\nx,1,2\ny,3,4\nTotal Bolts,5,6\n",
        "--where 'Part!=Total Bolts'",
        {"x": 3, "y": 7},
    ),
    "money alone": (f"Part,Date,Sales\nx,{A},99.50\n", "--count-rows", {"x": 1}),
    "money by its heading": (
        f"Part,Date,Sales (EUR),n\nx,{A},99,4\n",
        "--quantity-column n",
        {"x": 4},
    ),
    "a year by its values": (
        f"Date,x,Année\n{A},4,2026\n{B},1,2026\n",
        "--item-columns x",
        {"x": 5},
    ),
    "long, under unknown headings": (
        f"Date,Thing,Amount\n{A},x,4\n{B},y,1\n",
        "--item-column Thing --quantity-column Amount",
        {"x": 4, "y": 1},
    ),
    "an order's name": (
        f"Name,Date,Lineitem name,Qty\n#1,{A},x,4\n",
        "--item-column 'Lineitem name'",
        {"x": 4},
    ),
    "a second date": (
        f"Part,Order Date,Required,Qty\nx,{A},{C},4\n",
        "--period-column Required",
        {"x": 4},
    ),
    "two labels": ("Ref,Text,Jan-26,Feb-26\nx,peg,1,2\n", "--item-column Ref", {"x": 3}),
    "twin headings": (f"Part,Date,Qty,Qty\nx,{A},4,5\n", "--quantity-column '#4'", {"x": 5}),
    "cancelled": (
        LINES.format("Status", "Open", "Cancelled"),
        "--where 'Status!=Cancelled'",
        {"x": 4},
    ),
    "cancelled in Odoo": (
        LINES.format("state", "sale", "cancel"),
        "--where 'state!=cancel'",
        {"x": 4},
    ),
    "cancelled under any heading": (
        LINES.format("Info", "", "Storniert"),
        "--where 'Info!=Storniert'",
        {"x": 4},
    ),
    "a mark of deletion": (
        LINES.format("Deletion ind.", "", "X"),
        "--where 'Deletion ind.!=X'",
        {"x": 4},
    ),
    "codes for a status": (
        LINES.format("Line status", "10", "90"),
        "--where 'Line status=10'",
        {"x": 4},
    ),
    "all statuses wanted": (
        LINES.format("Status", "Open", "Draft"),
        "--where 'Status=*'",
        {"x": 74},
    ),
    "several measures": (
        "Part,Key figure,Jan-26,Feb-26\nx,Orders,1,2\nx,Stock,9,9\n",
        "--where 'Key figure=Orders'",
        {"x": 3},
    ),
    "dozens": (LINES.format("UoM", "Dozens", "Units"), "--unit 'Dozens=12 Units'", {"x": 118}),
    "units under any heading": (LINES.format("In", "kg", "box"), "--where In=kg", {"x": 4}),
    "numbers under years": (",2025,,2026\nPart,11,12,1\nx,1,2,3\n", "--calendar month", {"x": 6}),
}


@pytest.mark.parametrize("case", DOUBTFUL)
def test_a_doubt_stops_the_run_and_its_flags_settle_it(read, case):
    content, flags, expected = DOUBTFUL[case]
    with pytest.raises(LotstreamError) as stop:
        read(content)
    assert flags in offered(stop.value), stop.value
    assert totals(read(content, **pasted(flags))) == expected


def test_a_mistyped_condition_settles_nothing(read):
    with pytest.raises(LotstreamError, match="Status: Cancelled, Open"):
        read(DOUBTFUL["cancelled"][0], where="Status!=Canceled")


def test_sites_are_named_and_can_be_planned_apart(read):
    content = LINES.format("Plant", "Graz", "Linz")
    assert totals(read(content)) == {"x": 74}
    (flags,) = [
        note.split("; ")[1].removesuffix(" plans each apart")
        for note in read.notes
        if "apart" in note
    ]
    assert totals(read(content, **pasted(flags))) == {"Graz/x": 4, "Linz/x": 70}


@pytest.mark.parametrize(
    ("header", "first"),
    [
        ("Part no,K,2025,2025,2026\n,per order,week 51,week 52,week 1\n,(Euro),,,", "2025-12-15"),
        (",,2025,,2026\nPart,K,Nov,Dec,Jan", "2025-11-01"),
        ("Year,,2025,,2026\nPart,K,Q3,Q4,Q1", "2025-07-01"),
    ],
)
def test_years_over_their_parts(read, header, first):
    net = read(f"{header}\n1,5,3,0,8\n2,5,0,6,0\n")
    assert (net[0][0], totals(net)) == (first, {"1": 11, "2": 6})


def test_a_sheet_of_properties_is_no_table(read):
    about = [["Report", "Demand"], ["Date", A], ["Author", "Sales"], ["Rows", 1]]
    book = workbook(About=about, Data=[["Part", "Date", "Qty"], ["x", A, 4]])
    assert totals(read(book)) == {"x": 4}
    with pytest.raises(LotstreamError, match="among 'Part', 'Colour', 'Qty'"):
        read(workbook(About=about[::2], Data=[["Part", "Colour", "Qty"], ["x", "red", "many"]]))


def test_a_condition_for_one_of_the_four_sheets_leaves_a_table_alone(read):
    assert totals(read(f"Part,Date,Qty\nx,{A},4\n", where="sales.Status=Open")) == {"x": 4}


def with_formula(kind):
    file = io.BytesIO()
    book = xlsxwriter.Workbook(file) if kind == "xlsx" else xlwt.Workbook()
    sheet = book.add_worksheet() if kind == "xlsx" else book.add_sheet("a")
    formula = "=2*3" if kind == "xlsx" else xlwt.Formula("2*3")
    for row, cells in enumerate([["Part", "Period", "Qty"], ["x", 1, 0], ["x", 2, formula]]):
        for column, value in enumerate(cells):
            sheet.write(row, column, value)
    book.close() if kind == "xlsx" else book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            "ref,part,rate,qty\na,x,12.00,1\nb,y,2030.50,1\nc,z,2044.02,1\n",
            "no column holds periods",
        ),
        ("part,barcode,qty\nx,1700000000017,1\n", "no column holds periods"),
        (",a,b,c\nSKU_7,20,4,8\nSKU_8,1,2,3\nSKU_9,1,1,1\n", "no header"),
        ("SKU_8,1,2,3\nSKU_9,1,1,1\n", "no header"),
        (f"Part,Qty,Date\nx,4,{A}\n,3,\n", "line 3, .* do not add up"),
        (",,,2026,\nPart,W51,W52,W1,W2\nx,1,2,3,4\n", "no year stands above 'W51', 'W52'"),
        (",a,b,c,\nx,y,z,1.5,2.5\n", "among 'a', 'b', 'c'"),
        (with_formula("xlsx"), r"^[^\n]*line 3, column 3 .*not calculated[^\n]*$"),
        (with_formula("xls"), "line 3, column 3 .*not calculated"),
    ],
    ids=lambda value: "",
)
def test_what_has_no_right_reading_is_an_error(read, content, words):
    with pytest.raises(LotstreamError, match=words):
        read(content)
