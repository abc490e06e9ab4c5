import json
import random
from decimal import Decimal
from fractions import Fraction

import pytest

from lotstream.messages.decode import Decoder
from lotstream.messages.encode import dumps, rejected_message
from lotstream.messages.fields import Fields
from lotstream.messages.payload import parse_json
from lotstream.planning.events import Advance, Demand, Flush
from lotstream.planning.rejection import Rejection
from lotstream.planning.time import Calendar
from tests.support.driver import Driver, on_the_wire

CALENDAR = Calendar("numbered")


def decode(payload, topic_item=None, names=None, retained=False, arrival=None):
    try:
        value = parse_json(payload if isinstance(payload, bytes) else payload.encode())
    except Rejection as rejection:
        return [rejection]
    return Decoder(CALENDAR, Fields(names)).events(value, topic_item, arrival, retained)


def with_field(name, text):
    fields = {"item": '"a"', "period": "1", "quantity": "1"} | {name: text}
    return "{" + ",".join(f'"{key}":{value}' for key, value in fields.items() if value) + "}"


@pytest.mark.parametrize(
    ("text", "millionths"),
    [
        ('"12.5"', 12_500_000),
        ("0.0000005", 0),
        ("0.0000015", 2),
        ("0.00000050000000000000000000000000000000000000000000000001", 1),
        ("999999999999.999999", 999_999_999_999_999_999),
        ("-1E3", -(10**9)),
        ("1e-999999999", 0),
    ],
)
def test_quantities_are_exact(text, millionths):
    assert decode(with_field("quantity", text))[0].quantity == millionths


