"""Why an event is not planned."""

from typing import Literal

Reason = Literal[
    "invalid_json",
    "too_large",
    "invalid_event",
    "invalid_item",
    "invalid_id",
    "invalid_period",
    "invalid_quantity",
    "missing_item",
    "item_mismatch",
    "retained_without_id",
    "id_conflict",
    "too_far_ahead",
    "no_terms",
    "late",
    "wrong_mode",
    "unknown_order",
    "order_arrived",
    "count_too_old",
    "foreign_topic",
]


class Rejection(Exception):
    """Says why an event is not planned. Such an event changes no item."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(message)
        self.reason, self.message = reason, message
        self.item: str | None = None
        self.id: str | None = None
        self.is_of_position = False
