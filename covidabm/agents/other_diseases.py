"""Influenza and measles. The manual gives their sources, and says which figures are assumptions."""

import math
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from covidabm.agents.age_tables import ByDecade
from covidabm.agents.disease import Disease, State
from covidabm.basics.settings import NonNegative, Positive, Share

_OF_THE_GAMMA = ("incubation_shape", "incubation_scale")
_SHORTEST_EXPOSURE = 0.05


class NamedDisease(Disease):
    """Symptoms follow infection after a lognormal time. Its last `infective_days` are infective."""

    incubation_median: Positive
    incubation_dispersion: Annotated[Positive, Field(ge=1, le=10)]
    """The exponential of the standard deviation of the time's logarithm."""
    symptomatic_infectiousness: NonNegative = 1.0
    infectiousness_shape: Positive = 1.0
    infectiousness_scale: Positive = 1.0
    severe_share: Share = 0.0
    hospital_days: Annotated[Positive, Field(le=1e9)] = 5.0
    critical_days: Annotated[Positive, Field(le=1e9)] = 7.0

    usual_r0: ClassVar[float]
    """Sets the rates, in a scenario that gives neither rates nor R0."""

    @model_validator(mode="after")
    def _refuse_gamma(self) -> Self:
        if self.model_fields_set.intersection(_OF_THE_GAMMA):
            raise ValueError("this disease takes incubation_median and incubation_dispersion.")
        return self

    def durations(self, state: State, count: int, rng: np.random.Generator) -> np.ndarray:
        if state is State.EXPOSED:
            shape = math.log(self.incubation_median), math.log(self.incubation_dispersion)
            return np.maximum(
                rng.lognormal(*shape, count) - self.infective_days, _SHORTEST_EXPOSURE
            )
        if state is State.INFECTIVE:
            return np.full(count, self.infective_days)
        return super().durations(state, count, rng)

    def to_table(self) -> dict[str, Any]:
        table = {k: v for k, v in super().to_table().items() if k not in _OF_THE_GAMMA}
        names = {cls: name for name, cls in BY_NAME.items()}
        return table | {"type": names.get(type(self), table["type"])}


class Influenza(NamedDisease):
    incubation_median: Positive = 1.4
    incubation_dispersion: Annotated[Positive, Field(ge=1, le=10)] = 1.51
    infective_days: Positive = 0.4
    symptomatic_days: Positive = 1.45
    symptomatic_share: Share = 0.67
    hospitalised_by_age: ByDecade = {"0-4": 0.007, "5-49": 0.004, "50-64": 0.01, "65+": 0.09}
    critical_by_age: ByDecade = (0.15,)
    dead_by_age: ByDecade = {"0-49": 0.1, "50-64": 0.3, "65+": 0.6}

    usual_r0 = 1.28


class Measles(NamedDisease):
    incubation_median: Positive = 12.5
    incubation_dispersion: Annotated[Positive, Field(ge=1, le=10)] = 1.23
    infective_days: Positive = 5.5
    symptomatic_days: Positive = 4.0
    symptomatic_share: Share = 1.0
    hospitalised_by_age: ByDecade = {"0-4": 0.25, "5-19": 0.1, "20+": 0.25}
    critical_by_age: ByDecade = (0.1,)
    dead_by_age: ByDecade = {"0-4": 0.4, "5+": 0.2}

    usual_r0 = 15.0


BY_NAME: dict[str, type[Disease]] = {"covid": Disease, "influenza": Influenza, "measles": Measles}
