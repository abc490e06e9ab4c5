"""Compares MQTT topic filters."""

from itertools import zip_longest


def overlap(first: str, second: str) -> bool:
    """Whether some topic matches both filters. A topic is a filter too."""
    for a, b in zip_longest(first.split("/"), second.split("/")):
        if "#" in (a, b):
            return True
        if a is None or b is None or (a != b and "+" not in (a, b)):
            return False
    return True
