"""What people read: tables, CSV files and pages.

`item_plan` is the one view of an item's plan. `stored_plans` makes it from a store, and `plan_page`
from the sheets. `rows`, `plan_tables` and `worklist` spell it, and `page` puts a page together.
`checks` gives the warnings above the list, and `prices` the value of a row.
"""
