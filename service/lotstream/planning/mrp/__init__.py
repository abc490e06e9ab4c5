"""Mode `release`: material requirements planning for single items.

`release` enters events in the `ledger`. `positions` loads it from the ERP, and `levels` from bins.
The ledger feeds `netting`, and `lot_sizing` turns the net requirements and the `anticipation` into
the lots of a `plan`. `settlement` costs the ledger. `advice`, `outlook`, `lateness` and
`guarantee` only report. `purchase_lines` turns the plans of one supplier's items into the lots of a
purchase order.

`forecast` adds to the demand what sales have left of a forecast. Those are a position's lines, or
else the `past_sales`. `last_year` makes a forecast from a history.

`fresh_plan` puts the same parts together for one position, without any state.
"""
