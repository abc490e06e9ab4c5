"""The table of suppliers, as people and ERPs write it."""

from fractions import Fraction

import pytest

from lotstream.errors import LotstreamError
from lotstream.files.tables import read_suppliers
from lotstream.planning.terms import PartialTerms
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings
from tests.support.sheets import offered, pasted, stopping, workbook


@pytest.fixture
def notes():
    return []


@pytest.fixture
def read(tmp_path, notes):
    def terms(content, items=None, **settings):
        (path := tmp_path / "table").write_bytes(
            content.encode() if type(content) is str else content
        )
        rows = {name: PartialTerms(**own) for name, own in (items or {}).items()}
        found = read_suppliers(path, Settings(**settings), Calendar(), rows, notes.append)
        return {name: own.given() for name, own in found.items()}

    return terms


def test_it_has_the_cost_the_minimum_and_any_term(read):
    text = (
        "Lieferanten 2026\n"
        "Lieferant;Bestellkosten;Mindestbestellwert (EUR);Line Cost;Lieferzeit;Rule\n"
        "Müller;60,50 €;1.200,00;5;2w;guarded\nSouth;0;;;;\nEast;;NA;;;\n"
    )
    money = {"supplier_cost": Fraction("60.5"), "supplier_minimum": 1200, "setup_cost": 5}
    assert read(text) == {
        "Müller": money | {"lead_time": 14, "rule": "guarded"},
        "South": {"supplier_cost": 0},
        "East": {},
    }


def test_a_name_goes_before_a_number_as_in_the_items(read):
    text = "Vendor No.,Name,Order Cost,Phone\n10000,North,60,555\n"
    assert list(read(text)) == ["North"]
    assert list(read(text, column=["suppliers.supplier=Vendor No."])) == ["10000"]


@pytest.mark.parametrize("heading", ["No.,Name", "ID,Display Name", "Konto,Firma"])
@pytest.mark.parametrize("name", ["10000", "North"])
def test_the_column_counts_that_has_the_suppliers_of_the_items(read, heading, name):
    text = f"{heading},Order Cost\n10000,North,60\n20000,South,5\n"
    assert read(text, {"valve": {"supplier": name}})[name] == {"supplier_cost": 60}


@pytest.mark.parametrize(("in_items", "in_table"), [("South", "SOUTH"), ("100", "000100")])
def test_a_supplier_that_is_spelled_otherwise_stops_the_run(read, notes, in_items, in_table):
    table = f"Supplier,Order Cost\n{in_table},60\n", {"fan": {"supplier": in_items}}
    with stopping("match only without their leading zeros or case"):
        read(*table)
    assert read(*table, match_codes="loose")[in_items] == {"supplier_cost": 60}
    assert in_items not in read(*table, match_codes="exact")
    assert f"warning: not in this table, and so on the default terms: '{in_items}'" in notes[-1]


def test_the_composition_of_accents_makes_no_difference(read):
    assert "Süd" in read("Supplier,Order Cost\nSu\u0308d,60\n", {"fan": {"supplier": "Süd"}})


def test_it_warns_of_a_blocked_supplier_and_of_an_items_lead_time_of_0(read, notes):
    items = {"fan": {"supplier": "South", "lead_time": 0}, "valve": {"supplier": "North"}}
    read("Supplier,Lead Time,Blocked\nSouth,7,\nNorth,5,All\nUnused,5,All\n", items)
    assert "lead time of 0 goes before their supplier's: 'fan'." in str(notes)
    assert "still ordered from: 'North'." in str(notes)


def test_its_tab_is_found_among_others(read):
    rows = [["Supplier", "MOV"], ["North", 500]]
    book = workbook(Items=[["Item", "Supplier"], ["valve", "North"]], Suppliers=rows)
    assert read(book) == {"North": {"supplier_minimum": 500}}


@pytest.mark.parametrize(
    ("heading", "term"),
    [
        ("Minimum", "supplier_minimum"),
        ("MOQ", "supplier_minimum"),
        ("Freight", "supplier_cost"),
        ("Delivery Days", "lead_time"),
    ],
)
def test_a_column_that_may_be_a_term_stops_the_run_with_its_answers(read, heading, term):
    text = f"Supplier,Line Cost,{heading}\nNorth,5,40\n"
    with pytest.raises(LotstreamError, match="may be a term") as stop:
        read(text)
    first, *_, last = map(pasted, offered(stop.value))
    assert read(text, **first) == {"North": {"setup_cost": 5, term: 40}}
    assert read(text, **last) == {"North": {"setup_cost": 5}}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Supplier,Order Cost\n", "no rows"),
        ("Supplier,City\nNorth,Lyon\n", "has no term"),
        ("Who,Order Cost\nNorth,5\n", "no column is plainly the supplier"),
        ("Supplier,Order Cost\nNorth,5\nNorth,6\n", "line 3: 'North' is also on line 2"),
        ("Supplier,Order Cost\nNorth,5\n,6\n", "line 3: the supplier is blank"),
        ("Supplier,Order Cost\nNorth,five\n", "line 2, .* not a number"),
        ("Supplier,Order Cost\nNorth,-5\n", "line 2, "),
        ("Supplier,MOV\nNorth,$500\nSouth,€500\n", "several currencies"),
        ("Supplier,MOV,Currency\nNorth,500,EUR\nSouth,500,USD\n", "several currencies"),
        ("Supplier,MOV,Currency Code\nNorth,500,\nSouth,500,USD\n", "several currencies"),
    ],
)
def test_what_cannot_be_read_names_its_cause(read, text, words):
    with stopping(words):
        read(text)
