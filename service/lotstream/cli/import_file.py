"""What `plan` and `orders` share: the orders to place, in the ERP's own import file."""

import re
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from lotstream.cli.options import note
from lotstream.cli.output_file import check_output
from lotstream.errors import LotstreamError
from lotstream.files.cells import listed
from lotstream.files.formatting import counted
from lotstream.files.output import write_whole
from lotstream.files.templates import OrderLine, WorkbookTemplate, read_template
from lotstream.report.order_lines import OrderToPlace, order_lines
from lotstream.settings.model import Settings


class ImportFile:
    """The --template and the --output of a command line."""

    def __init__(self, args: Namespace, settings: Settings) -> None:
        """Read the template and check both paths, before any work is done."""
        if not args.output:
            raise LotstreamError("--template needs --output, the file to write")
        self._path: Path = args.output
        self._settings, self._template = settings, read_template(args.template, settings, note)
        check_output(args, settings)
        is_workbook = isinstance(self._template, WorkbookTemplate)
        if is_workbook != (self._path.suffix.lower() == ".xlsx"):
            kind = "a workbook, so it must" if is_workbook else "text, so it must not"
            raise LotstreamError(f"--output {self._path} will be {kind} end in .xlsx")

    def write(self, orders: Iterable[OrderToPlace]) -> None:
        """Write the orders that can be bought as they are, and name the others."""
        wanted, left_out = [], defaultdict[str, list[str]](list)
        for order in orders:
            if why := self._why_left_out(order):
                left_out[why].append(order.row["item"])
            elif not order.row.get("made"):
                wanted.append(order)
        lines = list(order_lines(wanted))
        write_whole(self._path, self._template.filled(lines, note), "--output")
        for why, items in left_out.items():
            note(f"warning: not in {self._path}, since {why}: {listed(dict.fromkeys(items))}")
        for text in self._remarks(wanted, lines):
            note(text)
        purchases = counted(len({line.purchase_id for line in lines}), "purchase order")
        note(f"wrote {self._path}: {counted(len(lines), 'line')} on {purchases}")

    def _why_left_out(self, order: OrderToPlace) -> str | None:
        names = self._template.rows.names
        if order.row.get("made"):
            return None
        if order.row.get("stock_unknown"):
            return "their stock must be counted first"
        if "supplier" in names and not order.supplier:
            return "they have no supplier"
        if order.code is None and not names.isdisjoint({"site", "code", "variant"}):
            return "the items file has no row for their code alone, to tell that from the site"
        return None

    def _remarks(self, orders: list[OrderToPlace], lines: list[OrderLine]) -> Iterator[str]:
        """Say what a person should look at before the file is imported."""
        settings, names = self._settings, self._template.rows.names
        purchases = [order.row["purchase"] for order in orders if "purchase" in order.row]
        converted = [line for line in lines if line.quantity != line.stock_quantity]
        doubts = {
            "these lines are unusual": [o.row["item"] for o in orders if "unusual" in o.row],
            "these suppliers' orders are short of their minimum": [
                purchase["supplier"] for purchase in purchases if "short_of_minimum" in purchase
            ],
        }
        if "quantity" in names:
            doubts["these are not a whole unit of purchase, for lack of a pack_size"] = [
                line.item for line in converted if line.quantity % 1
            ]
        if "quantity" in names and "unit" not in names:
            doubts["these count in the unit of purchase, and the template has no {unit}"] = [
                line.item for line in converted
            ]
            if settings.unit or any(re.match(r"purchases\d*\.factor=", c) for c in settings.column):
                doubts["these count in the unit of the stock, since they have no factor"] = [
                    line.item for line in lines if line.quantity == line.stock_quantity
                ]
        for why, found in doubts.items():
            if found:
                yield f"warning: in {self._path}, {why}: {listed(dict.fromkeys(found))}"
