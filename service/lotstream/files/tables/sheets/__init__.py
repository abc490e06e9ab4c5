"""The sheets that an ERP exports. `reading` reads each file, and `contents` joins them.

`kinds` lists each sheet's fields. `stock` and `lines` have their own few rules, and both leave out
the `other_rows`, such as totals. A line has `quantities`, `due_dates` and `line_statuses`, and a
purchase may have `prices`. It goes into `line_arrays`, as the rows of a `pivot` and the `history`
do. The `forecast` has `forecast_periods`, which stand for `buckets`, and goes into `forecast_rows`.
The `bom` has `bom_columns`, `bom_doubts`, `bom_amounts` and `bom_repeats`, and goes into
`bom_rows`. `work_orders` are lines with two more fields. `conversion` notes the units of all these.
`codes` and `stock_units` bring the files to one code and one unit an item, and `overlap` checks
that no row is in two. `folder` guesses which file is which sheet.
"""

from lotstream.files.tables.sheets.contents import Contents, read_contents, read_layouts
from lotstream.files.tables.sheets.due_dates import LONG_OVERDUE_DAYS, long_overdue
from lotstream.files.tables.sheets.folder import FoundTable, tables_in
from lotstream.files.tables.sheets.forecast_rows import ForecastRows
from lotstream.files.tables.sheets.line_arrays import Lines, LinesByItem, places_of
from lotstream.files.tables.sheets.reading import KINDS
from lotstream.files.tables.sheets.sites import counterpart, kept_apart
from lotstream.files.tables.sheets.sizes import SheetSize

__all__ = [
    "KINDS",
    "LONG_OVERDUE_DAYS",
    "Contents",
    "ForecastRows",
    "FoundTable",
    "Lines",
    "LinesByItem",
    "SheetSize",
    "counterpart",
    "kept_apart",
    "long_overdue",
    "places_of",
    "read_contents",
    "read_layouts",
    "tables_in",
]
