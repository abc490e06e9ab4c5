"""A term that is declared, and nothing more, reaches every place that terms go to."""

import json

import pytest

from tests.support.client import event
from tests.support.later_release import LaterRelease
from tests.support.tools import parse

pytestmark = pytest.mark.slow

# Its type and kind, as a flag and as that is journalled, then in a cell and as planning gets that.
NEW_TERMS = {
    "quarantine": ("int", "DURATION", "2w", 14, "3 weeks", "21"),
    "display_stock": ("int", "QUANTITY", "2.5", "2.5", "7", "7000000"),
    "consigned": ("bool", "SWITCH", True, True, "no", "False"),
    "breakage": ("Fraction", "RATE", "10%", "0.1", "25%", "1/4"),
    "packing_cost": ("Fraction", "COST", "40", "40", "12.5", "25/2"),
    "storage_place": ("str", "TEXT", "none", "none", "M8 x=20%", "M8 x=20%"),
}
STORED_TERMS = """
import json, pathlib, sys
from lotstream.store.location import Location

with Location(pathlib.Path(sys.argv[1])).reader() as store:
    print(json.dumps(store.item("nut").terms.given.given(), default=str))
"""


@pytest.fixture
def release(tmp_path):
    declarations = "".join(
        f'    {name}: Annotated[{type} | None, Term(Kind.{kind}, "New.", _RELEASE)] = None\n'
        for name, (type, kind, *_) in NEW_TERMS.items()
    )
    later, method = LaterRelease(tmp_path / "later"), "    def given(self)"
    return later.edit("planning/terms/given.py", method, f"{declarations}\n{method}")


def column(number):
    return {name: row[number] for name, row in NEW_TERMS.items()}


async def test_it_goes_from_flags_and_the_items_file_to_the_journal_and_back(lab, release):
    assert "--quarantine PERIODS" in release.lotstream("run", "--help-all")
    headings = ",".join(name.replace("_", " ").title() for name in NEW_TERMS)
    items = lab.folder / "items.csv"
    items.write_text(f"Item,{headings}\nnut,{','.join(column(4).values())}\n")
    client = await lab.client(lab.embedded())
    settings = {"mode": "release", "calendar": "day", "items": items, **column(2)}
    daemon = await release.daemon(lab, client.broker, **settings).start()
    await client.send(event("2026-03-06", 5, "nut"))
    await client.got("orders")
    await daemon.stop()

    journal = release.lotstream("export", state=daemon.state)
    terms = parse(journal.splitlines()[0])
    assert column(3).items() <= terms["defaults"].items()
    assert terms["items"]["nut"].keys() == NEW_TERMS.keys()
    stored = json.loads(release.python("-c", STORED_TERMS, daemon.state))
    assert {name: str(stored[name]) for name in NEW_TERMS} == column(5)
    # This replans from the journal's terms, and compares them with those in the item's state.
    assert release.lotstream("verify", state=daemon.state).startswith("ok")
