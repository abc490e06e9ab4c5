"""Asking less of a broker that will not let us in: MQTT 3.1.1, no retain, or no last will.

Some brokers say what they lack, and others just hang up, as a failing network does too. So the
lesser request must be let in, and stay connected, while the full one fails twice more. The trials
use client ids of their own, and cannot touch the session.
"""

import asyncio
import secrets
from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import TypeVar

from lotstream.mqtt.connection import ANSWER_SECONDS, Connection
from lotstream.mqtt.endpoint import Endpoint
from lotstream.mqtt.errors import Disconnected, NoMqtt5, NoRetain, Refused, Unanswered

T = TypeVar("T")


async def fall_back(
    endpoint: Endpoint, error: Disconnected, will: tuple[str, str] | None = None
) -> Endpoint | None:
    """Return the endpoint to go on with, if the error shows that this one will never do."""
    older = replace(endpoint, v5=False) if endpoint.v5 and not endpoint.pinned else endpoint
    if isinstance(error, NoMqtt5):
        return older if older != endpoint else None
    if isinstance(error, NoRetain):
        return replace(endpoint, retain=False) if endpoint.retain else None
    if isinstance(error, Unanswered):
        lesser = [older]
        if will and not older.v5:
            lesser += [replace(older, retain=False), replace(older, retain=False, will=False)]
        for trial in lesser:
            if trial != endpoint and await _only_lets_in(trial, endpoint, will):
                return trial
    return None


async def with_fallback(
    endpoint: Endpoint,
    work: Callable[[Endpoint], Awaitable[T]],
    on_fallback: Callable[[], None] = lambda: None,
) -> T:
    """Do a command's work on the broker, and start it again if that needs a lesser request."""
    try:
        return await work(endpoint)
    except Disconnected as error:
        if not (lesser := await fall_back(endpoint, error)):
            raise
        on_fallback()
        return await work(lesser)


async def _only_lets_in(lesser: Endpoint, full: Endpoint, will: tuple[str, str] | None) -> bool:
    """Tell whether the broker accepts the lesser request while it ignores the full one."""
    # If a trial is cut off, its will must not pass for the daemon's.
    will = will and (will[0].rpartition("/")[0] + f"/{_any_id()}", "")
    try:
        async with Connection(lesser, _any_id(), will=will) as held_open:
            for _ in range(2):
                await asyncio.sleep(0.05)
                if not await _is_ignored(full, will):
                    return False
            await asyncio.wait_for(held_open.round_trip(), ANSWER_SECONDS)
    except Refused:
        return await _is_ignored(full, will) and lesser.v5 != full.v5  # it understood the request
    except (Disconnected, TimeoutError):
        return False
    return True


async def _is_ignored(endpoint: Endpoint, will: tuple[str, str] | None) -> bool:
    try:
        async with Connection(endpoint, _any_id(), will=will):
            return False
    except Disconnected as error:
        return isinstance(error, Unanswered)


def _any_id() -> str:
    return f"lotstream-{secrets.token_hex(6)}"
