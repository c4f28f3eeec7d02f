"""A setting that is known only to lie between two bounds, to be fitted or drawn."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from covidabm.basics.errors import InputError


class Changeable(Protocol):
    def override(self, overrides: Mapping[str, Any]) -> Any: ...


@dataclass(frozen=True)
class Unknown:
    """A setting. A search sees it as a position from 0, at `low`, to 1, at `high`."""

    key: str
    low: float
    high: float
    kind: Literal["real", "whole", "date"]

    def value(self, position: float) -> Any:
        number = self.low + float(position) * (self.high - self.low)
        if self.kind == "real":
            places = 3 - math.floor(math.log10(self.high - self.low))
            return min(max(round(number, places), self.low), self.high)
        return dt.date.fromordinal(round(number)) if self.kind == "date" else round(number)

    def draw(self, uniform: float) -> Any:
        """A value from a random number in [0, 1). Each whole one is as likely as any other."""
        steps = self.high - self.low
        return self.value(uniform if self.kind == "real" else int(uniform * (steps + 1)) / steps)

    def position(self, value: Any) -> float:
        number = value.toordinal() if self.kind == "date" else value
        return (number - self.low) / (self.high - self.low)


def read_range(scenario: Changeable, key: str, pair: Any) -> Unknown:
    """Check a dotted key and both its bounds against the scenario."""
    try:
        low, high = map(_number_or_date, pair)
        in_order = not isinstance(pair, str) and low < high
    except (TypeError, ValueError):
        in_order = False
    if not in_order:
        raise InputError(
            f"The bounds of '{key}' must be two numbers or two dates, the lower first, not {pair}."
        )
    for bound in (low, high):
        scenario.override({key: bound})
    if isinstance(low, dt.date):
        return Unknown(key, low.toordinal(), high.toordinal(), "date")
    try:
        scenario.override({key: low + min(1, high - low) / 2})
    except InputError:
        return Unknown(key, low, high, "whole")
    return Unknown(key, low, high, "real")


def _number_or_date(bound: Any) -> Any:
    try:
        return float(bound)
    except (TypeError, ValueError):
        return dt.date.fromisoformat(str(bound)[:10])
