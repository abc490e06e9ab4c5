"""The two packets that carry every message: PUBLISH at QoS 1, and PUBACK.

Their properties are skipped unread. paho spends most of its time on them, and drops the connection
over a legal one with U+FEFF in it, after which the message would come again for ever.
"""

import struct

_QOS_BITS = 0b110
_PUBLISH_AT_QOS_1 = 0x32
_PUBACK = struct.Struct("!BBH")
_FIRST_FAILURE = 0x80


def publish(topic: str, payload: str, retain: bool, packet_id: int, v5: bool) -> bytes:
    name = topic.encode()
    no_properties = b"\0" if v5 else b""
    body = len(name).to_bytes(2) + name + packet_id.to_bytes(2) + no_properties + payload.encode()
    header, length = bytearray([_PUBLISH_AT_QOS_1 | retain]), len(body)
    while length > 127:
        header.append(length & 127 | 128)
        length >>= 7
    header.append(length)
    return bytes(header) + body


def read_publish(header: int, body: bytearray, v5: bool) -> tuple[str, bytes, bool, int]:
    """Return topic, payload, the retain flag, and the packet id or 0."""
    at = 2 + int.from_bytes(body[:2])
    topic, packet_id = body[2:at].decode(errors="replace"), 0
    if header & _QOS_BITS:
        packet_id, at = int.from_bytes(body[at : at + 2]), at + 2
    if v5:
        length = 0
        for shift in (0, 7, 14, 21):
            length, at = length | (body[at] & 127) << shift, at + 1
            if body[at - 1] < 128:
                break
        at += length
    return topic, bytes(body[at:]), bool(header & 1), packet_id


def puback(packet_id: int) -> bytes:
    return _PUBACK.pack(0x40, 2, packet_id)


def read_puback(body: bytearray) -> tuple[int, int | None]:
    """Return the packet id, and the reason code if the publish failed."""
    failed = len(body) > 2 and body[2] >= _FIRST_FAILURE
    return int.from_bytes(body[:2]), body[2] if failed else None
