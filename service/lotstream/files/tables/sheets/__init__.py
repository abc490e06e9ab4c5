"""The stock, sales and purchases that an ERP exports.

`headings` says which columns may hold each field, and `export` picks among them and reads their
cells. `stock` and `lines` make quantities of that, after `row_kinds` has asked about rows that may
not count. `codes` and `measures` check that the sheets agree, and `contents` reads them all.
"""
