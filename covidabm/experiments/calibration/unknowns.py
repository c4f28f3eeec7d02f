"""The settings to fit, and their bounds."""

from collections.abc import Mapping, Sequence
from typing import Any

from covidabm.basics.errors import InputError
from covidabm.scenarios.ranges import Changeable, Unknown, read_range

MAX_UNKNOWNS = 8
_NOT_OF_THE_MODEL = (
    "days",
    "seed",
    "city_seed",
    "runs",
    "cities",
    "population",
    "scale",
    "steps_per_day",
)


def values_at(unknowns: Sequence[Unknown], positions: Any) -> dict[str, Any]:
    return {u.key: u.value(at) for u, at in zip(unknowns, positions, strict=True)}


def read_unknowns(scenario: Changeable, bounds: Mapping[str, Any]) -> list[Unknown]:
    """Check each key and both its bounds against the scenario, before any run."""
    if not isinstance(bounds, Mapping) or not 1 <= len(bounds) <= MAX_UNKNOWNS:
        raise InputError(
            f"Give from 1 to {MAX_UNKNOWNS} settings to fit, each with its bounds, such as "
            "{'policy.lockdown.compliance': (0.3, 0.95)}."
        )
    for key in bounds:
        if key in _NOT_OF_THE_MODEL or key.startswith("city_rules"):
            raise InputError(f"'{key}' cannot be fitted: it is the same for all trials.")
    return [read_range(scenario, key, pair) for key, pair in bounds.items()]
