"""Tables of demand, of terms and of holidays, as people save them. Import only from here.

A guess is allowed only where no other reading is plausible. Any other doubt stops the run, with
the flags that settle it. A table of demand is read twice, so that memory never holds its rows:

    grid      rows of cells, from a workbook or text (workbook, aligned)
    layout    where the header, items, periods and quantities are (headings, stacked)
    body      the rows below it, in chunks, without totals and what --where leaves out
    survey    the first reading: what each column holds
    meaning   what the other columns say about the demand
    demand    the second reading: the sum for each item and period (periods, numbers)
"""

from lotstream.files.tables.demand import Table, read_table
from lotstream.files.tables.grid import open_content
from lotstream.files.tables.holidays import read_holidays
from lotstream.files.tables.items import read_items

__all__ = ["Table", "open_content", "read_holidays", "read_items", "read_table"]
