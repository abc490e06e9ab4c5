"""Random lives of an item in mode release, on a store, against a slow reference."""

import random
from collections import Counter
from datetime import date
from itertools import count

import pytest

from tests.support import reference
from tests.support.driver import Driver, types
from tests.support.lives import for_lives
from tests.support.order_book import OrderBook
from tests.support.stored import StoredDriver

START = date(2026, 3, 2).toordinal()


def iso(day):
    return str(date.fromordinal(day))


def random_terms(rng, plain):
    terms = {"setup_cost": rng.randint(2, 40), "holding_cost": 1, "lead_time": rng.randint(0, 4)}
    choices = {
        "safety_stock": [0, 0, 4],
        "pack_size": [0, 0, 3, 5],
        "min_quantity": [0, 0, 7],
        "max_quantity": [0, 0, 11, 20],
    }
    return terms | {name: 0 if plain else rng.choice(some) for name, some in choices.items()}


class Life:
    """Does each step to the product and to the reference, and compares them."""

    def __init__(self, path, seed, steps):
        self.rng = rng = random.Random(seed)
        self.plain, names = seed % 3 == 0, dict(steps)
        holidays = [] if self.plain else rng.sample(range(START, START + 40), rng.choice([0, 3]))
        weekends = not self.plain and rng.random() < 0.5
        terms = random_terms(rng, self.plain) | {"anticipate": 4 if seed % 3 == 1 else 0}
        self.driver = StoredDriver(
            path,
            mode="release",
            calendar="day",
            workdays="mon-fri" if weekends else None,
            holidays=[date.fromordinal(day) for day in holidays],
            **terms,
        )
        self.book = OrderBook(
            START,
            lambda day: day not in holidays and not (weekends and (day - 1) % 7 > 4),
            **terms,
        )
        self.ids, self.seen, self.gives_notice = [], Counter(), "rush" not in names
        self.rewrites_the_past, self.revisions = "change_the_past" in names, count(1)
        self.sold = 0
        self.driver.tick(iso(START))
        self.line()
        for step, details in steps:
            rng.seed(details)
            late, heard = self.driver.ratio()["late_units"], len(self.driver.messages)
            getattr(self, step)()
            ratio = self.driver.ratio()
            # Lateness that is already over is not announced, and nor is a smaller minimum's.
            if ratio["late_units"] > late and not self.rewrites_the_past and step != "new_terms":
                assert "late" in types(self.driver.messages[heard:])
            assert not ratio["guaranteed"] or ratio["online_cost"] <= 2 * ratio["optimal_cost"]
            self.seen["guaranteed"] += ratio["guaranteed"] and ratio["ratio"] > 1
        foreseen = self.driver.ratio()["late_units"]
        for _ in range(35):
            self.tick()
        self.late, stock = self.book.simulate(self.book.now + 15)
        assert self.driver.ratio()["late_units"] == foreseen
        assert self.rewrites_the_past or foreseen == self.late
        assert self.driver.ratio()["units"] == sum(max(n, 0) for *_, n in self.book.lines.values())
        assert stock >= self.book.term("safety_stock")
        self.driver.verify()

    def send(self, id, quantity, rush=False):
        book = self.book
        earliest = book.now - 1 if rush else book.arrival(book.workday_from(book.now + 1))
        due = earliest + self.rng.choice([0, 0, 1, 2, 3, 5, 9])
        self.enter(id, due, quantity)
        self.seen["events"] += 1

    def enter(self, id, due, quantity):
        self.book.book(id, due, quantity)
        self.driver.demand(iso(due), quantity, id=id, revision=next(self.revisions))
        self.sold += max(quantity, 0)

    def line(self, rush=False):
        self.ids.append(f"SO-{len(self.ids)}")
        self.send(self.ids[-1], self.rng.choice([1, 2, 3, 8, 25]), rush)

    def rush(self):
        self.line(rush=True)

    def revise(self):
        if recent := [id for id in self.ids if self.book.lines[id][1] >= self.book.now - 1]:
            id, quantity = self.rng.choice(recent), self.rng.choice([0, 1, 9])
            self.send(id, quantity, rush=not self.gives_notice)

    def give_back(self):
        self.send(f"return-{self.seen['events']}", -self.rng.randint(1, 6), not self.gives_notice)

    def count(self):
        day, quantity = (
            self.book.now - self.rng.randint(0, 1),
            self.rng.choice([0, 0, 0, 3, 20, -4]),
        )
        self.book.counts[day] = quantity
        self.driver.send(type="stock", item="a", period=iso(day), quantity=quantity)

    def amend(self, since=1):
        book, rng = self.book, self.rng
        if some := [
            n for n, order in enumerate(book.orders) if order["period"] >= book.now - since
        ]:
            index = rng.choice(some)
            earliest = max(book.now - since, book.orders[index]["released"])
            change = rng.choice(
                [{"quantity": rng.choice([0, 4])}, {"period": rng.randint(earliest, book.now + 8)}]
            )
            fields = {name: iso(n) if name == "period" else n for name, n in change.items()}
            id = self.driver.closed("order_id")[index][0]
            assert "rejected" not in types(
                self.driver.send(type="amend", item="a", order_id=id, **fields)
            )
            book.amend(index, **change)

    def change_the_past(self):
        book, rng = self.book, self.rng
        if rng.random() < 0.3:
            self.amend(since=9)
            return
        id = rng.choice(list(book.lines))
        due, _, quantity = book.lines[id]
        if rng.random() < 0.5:
            due = book.now + rng.randint(-9, 9)
        else:
            quantity = rng.choice([0, quantity // 2, quantity * 2])
        self.enter(id, due, quantity)

    def tick(self, days=1):
        book = self.book
        closed = [m for m in self.driver.tick(iso(book.now + days)) if m["type"] == "closed"]
        orders = [(m["period"], m["quantity"]) for m in closed]
        if book.term("anticipate"):
            self.accept_anticipating_orders(closed, book.now + days)
        else:
            assert orders == [(iso(day), units) for day, units in book.tick(book.now + days)]
        for order in closed:
            self.seen[order["reason"]] += 1
            quantity, netting = order["quantity"], order["trigger"]["netting"]
            assert iso(book.now - days) < order["release_by"] <= iso(book.now)
            assert order["past_release"] == (order["release_by"] < iso(book.now))
            assert quantity % (book.term("pack_size") or 1) == 0
            assert book.term("min_quantity") <= quantity <= (book.term("max_quantity") or quantity)
            wanted = ("demand", "safety_stock", "anticipated", "added_by_packs", "added_by_minimum")
            total = sum(map(netting.get, wanted)) - netting["stock"] - netting["on_order"]
            assert total == netting["lot"] == sum(units for _, units in orders)
            assert min(netting[name] for name in ("on_order", *wanted[1:])) >= 0

    def accept_anticipating_orders(self, closed, today):
        """Anticipation starts no order, and adds no more than was ever sold or is cheap to hold."""
        book = self.book
        book.now = today
        needed, arrival = book.cannot_wait(), book.arrival(today)
        assert bool(closed) == bool(needed)
        assert sum(order["quantity"] for order in closed) >= needed
        cheap = book.term("setup_cost") / book.term("holding_cost") / book.term("anticipate")
        for order in closed:
            anticipated = order["trigger"]["netting"]["anticipated"]
            assert (order["period"], anticipated <= max(self.sold, cheap)) == (iso(arrival), True)
            book.orders.append(
                {"released": today, "period": arrival, "quantity": order["quantity"]}
            )
            self.seen["anticipated"] += anticipated > 0

    def skip(self):
        self.tick(days=self.rng.randint(2, 4))

    def new_terms(self):
        terms = random_terms(self.rng, self.plain)
        if self.gives_notice:  # a longer lead time would take notice away from what is booked
            terms["lead_time"] = min(terms["lead_time"], self.book.term("lead_time"))
        self.book.terms |= terms
        self.driver.change(**terms)

    def restart(self):
        self.driver.restart()


def live(folder, number, steps):
    paths = (folder / f"{n}.db" for n in count())
    return for_lives(number, steps, 60, lambda seed, drawn: Life(next(paths), seed, drawn))


USUAL = ["line"] * 5 + ["tick"] * 6 + ["revise", "give_back", "restart"]


@pytest.mark.slow
def test_every_decision_and_late_unit_is_that_of_the_reference(tmp_path):
    steps = [*USUAL, "rush", "rush", "count", "amend", "amend", "skip", "new_terms"]
    lives = live(tmp_path, 90, steps)
    seen = sum((life.seen for life in lives), Counter())
    assert seen["anticipated"] > 50
    assert min(seen["bound"], seen["deadline"], sum(life.late for life in lives)) > 100


@pytest.mark.slow
def test_changes_to_the_past_give_the_orders_and_units_of_the_reference(tmp_path):
    steps = [*USUAL, "rush", "skip", "count", "count", *["change_the_past"] * 4]
    lives = live(tmp_path, 90, steps)
    assert sum((life.seen for life in lives), Counter())["deadline"] > 100


@pytest.mark.slow
@pytest.mark.parametrize("more", [[], ["new_terms"]])
def test_demand_booked_before_its_release_day_is_never_late(tmp_path, more):
    lives = live(tmp_path, 45, USUAL + more)
    assert [life.late for life in lives] == [0] * 45
    assert sum(life.seen["guaranteed"] for life in lives) > 0


@pytest.mark.parametrize("seed", range(100))
def test_with_steady_customers_a_lot_anticipates_just_what_they_go_on_to_book(seed):
    """Each customer orders the same every day, with a notice of their own."""
    rng = random.Random(seed)
    customers = {notice: rng.randint(1, 9) for notice in rng.sample(range(7), rng.randint(1, 3))}
    lead_time, setup_cost = rng.randint(0, 3), rng.randint(5, 150)
    terms = {"setup_cost": setup_cost, "holding_cost": 1, "lead_time": lead_time, "anticipate": 14}
    driver, lines, orders = Driver(mode="release", **terms), [], []
    for today in range(1, 90):
        orders += [m for m in driver.tick(today) if m["type"] == "closed" and 28 < today < 60]
        for notice, units in customers.items():
            lines.append((today, today + notice, units))
            driver.demand(today + notice, units)
    assert orders
    for order in orders:
        netting = order["trigger"]["netting"]
        later = (
            n
            for booked, due, n in lines
            if booked >= order["release_by"] and due <= netting["through"]
        )
        assert netting["anticipated"] == sum(later)


def test_with_the_whole_book_known_the_orders_are_those_of_hstar():
    rng = random.Random(1)
    for _ in range(300):
        demand, K, h = reference.random_instance(rng, 20)
        lead = rng.randint(0, 3)
        driver = Driver(mode="release", setup_cost=float(K), holding_cost=float(h), lead_time=lead)
        driver.tick(-lead)
        for period in rng.sample(range(len(demand)), len(demand)):
            driver.demand(period + 1, float(demand[period]))
        for period in range(1 - lead, rng.randint(1, 25)):
            driver.tick(period)
        driver.flush()
        periods, ratio = reference.greedy(demand, K, h), driver.ratio()
        assert [period for (period,) in driver.closed("period")] == periods
        assert ratio["online_cost"] == reference.cost(demand, periods, K, h)
        assert ratio["optimal_cost"] == reference.wagner_whitin(demand, K, h)
        assert (ratio["guaranteed"], ratio["late_units"]) == (True, 0)
