"""Finds the `safety_cover` for a fill rate, by planning past demand under each of many covers.

`history` takes the bookings from a table, and `booking_log` from events and positions. `forecasts`
says what was forecast at the time. `backtest` works out one item's orders, and `outcome` what came
of them. `curve` adds that up, and `recommendation` chooses from the curve.
"""
