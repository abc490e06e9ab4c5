"""Reads events from producers that have their own names for our fields."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from lotstream.errors import excerpt
from lotstream.messages.payload import check_length
from lotstream.planning.rejection import Rejection

FIELDS = ("item", "period", "quantity", "id", "revision", "type")
"""The fields of ours that a producer may have other names for."""
WITHOUT_ID = "demand lacks the field that id_field names, so it counts each time that it comes"
_ABSENT = object()
_ID_PARTS = frozenset([str, int, Decimal])


class Fields:
    def __init__(
        self,
        names: Mapping[str, str] | None = None,
        events: str | None = None,
        id_parts: Sequence[str] | None = None,
    ) -> None:
        """`names` has the producer's name for some of ours, and `events` that of its array.

        If `id_parts` are given, the id is those fields joined, and nothing else.
        """
        self.names = {ours: theirs for ours, theirs in (names or {}).items() if ours != theirs}
        self.events, self._id_parts = events, id_parts
        # Our own names still work, unless the producer means something else by one.
        self.shadowed = {*self.names.values(), *self.names.keys() & {"type"}}
        if id_parts is not None:
            self.names["id"] = " with ".join(id_parts)
            self.shadowed |= {"id"}

    def name(self, ours: str) -> str:
        return self.names.get(ours, ours)

    def get(self, event: dict[str, Any], ours: str) -> Any:
        value = self._theirs(event, ours) if ours in self.names else _ABSENT
        if value is _ABSENT:
            return None if ours in self.shadowed else event.get(ours)
        return value

    def renamed(self, event: dict[str, Any]) -> dict[str, Any]:
        fields = {name: value for name, value in event.items() if name not in self.shadowed}
        for ours in self.names:
            if (value := self._theirs(event, ours)) is not _ABSENT:
                fields[ours] = value
        return fields

    def _theirs(self, event: dict[str, Any], ours: str) -> Any:
        """Return a field that has another name, or else _ABSENT."""
        if ours != "id" or self._id_parts is None:
            return _look_up(event, self.names[ours])
        if self.names["id"] in event and self._id_parts[1:]:  # as `_inheriting` has put it
            return event[self.names["id"]]
        parts = []
        for name in self._id_parts:
            if type(part := _look_up(event, name)) not in _ID_PARTS:
                return _ABSENT
            parts.append(str(part))
        return "/".join(parts) if parts else _ABSENT

    def unwrapped(self, payload: Any) -> Any:
        """Return the array under the producer's key. Its events inherit the fields around it."""
        if not self.events or type(payload) is not dict or self.get(payload, "type") == "export":
            return payload
        events = _look_up(payload, self.events)
        if events is _ABSENT:
            return payload
        if type(events) is not list:
            raise Rejection("invalid_event", f"{self.events} is no array, but {excerpt(events)}")
        check_length(len(events))
        around = _without(payload, self.events)
        return [self._inheriting(around, event, index) for index, event in enumerate(events)]

    def _inheriting(self, around: dict[str, Any], event: Any, index: int) -> Any:
        if type(event) is not dict:
            return event
        id = self.get(around, "id")
        if type(id) in (str, int) and self.get(event, "id") is None:
            return around | event | {self.name("id"): f"{id}/{index}"}
        return around | event


def _look_up(value: Any, path: str) -> Any:
    """Dots lead into nested objects, unless a field has them in its name."""
    if path in value:
        return value[path]
    first, dot, rest = path.partition(".")
    return _look_up(value[first], rest) if dot and type(value.get(first)) is dict else _ABSENT


def _without(value: dict[str, Any], path: str) -> dict[str, Any]:
    if path in value:
        return {name: entry for name, entry in value.items() if name != path}
    first, _, rest = path.partition(".")
    return value | {first: _without(value[first], rest)}
