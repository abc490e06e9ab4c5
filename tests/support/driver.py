"""Drives the planner with the wire's events and messages, and holds the clock."""

import json
from fractions import Fraction
from typing import Annotated

from pydantic import Field, TypeAdapter

from lotstream.messages import outbound
from lotstream.messages.decode import Decoder
from lotstream.messages.encode import decision_message, dumps, ratio_message, rejected_message
from lotstream.messages.payload import parse_json
from lotstream.planning.admission import DateLimit
from lotstream.planning.events import Tick
from lotstream.planning.memory import PlainMemory
from lotstream.planning.planner import NetChangePlanner
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import ItemCodes
from lotstream.settings.model import Settings, SupplierRow, TermsSettings
from lotstream.settings.policy import make_policy
from lotstream.settings.terms import in_periods

MODELS = TypeAdapter(
    Annotated[
        outbound.OrderNotice
        | outbound.OrderClosed
        | outbound.Late
        | outbound.Advice
        | outbound.Rejected
        | outbound.Ratio,
        Field(discriminator="type"),
    ]
)


def policy(items=None, holidays=(), suppliers=None, **settings):
    settings = Settings(
        **{"setup_cost": 54, "holding_cost": "0.4", "calendar": "numbered"} | settings
    )
    calendar = settings.own_calendar()

    def table(model, rows):
        return {
            name: in_periods(model(**terms), calendar, settings.workdays)
            for name, terms in (rows or {}).items()
        }

    rows, suppliers = table(TermsSettings, items), table(SupplierRow, suppliers)
    return make_policy(settings, calendar, rows, holidays, ItemCodes(), suppliers)


def on_the_wire(message):
    """Return a message as a consumer reads it, having held it to its model."""
    text = dumps(message)
    read = json.loads(text, parse_float=Fraction)
    assert MODELS.validate_python(read) == read  # it drops any field that the model lacks
    return read


class Driver:
    def __init__(self, today=None, **settings):
        self.settings = settings
        self.planner = NetChangePlanner(PlainMemory(), policy(**settings))
        self.planner.apply(self.planner.policy)
        self.calendar = self.planner.policy.calendar
        self.today = today and self.calendar.parse(today)
        self.planner.date_limit = DateLimit(self.planner.policy, settings.get("max_ahead"))
        self.planner.date_limit.today = self.today
        self.messages = []

    def apply(self, event):
        steps = event if isinstance(event, Rejection) else self.planner.apply(event)
        if isinstance(steps, Rejection):
            messages = [rejected_message(steps, "", b"", None)]
        else:
            messages = [decision_message(d, self.calendar) for step in steps or () for d in step]
        messages = [on_the_wire(message) for message in messages]
        self.messages += messages
        return messages

    def send(self, **fields):
        value = parse_json(json.dumps(fields).encode())
        (event,) = Decoder(self.calendar).events(value, None, self.today)
        return self.apply(event)

    def demand(self, period, quantity, item="a", **fields):
        return self.send(item=item, period=period, quantity=quantity, **fields)

    def flush(self, **fields):
        return self.send(type="flush", **fields)

    def tick(self, period):
        return self.apply(Tick(self.calendar.parse(period)))

    def change(self, **settings):
        self.settings |= settings
        return self.apply(policy(**self.settings))

    def ratio(self, item="a"):
        figures = self.planner.memory.item(item).project(self.planner.policy.workdays).figures
        return on_the_wire(ratio_message(item, figures))

    def closed(self, *fields):
        fields = fields or ("period", "quantity")
        return [tuple(m[f] for f in fields) for m in self.messages if m["type"] == "closed"]


def types(messages):
    return [message["type"] for message in messages]
