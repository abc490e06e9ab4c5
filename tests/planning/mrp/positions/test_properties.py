"""Random lives of an item with positions and events, on a store, against a slow reference."""

import random
from collections import Counter, defaultdict
from copy import deepcopy
from datetime import date
from itertools import count

import pytest

from lotstream import Planner
from lotstream.messages.encode import dumps
from lotstream.messages.journal import event_message
from tests.support.driver import Driver, types
from tests.support.erp import Erp, as_event, iso
from tests.support.lives import for_lives
from tests.support.position_book import TICK_HOUR, PositionBook
from tests.support.stored import StoredDriver
from tests.support.tools import parse

pytestmark = pytest.mark.slow

START = date(2026, 3, 2).toordinal()
TERMS = {
    "setup_cost": range(2, 40),
    "holding_cost": [1],
    "lead_time": range(5),
    "safety_stock": [0, 0, 4],
    "pack_size": [0, 0, 3, 5],
    "min_quantity": [0, 0, 7],
    "max_quantity": [0, 0, 11, 20],
    "expedite_window": [None, None, 0, 9],
    "ignore_overdue": [None, None, 1],
}


class Life:
    """A firm's days. Each step goes to the product and to the reference, which must agree."""

    def __init__(self, state, seed, steps, **fixed_terms):
        self.rng = rng = random.Random(seed)
        self.fixed_terms, terms = fixed_terms, self.random_terms(rng) | fixed_terms
        weekends = rng.random() < 0.5
        workdays = "mon-fri" if weekends else None
        self.settings = {"mode": "release", "calendar": "day", "release_at": f"{TICK_HOUR}:00"}
        self.driver = StoredDriver(state, workdays=workdays, **self.settings, **terms)
        self.book = PositionBook(START, lambda day: not weekends or (day - 1) % 7 < 5, **terms)
        self.erp, self.seen, self.revisions = Erp(rng), Counter(), count(1)
        self.today, self.hour, self.exports = START, TICK_HOUR, []
        self.bought_for = {}
        """The orders that the buyer placed each purchase line for."""
        self.unseen = set()
        """The purchase lines that no position has shown yet."""
        self.driver.tick(iso(START))
        self.export()
        for step, details in steps:
            rng.seed(details)
            getattr(self, step)()
            self.check_advice()
        for _ in range(100):
            self.place()
            self.day(nightly=True)
            if not self.erp.purchases and not any(line["open"] for line in self.erp.sales):
                break
        self.export(history=1)
        assert "rejected" not in types(self.driver.messages)
        assert not any(line["open"] for line in self.erp.sales)
        assert self.driver.ratio()["units"] == sum(line["quantity"] for line in self.erp.sales)
        self.replay_the_journal()
        self.driver.verify()

    @staticmethod
    def random_terms(rng):
        return {name: rng.choice(some) for name, some in TERMS.items()}

    def actions(self):
        own = (m for m in reversed(self.driver.messages) if m["item"] == "a")
        return next(m["actions"] for m in own if m["type"] == "advice")

    def check_advice(self):
        """Follow the advice on paper, and see what becomes of the shelf."""
        book, advised = self.book, defaultdict(dict)
        for action in self.actions():
            day = date.fromisoformat(action["period"]).toordinal()
            advised[action["action"]][action.get("id") or action["order_id"]] = day
            self.seen[action["action"]] += 1
        assert advised["place"] == {o["id"]: o["period"] for o in book.orders if o["quantity"]}
        today, stock = book.last_count()
        units = {line["id"]: n for line, n in book.still_coming(today)}
        promised = {line["id"]: line["period"] for line, _ in book.still_coming(today)}
        purchases = promised.keys() - {order["id"] for order in book.orders}
        kept = {id: day for id, day in promised.items() if id not in advised["cancel"]}
        last = max([today, *book.demand, *promised.values()])

        def shelf(day, arrivals):
            return (
                stock
                + sum(units[id] for id, at in arrivals.items() if at <= day)
                - book.due(today, day)
            )

        # What is cancelled can be spared, and what is kept is needed beside all that comes earlier.
        safety_stock = book.term("safety_stock")
        assert advised["cancel"].keys() <= purchases
        assert not advised["cancel"] or shelf(last, kept) >= safety_stock
        for id in purchases & kept.keys():
            assert shelf(last, {o: at for o, at in kept.items() if at < kept[id]}) < safety_stock
        assert advised["overdue"] == {
            id: at for id, at in kept.items() if id in purchases and at < today
        }

        # Once all is expedited, no sale waits for a purchase. None is called in a day too early.
        followed = kept | advised["expedite"] | dict.fromkeys(kept.keys() - purchases, today)
        for day in range(today, last + 1):
            assert shelf(day, followed) >= 0 or max(followed.values(), default=day) <= day
        for id, day in advised["expedite"].items():
            assert shelf(day, kept) < 0
            assert today <= day < kept[id]
            assert day == today or shelf(day - 1, followed | {id: last + 1}) >= 0

    def replay_the_journal(self):
        self.driver.restart()
        planner, calendar = Planner(setup_cost=1, holding_cost=1), self.driver.calendar
        lines = [dumps(event_message(e, calendar)) for e, _ in self.driver.store.reader.journal()]
        replayed = [message for line in lines for message in planner.send(line)]
        assert replayed == [parse(dumps(message)) for message in self.driver.messages]

    def take_export(self, history=0.3):
        self.hour = min(self.hour + 1, 23)
        self.exports.append(((self.today, self.hour), *self.erp.export(history)))
        return self.exports[-1]

    def deliver(self, export):
        """Send a position, and hold the orders that are then to be placed to what the buyer did."""
        book, ((today, _), _, _, supply) = self.book, export
        self.driver.send(**as_event("b", export[0], today, [], []))  # so the export is no copy
        self.driver.send(**as_event("a", *export))
        if book.as_of and export[0] <= book.as_of:
            return
        listed = {a["order_id"]: a["quantity"] for a in self.actions() if a["action"] == "place"}
        in_the_erp = {id for line in supply for id in self.bought_for[line["id"]]}
        known = {line["id"] for line in book.supply}
        may_stand_for_any = any("order_id" not in s and s["id"] not in known for s in supply)
        self.unseen -= {line["id"] for line in supply}
        only_in_the_stock = self.unseen - {line["id"] for line in self.erp.purchases}
        self.unseen -= only_in_the_stock
        may_stand_for_any |= bool(only_in_the_stock)
        for order in (order for order in book.orders if order["quantity"]):
            if order["id"] in in_the_erp or order["period"] < today:
                assert order["id"] not in listed, "it would be bought twice, or for a day gone by"
            elif not may_stand_for_any:
                assert listed.get(order["id"]) == order["quantity"], "it would be lost"
        book.orders = [o | {"quantity": listed[o["id"]]} for o in book.orders if o["id"] in listed]
        book.position(*export)

    def export(self, history=0.3):
        self.deliver(self.take_export(history))

    def repeat(self):
        """Deliver the newest position again, or a stale one."""
        self.deliver(self.rng.choice(self.exports[-4:]))

    def day(self, nightly=False, days=1):
        """The night's export comes in time, comes after the tick, or is missing."""
        for _ in range(days):
            self.erp.work(self.today)
            self.today += 1
        self.hour = TICK_HOUR - 2
        export = self.take_export()
        fate = "in time" if nightly else self.rng.choice(["in time", "in time", "late", "missing"])
        if fate == "in time" and days == 1:
            self.deliver(export)
        self.tick()
        if fate == "late":
            self.deliver(export)

    def downtime(self):
        self.day(days=self.rng.randint(2, 4))

    def tick(self):
        book, self.hour = self.book, TICK_HOUR
        expected = [(iso(day), units) for day, units in book.tick(self.today)]
        closed = [m for m in self.driver.tick(iso(self.today)) if m["type"] == "closed"]
        assert [(m["period"], m["quantity"]) for m in closed] == expected
        for order, message in zip(book.orders[::-1], closed[::-1], strict=False):
            order |= {"id": message["order_id"], "closed": (self.today, TICK_HOUR)}
            netting = message["trigger"]["netting"]
            assert min(netting["on_order"], netting["added_by_packs"]) >= 0
        self.seen["closed"] += len(closed)

    def place(self):
        """Place each order that the advice lists and the ERP lacks, under its id."""
        for order in self.book.orders:
            if order["quantity"] and not order.get("is_placed"):
                self.buy([order], order["id"])

    def place_by_hand(self):
        if orders := [o for o in self.book.orders if o["quantity"] and not o.get("is_placed")]:
            self.buy(orders)

    def buy(self, orders, order_id=None):
        self.erp.buy(orders[-1]["period"], sum(order["quantity"] for order in orders), order_id)
        self.bought_for[self.erp.purchases[-1]["id"]] = [order["id"] for order in orders]
        self.unseen.add(self.erp.purchases[-1]["id"])
        for order in orders:
            order["is_placed"] = True

    def send_sale(self, line):
        if self.rng.random() < 0.5:
            self.book.sale(line["id"], line["period"], line["quantity"])
            fields = {"id": line["id"], "revision": next(self.revisions)}
            self.driver.demand(iso(line["period"]), line["quantity"], **fields)

    def sell(self):
        self.send_sale(self.erp.sell(self.today + self.rng.choice([0, 1, 2, 3, 5, 9, 14])))

    def redate_sale(self):
        if lines := [line for line in self.erp.sales if line["open"]]:
            line = self.rng.choice(lines)
            line["period"] = self.today + self.rng.randint(1, 9)
            self.send_sale(line)

    def delay_purchase(self):
        if self.erp.purchases:
            purchase = self.rng.choice(self.erp.purchases)
            purchase["period"] = self.today + self.rng.randint(1, 9)
            for line in (line for line in self.book.supply if line["id"] == purchase["id"]):
                line["period"], revision = purchase["period"], next(self.revisions)
                self.driver.demand(
                    iso(line["period"]), -line["quantity"], id=line["id"], revision=revision
                )

    def amend(self):
        if orders := [
            o for o in self.book.orders if o["period"] >= self.today and not o.get("is_placed")
        ]:
            order = self.rng.choice(orders)
            order["quantity"] = self.rng.choice([0, 4])
            self.driver.send(
                type="amend", item="a", order_id=order["id"], quantity=order["quantity"]
            )

    def count(self):
        self.book.counts[self.today] = self.erp.on_hand
        self.driver.send(type="stock", item="a", period=iso(self.today), quantity=self.erp.on_hand)

    def count_and_revise(self):
        """On two copies of the item, in either order. The revision may leave a line in the past."""
        rng, today = self.rng, self.today
        line = rng.choice(self.erp.sales or [{"id": "unknown"}])
        revision = {"id": line["id"], "period": iso(today + rng.randint(-3, 3)), "revision": 10**6}
        events = [
            {"type": "stock", "period": iso(today), "quantity": rng.choice([0, 0, 5, -5])},
            revision | {"quantity": rng.choice([0, 4, 40])},
        ]
        results = []
        for order in (events, events[::-1]):
            copy = Driver(**self.driver.settings)
            copy.tick(iso(today))
            copy.planner.memory.save(deepcopy(self.driver.planner.memory.item("a")))
            for event in order:
                copy.send(item="a", **event)
            copy.flush()
            results.append((copy.closed(), copy.ratio()))
        assert results[0] == results[1]
        self.seen["commuted"] += bool(results[0][0])

    def new_terms(self):
        terms = self.random_terms(self.rng) | self.fixed_terms
        self.book.terms |= terms
        self.driver.change(**terms)

    def restart(self):
        self.driver.restart()


