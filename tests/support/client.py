"""An ERP's view of the broker, through a plain paho client that reconnects by itself."""

import json
import secrets

import paho.mqtt.client as paho

from tests.support.brokers import HOST
from tests.support.tools import by_seq, parse, until

OUTPUT = [
    f"lotstream/{branch}/#"
    for branch in ("orders", "late", "advice", "rejected", "ratio", "summary", "status")
]


class Client:
    def __init__(self, broker, filters=OUTPUT, login=None):
        self.broker = broker
        self.received = []
        self.subscribed = not filters
        self.paho = client = paho.Client(
            paho.CallbackAPIVersion.VERSION2, secrets.token_hex(6), clean_session=False
        )
        if login:
            client.username_pw_set(*login)
        client.reconnect_delay_set(0.05, 0.2)
        client.on_message = lambda _, __, message: self.received.append(message)
        client.on_connect = lambda *_: filters and client.subscribe([(f, 1) for f in filters])
        client.on_subscribe = lambda *_: setattr(self, "subscribed", True)
        client.connect(HOST, broker.port)
        client.loop_start()

    async def ready(self):
        await until(lambda: self.subscribed and self.paho.is_connected())
        return self

    def close(self):
        self.paho.disconnect()
        self.paho.loop_stop()

    async def send(self, *payloads, topic="lotstream/demand", **options):
        """Return when the broker has accepted them all. Text and bytes go as they are."""
        sent = [
            self.paho.publish(
                topic, p if isinstance(p, str | bytes) else json.dumps(p), **({"qos": 1} | options)
            )
            for p in payloads
        ]
        await until(lambda: all(info._published for info in sent), 120)

    def lines(self, under):
        prefix = f"lotstream/{under}"
        return [m.payload.decode() for m in self.received.copy() if m.topic.startswith(prefix)]

    def messages(self, under, **fields):
        return [m for m in map(parse, self.lines(under)) if fields.items() <= m.items()]

    async def got(self, under, count=1, seconds=30, **fields):
        """Wait for the message with these fields, or the `count`th such."""
        await until(lambda: len(self.messages(under, **fields)) >= count, seconds)
        return self.messages(under, **fields)[count - 1]

    async def orders(self, count, seconds=30):
        await until(lambda: len(self.received) >= count and len(self.order_lines) >= count, seconds)
        return self.order_lines

    @property
    def order_lines(self):
        return by_seq(self.lines("orders"))


def event(period, quantity, item="bolt", id=None, **fields):
    return {
        "id": id or f"{period}/{quantity}",
        "item": item,
        "period": period,
        "quantity": quantity,
    } | fields


FLUSH = {"type": "flush", "id": "end"}
