"""An order's id is its item, a hyphen, and its number."""

import re


def format_order_id(item: str, number: int) -> str:
    return f"{item}-{number}"


def order_number(item: str, order_id: str) -> int:
    """Return the number in the id of one of the item's orders, or 0 for any other text."""
    owner, _, number = order_id.rpartition("-")
    return int(number) if owner == item and re.fullmatch("[1-9][0-9]{0,15}", number) else 0
