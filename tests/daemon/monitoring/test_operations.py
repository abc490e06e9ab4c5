import os
import signal
import socket
import subprocess
import time
from decimal import Decimal

import pytest

from tests.support.brokers import HOST, Broker, free_port, listening
from tests.support.client import event
from tests.support.tools import need, until


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
async def test_a_clean_stop_audits_and_says_offline(lab, how):
    daemon, client = await lab.running(lab.embedded(), ratio_interval=3600)
    await client.got("summary")
    await client.send(event(1, 10))
    await client.got("orders")
    await daemon.stop(how)
    await client.got("status", state="offline")
    assert client.messages("summary")[-1]["online_cost"] == 54


async def test_the_last_will_says_offline(lab, mosquitto):
    daemon, client = await lab.running(mosquitto)
    daemon.kill()
    await client.got("status", state="offline")
    assert await (await lab.client(mosquitto)).got("status") == {"state": "offline"}


async def test_the_embedded_broker_stays_up_for_other_clients_until_ctrl_c(lab):
    own = Broker(free_port(), None)
    daemon = await lab.daemon(own, broker="embedded", embedded_listen=own.port).start()
    client = await lab.client(own)
    await client.send(event(1, 10))
    await client.got("orders", type="opened")
    for port in (own.port, daemon.settings["http"]):
        with socket.socket() as elsewhere:  # succeeds only if no one has bound all addresses
            elsewhere.bind(("127.0.0.2", port))
    os.killpg(daemon.process.pid, signal.SIGINT)
    assert await daemon.exited() == 0
    assert "Traceback" not in daemon.log
    await client.got("status", state="offline")
    assert not listening(own.port)


async def test_health_and_metrics(lab):
    daemon, client = await lab.running(lab.embedded())
    assert daemon.get("/healthz") == daemon.get("/readyz") == (200, "ok\n")
    assert daemon.get("/other")[0] == 404
    assert daemon.metric("lotstream_last_event_timestamp_seconds") == 0
    before = time.time()
    worst = [event(1, 1), event(2, 135), event(3, 1), event(3, 1), event(2, 1), "?"]
    await client.send(*worst)
    await daemon.counted(1, "rejected")
    summary = await client.got("summary", orders=2, online_cost=162, optimal_cost=Decimal("108.8"))
    outcomes = [
        daemon.metric("lotstream_events_total", outcome=o) for o in ("accepted", "duplicate")
    ]
    assert outcomes == [4, 1]
    assert daemon.metric("lotstream_late_events_total") == 1
    assert daemon.metric("lotstream_orders_total", reason="bound") == 1
    assert daemon.metric("lotstream_decision_latency_seconds_count") >= 1
    assert daemon.metric("lotstream_last_event_timestamp_seconds") >= before
    assert daemon.metric("lotstream_ratio") == daemon.metric("lotstream_worst_ratio")
    assert daemon.metric("lotstream_ratio") == float(summary["ratio"]) > 1
    assert "bolt" not in daemon.get("/metrics")[1]


async def test_promtool_accepts_the_metrics(lab):
    daemon, _ = await lab.running(lab.embedded())
    command = [need("promtool"), "check", "metrics"]
    subprocess.run(command, input=daemon.get("/metrics")[1], text=True, check=True)


async def test_systemd_hears_readiness_and_the_watchdog(lab):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        name = f"lotstream-test-{os.getpid()}"
        systemd.bind(f"\0{name}")
        systemd.settimeout(30)
        env = {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": 300_000}
        daemon = lab.daemon(lab.embedded(), env=env).launch()
        heard = []
        while heard.count(b"WATCHDOG=1") < 3 or b"STATUS=online" not in heard:
            heard.append(systemd.recv(100))
        assert b"READY=1" in heard
        daemon.process.terminate()
        await until(lambda: systemd.recv(100) == b"STOPPING=1")


async def test_a_name_cannot_forge_a_line_in_a_text_log(lab):
    client = await lab.client(lab.embedded())
    daemon = lab.daemon(client.broker, log_format="text").launch()
    await client.got("status", state="online")
    await client.send(event(1, 0.5, "a\nforged \x1b[31m"), {"type": "flush"})
    await until(lambda: "closed" in daemon.log)
    assert "quantity=0.5" in daemon.log
    assert "\nforged" not in daemon.log
    assert "\x1b" not in daemon.log


async def test_a_port_in_use_is_named(lab):
    with socket.create_server((HOST, 0)) as taken:
        daemon = lab.daemon(lab.embedded(), http=taken.getsockname()[1]).launch()
        assert await daemon.exited() == 1
    assert "--http cannot listen on 127.0.0.1" in daemon.log
