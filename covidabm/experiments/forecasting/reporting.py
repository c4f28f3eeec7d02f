"""The model of reporting: what joins infections to the published numbers."""

from typing import Annotated

import numpy as np
from pydantic import Field

from covidabm.agents.disease import INFECTIOUS, WORSE, Disease, State
from covidabm.basics.errors import collecting_warnings
from covidabm.basics.randomness import stream
from covidabm.basics.settings import Positive, Settings
from covidabm.city import City
from covidabm.engine.model import CityModel, steer
from covidabm.experiments.forecasting.trend import delayed
from covidabm.scenarios.scenario import Scenario
from covidabm.scenarios.seeding import Seeding

_Share = Annotated[Positive, Field(le=1)]
_Days = Annotated[int, Field(ge=1, le=40)]
_DELAY_SCALE = 4 / 3
"""A delay's variance over its mean, in days. The usual disease's time to death has this."""
_TRIAL_SEEDS, _TRIAL_INFECTIONS = 0.02, np.geomspace(0.003, 0.025, 30)
"""Shares of the city: at the start, and on each day. A third catch it, at an R of about 1.5."""


class Reporting(Settings):
    """What is assumed of a city's reports."""

    deaths_reported: _Share = 0.5
    """The share of deaths that are reported. It sets how many were infected."""
    cases_reported: _Share = 0.05
    """The share of infections that are reported, for as long as no deaths say otherwise."""
    doubt: Annotated[float, Field(ge=0, le=1)] = 0.35
    """The standard deviation of the log of either share."""
    case_delay: _Days = 8
    death_delay: _Days | None = None
    """Mean days from infection to the report. That of a death is by default the disease's own."""
    antibody_days: Positive = 240.0
    """The days after which half of the infected no longer test positive in a serosurvey."""

    def _delay(self, series: str, disease: Disease) -> int:
        return self.case_delay if series == "cases" else self.death_delay or days_to_death(disease)


def after_delay(daily: np.ndarray, mean: float) -> np.ndarray:
    """All delays have one scale, so that from a case to a death is of the same kind."""
    return delayed(daily, mean, mean / _DELAY_SCALE)


def days_to_death(disease: Disease) -> int:
    rng = stream(0, "death")
    days = sum(disease.durations(stage, 20_000, rng).mean() for stage in WORSE)
    return int(np.clip(round(days), 1, 60))


def generation_days(disease: Disease) -> float:
    """The mean time from an infection to those that it causes."""
    rng = stream(0, "generation")
    exposed, infective, ill = (
        disease.durations(k, 20_000, rng) for k in (State.EXPOSED, *INFECTIOUS)
    )
    times = np.array([exposed + infective / 2, exposed + infective + ill / 2])
    early, late = map(disease.stage_infectiousness, INFECTIOUS)
    return float(
        np.average(times, weights=[early * infective, late * disease.symptomatic_share * ill])
    )


def fatality(scenario: Scenario, city: City) -> float:
    """The share of first infections that end in death.

    The old have fewer contacts and catch it less, so the ages are those of a short trial epidemic.
    """
    trial = Scenario(
        scale="city",
        seed=scenario.seed,
        steps_per_day=1,
        disease=scenario.disease,
        age_mixing=scenario.age_mixing,
        transmission=scenario.transmission,
        seeding=Seeding(exposed=round(_TRIAL_SEEDS * city.census_population) + 1),
    )
    with collecting_warnings([]):
        model = CityModel(city, settings=trial, threads=1)
        multiplier = 0.3
        for wanted in _TRIAL_INFECTIONS * city.census_population:
            steer(model, multiplier)
            multiplier *= np.clip(wanted / (model.yesterday["new_infections"] + 1), 0.5, 2) ** 0.5
    infections = model.infections
    ages = city.age[infections["person"][infections["source"] >= 0]]
    ages = ages if len(ages) else city.age
    chances = [scenario.disease.chance_of_worsening(stage, ages) for stage in WORSE]
    return max(float(np.prod(chances, axis=0).mean()), 1e-6)
