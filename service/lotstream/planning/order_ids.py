"""An order's id is its item, a hyphen, and its number."""

import re


def format_order_id(item: str, number: int) -> str:
    return f"{item}-{number}"


def dated_order_id(item: str, day: int | str, number: int = 1) -> str:
    """Return the id of an item's order of a day, for a plan that keeps no count of its orders."""
    return f"{item}-{day}" if number == 1 else f"{item}-{day}-{number}"


def order_number(item: str, order_id: str) -> int:
    """Return the number in the id of one of the item's orders, or 0 for any other text."""
    owner, _, number = order_id.rpartition("-")
    return int(number) if owner == item and re.fullmatch("[1-9][0-9]{0,15}", number) else 0
