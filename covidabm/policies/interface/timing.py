"""Settings that depend on time."""

import datetime as dt
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any

from pydantic import PlainValidator, TypeAdapter, ValidationError, WithJsonSchema

from covidabm.basics.clock import day_number
from covidabm.basics.settings import NonNegative, Share, parse_day

Schedule = float | dict[dt.date | int, float]
"""One value, or the value from each of some dates or day numbers on."""


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    """Making one takes a millisecond."""
    return TypeAdapter(kind)


def _schedule_of(kind: Any, wanted: str) -> PlainValidator:
    def number(value: Any) -> float:
        try:
            return _adapter(kind).validate_python(value)
        except ValidationError:
            is_percent = kind is Share and isinstance(value, int | float) and 1 < value <= 100
            hint = f"; for {value:g}%, write {value / 100:g}" if is_percent else ""
            raise ValueError(f"must be {wanted}, not {value!r}{hint}") from None

    def validate(value: Any) -> Schedule:
        if isinstance(value, Mapping) and value:
            return {parse_day(day): number(item) for day, item in value.items()}
        return number(value)

    return PlainValidator(validate)


ShareSchedule = Annotated[
    Schedule,
    _schedule_of(Share, "between 0 and 1"),
    WithJsonSchema({"type": "number", "minimum": 0, "maximum": 1, "schedule": True}),
]
AmountSchedule = Annotated[
    Schedule,
    _schedule_of(NonNegative, "a number from 0 up"),
    WithJsonSchema({"type": "number", "minimum": 0, "schedule": True}),
]


def value_on(schedule: Schedule, day: int, start: dt.date) -> float:
    """The entry in force on `day`. The earliest also serves the days before it."""
    if not isinstance(schedule, Mapping):
        return schedule
    entries = sorted({day_number(since, start): value for since, value in schedule.items()}.items())
    return next((value for since, value in reversed(entries) if since <= day), entries[0][1])
