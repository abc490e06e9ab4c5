"""A table of demand. `table` reads it twice, so that memory never holds its rows.

`layout` finds the header, and `body` gives the rows below it. The first reading collects
`column_values`, which `columns`, `row_kinds` and `units_of_measure` check. The second makes `sums`.
"""
