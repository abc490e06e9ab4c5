"""The HTTP server under slow clients, and under names that are not its own."""

import asyncio
import resource
import socket
from contextlib import suppress

import pytest

from tests.support.brokers import HOST
from tests.support.client import event
from tests.support.tools import until


def is_closed(connection):
    with suppress(BlockingIOError):
        try:
            return connection.recv(1, socket.MSG_DONTWAIT) == b""
        except ConnectionError:
            return True
    return False


async def slow_client(lab, daemon):
    address = HOST, daemon.settings["http"]
    connection = lab.stack.enter_context(await asyncio.to_thread(socket.create_connection, address))
    with suppress(ConnectionError):
        connection.sendall(b"GET / HTTP/1.1\r\nAccept: ")
    return connection


@pytest.mark.slow
async def test_slow_clients_leave_room_for_the_broker_and_for_a_health_check(lab):
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], min(limits[1], 4096)), limits[1]))
    client = await lab.client(lab.mosquitto())
    daemon = await lab.daemon(client.broker).start(("descriptors", 1024))
    clients = [await slow_client(lab, daemon) for _ in range(1010)]
    assert daemon.get("/healthz") == (200, "ok\n")
    assert sum(map(is_closed, clients)) > 900
    client.broker.stop()
    client.broker.start()
    await daemon.logged("online", 2)
    await client.ready()
    await client.send(event(1, 10))
    await client.got("orders")
    assert "Traceback" not in daemon.log


async def test_a_request_that_trickles_in_is_cut_off(lab):
    daemon = await lab.daemon(lab.embedded()).start(("haste", 1))
    connection = await slow_client(lab, daemon)

    def send_a_byte():
        with suppress(ConnectionError):
            connection.send(b"x")
        return is_closed(connection)

    await until(send_a_byte, 8)


@pytest.mark.parametrize("more", [None, "Buying.example,other.example"])
async def test_a_page_on_loopback_answers_only_to_its_own_names(lab, more):
    daemon = await lab.daemon(lab.embedded(), http_names=more).start()
    for name in ("localhost", "LOCALHOST:8080", f"{HOST}:80", "[::1]:80", socket.gethostname()):
        assert daemon.get("/", Host=name)[0] == 200, name
    for path in ("/", "/closed.csv", "/search?q="):
        status, text = daemon.get(path, Host="localhost.elsewhere.example")
        assert (status, "http_names" in text) == (421, True)
    assert daemon.get("/", Host="[")[0] == 421
    assert daemon.get("/", Host="buying.example:443")[0] == (200 if more else 421)
    for path in ("/healthz", "/readyz", "/metrics"):  # a probe or a scrape from before still works
        assert daemon.get(path, Host="monitoring.example")[0] == 200


@pytest.mark.parametrize("names", [None, "buying.example"])
async def test_a_page_on_every_address_holds_to_its_names_or_warns_that_it_has_none(lab, names):
    daemon = lab.daemon(lab.embedded(), http_names=names)
    port = daemon.settings["http"]
    await daemon.start(("loopback", ""), http=f"0.0.0.0:{port}")
    daemon.settings["http"] = port
    for name in ("localhost:9464", "buying.example", "192.0.2.7:9464", "[2001:db8::7]"):
        assert daemon.get("/", Host=name)[0] == 200, name
    assert daemon.get("/closed.csv", Host="elsewhere.example")[0] == (421 if names else 200)
    assert daemon.get("/metrics", Host="elsewhere.example")[0] == 200
    assert len(daemon.entries("answers to any host name")) == (0 if names else 1)
