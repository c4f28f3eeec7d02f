"""The settings to fit, and their bounds."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from covidabm.basics.errors import InputError
from covidabm.scenarios.scenario import Scenario

MAX_UNKNOWNS = 8
_NOT_OF_THE_MODEL = ("days", "seed", "city_seed", "runs", "cities", "population", "steps_per_day")


@dataclass(frozen=True)
class Unknown:
    """A setting. The search sees it as a position from 0, at `low`, to 1, at `high`."""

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

    def position(self, value: Any) -> float:
        number = value.toordinal() if self.kind == "date" else value
        return (number - self.low) / (self.high - self.low)


def values_at(unknowns: Sequence[Unknown], positions: Any) -> dict[str, Any]:
    return {u.key: u.value(at) for u, at in zip(unknowns, positions, strict=True)}


def read_unknowns(scenario: Scenario, bounds: Mapping[str, Any]) -> list[Unknown]:
    """Check each key and both its bounds against the scenario, before any run."""
    if not isinstance(bounds, Mapping) or not 1 <= len(bounds) <= MAX_UNKNOWNS:
        raise InputError(
            f"Give from 1 to {MAX_UNKNOWNS} settings to fit, each with its bounds, such as "
            "{'policy.lockdown.compliance': (0.3, 0.95)}."
        )
    return [_unknown(scenario, key, pair) for key, pair in bounds.items()]


def _unknown(scenario: Scenario, key: str, pair: Any) -> Unknown:
    if key in _NOT_OF_THE_MODEL or key.startswith("city_rules"):
        raise InputError(f"'{key}' cannot be fitted: it is the same for all trials.")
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
