"""Reads events from producers that have their own names for our fields."""

from collections.abc import Mapping
from typing import Any

from lotstream.errors import excerpt
from lotstream.messages.payload import check_length
from lotstream.planning.rejection import Rejection

_ABSENT = object()


class Fields:
    def __init__(self, names: Mapping[str, str] | None = None, events: str | None = None) -> None:
        """`names` has the producer's name for some of ours, and `events` that of its array."""
        self.names = names or {}
        self._events = events
        # Our own names still work, unless the producer means something else by one.
        self.shadowed = {*self.names.values(), *self.names.keys() & {"type"}}

    def name(self, ours: str) -> str:
        return self.names.get(ours, ours)

    def get(self, event: dict[str, Any], ours: str) -> Any:
        value = _look_up(event, self.names[ours]) if ours in self.names else _ABSENT
        if value is _ABSENT:
            return None if ours in self.shadowed else event.get(ours)
        return value

    def renamed(self, event: dict[str, Any]) -> dict[str, Any]:
        fields = {name: value for name, value in event.items() if name not in self.shadowed}
        for ours, theirs in self.names.items():
            if (value := _look_up(event, theirs)) is not _ABSENT:
                fields[ours] = value
        return fields

    def unwrapped(self, payload: Any) -> Any:
        """Return the array under the producer's key. Its events inherit the fields around it."""
        if not self._events or type(payload) is not dict:
            return payload
        events = _look_up(payload, self._events)
        if events is _ABSENT:
            return payload
        if type(events) is not list:
            raise Rejection("invalid_event", f"{self._events} is no array, but {excerpt(events)}")
        check_length(len(events))
        around = _without(payload, self._events)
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
