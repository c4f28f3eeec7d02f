"""The model of reporting: what joins infections to the published numbers."""

from typing import Annotated

import numpy as np
from pydantic import Field

from covidabm.agents.disease import INFECTIOUS, WORSE, Disease, State
from covidabm.basics.randomness import stream
from covidabm.basics.settings import Positive, Settings
from covidabm.city import City

_Share = Annotated[Positive, Field(le=1)]
_Days = Annotated[int, Field(ge=1, le=40)]


class Reporting(Settings):
    """What is assumed of a city's reports."""

    deaths_reported: _Share = 0.5
    """The share of deaths that are reported. It sets how many were infected."""
    cases_reported: _Share = 0.05
    """The share of infections that are reported, for as long as no deaths say otherwise."""
    doubt: Annotated[float, Field(ge=0, le=1)] = 0.35
    """The standard deviation of the log of either share."""
    case_delay: _Days = 8
    death_delay: _Days = 20
    """Mean days from infection to the report."""
    antibody_days: Positive = 240.0
    """The days after which half of the infected no longer test positive in a serosurvey."""

    def _delay(self, series: str) -> int:
        return self.case_delay if series == "cases" else self.death_delay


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


def fatality(disease: Disease, city: City) -> float:
    """The share of first infections that end in death, if all ages catch it alike."""
    people = np.bincount(city.age)
    chances = [disease.chance_of_worsening(stage, np.arange(len(people))) for stage in WORSE]
    return max(float(np.prod(chances, axis=0) @ people / people.sum()), 1e-6)
