"""The packets that carry messages, and their acknowledgements. Numbers are those of MQTT 5.0."""

import struct

CONNACK, PUBLISH, PUBACK, PUBREL, SUBACK, DISCONNECT = 2, 3, 4, 6, 9, 14
PINGREQ, PINGRESP = b"\xc0\0", b"\xd0\0"

FIRST_FAILURE = 0x80
_QOS_2 = 0x10000
"""Marks the packet id of a message that came at QoS 2."""
_ANSWER = struct.Struct("!BBH")

_SUBSCRIPTION = 0x0B
# What else a PUBLISH can carry (3.3.2.3): properties of a fixed size, and those of so many texts.
_FIXED, _TEXTS = {0x01: 1, 0x02: 4, 0x23: 2}, {0x03: 1, 0x08: 1, 0x09: 1, 0x26: 2}


def read_length(data: bytes, at: int) -> tuple[int, int]:
    """Return a variable-length number, and where it ends. If it is cut off, raise IndexError."""
    number = 0
    for size in range(4):
        number |= (data[at + size] & 127) << 7 * size
        if data[at + size] < 128:
            return number, at + size + 1
    raise ValueError("the broker sent a malformed packet")


def publish(topic: str, payload: str, retain: bool, packet_id: int, v5: bool) -> bytes:
    name = topic.encode()
    no_properties = b"\0" if v5 else b""
    data = payload.encode(errors="surrogateescape")
    body = len(name).to_bytes(2) + name + packet_id.to_bytes(2) + no_properties + data
    header, length = bytearray([0x32 | retain]), len(body)
    while length > 127:
        header.append(length & 127 | 128)
        length >>= 7
    header.append(length)
    return bytes(header) + body


def read_publish(header: int, body: bytes, v5: bool) -> tuple[str, bytes, int, bytes]:
    """Return topic, payload, the packet id or 0, and the properties unread."""
    at = 2 + (body[0] << 8 | body[1])
    topic, packet_id = body[2:at].decode(errors="replace"), 0
    if header & 0b110:
        packet_id, at = body[at] << 8 | body[at + 1] | (_QOS_2 if header & 0b100 else 0), at + 2
    if not v5:
        return topic, body[at:], packet_id, b""
    length, at = (body[at], at + 1) if body[at] < 128 else read_length(body, at)
    return topic, body[at + length :], packet_id, body[at : at + length]


def subscriptions(properties: bytes) -> tuple[int, ...]:
    """Return the identifiers of the subscriptions that a message came by."""
    found, at = [], 0
    while at < len(properties):
        kind, at = properties[at], at + 1
        if kind == _SUBSCRIPTION:
            identifier, at = read_length(properties, at)
            found.append(identifier)
        at += _FIXED.get(kind, 0)
        for _ in range(_TEXTS.get(kind, 0)):
            at += 2 + int.from_bytes(properties[at : at + 2])
    return tuple(found)


def acknowledgement(packet_id: int) -> bytes:
    """Return a PUBACK, or a PUBREC for QoS 2 (4.3.3)."""
    return _ANSWER.pack(0x50 if packet_id & _QOS_2 else 0x40, 2, packet_id & 0xFFFF)


def pubcomp(pubrel: bytes) -> bytes:
    return b"\x70\2" + pubrel[:2]
