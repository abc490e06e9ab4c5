"""What people read: tables, CSV files and pages.

`item_plan` is the one view of an item's plan, and `stored_plans` makes it from a store. `rows` and
`plan_tables` spell it for the terminal and for files. `checks` gives the warnings above the list,
and `prices` the value of a row.

The buyer's page gets a `page_item` for each item, from `plan_page` or from `live_page`. The other
pages are `costs_page` and that of `tune_result`. `page` joins any of them with its `assets`, and
`live` is what a daemon serves.
"""
