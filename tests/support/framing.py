"""Frames an MQTT packet by hand, for the stand-in broker and the benchmarks' client."""


def packet(header: int, *parts: bytes) -> bytes:
    body = b"".join(parts)
    length, head = len(body), [header]
    while length > 127:
        head.append(length & 127 | 128)
        length >>= 7
    return bytes([*head, length]) + body