def live(kind, folder, number, steps, **terms):
    paths = (folder / f"{n}.db" for n in count())
    return for_lives(number, steps, 80, lambda seed, drawn: kind(next(paths), seed, drawn, **terms))


USUAL = [*["sell", "day"] * 4, "export", "repeat", "downtime", "restart", "redate_sale"]


def test_orders_are_those_of_the_reference_advice_is_sound_and_each_line_counts_once(tmp_path):
    steps = [*USUAL, "place", "place_by_hand", "delay_purchase", "amend", "count", "new_terms"]
    steps.append("count_and_revise")
    lives = live(Life, tmp_path, 60, steps)
    seen = sum((life.seen for life in lives), Counter())
    assert min(seen[name] for name in ("closed", "commuted", "cancel", "overdue", "expedite")) > 50


class LinkedLife(Life):
    """The ERP places every order as it closes."""

    def tick(self):
        super().tick()
        self.place()

    def __init__(self, *arguments, **terms):
        super().__init__(*arguments, **terms)
        term, erp = self.book.term, self.erp
        needed = sum(line["quantity"] for line in erp.sales) + erp.lost + term("safety_stock")
        assert erp.bought < needed + (term("pack_size") or 1) + term("min_quantity")


def test_no_need_is_bought_twice(tmp_path):
    steps, terms = [*USUAL, "delay_purchase"], {"expedite_window": 99, "ignore_overdue": None}
    lives = live(LinkedLife, tmp_path, 40, steps, **terms)
    assert sum(life.erp.bought for life in lives) > 40 * 50
