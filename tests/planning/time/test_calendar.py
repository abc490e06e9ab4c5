from collections import Counter
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from lotstream.planning.time import Calendar


@pytest.mark.parametrize(
    ("name", "zone", "value", "label"),
    [
        ("day", "Australia/Sydney", "2026-04-19T20:00:00Z", "2026-04-20"),
        ("day", "Australia/Sydney", "2026-04-19T20:00:00", "2026-04-19"),
        ("day", "America/New_York", 1772409600, "2026-03-01"),
        ("day", "UTC", 1772409600000, "2026-03-02"),
        ("day", "UTC", Decimal("1772409599.9"), "2026-03-01"),
        ("day", "UTC", "1772409600", "2026-03-02"),
        ("week", "UTC", "2027-01-03", "2026-12-28"),
        ("week", "UTC", "2026-W10", "2026-03-02"),
        ("month", "UTC", "2026-12-31 23:59", "2026-12-01"),
        ("month", "UTC", "2026-03", "2026-03-01"),
        ("hour", "Asia/Kolkata", "2026-03-02T10:59", "2026-03-02T10:00:00+05:30"),
        ("15min", "UTC", "2026-03-02T10:59+01:00", "2026-03-02T09:45:00+00:00"),
        ("numbered", "UTC", "12", 12),
        ("numbered", "UTC", Decimal("-3.0"), -3),
    ],
)
def test_periods(name, zone, value, label):
    calendar = Calendar(name, zone)
    assert calendar.label(calendar.parse(value)) == label
    assert calendar.parse(label) == calendar.parse(value)


@pytest.mark.parametrize(("month", "day", "hours"), [(3, 29, 23), (10, 25, 25)])
def test_no_period_is_lost_or_merged_at_a_clock_change(month, day, hours):
    start = datetime(2026, month, day - 2, tzinfo=UTC).timestamp()
    times = [start + 3600 * hour for hour in range(96)]
    hourly, daily = Calendar("hour", "Europe/Berlin"), Calendar("day", "Europe/Berlin")
    periods = [hourly.at(time) for time in times]
    assert periods == list(range(periods[0], periods[0] + 96))
    assert [hourly.parse(hourly.label(period)) for period in periods] == periods
    lengths = Counter(daily.at(time) for time in times)
    changed = daily.parse(f"2026-{month:02}-{day}")
    assert [lengths[changed + offset] for offset in (-1, 0, 1)] == [24, hours, 24]


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("day", 5, "calendar 'numbered'"),
        ("day", 20260313, "ISO date"),
        ("day", "13.03.2026", "ISO date"),
        ("day", "0026-03-02", "outside the years"),
        ("day", "1900-01-01T00:00+01:00", "outside the years"),
        ("day", 10**21, "out of range"),
        ("day", True, "ISO date"),
        ("numbered", "2026-03-02", "an integer"),
        ("numbered", Decimal("1.5"), "an integer"),
        ("numbered", Decimal("NaN"), "an integer"),
        ("numbered", Decimal("1e999999999"), "out of range"),
    ],
)
def test_what_is_no_period(name, value, words):
    with pytest.raises(ValueError, match=words):
        Calendar(name).parse(value)
