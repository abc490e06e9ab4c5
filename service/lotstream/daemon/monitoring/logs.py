"""Logs on stderr: JSON with exact numbers, or text for a terminal."""

import sys
from fractions import Fraction
from typing import Any

import structlog
from structlog.processors import TimeStamper, add_log_level
from structlog.typing import EventDict, Processor

from lotstream.messages.encode import dumps
from lotstream.planning.units import decimal_text

log: structlog.typing.FilteringBoundLogger = structlog.get_logger()


def configure_logs(log_format: str, level: str) -> None:
    terminal = sys.stderr.isatty()
    render: list[Processor] = [_json]
    if log_format == "text" or (log_format == "auto" and terminal):
        render = [_readable, structlog.dev.ConsoleRenderer(colors=terminal, sort_keys=False)]
    structlog.configure(
        processors=[add_log_level, TimeStamper("iso"), *render],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
        cache_logger_on_first_use=True,
    )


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
