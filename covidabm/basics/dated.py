"""What policies and spaces have in common: a name, dates, and a table in a scenario file."""

import datetime as dt
from typing import Any

from covidabm.basics.clock import Clock, day_number
from covidabm.basics.configurable import Configurable
from covidabm.basics.errors import InputError
from covidabm.basics.plugins import name_class
from covidabm.basics.settings import Day, plain


class Dated(Configurable):
    name: str | None = None
    start: Day | None = None
    end: Day | None = None

    @classmethod
    def type_name(cls) -> str:
        """Its `type` in a scenario file."""
        return name_class(cls)

    @property
    def label(self) -> str:
        """Its `name` or, without one, its type or class."""
        return self.name or self.type_name().split(":")[-1].split(".")[-1]

    def to_table(self) -> dict[str, Any]:
        """Its type and settings, as a table of a scenario file."""
        settings = {k: v for k, v in self._settings_to_repeat().items() if v is not None}
        return {"type": self.type_name(), **plain(settings)}

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in self.to_table().items() if name != "type")
        return f"{type(self).__name__}({', '.join(given)})"

    def _check_together(self) -> None:
        if type(self.start) is type(self.end):
            self._check_order(dt.date.min)

    def _check_order(self, run_start: dt.date) -> None:
        if self.start is None or self.end is None:
            return
        if day_number(self.end, run_start) < day_number(self.start, run_start):
            raise InputError(
                f"{self.label}: its end ({self.end}) is before its start ({self.start}). "
                "The end is the last day in force."
            )


def first_day(dated: Dated, clock: Clock) -> int:
    return 1 if dated.start is None else max(day_number(dated.start, clock.start), 1)


def last_day(dated: Dated, clock: Clock) -> float:
    return float("inf") if dated.end is None else day_number(dated.end, clock.start)


def missed_dates(dated: Dated, clock: Clock, until: int) -> str | None:
    """A warning, if none of its days falls in the run."""
    if first_day(dated, clock) <= min(until, last_day(dated, clock)):
        return None
    edge = f"ends on {dated.end}" if last_day(dated, clock) < 1 else f"starts on {dated.start}"
    return (
        f"{dated.label} has no effect: it {edge}, and the run covers {clock.date_of(1)} to "
        f"{clock.date_of(until)} (days 1 to {until})."
    )
