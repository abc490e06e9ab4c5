"""A large synthetic firm, and the four sheets that its ERP exports."""

import csv
import os
import time
from collections import Counter
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from itertools import repeat
from math import cos, pi
from pathlib import Path
from random import Random

FIRST_DAY = date(2026, 3, 9)
_HEADERS = {
    "items": "Item No.,Description,Supplier,Unit Price,Lead Time (days),Order Multiple,"
    "Safety Stock",
    "stock": "Item No.,Bin,Qty on Hand",
    "sales": "Order No.,Item No.,Order Date,Due Date,Qty Ordered,Qty Shipped",
    "purchases": "PO No.,Item No.,Expected Receipt Date,Outstanding Qty",
}
_DAYS_OF_SALES = 56


class Firm:
    """Each item has a price of its own, and on average ten rows, which are in no order."""

    def __init__(self, folder: Path, count: int, suppliers: int = 400) -> None:
        self.folder, self.today, self._suppliers = folder, FIRST_DAY, suppliers
        self._rng = rng = Random(0)
        self._names = [f"P-{n:07}" for n in range(count)]
        self.items = [self._terms(name) for name in self._names]
        self.stock = [
            [rng.choice(self._names), f"A-{n % 900}", rng.randint(1, 90)]
            for n in range(count * 3 // 2)
        ]
        self.sales = [self._sale(n, rng.randint(-10, 45)) for n in range(count * 15 // 2)]
        self.purchases = [
            [f"PO-{n // 2}", rng.choice(self._names), self._day(rng.randint(-3, 25)), units]
            for n, units in enumerate(rng.choices(range(10, 81), k=count))
        ]
        self._lines_sold = len(self.sales)

    def export(self) -> None:
        """Write the sheets, as saved at one in the morning."""
        saved = datetime.fromisoformat(f"{self.today}T01:00").replace(tzinfo=UTC).timestamp()
        for name, header in _HEADERS.items():
            with self._path(name).open("w", newline="") as file:
                csv.writer(file).writerows([header.split(","), *getattr(self, name)])
            os.utime(self._path(name), (saved, saved))

    def export_forecast(self, is_long: bool) -> Path:
        """Write twelve months for each item, at about the rate at which it sells, with a season."""
        rng, path = Random(1), self._path("forecast-long" if is_long else "forecast-wide")
        months = [f"{2026 + n // 12}-{n % 12 + 1:02}" for n in range(2, 14)]
        with path.open("w", newline="") as file:
            write = csv.writer(file).writerows
            write([["Item No.", *(("Month", "Forecast") if is_long else months)]])
            for item in self._names:
                usual, peak = rng.uniform(20, 150), rng.randrange(12)
                units = [round(usual * (1 + cos((n - peak) * pi / 6) / 2)) for n in range(12)]
                write(zip(repeat(item), months, units) if is_long else [[item, *units]])
        return path

    def export_bill(self, levels: int, rows: int) -> Path:
        """Put the items into equal levels, and make each of some items of the level below.

        Every item keeps its own sales, which gives far more lots than selling only the products.
        """
        rng, size, path = Random(2), len(self._names) // levels, self._path("bom")
        parents = size * (levels - 1)
        pairs = dict[tuple[int, int], int]()
        while len(pairs) < rows:
            parent = len(pairs) % parents
            pairs[parent, (parent // size + 1) * size + rng.randrange(size)] = rng.randint(1, 4)
        with path.open("w", newline="") as file:
            own = ([self._names[a], self._names[b], n] for (a, b), n in sorted(pairs.items()))
            csv.writer(file).writerows([["Parent Item", "Component", "Quantity per"], *own])
        return path

    def flags(self) -> list[str]:
        return [f"--{name}={self._path(name)}" for name in _HEADERS]

    def seconds_to_read(self) -> float:
        """Time a pass over the sheets with `csv.DictReader`."""
        started = time.perf_counter()
        for name in _HEADERS:
            with self._path(name).open(newline="") as file:
                for _ in csv.DictReader(file):
                    pass
        return time.perf_counter() - started

    def work_a_day(self, closed: Iterable[dict]) -> None:
        """Place the closed orders, receive and ship what is due, and book a day's new sales."""
        today, on_hand = self._day(0), Counter()
        self.purchases += [
            [f"PO-{order['order_id']}", order["item"], order["period"], order["quantity"]]
            for order in closed
        ]
        received = [[item, "IN", units] for _, item, due, units in self.purchases if due <= today]
        self.purchases = [row for row in self.purchases if row[2] > today]
        for item, _, units in self.stock + received:
            on_hand[item] += units
        for row in self.sales:
            _, item, _, due, ordered, shipped = row
            if due <= today and not shipped and on_hand[item] >= ordered:
                on_hand[item] -= ordered
                row[5] = ordered
        self.stock = [[item, "A-1", units] for item, units in on_hand.items()]
        self.sales = [row for row in self.sales if not row[5] or row[3] > self._day(-10)]
        first = self._lines_sold
        self._lines_sold += len(self.sales) // _DAYS_OF_SALES
        self.sales += [
            self._sale(n, self._rng.randint(1, 45), booked=0)
            for n in range(first, self._lines_sold)
        ]
        self.today += timedelta(1)

    def _terms(self, item: str) -> list[object]:
        rng = self._rng
        price = rng.lognormvariate(2, 1.2) + 0.01
        supplier = f"Supplier {rng.randrange(self._suppliers)}"
        sizes = rng.choice([1, 1, 6, 12, 50]), rng.choice([0, 0, 5, 10, 20])
        return [
            item,
            f"Part {item[2:]}, zinc",
            supplier,
            f"{price:.2f}",
            rng.randint(2, 30),
            *sizes,
        ]

    def _sale(self, number: int, due: int, booked: int | None = None) -> list[object]:
        rng = self._rng
        units = rng.randint(1, 40)
        shipped = units if due < 0 and rng.random() < 0.9 else 0
        booked = min(due - rng.randrange(30), 0) if booked is None else booked
        dates = self._day(booked), self._day(due)
        return [f"SO-{number // 3}", rng.choice(self._names), *dates, units, shipped]

    def _day(self, offset: int) -> str:
        return str(self.today + timedelta(offset))

    def _path(self, sheet: str) -> Path:
        return self.folder / f"{sheet}.csv"
