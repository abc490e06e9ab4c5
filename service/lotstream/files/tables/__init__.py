"""Tables as people save them, such as demand, items and an ERP's sheets. Import only from here.

A guess is allowed only where no other reading is plausible. Any other doubt stops the run, with the
settings that settle it. What is not read is shown as `left_out`, and a `known` layout is held to.

`grid` turns text or `workbooks` into rows of cells. `demand` reads those as they come, while
`items`, `suppliers` and `sheets` hold them in a `sheet`. All share `headings`, `totals`,
`units` and `statuses`.
"""

from typing import TYPE_CHECKING

from lotstream.files.tables.conditions import all_rows, only, without
from lotstream.files.tables.demand.table import Table, read_table
from lotstream.files.tables.grid import open_content, split_sheet
from lotstream.files.tables.headings import code_place
from lotstream.files.tables.holidays import read_holidays
from lotstream.files.tables.items.table import read_item_column, read_items
from lotstream.files.tables.known import FileLayout, new_values
from lotstream.files.tables.left_out import Holds, OtherColumn, group_text, left_out_lines
from lotstream.files.tables.statuses import is_doubtful
from lotstream.files.tables.suppliers.table import read_suppliers
from lotstream.files.tables.units import is_counted_whole, unit_name
from lotstream.files.tables.workbooks import is_workbook, read_workbook

if TYPE_CHECKING:
    from lotstream.files.tables.sheets import (
        KINDS,
        LONG_OVERDUE_DAYS,
        Contents,
        ForecastRows,
        FoundTable,
        Lines,
        LinesByItem,
        SheetSize,
        counterpart,
        kept_apart,
        long_overdue,
        places_of,
        read_contents,
        read_layouts,
        tables_in,
    )
else:

    def __getattr__(name: str) -> object:
        """Import `sheets` on first use, since it needs numpy, and a daemon needs neither."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from lotstream.files.tables import sheets

        return getattr(sheets, name)


__all__ = [
    "KINDS",
    "LONG_OVERDUE_DAYS",
    "Contents",
    "FileLayout",
    "ForecastRows",
    "FoundTable",
    "Holds",
    "Lines",
    "LinesByItem",
    "OtherColumn",
    "SheetSize",
    "Table",
    "all_rows",
    "code_place",
    "counterpart",
    "group_text",
    "is_counted_whole",
    "is_doubtful",
    "is_workbook",
    "kept_apart",
    "left_out_lines",
    "long_overdue",
    "new_values",
    "only",
    "open_content",
    "places_of",
    "read_contents",
    "read_holidays",
    "read_item_column",
    "read_items",
    "read_layouts",
    "read_suppliers",
    "read_table",
    "read_workbook",
    "split_sheet",
    "tables_in",
    "unit_name",
    "without",
]
