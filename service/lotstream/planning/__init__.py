"""Turns events into orders. Nothing here reads a clock or does I/O: time arrives as a `Tick`.

1. `planner` takes one of the `events`. `admission` drops a repeat and rejects what is past a limit.
2. The `item` that the event names gets its `terms`. Its `mode` enters the event in the demand
   `book`, and replans that item alone.
3. The modes in `streaming` grow one lot until the lot-sizing rule refuses a period. The mode in
   `mrp` nets demand against stock and scheduled receipts, and releases a lot a lead time early.
   There a *position* from the ERP can replace the item's stock and lines. An item without a price
   takes that of its `latest_purchases`, and `position_terms` adds whether it is made.
   At a tick, the items of `suppliers` whose orders have a cost or a minimum are released together.
   The `readings` of an item's `meters` become demand first, and those of a bin its stock too.
4. The result is a list of `decisions`. An order is *opened* when it is first planned, and may then
   be moved or cancelled. It is *closed* when it becomes firm and must be placed with the supplier;
   closed never means received.
5. `figures` compare the orders' cost with the optimum in hindsight, and count the units late.

`bom` stands apart. It works out each part's dependent demand, which then goes into its position.

A period is an integer from `time`, and a quantity is an integer count of millionths (`units`). K is
the cost of one order, and h that of one unit in stock for one period. H* is the default
lot-sizing rule, and the *guarantee* is its proof of costing at most twice the optimum. The
*frontier* is the last period whose demand the modes in `streaming` take into account.

The store writes most classes here as JSON. `field(name=...)` gives the name that a field has there.
"""
