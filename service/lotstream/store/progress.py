"""How far a store has come. Kept outside the store, it tells a backup from the store itself."""

from msgspec import Struct


class Progress(Struct, frozen=True):
    store: str
    """A random name that the store got when it was made, or last recovered."""
    entries: int
    """The number of entries in its journal."""
    orders: int
    """The number of its closed orders."""
    seq_limit: int
    """No order message has had a higher `seq`."""
