"""The daemon's log.

The commands write it to stderr, as JSON with exact numbers, or as text for a terminal. Otherwise it
goes to the logger `lotstream` of Python's `logging`. Neither touches structlog's global settings.
"""

import logging
import sys
from fractions import Fraction
from typing import Any, cast

import structlog
from structlog.processors import TimeStamper, add_log_level
from structlog.typing import EventDict, FilteringBoundLogger, Processor

from lotstream.messages.encode import dumps
from lotstream.planning.units import decimal_text


class _Log:
    """Stands for whichever logger is in use."""

    target: Any

    def __getattr__(self, level: str) -> Any:
        return getattr(self.target, level)


def configure_logs(log_format: str, level: str) -> None:
    terminal = sys.stderr.isatty()
    render: list[Processor] = [_json]
    if log_format == "text" or (log_format == "auto" and terminal):
        render = [_readable, structlog.dev.ConsoleRenderer(colors=terminal, sort_keys=False)]
    _use(structlog.WriteLogger(sys.stderr), [add_log_level, TimeStamper("iso"), *render], level)


def _use(output: object, processors: list[Processor], level: str) -> None:
    bound = structlog.make_filtering_bound_logger(level)
    _Log.target = structlog.wrap_logger(output, processors, bound, dict).bind()


def _line(logger: object, method: str, entry: EventDict) -> str:
    event = entry.pop("event")
    return " ".join([event, *(f"{key}={value}" for key, value in entry.items())])


def _json(logger: object, method: str, entry: EventDict) -> str:
    first = {key: entry.pop(key) for key in ("timestamp", "level", "event")}
    return dumps({**first, **entry})


def _readable(logger: object, method: str, entry: EventDict) -> EventDict:
    return {key: _text(value) for key, value in entry.items()}


def _text(value: Any) -> Any:
    if isinstance(value, Fraction):
        return decimal_text(value)
    # A name from outside must not forge a line or steer the terminal.
    return ascii(value)[1:-1] if isinstance(value, str) and not value.isprintable() else value


log = cast("FilteringBoundLogger", _Log())
_use(logging.getLogger("lotstream"), [_readable, _line], "debug")
