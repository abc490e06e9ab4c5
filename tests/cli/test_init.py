"""`init`, from a folder of synthetic and awkward exports to the list, and on the nights after."""

import shlex
import tomllib

import pytest

from tests.support.sheets import planned, workbook
from tests.support.tools import lotstream

pytest.importorskip("termios")
from tests.support.terminal import CTRL_C, sitting

pytestmark = pytest.mark.slow

TODAY = "--today=2026-03-09"
ITEMS = [
    ["Parts list, as of March"],
    [
        "Part Ident",
        "Description",
        "Vendor",
        "Unit Cost",
        "Lead Time (days)",
        "UoM",
        "Type",
        "Reorder Level",
    ],
    ["valve", "Ball valve", "North", 10, 5, "pcs", "Inventory", 0],
    ["seal", "Ring seal", "South", 2, 5, "pcs", "Inventory", 8],
    ["fitting", "Fitting on site", "", 50, 0, "pcs", "Service", 0],
]
STOCK = (
    "SKU;Warehouse;Owner;Lot;Unavailable;On hand\n"
    "valve;Main;;L1;5;25,0\nvalve;Returns;;L2;0;80\n"
    "valve;Main;Client A;L3;0;50\nseal;Main;;L4;0;3\n"
)
SALES = (
    "Order No.,Customer,No.,Requested Date,Promised Date,Qty Ordered,Qty Shipped,"
    "Status,Drop Shipment\n"
    "SO-1,Acme,valve,03/12/2026,03/14/2026,100,10,Open,No\n"
    "SO-2,Acme,valve,03/12/2026,03/14/2026,40,0,Open,Yes\n"
    "SO-3,Bolt Co,valve,03/12/2026,03/14/2026,500,0,Draft,No\n"
    "SO-4,Bolt Co,fitting,03/12/2026,03/14/2026,1,0,Open,No\n"
)
INBOUND = "PO No.,Item,Expected Receipt Date,Outstanding Qty,Unit\nPO-1,valve,2026-03-12,2,Crate\n"
ANSWERS = {
    "What does exports/Products.xlsx hold": "",
    "What does exports/open sales.csv hold": "",
    "What does exports/inbound.csv hold": "purchase orders",
    "What does exports/phones.csv hold": "none of these",
    "no column is clearly the item": "Part Ident",
    "may not be goods": "without them",
    "'Reorder Level' may be the safety stock": "safety_stock",
    "more than one column could be period": "Promised Date  ",
    "may not be firm orders": "without them",
    "counted in more than one unit": "how many pcs one Crate is",
    "Give the factor": "12",
    r"(?s)stock.csv: does one of these.*Unavailable": "Unavailable",
    "What is 'Unavailable'": "cannot be used",
    "'Warehouse' parts the rows": "Some do not",
    "(?s)Which do not count.*Returns": ["Returns"],
    "'Owner' parts the rows": "Some do not",
    "(?s)Which do not count.*Client A": ["Client A"],
    r"(?s)open sales.csv: does one of these.*Requested Date": "",
    "'Drop Shipment' parts the rows": "Some do not",
    "(?s)Which do not count.*'Yes'": ["'Yes'"],
    "cost you to order one item": "35",
    "share of its price": "",
    "no purchase is open": "Yes",
}


@pytest.fixture
def firm(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "exports").mkdir()
    (folder / "Products.xlsx").write_bytes(workbook(Export=ITEMS))
    files = {"stock.csv": STOCK, "open sales.csv": SALES, "inbound.csv": INBOUND}
    for name, text in (
        files | {"phones.csv": "Who,Phone\nGate,12\n", "README.txt": "Hello"}
    ).items():
        (folder / name).write_text(text)
    return folder


def orders(*flags):
    rows = planned("--config=lotstream.toml", TODAY, *flags)
    return {row["item"]: float(row["quantity"]) for row in rows if row["action"] == "place"}


def init(answers, *arguments, **options):
    return sitting(".", ["init", *arguments, TODAY], answers, **options)


def append(file, text):
    file.write_text(file.read_text() + text)


