"""What a broker's answers mean."""

import math
from typing import NamedTuple

from paho.mqtt.reasoncodes import ReasonCode

from lotstream.mqtt import packets
from lotstream.mqtt.errors import Disconnected, NoMqtt5, NoQos1, NoRetain, Refused, TakenOver

WINDOW = 1000
"""The most messages that wait for an acknowledgement, in either direction."""
NEVER_EXPIRES = 0xFFFFFFFF

# The reason codes of MQTT 5.0 (2.4) that stand for the five of 3.1.1.
_OLD_CODES = {1: 0x84, 2: 0x85, 3: 0x88, 4: 0x86, 5: 0x87}
_NAMES = ReasonCode(packets.PUBACK).names


class Connack(NamedTuple):
    """The broker's answer to CONNECT, under the names of MQTT 5. 3.1.1 has only the first field."""

    session_present: bool = False
    ReceiveMaximum: int = WINDOW
    MaximumPacketSize: float = math.inf
    MaximumQoS: int = 1
    RetainAvailable: int = 1
    SessionExpiryInterval: int = NEVER_EXPIRES
    ServerKeepAlive: int = 0
    SubscriptionIdentifierAvailable: int = 1


class Denial(NamedTuple):
    """Why the broker did not take a publish."""

    reason: str
    permanent: bool = False
    """Whether it is the message itself that the broker will not take."""
    too_large: bool = False


def _reason(code: int) -> str:
    names = [*_NAMES.get(code, ())] if code >= packets.FIRST_FAILURE else []
    return str(names[0]).lower() if names else f"reason code {code:#x}"


def denial(code: bytes) -> Denial | None:
    """Read the reason code of a PUBACK, which may be left out."""
    if not code or code[0] < packets.FIRST_FAILURE:
        return None
    return Denial(_reason(code[0]), permanent=code[0] in (0x95, 0x99), too_large=code[0] == 0x95)


def disconnection(body: bytes) -> Disconnected:
    kind = TakenOver if body[:1] == b"\x8e" else Disconnected
    return kind(f"the broker closed the connection ({_reason(body[0]) if body else 'no reason'})")


def connect_failure(kind: int, body: bytes, v5: bool) -> Disconnected | NoQos1 | None:
    """Read the first packet, and return the failure that it tells of."""
    if kind != packets.CONNACK or len(body) < 2:
        return Disconnected("what answers there is no MQTT broker; check the scheme and the port")
    code = _OLD_CODES.get(body[1], body[1])
    # An answer without properties is one of 3.1.1, whatever it says.
    if code == 0x84 or (v5 and len(body) == 2 and code in (0, 0x85)):
        return NoMqtt5(f"{_reason(0x84)}; try the other --protocol")
    if code in (0x86, 0x87):
        return Refused(f"the login was refused ({_reason(code)}); check username and password")
    if code == 0x9B:
        return NoQos1()
    failure = NoRetain if code == 0x9A else Disconnected
    return failure(f"the broker refused the connection ({_reason(code)})") if code else None
