"""What a library's other version may raise differently: payloads that are not JSON."""

import pytest

from tests.support.client import FLUSH, event

pytestmark = pytest.mark.versions

BAD = [b"not JSON", b"", b"\xff\xfe", b'{"item": "bolt"', b'{"quantity": 1,}', b"[" * 100_000]


async def test_they_are_rejected_live_and_from_the_backlog_and_orders_go_on(lab, mosquitto):
    daemon, client = await lab.running(mosquitto, log_level="debug", log_format="json")
    await client.send(*BAD, event(1, 10))
    await client.got("orders", type="opened")
    await daemon.stop()
    await client.send(*BAD, event(2, 5), FLUSH)
    await daemon.start()
    await client.got("orders", type="closed", quantity=15)
    await client.got("rejected", 2 * len(BAD))
    reasons = [message["reason"] for message in client.messages("rejected")]
    assert reasons == (["invalid_json"] * 5 + ["too_large"]) * 2
    await daemon.stop()
    daemon.verify()
