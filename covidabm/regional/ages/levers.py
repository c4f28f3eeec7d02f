"""The value of each of the age model's levers on each day."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from covidabm.basics.errors import InputError
from covidabm.regional.ages.settings import (
    PLACES,
    AgesScenario,
    Distancing,
    Hygiene,
    SelfQuarantine,
    Testing,
)
from covidabm.regional.scenario import Floats, Mask


@dataclass(frozen=True)
class Levers:
    contacts: Floats
    """u, by day and place."""
    hygiene: Floats
    """v, by day."""
    mixing: Floats
    """y, by day and step within it."""
    confined: Floats
    """By day: the shares of the infective who are quarantined and isolated (f₁ + x f₄, f₂),
    then the same of the symptomatic (f₃, f₄)."""


def levers_of(scenario: AgesScenario, in_force: Mask) -> Levers:
    """The levers, given whether each policy is in force on each day."""
    baseline, days = scenario.fitted(), scenario.days + 1
    contacts = np.ones((days, len(PLACES)))
    hygiene = np.full(days, float(baseline.hygiene))
    testing = np.tile([0.0, baseline.testing, baseline.tracing], (days, 1))
    voluntary = np.zeros((days, 2))
    for measure, on in zip(scenario.policies, in_force, strict=True):
        match measure:
            case Distancing():
                contacts[on] = np.minimum(contacts[on], [getattr(measure, p) for p in PLACES])
            case Hygiene():
                hygiene[on] = np.minimum(hygiene[on], measure.level)
            case Testing() if measure.in_states or scenario.state is None:
                shares = [measure.asymptomatic, measure.symptomatic, measure.tracing]
                testing[on] = np.maximum(testing[on], shares)
            case SelfQuarantine():
                shares = [measure.asymptomatic, measure.symptomatic]
                voluntary[on] = np.maximum(voluntary[on], shares)

    (f1, f3), (f2, f4, x) = voluntary.T, testing.T
    limits = {
        "self-quarantine and testing without symptoms must add to under 0.9": f1 + f2 >= 0.9,
        "self-quarantine and testing with symptoms must add to under 0.9": f3 + f4 >= 0.9,
        "more than everyone without symptoms is traced, tested or self-quarantined": (
            f1 + f2 + x * f4 > 1 + 1e-12
        ),
    }
    for rule, broken in limits.items():
        if broken.any():
            date = scenario.start + dt.timedelta(int(broken.argmax()))
            raise InputError(f"{scenario.name}: on {date}, {rule}. Lower one of them.")

    # A date in the settings means the moment when that day begins, as it does for a policy.
    time = np.arange(days)[:, None] + np.arange(scenario.steps_per_day) / scenario.steps_per_day
    mixing = np.interp(
        time,
        [scenario.day_of(baseline.awareness_start), scenario.day_of(baseline.awareness_end)],
        [baseline.early_mixing, baseline.late_mixing],
    )
    return Levers(contacts, hygiene, mixing, np.column_stack([f1 + x * f4, f2, f3, f4]))
