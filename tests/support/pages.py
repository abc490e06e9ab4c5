"""The buyer's page of some sheets, from `plan` or from a daemon that has been sent them."""

import json
import os
import re
import zlib
from base64 import b64decode
from random import Random

from tests.support.march import march
from tests.support.sheets import write_sheets
from tests.support.tools import lotstream, parse

COSTS = {"setup_cost": 5, "holding_cost": 1}
_FOR_SEND = ("items", "stock", "sales", "purchases", "forecast", "bom", "production")


class Morning:
    """Gives the page from one of its two sources. By default it is Monday 2 March 2026."""

    def __init__(self, source, lab, clock):
        self.is_live, self._lab, self.clock = source == "daemon", lab, clock
        self.daemon = self.client = None

    async def page(self, today=None, is_early=False, **settings):
        """Return the page's address. A daemon that `is_early` waits for its `release_at`."""
        self._settings = COSTS | settings | {"today": today or march(2)}
        if not self.is_live:
            lotstream("plan", report=(file := self._lab.folder / "today.html"), **self._settings)
            return file.as_uri()
        today, broker = self._settings["today"], self._lab.mosquitto()
        sheets = {name: path for name, path in settings.items() if name in _FOR_SEND}
        terms = {name: value for name, value in settings.items() if name not in _FOR_SEND[1:]}
        timing = {"mode": "release", "release_at": "06:30", "calendar": "day"}
        self.clock.set(today, "05:00")
        self.daemon = await self._lab.daemon(broker, **timing | COSTS | terms).start(self.clock.rig)
        for path in sheets.values():
            os.utime(path, (0, self.clock.true_time))
        lotstream("send", broker=broker.url, batch=500, require_receipt=True, **sheets)
        self.client = await self._lab.client(broker)
        if not is_early:
            self.clock.set(today, "08:00")
            await self.daemon.ticked(today)
        return self.daemon.url()

    def listed(self):
        """Return the rows that `plan` prints for the same sheets."""
        return parse(lotstream("plan", format="json", **self._settings).stdout)


def items_on_page(html):
    """Return the items that a file's script gets."""
    data = json.loads(re.search(r'type="application/json"[^>]*>(.*?)</script>', html, re.DOTALL)[1])
    return [item for part in data["packed"] for item in parse(zlib.decompress(b64decode(part)))]


class Wholesaler:
    """A synthetic firm with more of everything than a list shows. Days count as `march` does."""

    def __init__(self, count=300):
        rng = Random(count)
        self.items, self.stock, self.sales, self.purchases = {}, {}, [], []
        for n in range(count):
            item = f"P{n:04}x"
            terms = rng.randint(1, 9), rng.randint(2, 12), rng.choice([0, 0, 6])
            self.items[item] = (f"Thing no. {n}.", f"Supplier {n % 4}", *terms)
            self.stock[item] = rng.choice([0, 4, 20, 90])
            for _ in range(rng.randrange(6)):
                line = item, rng.randint(0, 40), rng.randint(1, 15)
                self.sales.append((f"SO-{10_000 + len(self.sales)}", *line))
            for _ in range(rng.randrange(3)):
                line = item, rng.randint(-2, 20), rng.randint(5, 20)
                self.purchases.append((f"PO-{10_000 + len(self.purchases)}", *line))

    def write(self, folder):
        def dated(lines):
            return ([id, item, march(day), units] for id, item, day, units in lines)

        terms = ["Description", "Supplier", "Unit Price", "Lead Time", "Safety Stock"]
        return write_sheets(
            folder,
            items=[["Item", *terms], *([item, *own] for item, own in self.items.items())],
            stock=[["Item", "On Hand"], *self.stock.items()],
            sales=[["Order", "Item", "Due", "Qty"], *dated(self.sales)],
            purchases=[["PO", "Item", "Due", "Qty"], *dated(self.purchases)],
        )
