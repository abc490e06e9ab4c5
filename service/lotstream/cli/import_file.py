"""What `plan` and `orders` share: the orders to place, in the ERP's own import file."""

from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from lotstream.cli.options import Parser, note
from lotstream.errors import LotstreamError
from lotstream.files.cells import listed
from lotstream.files.formatting import counted
from lotstream.files.output import write_whole
from lotstream.files.tables import split_sheet
from lotstream.files.templates import OrderLine, WorkbookTemplate, read_template
from lotstream.report.order_lines import OrderToPlace, order_lines
from lotstream.settings.model import Settings
from lotstream.settings.values import SHEETS


def add_template(parser: Parser) -> None:
    text = "your ERP's import file, with names such as {item}"
    parser.add_argument("--template", type=Path, metavar="FILE", help=text)
    text = "where to write it, with a row for each line to order"
    parser.add_argument("--output", type=Path, metavar="FILE", help=text)


class ImportFile:
    """The --template and the --output of a command line."""

    def __init__(self, args: Namespace, settings: Settings) -> None:
        """Read the template and check both paths, before any work is done."""
        if not (args.template and args.output):
            raise LotstreamError("--template and --output go together")
        self._path: Path = args.output
        self._settings, self._template = settings, read_template(args.template, settings, note)
        sheets = (path for name in (*SHEETS, "history") for path in settings.files_of(name))
        inputs = [args.template, args.config, settings.state, *(split_sheet(p)[0] for p in sheets)]
        if self._path.resolve() in {path.resolve() for path in inputs if isinstance(path, Path)}:
            raise LotstreamError(f"--output {self._path} would overwrite a file that is read")
        if not self._path.parent.is_dir():
            raise LotstreamError(f"--output {self._path} is in a folder that does not exist")
        is_workbook = isinstance(self._template, WorkbookTemplate)
        if is_workbook != (self._path.suffix.lower() == ".xlsx"):
            kind = "a workbook, so it must" if is_workbook else "text, so it must not"
            raise LotstreamError(f"--output {self._path} will be {kind} end in .xlsx")

    def write(self, orders: Iterable[OrderToPlace], have_sites: bool) -> None:
        """Write the orders that can be bought as they are, and name the others."""
        wanted, names = [], self._template.rows.names
        left_out: dict[str, list[str]] = {}
        for order in orders:
            if order.row.get("made"):
                continue
            if order.row.get("stock_unknown"):
                left_out.setdefault("their stock must be counted first", []).append(
                    order.row["item"]
                )
            elif "supplier" in names and not order.supplier:
                left_out.setdefault("they have no supplier", []).append(order.row["item"])
            else:
                wanted.append(order)
        lines = list(order_lines(wanted, have_sites))
        write_whole(self._path, self._template.filled(lines, note), "--output")
        for why, items in left_out.items():
            note(f"warning: not in {self._path}, since {why}: {listed(dict.fromkeys(items))}")
        self._check_lines(wanted, lines)
        purchases = counted(len({line.purchase_id for line in lines}), "purchase order")
        note(f"wrote {self._path}: {counted(len(lines), 'line')} on {purchases}")

    def _check_lines(self, orders: list[OrderToPlace], lines: list[OrderLine]) -> None:
        """Name the items that a person should look at before the file is imported."""
        settings, rows = self._settings, [order.row for order in orders]
        converted = {order.row["item"] for order in orders if order.terms.purchase_factor}
        has_other_units = settings.unit or any(
            text.startswith("purchases") and ".factor=" in text for text in settings.column
        )
        doubts = {
            "unusual": [row["item"] for row in rows if "unusual" in row],
            "short of their supplier's minimum": [
                row["item"] for row in rows if "short_of_minimum" in row.get("purchase", ())
            ],
            "not a whole unit of purchase, for lack of a pack_size": [
                line.item for line in lines if line.item in converted and line.quantity % 1
            ],
        }
        if has_other_units and "unit" not in self._template.rows.names:
            why = "in the unit of the stock, since the items sheet gives no factor"
            doubts[why] = [line.item for line in lines if line.item not in converted]
        for why, items in doubts.items():
            if items:
                note(f"warning: lines of {self._path} are {why}: {listed(dict.fromkeys(items))}")