def stop():
    return lotstream("plan", "--config=lotstream.toml", TODAY, status=1).stderr


# 90 are open of SO-1. 20 are free in Main, and 24 are coming. The seals are 5 under their level.
FIRST_LIST = {"valve": 46, "seal": 5}


def test_one_sitting_leads_to_the_list_and_the_nights_after_it_pass_or_stop_by_name(firm, tmp_path):
    shown = init(ANSWERS, "exports", env={"TZ": "Europe/Berlin"})
    assert "To order: 2 lines" in lotstream(*shlex.split(shown.splitlines()[-1])[1:]).stdout
    assert orders() == FIRST_LIST
    settings = tomllib.loads((file := tmp_path / "lotstream.toml").read_text())
    assert (settings["timezone"], settings["setup_cost"], settings["unit"]) == (
        "Europe/Berlin",
        35,
        ["Crate=12 pcs"],
    )
    assert settings["known"]["stock"] == {"Warehouse": ["Main"], "Owner": [""], "Lot": []}
    assert settings["known"]["sales"]["Customer"] == []

    # The next night has other lots, customers and orders, dates in doubt, and no purchases.
    (firm / "stock.csv").write_text(STOCK.replace("L1;5;25,0", "K7;0;1200").replace("L2", "M"))
    header = SALES.partition("\n")[0]
    (firm / "open sales.csv").write_text(
        f"{header}\nSO-9,New Ltd,seal,03/01/2026,03/10/2026,1,0,Open,No\n"
    )
    (firm / "inbound.csv").write_text(INBOUND.partition("\n")[0])
    assert orders() == {"seal": 6}
    written = file.read_text()
    assert "Nothing is new" in init({}, "exports")
    assert file.read_text() == written

    append(firm / "stock.csv", "seal;Van 2;;L5;0;4\n")
    append(firm / "open sales.csv", "SO-10,Acme,seal,03/01/2026,03/10/2026,7,0,Confirmed,No\n")
    assert "'Van 2' in the column 'Warehouse'" in stop()
    assert "'Confirmed' in the column 'Status'" in stop()
    file.write_text(f"# Ask Finance before changing this.\n{written}")
    init({"'Van 2'": "No", "'Confirmed'": "Yes", "Change lotstream.toml": "Yes"})
    assert orders() == {"seal": 13}
    assert file.read_text().startswith("# Ask Finance")


def test_a_heading_that_is_new_or_gone_stops_the_run_and_is_asked_about(firm):
    init(ANSWERS, "exports")
    (firm / "inbound.csv").write_text(
        INBOUND.replace("Unit\n", "Unit,Qty Cancelled\n").replace("Crate", "Crate,1")
    )
    assert "the column 'Qty Cancelled', which looks like its cancelled" in stop()
    (firm / "inbound.csv").write_text(INBOUND)
    (firm / "open sales.csv").write_text(SALES.replace("Qty Shipped", "Gone out"))
    assert "sales.shipped is to be 'Qty Shipped'" in stop()
    init({"no column is headed so": "another column", "Which column": "Gone out", "Change": "Yes"})
    assert orders() == FIRST_LIST


@pytest.mark.parametrize("question", [0, 9, len(ANSWERS) - 1])
def test_ctrl_c_leaves_no_file(firm, tmp_path, question):
    answers = dict(list(ANSWERS.items())[:question]) | {".": CTRL_C}
    assert "not written" in init(answers, "exports", status=130)
    assert list(tmp_path.iterdir()) == [firm]


@pytest.fixture
def plain(tmp_path, monkeypatch):
    """Sheets that raise no doubt, with two warehouses."""
    monkeypatch.chdir(tmp_path)
    sheets = {
        "items": "Item,Unit Price,Lead Time (days),Safety Stock\nvalve,10,5,4\n",
        "stock": "Item,Warehouse,On Hand\nvalve,East,20\nvalve,West,5\n",
        "sales": "Item,Ship from Site,Due Date,Qty\nvalve,West,2026-03-14,30\n",
    }
    for name, text in sheets.items():
        (tmp_path / f"{name}.csv").write_text(text)
    return tmp_path


