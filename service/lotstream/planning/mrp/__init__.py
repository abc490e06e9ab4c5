"""Mode `release`: material requirements planning for single items.

`release` enters events in the `ledger`. The ledger feeds `netting`, and `lot_sizing` turns the net
requirements and the `forecast` into lots. `explanation`, `lateness` and `guarantee` only report.
"""
