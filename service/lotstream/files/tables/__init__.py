"""Tables as people save them: demand, items, holidays, and an ERP's sheets. Import only from here.

A guess is allowed only where no other reading is plausible. Any other doubt stops the run, with
the flags that settle it. `grid` turns a `workbook` or text into rows of cells. `demand` reads those
as they come, while `items` and `sheets` hold them in a `sheet`. All three share the rest.
"""

from typing import TYPE_CHECKING

from lotstream.files.tables.demand.table import Table, read_table
from lotstream.files.tables.grid import open_content, split_sheet
from lotstream.files.tables.holidays import read_holidays
from lotstream.files.tables.items.table import read_item_column, read_items

if TYPE_CHECKING:
    from lotstream.files.tables.sheets import (
        LONG_OVERDUE_DAYS,
        Lines,
        LinesByItem,
        long_overdue,
        read_contents,
    )
else:

    def __getattr__(name: str) -> object:
        """Import `sheets` on first use, since it needs numpy, and a daemon needs neither."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from lotstream.files.tables import sheets

        return getattr(sheets, name)


__all__ = [
    "LONG_OVERDUE_DAYS",
    "Lines",
    "LinesByItem",
    "Table",
    "long_overdue",
    "open_content",
    "read_contents",
    "read_holidays",
    "read_item_column",
    "read_items",
    "read_table",
    "split_sheet",
]
