"""The quick reader of positions gives what the model gives, or leaves the position to it."""

from copy import deepcopy
from decimal import Decimal
from random import Random

from lotstream.messages.positions import PlainPositionReader, PositionReader
from lotstream.planning.time import Calendar

SALE = {"item": "pump", "id": "SO-3", "period": "2026-03-09", "needed_by": "2026-03-08"}
USUAL = {
    "type": "position",
    "item": "bolt",
    "as_of": "2026-03-02T05:00:00+01:00",
    "on_hand": -3,
    "demand": [
        {"id": "SO-2", "period": "2026-03-09", "quantity": 5, "open": 2, "booked": "2026-03-01"},
        {"period": "2026-03-04", "quantity": Decimal("0.25")},
    ],
    "supply": [{"id": "PO-1", "period": "2026-03-05", "quantity": 8, "order_id": " bolt-1 "}],
    "dependent": [
        {"parent": "pump", "period": "2026-03-07", "quantity": 4, "sales": [SALE, {"item": "fan"}]},
        {"period": "2026-03-03", "quantity": 1},
    ],
    "dependent_through": "2026-04-30",
}
FIELDS = [*USUAL, "id", "period", "quantity", "open", "booked", "order_id"]
FIELDS += ["item", "parent", "sales", "needed_by", "made", "passed_on", "work_order", "in_kit"]
VALUES = [..., None, True, 0, 1, 9, -1, 10**13, Decimal("1.0"), Decimal("NaN"), [], {}, [7]]
VALUES += ["", " ", "3", "x" * 513, "2026-03-03", "2026-02-30", "1772400000", 1772400000, "all"]


def test_it_agrees_with_the_model_on_every_position_that_it_takes():
    calendar, rng, taken = Calendar(), Random(0), 0
    reader = PlainPositionReader(calendar, calendar.parse)
    for _ in range(5000):
        fields = deepcopy(USUAL)
        lines = [*fields["demand"], *fields["supply"], *fields["dependent"]]
        for place in rng.sample(
            [fields, *lines, *fields["dependent"][0]["sales"]], rng.randint(0, 2)
        ):
            name, value = rng.choice(FIELDS[2:]), rng.choice(VALUES)
            place.pop(name, None) if value is ... else place.update({name: value})
        fields["item"] = "bolt"
        if position := reader.position(fields):
            taken += 1
            assert position == PositionReader(fields, calendar, calendar.parse).position("bolt")
    assert 2000 < taken < 4700
