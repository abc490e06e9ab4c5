"""A table of demand. `table` reads it twice, so that memory never holds its rows.

`layout` finds the header, in which `fields` finds the item, the period and the quantity. `body`
gives the rows below it. The first reading collects `column_values`, which `columns` and
`other_columns` check. The second makes `sums`.
"""
