"""Every use of a private part of aiomqtt or paho, each with its reason.

tests/mqtt/test_overrides.py fails when a library changes one of them, or no longer needs it.
"""

from collections.abc import Callable
from typing import Any

import aiomqtt
import paho.mqtt.client as paho


def inner_client(client: aiomqtt.Client) -> paho.Client:
    """aiomqtt shows neither the broker's answer to CONNECT, nor the socket."""
    return client._client


def divert(
    client: paho.Client, read: Callable[[int], bytes], write: Callable[[bytes], int]
) -> None:
    """Have paho read and write through these, so that messages can go past it.

    paho drops the connection over a legal property with U+FEFF in it, after which that message
    would come for ever. It completes QoS 2 before a message is stored, and forgets a packet of
    which a websocket took only half. It also makes three system calls for each message.
    """
    client._sock_recv = read  # type: ignore[method-assign, assignment]
    client._sock_send = write  # type: ignore[method-assign, assignment]


def mask_every_frame(websocket: Any) -> None:
    """paho answers a ping unmasked, for which RFC 6455 has the server hang up."""
    create = websocket._create_frame
    websocket._create_frame = lambda opcode, data, do_masking=1: create(opcode, data)
