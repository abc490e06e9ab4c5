import signal

import pytest

from tests.support.client import FLUSH, event
from tests.support.tools import until

pytestmark = pytest.mark.usefixtures("store")


@pytest.mark.parametrize(
    ("point", "planned_again"),
    [("before-commit", "accepted"), ("after-commit", "duplicate"), ("before-confirmation", None)],
)
async def test_kill_9_at_each_step(lab, mosquitto, point, planned_again):
    client = await lab.client(mosquitto)
    daemon = await lab.daemon(mosquitto).start(("crash", point))
    await client.send(event(1, 10))
    await client.got("orders", type="opened")
    await client.send(event(4, 130))
    assert await daemon.exited() == -signal.SIGKILL
    await client.got("status", state="offline")
    assert len(client.messages("orders", type="closed")) == (point == "before-confirmation")

    await daemon.start()
    if planned_again:
        await daemon.counted(1, planned_again)
    await client.send(FLUSH)
    await client.got("orders", type="closed", quantity=130)
    assert [seq for _, seq in client.order_lines] == [1, 2, 3, 4]
    copies = len(client.messages("orders", type="closed", quantity=10))
    assert copies == 1 + (point == "before-confirmation")
    await until(lambda: daemon.metric("lotstream_outbox_depth") == 0)
    daemon.verify()


async def test_an_event_sent_at_qos_2_survives_a_crash(lab, mosquitto):
    client = await lab.client(mosquitto)
    daemon = await lab.daemon(mosquitto).start(("crash", "before-commit"))
    await client.send([event(1, 10), FLUSH], qos=2)
    assert await daemon.exited() == -signal.SIGKILL
    await daemon.start()
    assert (await client.got("orders", type="closed"))["quantity"] == 10
