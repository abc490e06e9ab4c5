"""The table of suppliers, as people and ERPs write it."""

from fractions import Fraction

import pytest

from lotstream.errors import LotstreamError
from lotstream.files.tables import read_suppliers
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings
from tests.support.sheets import offered, pasted, stopping, workbook


@pytest.fixture
def read(tmp_path):
    def terms(content, **settings):
        (path := tmp_path / "table").write_bytes(
            content.encode() if type(content) is str else content
        )
        found = read_suppliers(path, Settings(**settings), Calendar(), lambda note: None)
        return {name: own.given() for name, own in found.items()}

    return terms


def test_it_has_the_cost_the_minimum_and_any_term(read):
    text = (
        "Lieferanten 2026\nLieferant;Bestellkosten;Mindestbestellwert (EUR);Line Cost;Lieferzeit;Rule\n"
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
        ("Supplier,MOV\nNorth,$500\nSouth,€500\n", "Convert them"),
        ("Supplier,MOV,Currency\nNorth,500,EUR\nSouth,500,USD\n", "several currencies"),
        ("Supplier,MOV,Currency\nNorth,500,\nSouth,500,USD\n", "several currencies"),
    ],
)
def test_what_cannot_be_read_names_its_cause(read, text, words):
    with stopping(words):
        read(text)
