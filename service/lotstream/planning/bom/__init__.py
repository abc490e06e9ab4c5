"""Bills of materials: from the orders of what is made to the demand for its parts.

The `bill` says what goes into what, and sorts the items into levels. The `explosion` plans one
level after the other, and `pegging` carries the products' sales down with it. `lines` turns the
result into each part's dependent lines, so that every item can then be planned by itself.

A firm can have millions of such lines, so all of this works on `arrays`, in which an item is its
place in a list of names. Only `plan` and `send` use it, since a daemon needs no numpy.
"""
