import asyncio
import re
import select
import socket
import subprocess

import pytest
import trustme

from lotstream.mqtt.connection import Connection
from lotstream.mqtt.endpoint import make_endpoint
from lotstream.mqtt.errors import Refused
from lotstream.mqtt.sender import Outgoing, send_all
from lotstream.mqtt.transport import Transport
from lotstream.settings.model import Settings
from tests.support.brokers import HOST, free_port
from tests.support.client import event
from tests.support.tools import lotstream, need, until

SECRET = "correct-horse-battery"


@pytest.fixture
def certificates(tmp_path):
    authority = trustme.CA()
    paths = {name: tmp_path / f"{name}.pem" for name in ("ca", "other", "server", "client", "key")}
    authority.cert_pem.write_to_path(paths["ca"])
    trustme.CA().cert_pem.write_to_path(paths["other"])
    authority.issue_cert(HOST).private_key_and_cert_chain_pem.write_to_path(paths["server"])
    client = authority.issue_cert("lotstream.test")
    client.cert_chain_pems[0].write_to_path(paths["client"])
    client.private_key_pem.write_to_path(paths["key"])
    return paths


def with_listener(lab, protocol, scheme, certificates, *lines):
    port = free_port()
    lines = [f"listener {port} {HOST}", *lines]
    if scheme.startswith("ws"):
        lines += ["protocol websockets", "socket_domain ipv4"]
    if scheme in ("mqtts", "wss"):
        server = certificates["server"]
        lines += [f"cafile {certificates['ca']}", f"certfile {server}", f"keyfile {server}"]
    path = "/mqtt" if scheme.startswith("ws") else ""
    return lab.mosquitto(*lines, protocol=protocol), f"{scheme}://{HOST}:{port}{path}"


async def carries_orders(lab, broker, /, **settings):
    daemon, client = await lab.running(broker, **settings)
    big = [event(1, 1, id=f"big-{n}") for n in range(3000)]  # spans many TLS records and frames
    await client.send(*(event(1, 1, id=f"small-{n}") for n in range(500)), big, event(9, 100))
    assert (await client.got("orders", type="closed"))["quantity"] == 3500
    await daemon.stop()


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["mqtts", "ws", "wss"])
async def test_transports(lab, protocol, certificates, scheme):
    broker, url = with_listener(lab, protocol, scheme, certificates)
    await carries_orders(
        lab, broker, broker=url, ca_file=None if scheme == "ws" else certificates["ca"]
    )


async def test_a_broker_from_another_authority_is_refused(lab, certificates):
    broker, url = with_listener(lab, "5", "mqtts", certificates)
    daemon = lab.daemon(broker, broker=url, ca_file=certificates["other"]).launch()
    assert await daemon.exited() == 1
    assert "the broker's certificate is not trusted" in daemon.log


@pytest.mark.versions
async def test_a_ca_without_a_key_usage_is_named_with_a_remedy_that_works(lab, tmp_path):
    def shell(command):
        subprocess.run(command, shell=True, cwd=tmp_path, check=True, capture_output=True)

    # The steps of mosquitto-tls(7).
    need("openssl")
    key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    shell(f"openssl req -new -x509 -extensions v3_ca {key} -subj /CN=CA -keyout ca.key -out ca.crt")
    shell(f"openssl req -new {key} -subj /CN=localhost -keyout server.key -out server.csr")
    shell("openssl x509 -req -in server.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out crt")
    shell("cat server.key crt > server.pem")
    files = {"ca": tmp_path / "ca.crt", "server": tmp_path / "server.pem"}
    broker, url = with_listener(lab, "5", "mqtts", files)
    daemon = lab.daemon(broker, broker=url.replace(HOST, "localhost"), ca_file=files["ca"])
    strict = ("strict_certificates", "")
    assert await daemon.launch(strict).exited() == 1
    assert "does not include key usage" in daemon.log
    shell(re.search("`(openssl .*)`", daemon.log)[1])
    await daemon.start(strict, ca_file=tmp_path / "new-ca.crt")


