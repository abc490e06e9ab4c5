"""Events as producers send them: their time, their identity, and their own fields."""

import json

import pytest

from lotstream.messages.decode import Decoder
from lotstream.messages.payload import parse_json
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings
from tests.support.driver import Driver
from tests.support.tools import lotstream, replayed

DAYS, TODAY = Calendar("day"), "2026-05-04"
NOON = 1777896000
COSTS = {"setup_cost": 54, "holding_cost": "0.4"}


def decode(payload, item="a", held=(), **settings):
    fields = Settings(**settings).fields
    value = fields.unwrapped(parse_json(json.dumps(payload).encode()))
    events = Decoder(DAYS, fields, lambda name: name in held).events(value, item, DAYS.parse(TODAY))
    return [
        e.message
        if isinstance(e, Exception)
        else (e.item, e.id, DAYS.label(e.period), e.quantity / 1e6)
        for e in events
    ]


@pytest.mark.parametrize(
    "period",
    ["1970-01-01T00:02:07Z", "1970-02-11 03:00", "1900-01-01", "2000-01-01T00:00:19", 946684819],
)
def test_the_time_of_an_unset_clock_is_rejected(period):
    assert "never set" in decode({"period": period, "quantity": 1})[0]


@pytest.mark.parametrize("period", ["2000-01-01", "1998-01-01", "1970-06-01"])
def test_old_dates_are_not(period):
    assert decode({"period": period, "quantity": 1}) == [("a", None, period, 1)]


@pytest.mark.parametrize(
    "other",
    [
        {"due_date": "2026-05-05"},
        {"when": "2031-02-01T08:00:00Z"},
        {"line": {"Termin": "01.06.2026"}},
        {"deliveryTs": (NOON + 9 * 86400) * 1000},
        {"shipDate": "20260601"},
    ],
)
def test_a_future_date_that_is_not_read_stops_an_undated_event(other):
    assert "holds a future date" in decode({"quantity": 1} | other)[0]
    assert decode({"quantity": 1, "period": "now"} | other) == [("a", None, TODAY, 1)]


@pytest.mark.parametrize(
    "other", [{"ts": "2026-05-05T00:10:00"}, {"made": "2026-01-01"}, {"ean": 4006381333931}]
)
def test_other_fields_do_not(other):
    assert decode({"quantity": 1} | other) == [("a", None, TODAY, 1)]


def test_a_period_field_that_is_set_must_be_there():
    assert "ts is missing" in decode({"quantity": 1}, period_field="ts")[0]
    assert decode(2, period_field="ts") == [("a", None, TODAY, 2)]


@pytest.mark.parametrize("today", [TODAY, None])
def test_a_revision_without_a_period_keeps_its_own(today):
    driver = Driver(today=today, calendar="day")
    driver.demand("2026-06-01", 5, id="x")
    for revision, quantity in enumerate([12, 0, 7], 1):
        driver.send(item="a", id="x", quantity=quantity, revision=revision)
    driver.flush()
    assert driver.closed() == [("2026-06-01", 7)]
    unknown = driver.send(item="b", id="y", quantity=1, revision=1)
    assert unknown[0]["type"] == ("opened" if today else "rejected")


def test_one_field_has_one_meaning():
    lines = "".join(f'{{"id":"press-4","n":1,"at":{NOON + 60 * k}}}\n' for k in range(3))
    names = {"item_field": "id", "quantity_field": "n", "period_field": "at", "stdin": lines}
    assert replayed("-", **names, **COSTS)[1]["units"] == 3
    assert "--id-field" in lotstream("send", "-", broker="127.0.0.1:1", status=1, **names).stderr


def test_padding_and_accents_make_no_other_item_unless_the_store_holds_it():
    events = [{"item": name, "quantity": 1} for name in ("é", "e\u0301 ", "\u00a0é")]
    assert {event[0] for event in decode(events, item="é ")} == {"é"}
    assert [event[0] for event in decode(events, None, held=["e\u0301 "])] == ["é", "e\u0301 ", "é"]


def test_a_journal_is_replayed_as_it_was_written():
    terms = {"type": "terms", "calendar": "day", "timezone": "UTC", "defaults": COSTS, "items": {}}
    terms |= {"grace": 0, "late": "carry", "clock": False, "horizon": 0}
    events = [{"item": name, "period": "1970-01-01", "quantity": 1} for name in ("a", "a ")]
    assert replayed("-", stdin="\n".join(map(json.dumps, [terms, *events])))[1]["items"] == 2


@pytest.mark.parametrize("scale", [1, 10**3, 10**6, 10**9])
def test_nested_fields_and_each_unit_of_unix_time(scale):
    event = {"tags": {"sku": "a"}, "fields": {"n": 5}, "time": (NOON + 86400) * scale}
    names = {"item_field": "tags.sku", "quantity_field": "fields.n", "period_field": "time"}
    assert decode(event, None, **names) == [("a", None, "2026-05-05", 5)]


def test_events_under_a_key_inherit_what_is_around_them():
    lines = [{"quantity": 1}, {"quantity": 2, "id": "own", "period": "2026-07-01"}]
    order = {"id": "SO-9", "period": "2026-06-01", "data": {"lines": lines}}
    assert decode(order, events_field="data.lines") == [
        ("a", "SO-9/0", "2026-06-01", 1),
        ("a", "own", "2026-07-01", 2),
    ]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"quantity": "1,200"}, "write 1200 or 1.200"),
        ({"quantity": "1.200,5"}, "write 1200.5"),
        ({"type": "cancel"}, "to cancel it, with quantity 0"),
        ({"type": "sale"}, "set type_field"),
    ],
)
def test_a_rejection_says_what_to_send(fields, words):
    assert words in decode(fields)[0]


def test_a_time_that_looks_like_a_vast_number_is_a_time():
    assert decode({"period": "19990101E1200", "quantity": 1}) == [("a", None, "1999-01-01", 1)]
