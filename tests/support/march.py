"""One item in mode release, by example. K is 54, h is 0.4, and it is Monday 2 March 2026."""

from datetime import date, timedelta

from tests.support.driver import Driver


def march(day):
    return str(date(2026, 2, 28) + timedelta(day))


def line(id, day, quantity, **fields):
    """Return a line of a position."""
    return {"id": id, "period": march(day), "quantity": quantity} | fields


class Firm(Driver):
    def __init__(self, **settings):
        super().__init__(**{"mode": "release", "calendar": "day"} | settings)
        self.day = 1
        self.until(2)

    def until(self, day):
        while self.day < day:
            self.day += 1
            self.tick(march(self.day))
            self.today = self.calendar.parse(march(self.day))

    def due(self, day, quantity, **fields):
        return self.demand(march(day), quantity, **fields)

    def count(self, quantity, **fields):
        return self.send(type="stock", item="a", quantity=quantity, **fields)

    def amend(self, number, **fields):
        return self.send(type="amend", item="a", order_id=f"a-{number}", **fields)

    def position(self, on_hand=0, demand=(), supply=(), day=None, at="05:00"):
        """Send the position of this morning, or of another day."""
        as_of, lines = f"{march(day or self.day)}T{at}", {"demand": demand, "supply": supply}
        return self.send(type="position", item="a", as_of=as_of, on_hand=on_hand, **lines)

    def forecast(self, *buckets, at="04:00"):
        """Send this morning's forecast. Each bucket is (first day, last day, quantity)."""
        rows = [{"from": march(a), "to": march(b), "quantity": units} for a, b, units in buckets]
        return self.send(type="forecast", item="a", as_of=f"{march(self.day)}T{at}", buckets=rows)

    def morning(self, day, on_hand=0, demand=(), supply=()):
        """Go on to a day, whose position comes before its tick."""
        self.until(day - 1)
        self.position(on_hand, demand, supply, day)
        self.until(day)

    def advice(self, *fields):
        """Return the last advice, by default as each action with its line or order."""
        *_, actions = (m["actions"] for m in self.messages if m["type"] == "advice")
        if fields:
            return [tuple(map(action.get, fields)) for action in actions]
        return [(a["action"], a.get("id", a.get("order_id"))) for a in actions]

    def notices(self):
        """Return the (period, booked_to, quantity) of every `late`."""
        late = (m for m in self.messages if m["type"] == "late")
        return [(m["period"], m["booked_to"], m["quantity"]) for m in late]

    def outcome(self):
        """Let the book run out. Return the (day, quantity) of all orders, and the units late."""
        foreseen = self.ratio()
        self.until(70)
        assert self.ratio() | {"deadline_closes": 0} == foreseen | {"deadline_closes": 0}
        days = {march(day): day for day in range(80)}
        return [(days[period], units) for period, units in self.closed()], foreseen["late_units"]
