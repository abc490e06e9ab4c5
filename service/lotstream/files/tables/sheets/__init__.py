"""The stock, sales and purchases that an ERP exports. `contents` reads them all, and the items.

`kinds` lists each sheet's fields. `stock` and `lines` have their own few rules, and both leave out
the `other_rows`, such as totals. A line has `quantities`, `due_dates` and `line_statuses`, and goes
into `line_arrays`. `codes` and `conversion` then bring the sheets to one code and unit an item.
"""

from lotstream.files.tables.sheets.contents import read_contents
from lotstream.files.tables.sheets.due_dates import LONG_OVERDUE_DAYS, long_overdue
from lotstream.files.tables.sheets.line_arrays import Lines, LinesByItem

__all__ = ["LONG_OVERDUE_DAYS", "Lines", "LinesByItem", "long_overdue", "read_contents"]
