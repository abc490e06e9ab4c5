"""What can go wrong with a store in any database."""

from lotstream.errors import LotstreamError
from lotstream.store.backend import VERSION


class Damaged(Exception):
    """A value in the store is not what was written."""


def check_version(version: int, store: object) -> int:
    if version > VERSION:
        raise LotstreamError(
            f"{store} has store format {version}, from a newer lotstream; this one reads up to "
            f"{VERSION}. Upgrade lotstream"
        )
    return version
