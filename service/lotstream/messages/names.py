"""The names of items."""

from unicodedata import normalize

from lotstream.messages import limits


def canonical(name: str) -> str:
    """Padding, and the way that an accent is encoded, do not make another item."""
    return name.strip() if name.isascii() else normalize("NFC", name.strip().strip("\ufeff\u200b"))


def item_problem(item: str) -> str | None:
    """Say why a name cannot be an item's, if it cannot."""
    if not item.strip():
        return "is blank"
    if len(item) > limits.NAME_LENGTH:
        return f"must have at most {limits.NAME_LENGTH} characters"
    if item.count("/") >= limits.ITEM_LEVELS:
        return f"must have at most {limits.ITEM_LEVELS} levels between slashes"
    return None