COSTS = {"cost you to order": "", "share of its price": ""}


def test_a_forecast_is_found_by_its_name_and_its_months_may_roll_on(plain):
    sheet = plain / "sales forecast.csv"
    sheet.write_text("Item,2026-03,2026-04,Total 2026\nvalve,310,300,610\n")
    lotstream("init", plain, output=plain / "lotstream.toml", today="2026-03-09", yes=True)
    assert tomllib.loads((plain / "lotstream.toml").read_text())["forecast"] == sheet.name
    sheet.write_text("Item,2026-12,2027-01,Total 2027\nvalve,5,9,9\n")
    run = lotstream("plan", config=plain / "lotstream.toml", today="2026-03-09")
    assert "periods: '2026-12', '2027-01'" in run.stderr


@pytest.mark.parametrize(
    ("answer", "expected"), [("All of them", {"valve": 9}), ("planned apart", {"West/valve": 29})]
)
def test_warehouses_are_added_up_or_planned_apart(plain, answer, expected):
    init({"'Warehouse' parts": answer, **COSTS})
    assert orders() == expected
    append(plain / "stock.csv", "valve,Returns,80\n")
    assert "'Returns' in the column 'Warehouse'" in stop()


def test_a_file_that_is_there_is_changed_only_when_the_user_says_so(plain):
    (file := plain / "lotstream.toml").write_text(
        own := 'setup-cost = 5  # agreed\npassword = "x"\n'
    )
    file.chmod(0o600)
    questions = {"'Warehouse' parts": "", "share of its price": ""}
    init(questions | {"Change lotstream.toml": CTRL_C}, status=130)
    init(questions | {"Change lotstream.toml": "No"}, status=1)
    assert file.read_text() == own
    init(questions | {"Change lotstream.toml": "Yes"})
    assert file.read_text().startswith(own)
    assert (file.stat().st_mode & 0o777, "timezone" in file.read_text()) == (0o600, False)


def test_a_file_that_holds_no_settings_is_left_alone(plain):
    assert "is not TOML" in lotstream("init", "--yes", "--output=stock.csv", status=1).stderr
    assert (plain / "stock.csv").read_text().startswith("Item,")


def test_a_bad_cell_can_be_corrected_and_a_bad_value_typed_again(plain):
    def correct():
        (plain / "stock.csv").write_text("Item,On Hand\nvalve,25\n")
        return "corrected"

    (plain / "stock.csv").write_text("Item,On Hand\nvalve,25\nvalve,?\n")
    answers = {
        "line 3, column 2": correct,
        "cost you to order": "much",
        "must be": "7",
        "share of": "",
    }
    init(answers)
    assert orders() == {"valve": 9}


def test_one_file_as_items_and_stock_is_asked_about_once(plain):
    (plain / "items.csv").unlink()
    (plain / "stock.csv").rename(plain / "products.csv").write_text(
        "Ident,Unit Price,Lead Time (days),Stock Status,Group,On Hand\n"
        "valve,10,5,Active,A,20\nseal,2,5,Blocked,A,0\nnut,1,5,Active,B,-5\n"
    )
    (plain / "sales.csv").write_text(
        "Item,Due Date,Qty\nvalve,2026-03-14,30\nseal,2026-03-14,3\nnut,2026-03-14,3\n"
    )
    answers = {
        "What does products.csv hold": "both",
        "clearly the item": "Ident",
        "no longer be bought": "without them",
        "'Group' parts": "Some do not",
        "Which do not": ["'B'"],
    }
    assert init(answers | COSTS).count("left out: 'Stock Status'") == 1
    assert orders() == {"valve": 10}


def test_invoices_among_the_sales_become_the_history(plain):
    rows = "".join(f"valve,2026-02-{day:02},10\n" for day in range(1, 29))
    (plain / "sales.csv").write_text(f"Item,Ship Date,Qty\n{rows}")
    init({"Is this a history": "finished", "'Warehouse' parts": "", **COSTS})
    assert orders() == {}
    assert orders("--safety-cover=2")["valve"] > 0


