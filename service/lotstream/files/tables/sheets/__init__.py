"""The stock, sales and purchases that an ERP exports. `contents` reads them all, and the items.

`headings` says which columns may hold each field, and `erp_sheet` picks among them, once
`totals_and_remarks` are dropped. `stock` adds up what is on hand, unless `stock_checks` asks first.
`lines` puts a line's `open_quantities` and `due_dates` into `line_arrays`, if `line_statuses` and
`goods` find it to be an order for goods. `codes` and `unit_conversion` check that the sheets agree.
"""

from lotstream.files.tables.sheets.contents import read_contents
from lotstream.files.tables.sheets.due_dates import LONG_OVERDUE_DAYS, long_overdue
from lotstream.files.tables.sheets.line_arrays import Lines, LinesByItem

__all__ = ["LONG_OVERDUE_DAYS", "Lines", "LinesByItem", "long_overdue", "read_contents"]
