"""The mathematics of lot sizing, on plain sequences.

`lot`, `rules`, `batch` and `optimum` work in integers, so every tie is exact. `plans`, `bounds`
and `instances` are the library on top of them, and `problem` scales its arguments to integers.
"""
