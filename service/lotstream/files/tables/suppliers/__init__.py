"""The table of suppliers: what a purchase order costs, its minimum, and defaults for the items.

It is read after the items. `table` reads its columns, and `matching` holds its rows against the
suppliers that the items name.
"""
