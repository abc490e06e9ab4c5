"""A synthetic shop floor in a closed loop with a planner. It shares no code with lotstream."""

import random
from collections import Counter
from datetime import date, timedelta
from typing import NamedTuple

from lotstream import Planner

START = date(2026, 3, 2)
SCALE = "bins/bolt/weight"
LEVEL = {"topic": "bins/{item}/weight", "kind": "level"}


class Quarter(NamedTuple):
    orders: list
    """The messages of the closed orders."""
    used: int
    missed: int
    """The units that were wanted while the bin was empty."""
    stock: int
    overdue: set
    """The ids of the orders that were chased."""
    late: set
    """The ids of the orders that came, or will come, after their period."""
    seen_used: int
    """The units that the planner has taken for demand."""


def on_a_scale(seed, terms, opening=500, days_late=3, jitter=2, lifts=0.03, reads_each_change=True):
    """Run a bin whose scale is read every hour of the working day. Return it with its picks."""
    rng, planner = random.Random(seed), Planner(source=[LEVEL], **terms)
    stock, coming, heard, picks, missed = opening, Counter(), [], [], 0

    def weigh(day, hour, minute, units):
        reading = {"period": f"{day}T{hour:02}:{minute:02}", "quantity": units}
        heard.extend(planner.send(reading, SCALE))

    weigh(START - timedelta(1), 12, 0, stock)
    for day in (START + timedelta(n) for n in range(91)):
        heard += (messages := planner.send({"type": "tick", "period": day}))
        for order in _closed(messages):
            coming[date.fromisoformat(order["period"]) + timedelta(days_late)] += order["quantity"]
        picks.append([])
        delivery_hour = rng.randrange(7, 17)
        for hour in range(7, 17):
            if hour == delivery_hour and day in coming:
                stock += coming.pop(day)
                if reads_each_change:
                    weigh(day, hour - 1, 50, stock + rng.randint(-jitter, jitter))
            wanted = rng.choice([0, 0, 1, 2, 3, 5, 8])
            picks[-1].append(min(wanted, stock))
            missed, stock = missed + wanted - picks[-1][-1], stock - picks[-1][-1]
            weigh(day, hour, 0, stock + rng.randint(-jitter, jitter))
            if rng.random() < lifts:  # at the last hour it stays off the scale overnight
                if rng.random() < 0.3:  # the scale is caught halfway
                    weigh(day, hour, 10, stock // 2)
                for minute in range(20, 20 + rng.randint(1, 3)):
                    weigh(day, hour, minute, rng.randint(-jitter, jitter))
                if hour < 16:
                    weigh(day, hour, 30, stock + rng.randint(-jitter, jitter))
    assert not [message for message in heard if message["type"] == "rejected"]
    advice = (a for message in heard if message["type"] == "advice" for a in message["actions"])
    chased = {action["order_id"] for action in advice if action["action"] == "overdue"}
    late = {o["order_id"] for o in _closed(heard) if days_late and o["period"] < str(day)}
    units = planner.ratio("bolt")["units"]
    return Quarter(_closed(heard), sum(map(sum, picks)), missed, stock, chased, late, units), picks


def as_events(picks, terms, opening=500):
    """Return the closed orders for the same picks, sent as events after a count."""
    planner, heard = Planner(**terms), []
    planner.send(
        {"type": "stock", "item": "bolt", "period": START - timedelta(1), "quantity": opening}
    )
    for number, todays in enumerate(picks):
        day = START + timedelta(number)
        heard += planner.send({"type": "tick", "period": day})
        heard += planner.send([{"item": "bolt", "quantity": units} for units in todays])
    return _closed(heard)


def _closed(messages):
    return [message for message in messages if message["type"] == "closed"]
