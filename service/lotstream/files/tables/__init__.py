"""Tables of demand, of terms and of holidays, as people save them. Import only from here.

A guess is allowed only where no other reading is plausible. Any other doubt stops the run, with
the flags that settle it. `grid` turns a `workbook` or text into rows of cells. `headings`,
`numbers` and `periods` read single cells for `demand`, `items` and `holidays`.
"""

from lotstream.files.tables.demand.table import Table, read_table
from lotstream.files.tables.grid import open_content
from lotstream.files.tables.holidays import read_holidays
from lotstream.files.tables.items import read_items

__all__ = ["Table", "open_content", "read_holidays", "read_items", "read_table"]
