"""aiomqtt's client, set up for an endpoint."""

import logging
from typing import Any

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from lotstream.mqtt.endpoint import Endpoint
from lotstream.mqtt.responses import NEVER_EXPIRES, WINDOW

_SILENT = logging.Logger(__name__, logging.CRITICAL + 1)


def make_client(
    endpoint: Endpoint, client_id: str, persistent: bool, will: tuple[str, str] | None
) -> aiomqtt.Client:
    url = endpoint.url
    session: dict[str, Any] = {"clean_session": not persistent}
    if endpoint.v5:
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.ReceiveMaximum = WINDOW
        properties.SessionExpiryInterval = NEVER_EXPIRES if persistent else 0
        session = {"clean_start": not persistent, "properties": properties}
    return aiomqtt.Client(
        *url.address,
        identifier=client_id,
        protocol=aiomqtt.ProtocolVersion.V5 if endpoint.v5 else aiomqtt.ProtocolVersion.V311,
        username=endpoint.username,
        password=endpoint.password.get_secret_value() if endpoint.password else None,
        tls_context=endpoint.tls,
        transport="websockets" if url.scheme.startswith("ws") else "tcp",
        websocket_path=(url.path or "/mqtt") + (url.query and f"?{url.query}"),
        websocket_headers=url.headers,
        will=aiomqtt.Will(*will, qos=1, retain=endpoint.retain) if will and endpoint.will else None,
        keepalive=endpoint.keepalive,
        logger=_SILENT,
        **session,
    )


def subscription_properties(identifier: int) -> Properties:
    """Give a subscription an identifier, so that its messages can be told from another's."""
    properties = Properties(PacketTypes.SUBSCRIBE)  # type: ignore[no-untyped-call]
    properties.SubscriptionIdentifier = identifier
    return properties
