"""The items file: a row of terms for each item or pattern.

A column that may change what to buy is read, or it stops the run. `fields` knows the names of
terms, `columns` gives each its column, and `column_checks` stops where that is not enough. `cells`
reads the values, `rows` picks one row for each item, and `table` puts it all together.
"""
