"""From a forecast's JSON to the event. One bad bucket rejects it whole."""

import re
from calendar import monthrange
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple, cast

from pydantic import ValidationError

from lotstream.errors import excerpt
from lotstream.messages import limits
from lotstream.messages.inbound import BucketFields, ForecastEvent, problem_in
from lotstream.planning.events import Bucket, Forecast, in_separate_periods
from lotstream.planning.rejection import Reason, Rejection
from lotstream.planning.time import Calendar

RUN_OUT = "the forecast has run out, and counts no more"
_REASONS = {
    **dict.fromkeys(["as_of", "from", "to"], "invalid_period"),
    "quantity": "invalid_quantity",
    "item": "invalid_item",
}


class _Dated(NamedTuple):
    """A bucket, with its first and last instant and its place in the message."""

    start: int
    end: int
    place: int
    bucket: Bucket


class ForecastReader:
    def __init__(self, calendar: Calendar, to_period: Callable[[object], int]) -> None:
        """`to_period` raises ValueError for what is no period."""
        self._calendar, self._to_period = calendar, to_period
        self._of_text = lru_cache(4096)(self._period_and_instant)

    def checked(self, fields: dict[str, Any]) -> ForecastEvent:
        """Return the fields with their types checked."""
        buckets = fields.get("buckets")
        if type(buckets) is list and len(buckets) > limits.FORECAST_BUCKETS:
            limit = f"past the limit of {limits.FORECAST_BUCKETS:,}"
            raise Rejection("too_large", f"the forecast has {len(buckets):,} buckets, {limit}")
        try:
            return ForecastEvent.model_validate(fields)
        except ValidationError as error:
            raise _rejection(*problem_in(error)) from None

    def forecast(self, item: str, sent: ForecastEvent) -> Forecast:
        period, as_of = self._read(sent.as_of, "as_of")
        dated = sorted(map(self._dated, range(len(sent.buckets)), sent.buckets))
        for earlier, later in pairwise(dated):
            if later.start <= earlier.end:
                first, second = (_span(sent.buckets[one.place]) for one in (earlier, later))
                cause = f"{second} overlaps buckets[{earlier.place}] {first}; to is the last day"
                raise Rejection("invalid_period", f"buckets[{later.place}] {cause}")
        buckets = in_separate_periods(one.bucket for one in dated)
        if buckets and buckets[-1].last > period + limits.FORECAST_PERIODS:
            limit = f"the limit of {limits.FORECAST_PERIODS:,} periods after as_of"
            end = excerpt(sent.buckets[dated[-1].place]["to"])
            raise Rejection("too_far_ahead", f"the forecast reaches to {end}, past {limit}")
        return Forecast(item, None, period, as_of, buckets)

    def _dated(self, place: int, fields: BucketFields) -> _Dated:
        first, start = self._read(fields["from"], "buckets", place, "from")
        last, end = self._read(fields["to"], "buckets", place, "to")
        if end < start:
            raise _rejection(("buckets", place, "to"), f"is before from: {_span(fields)}")
        return _Dated(start, end, place, Bucket(first, last, fields["quantity"]))

    def _read(self, value: object, *path: int | str) -> tuple[int, int]:
        read = self._of_text if type(value) is str else self._period_and_instant
        try:
            return read(value, path[-1] == "to")
        except ValueError as error:
            raise _rejection(path, str(error)) from None

    def _period_and_instant(self, value: Any, is_end: bool) -> tuple[int, int]:
        self._to_period(value)
        if is_end and type(value) is str and not self._calendar.numbered:
            value = _last_second(value.strip().upper())
        return self._calendar.period_and_instant(value)


def _last_second(text: str) -> str:
    """Spell the end of a month, an ISO week or a day. A time stays as it is."""
    if month := re.fullmatch(r"(\d{4})-(\d\d)", text):
        text += f"-{monthrange(int(month[1]), int(month[2]))[1]}"
    elif week := re.fullmatch(r"(\d{4})-?(W\d\d)", text):
        text = f"{week[1]}-{week[2]}-7"
    return f"{text}T23:59:59" if re.fullmatch(r"\d{4}-(\d\d-\d\d|W\d\d-\d)", text) else text


def _span(fields: BucketFields) -> str:
    return f"from {excerpt(fields['from'])} to {excerpt(fields['to'])}"


def _rejection(path: tuple[int | str, ...], cause: str) -> Rejection:
    where = "".join(f"[{part}]" if type(part) is int else f".{part}" for part in path)[1:]
    reason = cast("Reason", _REASONS.get(str(path[-1]), "invalid_event"))
    return Rejection(reason, f"{where} {cause}")
