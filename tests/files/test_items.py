from decimal import Decimal

import pytest

from lotstream.errors import LotstreamError
from lotstream.files.items import read_items
from lotstream.settings.model import Settings


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "items").write_text(text, encoding)
    items = read_items(tmp_path / "items", Settings(), lambda note: None)
    return {name: terms.model_dump(exclude_none=True) for name, terms in items.items()}


def test_an_items_file_is_read_like_other_tables(tmp_path):
    text = (
        "Terms 2026\nSKU;Supplier;K;Holding cost (per year);Lead Time;Rule\n"
        "007;x;1.200,5;0,4;7;Groff\nplant-1/*;;9\n"
    )
    assert read(tmp_path, text, "utf-16") == {
        "007": {
            "setup_cost": Decimal("1200.5"),
            "holding_cost_per_year": Decimal("0.4"),
            "lead_time": 7,
            "rule": "groff",
        },
        "plant-1/*": {"setup_cost": 9},
    }


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("item,K\na,0\n", "line 2, column 2 .* above 0"),
        ("item,lead_time\na,1.5\n", "line 2, column 2 .* integer"),
        ("item,rule\na,hstra\n", "Did you mean hstar"),
        ("item,K\na,1\na,2\n", "line 3, .* also on line 2"),
        ("item,K,holdng_cost\na,1,2\n", "Did you mean holding_cost"),
        ("item,K,Lead time (days)\na,1,2\n", "Did you mean lead_time"),
        ("item,K,Holding cost %\na,1,25\n", "Costs are money"),
        ("item,K,setup cost\na,1,2\n", "both setup_cost"),
        ("a,1\n", "needs a header"),
    ],
)
def test_a_bad_items_file(tmp_path, text, words):
    with pytest.raises(LotstreamError, match=words):
        read(tmp_path, text)
