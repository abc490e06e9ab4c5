"""Mode `release` for an item whose ERP reports its position: stock, open demand and open supply.

`mode` loads each position into the ledger, which is then planned as for any item. `supply` works
out which closed orders the ERP has taken up, and `movements` what has come in. `sales` works out
which demand is new or has fallen due, and charges the account. `bookings` learns from that what to
anticipate.
"""
