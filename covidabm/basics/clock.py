"""Time in a run: steps, days and dates."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any


def day_number(day: dt.date | int, start: dt.date) -> int:
    return (day - start).days if isinstance(day, dt.date) else day


@dataclass
class Clock:
    """Day 0 is the instant 0, dated `start`. Day d is the time from d - 1 to d."""

    start: dt.date
    steps_per_day: int
    steps_done: int = 0
    day: int = 0
    """The day in progress or, between days, the one just ended."""
    now: float = 0.0
    """The time at which people's states hold: the middle of a step, or the end of a day."""

    @property
    def step_days(self) -> float:
        return 1 / self.steps_per_day

    @property
    def at_day_boundary(self) -> bool:
        return self.steps_done % self.steps_per_day == 0

    @property
    def midpoint(self) -> float:
        """The middle of the step in progress or, between steps, of the next."""
        return (self.steps_done + 0.5) / self.steps_per_day

    @contextmanager
    def on_first_day(self) -> Iterator[None]:
        """On day 0, pretend that it is day 1."""
        day, self.day = self.day, max(self.day, 1)
        try:
            yield
        finally:
            self.day = day

    def snapshot(self) -> dict[str, Any]:
        return {"steps_done": self.steps_done, "day": self.day, "now": self.now}

    def restore(self, saved: dict[str, Any]) -> None:
        self.steps_done, self.day, self.now = saved["steps_done"], saved["day"], saved["now"]

    def date_of(self, day: int) -> dt.date:
        return self.start + dt.timedelta(days=day)