def test_a_decimal_mark_that_one_night_shows_holds_for_the_next(plain):
    (plain / "items.csv").write_text("Item;Unit Price;Lead Time (days)\nvalve;10,50;5\n")
    (plain / "stock.csv").write_text("Item;On Hand\nvalve;25\n")
    (plain / "sales.csv").unlink()
    lotstream("init", "--yes", TODAY)
    (plain / "stock.csv").write_text("Item;On Hand\nvalve;-1.200\n")
    assert orders() == {"valve": 1200}


def test_yes_takes_every_value_and_prints_it(plain):
    (plain / "deep").mkdir()
    shown = lotstream("init", ".", "--yes", TODAY, "--output=deep/firm.toml").stdout
    assert all(words in shown for words in ("'East' (1 row, 20 units)", "'West'", "Taken: 25%"))
    assert orders("--config=deep/firm.toml") == {"valve": 9}
    append(plain / "stock.csv", "valve,North,2\n")
    assert "'North'" in lotstream("init", "--yes", TODAY, "--output=deep/firm.toml").stdout
    assert orders("--config=deep/firm.toml") == {"valve": 7}


def test_yes_lists_what_has_no_safe_answer(plain):
    (plain / "sales.csv").write_text(
        "Item,Due,Qty,Status\nvalve,2026-03-14,1,Open\nvalve,2026-03-14,9,Cancelled\n"
    )
    run = lotstream("init", "--yes", TODAY, status=1)
    assert '--where "sales.Status!=Cancelled"' in run.stderr
    assert "'West'" in run.stdout
    assert "may not be firm orders" in stop()


def test_yes_adds_no_second_file_of_stock_unasked(plain):
    (plain / "stock old.csv").write_text("Item,On Hand\nvalve,900\n")
    assert "stock old.csv may be a sheet" in lotstream("init", "--yes", TODAY, status=1).stderr
    assert "stock old" not in (plain / "lotstream.toml").read_text()


def test_it_needs_a_terminal_or_yes(plain):
    assert "--yes" in lotstream("init", status=1).stderr


def test_yes_does_not_take_a_new_status_that_speaks_against_its_rows(plain):
    (plain / "sales.csv").write_text("Item,Due,Qty,Status\nvalve,2026-03-14,30,Draft\n")
    lotstream("init", "--yes", TODAY, "--where=sales.Status=*")
    append(plain / "sales.csv", "valve,2026-03-14,900,Cancelled\n")
    assert "'Cancelled'" in lotstream("init", "--yes", TODAY, status=1).stderr
    assert "'Cancelled' in the column 'Status'" in stop()


def test_a_file_that_comes_later_is_found_and_one_that_was_declined_is_not_asked_again(plain):
    (plain / "stock old.csv").write_text("Item,On Hand\nvalve,900\n")
    init(
        {
            "stock old.csv hold": "none",
            "stock.csv hold": "stock on hand",
            "'Warehouse' parts": "",
            **COSTS,
        }
    )
    (plain / "purchases.csv").write_text("Item,Due,Qty\nvalve,2026-03-10,4\n")
    (plain / "sales 2026-03-09.csv").write_text("Item,Due Date,Qty\nvalve,2026-03-14,40\n")
    answers = {
        "2026-03-09.csv hold": "sales orders",
        "beside sales.csv": "In its place",
        "Change": "",
    }
    assert "Its name has a date" in init(answers)
    assert orders() == {"valve": 15}
    assert "Nothing is new" in init({})


def test_a_stock_with_terms_is_offered_as_the_items_too(plain):
    (plain / "items.csv").unlink()
    (plain / "stock.csv").write_text(
        "Item,Unit Price,Lead Time,Order Multiple,On Hand\nvalve,10,5,50,3\n"
    )
    init({"stock.csv hold": "", **COSTS})
    assert orders() == {"valve": 50}


