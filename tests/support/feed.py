"""A firm with a nightly feed, in March 2026, on a clock that the test holds."""

import asyncio
import os
from datetime import datetime

from tests.support.march import march
from tests.support.sheets import write_sheets
from tests.support.tools import lotstream, parse

SETTINGS = {"mode": "release", "calendar": "day", "release_at": "06:30", "workdays": "mon-fri"}
ON_ITS_DEFAULTS = ("max_queued_messages 1000", "max_inflight_messages 20", "set_tcp_nodelay false")
HEADINGS = {
    "items": ["Item", "Lead Time (days)"],
    "stock": ["Item", "Qty on Hand"],
    "sales": ["Order No.", "Item", "Due Date", "Outstanding Qty"],
    "purchases": ["PO No.", "Item", "Expected Receipt Date", "Outstanding Qty"],
    "forecast": ["Item", "2026-05"],
    "bom": ["Parent Item", "Component", "Quantity per"],
}


def instant(day, time):
    return datetime.fromisoformat(f"{march(day)}T{time}Z").timestamp()


class Feed:
    """Each item has 1 in stock, and a sale of 11 that must be ordered for on Monday 2 March."""

    def __init__(self, lab, clock, names):
        self.lab, self.clock, self.names = lab, clock, list(names)
        (lab.folder / "sheets").mkdir()
        self.rows = {
            "items": [[name, 7] for name in self.names],
            "stock": [[name, 1] for name in self.names],
            "sales": [[f"SO-{n}", name, march(9), 11] for n, name in enumerate(self.names)],
            "purchases": [],
        }
        self.headings, self.login = dict(HEADINGS), {}
        clock.set(march(2), "05:30")
        self.export(2)

    def export(self, day, time="05:00", **saved_on):
        """Save the sheets, some of them as if on another day."""
        sheets = {name: [self.headings[name], *rows] for name, rows in self.rows.items()}
        self.paths = write_sheets(self.lab.folder / "sheets", **sheets)
        for name, path in self.paths.items():
            os.utime(path, (0, instant(saved_on.get(name, day), time)))

    def new_daemon(self, broker, **settings):
        self.broker = broker
        return self.lab.daemon(broker, **SETTINGS | {"items": self.paths["items"]} | settings)

    async def start(self, broker, **settings):
        self.daemon = await self.new_daemon(broker, **settings).start(self.clock.rig)
        return self.daemon

    def run(self, command, status=0, rig="clock", **settings):
        common = {"workdays": "mon-fri", "may_be_empty": "purchases,sales", **self.paths}
        return lotstream(command, status=status, rig=(rig, self.clock.path), **common | settings)

    def send(self, status=0, rig="clock", **settings):
        """Run `send`. With the rig `impatience` it gives up after seconds."""
        broker = {"broker": self.broker.url, "protocol": self.broker.protocol, **self.login}
        return self.run("send", status, rig, **broker | settings)

    def start_sending(self, **settings):
        return asyncio.create_task(asyncio.to_thread(self.send, **settings))

    async def tick(self, day, *daemons):
        self.clock.set(march(day), "06:30")
        for daemon in daemons or [self.daemon]:
            await daemon.ticked(march(day))

    async def night(self, day, **saved_on):
        """Export, send and tick. Return what `send` has warned of."""
        self.clock.set(march(day), "05:30")
        self.export(day, **saved_on)
        lines = self.send().stderr.splitlines()
        await self.tick(day)
        return [line for line in lines if line.startswith("warning")]

    def closed(self, daemon=None):
        state = (daemon or self.daemon).state
        return list(
            map(parse, lotstream("orders", state=state, format="jsonl").stdout.splitlines())
        )

    def place_orders(self):
        """Enter each closed order as a purchase, unless that has been done."""
        self.rows["purchases"] = [
            [f"PO-{o['order_id']}", o["item"], o["period"], o["quantity"]] for o in self.closed()
        ]

    def faults(self):
        """Return the faults that the metrics show."""
        lines = self.daemon.get("/metrics")[1].splitlines()
        raised = (line for line in lines if line.startswith("lotstream_feed_fault{"))
        return {line.split('"')[1] for line in raised if line.endswith(" 1.0")}

    def shows(self, fault, *words):
        """Hold the log, the page and the metrics to all showing a fault."""
        logged = [entry for entry in self.daemon.entries("") if entry["level"] != "info"]
        for text in (str(logged), self.daemon.get("/")[1]):
            assert all(word in text for word in words), text[-3000:]
        assert fault in self.faults()
        assert self.daemon.get("/readyz")[0] == 200
