"""A synthetic factory's sheets on Monday 9 March 2026. Rows are parted by `|`."""

import csv
import io
from collections import Counter
from decimal import Decimal

from tests.support.sheets import write_sheets
from tests.support.tools import lotstream

TODAY = "2026-03-09"
BOM = "Parent Item,Component,Quantity per"
ITEM = "Item,Unit Price,Lead Time (days)"
SALE = "Order No.,Item,Due Date,Outstanding Qty"
PURCHASE = "PO No.,Item,Expected Receipt Date,Outstanding Qty"
WORK_ORDER = "Order No.,Item,Due Date,Outstanding Qty,Issued"
USUAL = {
    "items": f"{ITEM}|valve,10,5|seal,10,5",
    "bom": f"{BOM}|pump,valve,2",
    "sales": f"{SALE}|SO-1,pump,2026-03-14,100",
}
"""Pumps take no time to make, so the parts for these 100 must be ordered today."""


class Factory:
    def __init__(self, folder):
        self.folder = folder

    def write(self, **sheets):
        """Write these sheets, and the usual ones unless they are None. Return the paths."""
        given = {name: rows for name, rows in (USUAL | sheets).items() if rows is not None}
        texts = {n: f"{r}\n".replace("|", "\n") if type(r) is str else r for n, r in given.items()}
        return write_sheets(self.folder, **texts)

    def run(self, *flags, status=0, **sheets):
        costs = "--setup-cost=20", "--carrying-rate=25%", f"--today={TODAY}"
        result = lotstream("plan", *costs, *flags, status=status, **self.write(**sheets))
        self.said = result.stderr
        return result.stdout

    def rows(self, *flags, **sheets):
        return list(csv.DictReader(io.StringIO(self.run("--format=csv", *flags, **sheets))))

    def orders(self, *flags, **sheets):
        """Return what is to be ordered or made today."""
        found = Counter()
        for row in self.rows(*flags, **sheets):
            if row["action"] == "place":
                found[row["item"]] += Decimal(row["quantity"])
        return dict(found)

    def stop(self, *flags, **sheets):
        """Return what a run says that must stop."""
        self.run(*flags, status=1, **sheets)
        return self.said
