"""Each override, and the fault of the library that it stands against."""

import asyncio
import base64
import hashlib
import re
import ssl

import aiomqtt
import paho.mqtt.client as paho
import pytest
import trustme
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import MalformedPacket, Properties

from lotstream.mqtt import overrides
from lotstream.mqtt.connection import Connection
from lotstream.mqtt.endpoint import make_endpoint
from lotstream.mqtt.errors import Disconnected
from lotstream.settings.addresses import parse_broker
from lotstream.settings.model import Settings
from tests.support.brokers import HOST, free_port
from tests.support.tools import ROOT


def test_no_other_module_reaches_into_a_library():
    for path in (ROOT / "service" / "lotstream" / "mqtt").glob("*.py"):
        reaches = re.findall(r"(?<!\bself)\._(?!fields|replace)[a-z]\w*", path.read_text())
        assert bool(reaches) == (path.name == "overrides.py"), (path, reaches)


async def test_aiomqtt_still_hides_its_paho_client():
    client = aiomqtt.Client(HOST)
    assert isinstance(overrides.inner_client(client), paho.Client)
    public = (getattr(client, name) for name in vars(client) if not name.startswith("_"))
    assert not any(isinstance(value, paho.Client) for value in public)


async def test_all_of_pahos_bytes_pass_through_the_diversion(lab):
    client, written, answer = paho.Client(paho.CallbackAPIVersion.VERSION2), [], [b"\x20\2\0\0"]

    def read(size):
        data, answer[0] = answer[0][:size], answer[0][size:]
        return data

    overrides.divert(client, read, lambda data: written.append(data) or len(data))
    client.connect(HOST, lab.embedded().port)
    client.loop_read()
    assert (written[0][0], client.is_connected()) == (0x10, True)


def test_paho_still_cannot_read_a_property_with_a_byte_order_mark():
    with pytest.raises(MalformedPacket):
        Properties(PacketTypes.PUBLISH).unpack(b"\6\3\0\3" + "\ufeff".encode())


async def attempt(serve, url, tls=None, **settings):
    """Connect to a server that hangs up when it has seen enough."""
    port = free_port()
    endpoint = make_endpoint(Settings(broker=url.format(port), **settings))
    async with await asyncio.start_server(serve, HOST, port, ssl=tls):
        with pytest.raises(Disconnected):
            async with Connection(endpoint, "trial"):
                pass


@pytest.mark.parametrize("overridden", [True, False])
async def test_a_websocket_keeps_its_query_and_masks_its_pong(monkeypatch, overridden):
    seen = {}

    async def serve(reader, writer):
        seen["request"] = request = (await reader.readuntil(b"\r\n\r\n")).decode()
        key = re.search(r"Key: (\S+)", request)[1] + "258EAFA5-E914-47DA-95CA-C5AB0DC85B11"
        accept = base64.b64encode(hashlib.sha1(key.encode()).digest())
        writer.write(
            b"HTTP/1.1 101 \r\nConnection: Upgrade\r\nSec-WebSocket-Accept: %s\r\n\r\n" % accept
        )
        await reader.read(1000)
        writer.write(b"\x89\2hi")
        seen["pong"] = await reader.read(1000)
        writer.close()

    if not overridden:
        monkeypatch.setattr(overrides, "mask_every_frame", lambda websocket: None)
    await attempt(serve, f"ws://{HOST}:{{}}/in?token=abc")
    assert seen["request"].startswith("GET /in?token=abc ")
    assert (seen["pong"][0], seen["pong"][1] > 127) == (0x8A, overridden)


def test_a_url_has_brackets_in_its_host_header_and_never_shows_its_query():
    url = parse_broker("ws://[::1]:9001/in?token=abc")
    assert (url.headers["Host"], str(url)) == ("[::1]:9001", "ws://[::1]:9001/in")


async def test_alpn(tmp_path):
    authority, tls, seen = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), []
    authority.issue_cert(HOST).configure_cert(tls)
    authority.cert_pem.write_to_path(ca := tmp_path / "ca.pem")
    tls.set_alpn_protocols(["mqtt"])

    def serve(reader, writer):
        seen.append(writer.get_extra_info("ssl_object").selected_alpn_protocol())
        writer.close()

    await attempt(serve, f"mqtts://{HOST}:{{}}", tls, ca_file=ca, tls_alpn="mqtt")
    assert seen == ["mqtt"]
