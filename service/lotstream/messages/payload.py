"""From bytes to JSON, within the limits."""

import json
import re
from decimal import Decimal, InvalidOperation
from typing import Any

import msgspec

from lotstream.messages import limits
from lotstream.planning.rejection import Rejection

# Decimal keeps a number's digits, where a float would lose them before pydantic sees it.
_parse_quickly = msgspec.json.Decoder(float_hook=Decimal).decode
_NESTED = frozenset([dict, list])
EXACT_JSON = json.JSONDecoder(parse_float=Decimal, parse_constant=Decimal)
# Protobuf's field 1 with a time in milliseconds, and then metrics or a sequence number.
_is_sparkplug = re.compile(rb"\x08[\x80-\xff]{4,8}[\x01-\x7f][\x12\x18]").match


def refuse_sparkplug(payload: bytes) -> None:
    if _is_sparkplug(payload):
        raise Rejection(
            "invalid_json",
            "payload is Sparkplug B, which lotstream does not read. Have a gateway such as "
            "Node-RED publish each metric as JSON on a topic of its own, and make that a source",
        )


def _parse(payload: bytes) -> Any:
    try:
        return _parse_quickly(payload)
    except ValueError:  # such as NaN, for which one event is to blame, and not its whole array
        return EXACT_JSON.decode(payload.decode().removeprefix("\ufeff"))


def parse_json(payload: bytes) -> Any:
    if len(payload) > limits.PAYLOAD_BYTES:
        size = f"{len(payload):,} bytes, past the limit of {limits.PAYLOAD_BYTES:,}"
        raise Rejection("too_large", f"payload has {size}")
    try:
        value = _parse(payload)
    except UnicodeDecodeError as error:
        refuse_sparkplug(payload)
        raise Rejection("invalid_json", f"payload is not UTF-8 at byte {error.start}") from None
    except json.JSONDecodeError as error:
        raise Rejection("invalid_json", f"payload is not JSON: {error}") from None
    except (ValueError, InvalidOperation):
        raise Rejection("too_large", "payload has a number with too many digits") from None
    except RecursionError:
        raise _too_deep() from None
    count = len(value) if type(value) is list else 0
    check_length(count)
    # Flat events have a bracket each, so counting spares nearly every payload the walk.
    brackets = payload.count(b"{") + payload.count(b"[")
    if brackets > limits.NESTING:
        flat = sum(type(entry) is dict for entry in value) - 1 if count else 0
        if brackets - flat > limits.NESTING and _deeper_than(value, limits.NESTING):
            raise _too_deep()
    return value


def check_length(count: int) -> None:
    if count > limits.ARRAY_LENGTH:
        raise Rejection(
            "too_large", f"array has {count:,} events, past the limit of {limits.ARRAY_LENGTH:,}"
        )


def _deeper_than(value: Any, depth: int) -> bool:
    level = [value] if type(value) in _NESTED else []
    for _ in range(depth):
        families = (parent.values() if type(parent) is dict else parent for parent in level)
        level = [child for children in families for child in children if type(child) in _NESTED]
        if not level:
            return False
    return True


def _too_deep() -> Rejection:
    return Rejection("too_large", f"payload nests deeper than the limit of {limits.NESTING}")
