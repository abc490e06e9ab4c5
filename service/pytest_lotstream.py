"""The pytest plugin. It lies outside the package, so a run that does not use it imports nothing."""

import secrets
from collections.abc import Awaitable, Callable, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from lotstream import Service


@pytest.fixture
def lotstream_service(
    tmp_path_factory: pytest.TempPathFactory,
) -> Iterator[Callable[..., Awaitable["Service"]]]:
    """An async function that takes settings, and returns a started `lotstream.Service`.

    Unless the settings say otherwise, it has a new store, an embedded broker on a free port, and a
    client id of its own. It is stopped after the test, and its sessions on the broker are ended.
    """
    from lotstream import Service

    client_ids: dict[str, str] = {}

    async def start(**settings: Any) -> Service:
        settings = {name: value for name, value in settings.items() if value is not None}
        state = settings.get("state") or tmp_path_factory.mktemp("lotstream") / "state.db"
        own_id = client_ids.setdefault(str(state), f"lotstream-test-{secrets.token_hex(4)}")
        defaults = {"broker": "embedded", "embedded_listen": "127.0.0.1:0", "client_id": own_id}
        given: dict[str, Any] = defaults | settings | {"state": state}
        service = Service(**given)
        await service.start()
        if "client_id" not in settings:
            stack.callback(service._end_sessions)
        stack.callback(service.close)
        return service

    with ExitStack() as stack:
        yield start