async def test_client_certificates(lab, protocol, certificates):
    broker, url = with_listener(lab, protocol, "mqtts", certificates, "require_certificate true")
    settings = {"broker": url, "ca_file": certificates["ca"]}
    without = lab.daemon(broker, **settings).launch()
    assert await without.exited() == 1
    assert "check the client certificate" in without.log
    await carries_orders(
        lab, broker, cert_file=certificates["client"], key_file=certificates["key"], **settings
    )


async def test_a_missing_certificate_is_named_when_the_broker_hangs_up_before_connect(
    lab, protocol, certificates, monkeypatch
):
    start_reading = Transport._start_reading

    def after_the_hang_up(transport, sock):
        watch = select.poll()
        watch.register(sock, select.POLLHUP)
        watch.poll(5000)
        start_reading(transport, sock)

    monkeypatch.setattr(Transport, "_start_reading", after_the_hang_up)
    broker, url = with_listener(lab, protocol, "mqtts", certificates, "require_certificate true")
    await lab.client(broker)  # every listener is open once the broker answers
    settings = Settings(broker=url, protocol=protocol, ca_file=certificates["ca"])
    with pytest.raises(Refused, match="check the client certificate"):
        async with Connection(make_endpoint(settings), "anonymous"):
            pass


@pytest.fixture
def guarded(lab, tmp_path, protocol):
    passwords = tmp_path / "passwords"
    subprocess.run([need("mosquitto_passwd"), "-c", "-b", passwords, "lots", SECRET], check=True)
    return lab.mosquitto("allow_anonymous false", f"password_file {passwords}", protocol=protocol)


@pytest.mark.parametrize("source", ["environment", "file"])
async def test_a_password_is_used_and_never_logged(lab, guarded, tmp_path, source):
    (tmp_path / "secret").write_bytes(f"{SECRET}\r\n".encode())
    given = (
        {"env": {"LOTSTREAM_PASSWORD": SECRET}}
        if source == "environment"
        else {"password_file": tmp_path / "secret"}
    )
    daemon = await lab.daemon(guarded, username="lots", log_level="debug", **given).start()
    await daemon.stop()
    assert SECRET not in daemon.log


async def test_a_wrong_password_is_named(lab, guarded):
    daemon = lab.daemon(
        guarded, username="lots", env={"LOTSTREAM_PASSWORD": f"in{SECRET}"}
    ).launch()
    assert await daemon.exited() == 1
    assert "check username and password" in daemon.log
    assert SECRET not in daemon.log


async def test_a_login_refused_after_a_good_one_does_not_pass_for_a_connection(
    lab, guarded, tmp_path
):
    daemon = await lab.daemon(guarded, username="lots", env={"LOTSTREAM_PASSWORD": SECRET}).start()
    guarded.stop()
    (tmp_path / "passwords").write_text("")
    guarded.start()
    await until(lambda: "check username and password" in daemon.get("/readyz")[1])
    assert len(daemon.entries("connected")) == 1


def test_a_password_in_a_url_is_refused_unrepeated():
    error = lotstream("run", broker=f"mqtt://lots:{SECRET}@{HOST}", status=1).stderr
    assert "LOTSTREAM_PASSWORD" in error
    assert SECRET not in error


@pytest.mark.parametrize("scheme", ["mqtts", "ws", "wss"])
async def test_a_full_send_buffer_loses_nothing(lab, certificates, scheme):
    broker, url = with_listener(lab, "5", scheme, certificates)
    client = await lab.client(broker)
    settings = Settings(broker=url, ca_file=None if scheme == "ws" else certificates["ca"])
    payloads = [f"{n:05}" * 2000 for n in range(100)]
    async with Connection(make_endpoint(settings), "narrow") as connection:
        sock = connection._transport.socket
        getattr(sock, "_socket", sock).setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
        await asyncio.wait_for(
            send_all(connection, [Outgoing("lotstream/late/x", p) for p in payloads]), 20
        )
    await until(lambda: len(client.received) >= 100)
    assert client.lines("late") == payloads
