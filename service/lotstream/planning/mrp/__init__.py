"""Mode `release`: material requirements planning for single items.

`release` enters events in the `ledger`. `positions` loads it from the ERP, and `levels` from bins.
The ledger feeds `netting`, and `lot_sizing` turns the net requirements and the `anticipation` into
the lots of a `plan`. `settlement` costs the ledger. `advice`, `lateness` and `guarantee` only
report.

`fresh_plan` puts the same parts together for one position, without any state.
"""