def test_a_site_is_asked_about_once_unless_it_does_not_count(plain):
    append(plain / "stock.csv", "valve,Paris,300\n")
    append(plain / "sales.csv", "valve,East,2026-03-14,1\nvalve,Paris,2026-03-14,70\n")
    answers = {"'Warehouse' parts": "Some do", "Which do not": ["Paris"], "added up": "apart"}
    init(answers | {"(?s)sales.csv: do the rows count.*'Paris' [^']*$": "No", **COSTS})
    assert orders() == {"West/valve": 29}


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Warehouse", [f"W{n}" for n in range(20)]),
        ("Plnt", ["1000", "2000"] * 2),
        ("Facility ID", ["F1", "F2"] * 2),
        ("Vendor Consignment", ["Own"]),
    ],
)
def test_columns_that_are_held_to_their_values(plain, heading, values):
    rows = "".join(f"valve,{value},{n}\n" for n, value in enumerate(values))
    (plain / "stock.csv").write_text(f"Item,{heading},On Hand\n{rows}")
    lotstream("init", "--yes", TODAY)
    append(plain / "stock.csv", "valve,3000,400\n")
    assert f"'3000' in the column '{heading}'" in stop()


def test_a_sheet_without_rows_is_read_once_it_has_some(plain):
    (plain / "purchases.csv").write_text("Item,Due,Qty\n")
    init({"no rows": "really", "'Warehouse' parts": "", **COSTS})
    append(plain / "purchases.csv", "valve,2026-03-10,4\n")
    assert orders() == {"valve": 5}
    assert (
        "has not seen the rows of the purchases"
        in lotstream("plan", "--config=lotstream.toml", TODAY).stderr
    )


def test_a_condition_whose_column_is_gone_can_be_dropped(plain):
    lotstream("init", "--yes", TODAY, "--where=stock.Warehouse!=West")
    (plain / "stock.csv").write_text("Item,On Hand\nvalve,25\n")
    init({"is not among the columns": "Drop", "Which": ["West"], "Change": ""})
    assert orders() == {"valve": 9}


def test_one_answer_takes_all_values_of_a_wide_sheet(plain):
    names = [f"Mark {letter}" for letter in "ABCDEFGH"]
    (plain / "stock.csv").write_text(
        f"Item,On Hand,{','.join(names)}\nvalve,20{',Yes' * 8}\nvalve,5{',No' * 8}\n"
    )
    init({"'Mark A' parts": "here and in", **COSTS})
    assert orders() == {"valve": 9}


def test_a_sheet_that_comes_later_is_planned_apart_like_the_others(plain):
    init({"'Warehouse' parts": "planned apart", **COSTS})
    (plain / "purchases.csv").write_text("Item,Warehouse,Due,Qty\nvalve,West,2026-03-10,20\n")
    init({"keeps apart": "apart here too", "Change": ""})
    assert orders() == {"West/valve": 9}


def test_items_with_terms_for_each_site_are_planned_apart(plain):
    (plain / "items.csv").write_text(
        "Item,Warehouse,Unit Price,Lead Time (days),Safety Stock\n"
        "valve,East,10,5,23\nvalve,West,10,5,1\n"
    )
    apart = {"of the stock is one": "apart here too", "of the sales is one": "apart here too"}
    init({"with other terms": "plan each Warehouse apart", **apart, **COSTS})
    assert orders() == {"East/valve": 3, "West/valve": 26}


@pytest.mark.parametrize("sizes", [[40, 41], [f"Tone {letter}" for letter in "ABCDEFGHIJKLMNOP"]])
def test_variants_that_are_numbers_or_many_are_planned_apart(plain, sizes):
    rows = "".join(f"valve,{size},{99 + n}\n" for n, size in enumerate(sizes))
    (plain / "stock.csv").write_text(f"Item,Size,On Hand\n{rows}")
    (plain / "sales.csv").write_text(f"Item,Size,Due Date,Qty\nvalve,{sizes[1]},2026-03-14,130\n")
    answers = {"how much of each line is left": "all of each"} if 40 in sizes else {}
    init(answers | {"does one of these": "Size", "What is 'Size'": "planned apart", **COSTS})
    assert orders() == {f"valve/{sizes[1]}": 34}


