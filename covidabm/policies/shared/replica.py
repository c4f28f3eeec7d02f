"""Cautions for policies that work differently in a small replica than in the whole city."""

from collections.abc import Mapping

import numpy as np

from covidabm.city.scale import SMALL_FROM
from covidabm.policies.interface.model import Model
from covidabm.policies.interface.policy import Policy

STAND_FOR_CITY = 'scale = "city" (--scale city)'
_FEWEST_PATIENTS = 3


def reduction(model: Model) -> float:
    """How many times smaller than the real city the model's counts are, if over twice; else 1."""
    times = model.city.census_population / model.people._columns.scale.population
    return float(times) if times > 2 else 1.0


def caution_on_count(policy: Policy, model: Model, setting: str) -> None:
    """Say what a count of beds, tests or doses would be in the whole city."""
    value = getattr(policy, setting)
    count = max(value.values()) if isinstance(value, Mapping) else value
    if count and (times := reduction(model)) > 1:
        model.caution(
            f"{policy.label}: {setting} is a count for this replica of {model.city.population:,} "
            f"people, so {count:,g} is like {count * times:,.0f} in the whole city. If it is the "
            f"whole city's figure, set {STAND_FOR_CITY}, or divide it by {times:,.1f}."
        )


def caution_on_threshold(policy: Policy, model: Model, setting: str) -> None:
    """Say when a share of a ward is so few people that a single patient decides."""
    scale = model.people._columns.scale
    patients = getattr(policy, setting) * np.median(scale.ward_populations)
    if not 0 < patients < _FEWEST_PATIENTS:
        return
    if scale.factor >= SMALL_FROM:
        model.caution(
            f"{policy.label}: its {setting} is {patients:.2g} people in a typical real ward, so in "
            "the city the chance of single patients decides. A replica counts the patients "
            "expected, and can close too many wards: check it at full size."
        )
    elif reduction(model) > 1:
        model.caution(
            f"{policy.label}: its {setting} is {patients:.2g} people in a typical ward of this "
            "replica, so single patients close wards and results will differ from the whole "
            f"city's. Set {STAND_FOR_CITY}, or use at least "
            f"{model.city.population * _FEWEST_PATIENTS / patients:,.0f} people."
        )
