"""systemd's notification protocol: one datagram a message. Elsewhere it does nothing."""

import os
import socket
from contextlib import suppress

_environment: dict[str, str] = {}


def speak_for_the_process() -> None:
    """Start to notify. A program that embeds the daemon speaks for itself."""
    _environment.update(os.environ)


def notify(message: str) -> None:
    if address := _environment.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
            sock.setblocking(False)
            sock.sendto(message.encode(), f"\0{address[1:]}" if address[0] == "@" else address)


def watchdog_interval() -> float | None:
    """Return how often to say that we live, in seconds, if systemd wants to know."""
    microseconds = _environment.get("WATCHDOG_USEC")
    return int(microseconds) / 3e6 if microseconds else None