@pytest.mark.parametrize("name", ["supplier_invoices.csv", "price history.csv"])
def test_not_every_table_of_the_past_is_taken_for_the_history(plain, name):
    (plain / name).write_text("Item,Date,Qty\nvalve,2026-02-02,500\n")
    assert f"{name} may be a sheet" in lotstream("init", "--yes", TODAY, status=1).stderr
    (plain / name).rename(plain / "sales history.csv")
    assert "history: sales history.csv" in lotstream("init", "--yes", TODAY).stdout


@pytest.mark.parametrize(
    ("heading", "first", "later"),
    [
        ("Hold Code", "", ["QC"]),
        ("Owner", "", [f"Client {letter}" for letter in "ABCDEFGHIJKLMNOP"]),
        ("Owner Name", "Us", ["Us"] * 12 + ["Client A"]),
    ],
)
def test_a_column_with_one_value_or_none_stops_the_run_when_it_gets_others(
    plain, heading, first, later
):
    def write(values):
        rows = "".join(f"valve,{value},{n}\n" for n, value in enumerate(values))
        (plain / "stock.csv").write_text(f"Item,{heading},On Hand\n{rows}")

    write([first] * 6)
    lotstream("init", "--yes", TODAY)
    write(later)
    assert f"'{later[-1]}' in the column '{heading}'" in stop()
    lotstream("init", "--yes", TODAY)
    assert "Nothing is new" in lotstream("init", "--yes", TODAY).stdout


def test_a_column_of_zeros_or_blanks_is_offered_as_a_quantity(plain):
    (stock := plain / "stock.csv").write_text("Item,On Hand,Unavailable,Damaged\nvalve,25,0,\n")
    init({"does one of these": "Unavailable", "What is": "cannot be used", **COSTS})
    stock.write_text("Item,On Hand,Unavailable,Damaged\nvalve,25,10,3\n")
    assert orders() == {"valve": 19}
    init({"does one of these": "Damaged", "What is": "cannot be used", "Change": ""})
    assert orders() == {"valve": 22}


def test_the_answer_about_a_unit_holds_for_that_unit_alone(plain):
    (plain / "items.csv").write_text(
        "Item,Unit,Unit Price,Lead Time (days),Order Multiple\nvalve,pcs,10,5,2\n"
    )
    (purchases := plain / "purchases.csv").write_text("Item,Due,Qty,Unit\nvalve,2026-03-10,1,Box\n")
    init({"than one unit": "that column", "'Warehouse' parts": "", "no purchase": "", **COSTS})
    assert orders() == {"valve": 4}
    purchases.write_text("Item,Due,Qty,Unit\nvalve,2026-03-10,1,Carton\n")
    assert "more than one unit" in stop()


def test_a_usual_box_leaves_the_items_their_own(plain):
    (plain / "items.csv").write_text(
        "Item,Unit,Contents,Unit Price,Lead Time (days)\nbolt,pcs,100,1,5\nnut,pcs,,1,5\n"
    )
    (plain / "stock.csv").unlink()
    (plain / "sales.csv").write_text(
        "Item,Due,Qty,Unit\nbolt,2026-03-14,2,Box\nnut,2026-03-14,2,Box\n"
    )
    answers = {"'nut' is counted": "how many pcs", "Give the factor": "12", **COSTS}
    init(answers, "--column=items.conversion=Contents")
    assert orders() == {"bolt": 200, "nut": 24}


def test_new_names_and_numbers_stop_nothing(plain):
    rows = "".join(f"valve,2026-03-14,1,Buyer {'ABC'[n % 3]},,\n" for n in range(30))
    (plain / "sales.csv").write_text(f"Item,Due,Open Qty,Billing Name,Tracking No.,GTIN\n{rows}")
    init({"'Warehouse' parts": "", **COSTS})
    append(plain / "sales.csv", "valve,2026-03-14,1,Buyer D,1Z-77,4001234567890\n")
    assert orders() == {"valve": 10}
