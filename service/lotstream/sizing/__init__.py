"""The mathematics of lot sizing, on plain sequences.

`lot`, `rules`, `batch` and `optimum` work in integers, so every tie is exact. `plans`, `costs`,
`bounds` and `instances` are the library on top of them. `problem` scales its arguments to
integers, and `arrays` does the work of `costs`.

`purchase_order` sizes the items of one supplier together, and `lower_bound` is what that is
measured against.
"""
