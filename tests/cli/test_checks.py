"""What `plan` says above its list. It is 9 March, and an order takes 5 days."""

import re

import pytest

from lotstream.cli.main import main
from tests.support.march import march
from tests.support.sheets import write_sheets

SOUND = {
    "items": "Item,Price,Lead Time,Supplier\nbolt,2,5d,North\nnut,3,5d,North\n",
    "stock": "Item,On Hand\nbolt,1\n",
    "sales": f"Item,Due,Qty\nbolt,{march(14)},11\nnut,{march(20)},5\n",
    "purchases": f"PO,Item,Due,Qty\nPO-1,nut,{march(20)},5\n",
}


@pytest.fixture
def plan(tmp_path, capsys):
    def run(*flags, **sheets):
        """Return the warnings and the list, for the sound sheets with some replaced."""
        paths = write_sheets(tmp_path, **SOUND | sheets)
        files = [f"--{name}={path}" for name, path in paths.items()]
        costs = ["--setup-cost=20", "--carrying-rate=25%"]
        assert main(["plan", f"--today={march(9)}", *costs, *files, *flags]) == 0
        shown, errors = capsys.readouterr()
        return "\n".join(re.findall("^warning: (.*)", errors, re.MULTILINE)), shown

    return run


def shipped(*days, notice=0):
    rows = [["bolt", march(day), march(day - notice), 10, 10] for day in days]
    return [["Item", "Due", "Order Date", "Qty", "Shipped"], ["nut", march(20), "", 5, 0], *rows]


def codes(heading, *names):
    return [["Item", heading], *([name, 5] for name in names)]


A, B = ([f"{letter}{n}" for n in range(20)] for letter in "AB")
FIRM = {"items": [["Item", "Price", "Lead Time"], *([n, 1, 5] for n in [*A, "bolt", "nut"])]}
UNNEEDED = SOUND["purchases"] + f"PO-2,nut,{march(30)},7\n"
FIRES = {
    "no known demand": (
        [],
        {"purchases": UNNEEDED + f"PO-3,bolt,{march(60)},2\n"},
        r"no known demand needs 2 of 3 purchase lines \(worth 25.00\)\..*--booked-only",
    ),
    "sold lately": (
        [],
        {"sales": shipped(1, -70, notice=5)},
        r"1 item sold .* short or unknown notice .*40.00.*'bolt'.*--safety-cover 1.*",
    ),
    "no lead time": (
        [],
        {"items": "Item,Price,Lead Time\nbolt,2,\nnut,3,5\nidle,1,\n"},
        r"1 item without a lead time .*22.00\): 'bolt'\. .*--lead-time",
    ),
    "other codes": (
        [],
        FIRM | {"stock": codes("On Hand", "A0", *B[1:])},
        r"no other sheet has 19 of the 20 codes of the stock, with 95 units: 'B1'.*stock.item=.*",
    ),
    "negative stock": (
        [],
        {"stock": "Item,On Hand\nbolt,11\nnut,-7\n", "purchases": UNNEEDED.replace("30", "25")},
        r"negative stock is the only reason for 1 order \(worth 21.00\): 'nut'\. Count.*",
    ),
    "late in the week": (
        ["--calendar=week", f"--today={march(12)}"],
        {},
        r"the period began 3 days ago, so 1 order \(worth 20.00\) may .*--calendar day",
    ),
    "a price that is far off": (
        [],
        {"purchases": f"PO,Item,Due,Qty,Price\nPO-1,nut,{march(20)},5,368064\n"},
        r"on 1 purchase line, the price .*PO-1 of 'nut' has 368064, against 3\..*",
    ),
    "not all demand is booked in time": (
        ["--booked-only"],
        {"sales": shipped(1, 2, notice=1)},
        r"1 item sold .*'bolt'.*",
    ),
}
SILENT = {
    "sound sheets": ([], {}),
    "half of the purchases are needed": ([], {"purchases": UNNEEDED}),
    "all demand is booked": (
        ["--booked-only"],
        FIRES["no known demand"][1] | {"sales": [row[:2] + row[3:] for row in shipped(1, 2)]},
    ),
    "one sale": ([], {"sales": shipped(1)}),
    "sales long ago": ([], {"sales": shipped(-90, -100)}),
    "sales with notice": ([], {"sales": shipped(1, 2, notice=6)}),
    "a safety stock": (["--safety-stock=5"], {"sales": shipped(1, 2)}),
    "a lead time of 0": (["--lead-time=0"], FIRES["no lead time"][1]),
    "few items have stock": ([], FIRM | {"stock": codes("On Hand", *A[:3])}),
    "the stock has more items": ([], FIRM | {"stock": codes("On Hand", *A, *B, "C", "D")}),
    "the codes are meant so": (["--match-codes=exact"], FIRES["other codes"][1]),
    "negative stock and a sale": ([], {"stock": "Item,On Hand\nbolt,-7\n"}),
    "the week begins today": (["--calendar=week"], {}),
}


@pytest.mark.parametrize("case", FIRES)
def test_a_check_gives_its_count_its_value_and_its_remedy(plan, case):
    flags, sheets, words = FIRES[case]
    assert re.fullmatch(words, plan(*flags, **sheets)[0])


@pytest.mark.parametrize("case", SILENT)
def test_a_check_is_silent_without_cause(plan, case):
    flags, sheets = SILENT[case]
    assert plan(*flags, **sheets)[0] == ""


def test_findings_add_up_over_batches_of_items(plan):
    purchases = [["Item", "Due", "Qty"], *([f"part-{n}", march(20), 2] for n in range(1500))]
    items = "Item,Price,Lead Time\n*,3,5\n"
    warnings, _ = plan(items=items, purchases=purchases)
    assert "needs 1,500 of 1,500 purchase lines (worth 9,000.00)" in warnings


def test_purchases_without_known_demand_are_counted_and_not_headed_to_cancel(plan):
    sheets = {"sales": f"Item,Due,Qty\nbolt,{march(9)},1\n", "purchases": UNNEEDED}
    _, shown = plan(**sheets)
    assert "cancel" not in shown.lower()
    assert "PO-1" not in shown
    assert "Purchases that no known demand needs: 2 lines, worth 36.00" in shown
    assert "To cancel: 2 lines, worth 36.00" in plan("--booked-only", **sheets)[1]