@pytest.mark.parametrize(
    ("payload", "reason", "words"),
    [
        (with_field("quantity", "NaN"), "invalid_quantity", "finite number, not NaN"),
        (with_field("quantity", "-Infinity"), "invalid_quantity", "finite"),
        (with_field("quantity", "true"), "invalid_quantity", "not true"),
        (with_field("quantity", "null"), "invalid_quantity", "not null"),
        (with_field("quantity", '"1_000"'), "invalid_quantity", "1_000"),
        (with_field("quantity", '"1,5"'), "invalid_quantity", "1,5"),
        (with_field("quantity", "1e999999999"), "invalid_quantity", "limit of 1,000,000,000,000"),
        (with_field("quantity", '"1e99999999999999999999"'), "invalid_quantity", "exponent"),
        (with_field("quantity", "1e99999999999999999999"), "too_large", "digits"),
        (with_field("quantity", "9" * 5000), "too_large", "digits"),
        (with_field("quantity", f'"{"1" * 100_000}x"'), "invalid_quantity", "100 characters"),
        (with_field("quantity", None), "invalid_quantity", "quantity is missing"),
        (with_field("period", None), "invalid_period", "period is missing"),
        (with_field("period", "[1]"), "invalid_period", "integer"),
        (with_field("period", "NaN"), "invalid_period", "integer"),
        (with_field("item", None), "missing_item", "item is in neither"),
        (with_field("item", '" "'), "invalid_item", "blank"),
        (with_field("item", "true"), "invalid_item", "string"),
        (with_field("item", r'"\ud800"'), "invalid_item", "item"),
        (with_field("item", f'"{"x" * 257}"'), "invalid_item", "256"),
        (with_field("item", f'"{"/" * 200}"'), "invalid_item", "64 levels"),
        (with_field("id", f'"{"x" * 257}"'), "invalid_id", "256"),
        (with_field("id", r'"\ud800"'), "invalid_id", "id"),
        (with_field("id", "NaN"), "invalid_id", "string"),
        (with_field("revision", "1"), "invalid_event", "needs an id"),
        (with_field("revision", "true"), "invalid_event", "revision"),
        (with_field("type", '"flsuh"'), "invalid_event", "Did you mean flush"),
        (with_field("type", '"tick"'), "invalid_event", "type must be"),
        (with_field("type", '"terms"'), "invalid_event", "type must be"),
        (with_field("type", "[]"), "invalid_event", "type must be"),
        (with_field("extra", "[" * 32 + "]" * 32), "too_large", "limit of 32"),
        ("[" * 100_000, "too_large", "limit of 32"),
        (json.dumps([{}] * 10_001), "too_large", "limit of 10,000"),
        (" " * (4 * 2**20 + 1), "too_large", "limit of 4,194,304"),
        ('{"type":"advance"}', "invalid_period", "missing"),
        ('"12"', "invalid_event", "JSON object"),
        ("true", "invalid_event", "JSON object"),
        ("", "invalid_json", "not JSON"),
        (b"\xff", "invalid_json", "UTF-8"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_refusals_name_their_cause(payload, reason, words):
    (rejection,) = decode(payload)
    message = on_the_wire(rejected_message(rejection, "topic", b"", None))
    assert message["reason"] == reason
    assert words in message["message"]


def test_one_bad_event_in_an_array_is_refused_alone():
    first, bad, last = decode(
        f'[{with_field("id", "7")},{with_field("quantity", "NaN")},{{"type":"flush"}}]'
    )
    assert (first, bad.item, last) == (Demand("a", "7", 1, 10**6), "a", Flush())


def test_the_topic_and_the_payload_must_agree():
    assert decode(with_field("note", "{}"), "a")[0].item == "a"
    assert decode(with_field("note", "{}"), "b")[0].reason == "item_mismatch"
    assert decode('{"type":"advance","period":3}', "b") == [Advance("b", None, 3)]


def test_a_bare_number_is_demand_now():
    assert decode("\ufeff2.5\n", "a", arrival=9) == [Demand("a", None, 9, 2_500_000, dated=False)]


def test_a_retained_event_needs_an_id():
    assert decode('{"type":"flush"}', retained=True)[0].reason == "retained_without_id"
    assert decode('{"type":"flush","id":"f"}', retained=True) == [Flush(None, "f")]


def test_a_producers_own_field_names():
    names = {"item": "sku", "quantity": "qty", "period": "ts", "type": "command"}
    assert decode('{"sku":4711,"qty":2,"ts":3,"type":"sale"}', names=names) == [
        Demand("4711", None, 3, 2 * 10**6)
    ]
    assert decode('{"sku":"a","ts":3}', names=names)[0].message.startswith("qty is missing")
    assert decode('{"command":"flush"}', names=names) == [Flush()]


ODD_VALUES = [
    *["null", "true", "NaN", "-Infinity", "0", "1", "-1", "1.5", "1e400", "-1e-400", "9" * 30],
    *["[]", "[1]", "{}", '{"a":NaN}', '""', '"a"', r'"\ud800"', r'"\u0000"', '"٣"', '"²"', '"NaN"'],
    *[
        '"flush"',
        '"advance"',
        '"2026-03-02"',
        '"9999-12-31T23:59-23:00"',
        '"0001-01-01T00:00+23:00"',
    ],
    *['"1900-01-01T00:00+23:00"', '"2026-W54"', '"2026-13"', "1772409600", "99999999999", "1e15"],
]


@pytest.mark.parametrize("calendar", ["numbered", "day", "hour"])
def test_no_value_in_any_field_escapes_as_an_exception(calendar):
    """A payload that crashed the daemon would come again after every restart."""
    rng = random.Random(0)
    driver = Driver(calendar=calendar, timezone="Australia/Sydney")
    decoder = Decoder(driver.calendar)
    for _ in range(3000):
        fields = {"item": '"a"', "period": "1772409600", "quantity": "1"}
        for name in rng.sample([*fields, "id", "revision", "type"], 2):
            fields[name] = rng.choice(ODD_VALUES)
        payload = "{" + ",".join(f'"{name}":{value}' for name, value in fields.items()) + "}"
        driver.apply(decoder.events(parse_json(payload.encode()), None, None)[0])
    assert {"rejected", "opened"} <= {message["type"] for message in driver.messages}


@pytest.mark.parametrize("calendar", ["numbered", "day"])
def test_the_short_way_for_plain_demand_changes_no_result(calendar):
    rng, quick, slow = random.Random(0), Decoder(Calendar(calendar)), Decoder(Calendar(calendar))
    slow._plain_demand = lambda *_: None
    odd = [*ODD_VALUES, '"a "', '"now"', '"1970-01-01"', *(f'"{"/" * n}"' for n in (63, 64, 300))]
    for _ in range(5000):
        fields = {"item": '"a"', "id": '"x"', "period": "1772409600", "quantity": "1"}
        fields[rng.choice([*fields, "revision", "type"])] = rng.choice(odd)
        payload = "{" + ",".join(f'"{name}":{value}' for name, value in fields.items()) + "}"
        arguments = parse_json(payload.encode()), rng.choice([None, "a"]), None
        assert repr(quick.events(*arguments)) == repr(slow.events(*arguments))


def test_messages_are_ascii_json_with_exact_numbers():
    text = "".join(map(chr, range(300))) + "\U0001f600\u2028"
    for value in ({"a": [text, None, True, 10**30]}, {"\ud800": [text, {"b": "\udfff"}]}):
        assert dumps(value) == json.dumps(value, separators=(",", ":"))
    assert dumps([Fraction(1, 8), Decimal("1.50"), Decimal("NaN")]) == "[0.125,1.50,NaN]"
