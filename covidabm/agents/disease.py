"""The course of the disease in one person."""

from enum import IntEnum
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from covidabm.agents.age_tables import AgeTable, ByDecade, at_ages
from covidabm.basics.errors import InputError, suggest
from covidabm.basics.plugins import name_class
from covidabm.basics.settings import NonNegative, Positive, Settings, Share


class State(IntEnum):
    """The eight states. From exposed to critical, each leads to the next or to recovery."""

    SUSCEPTIBLE = 0
    EXPOSED = 1
    INFECTIVE = 2
    SYMPTOMATIC = 3
    HOSPITALISED = 4
    CRITICAL = 5
    RECOVERED = 6
    DEAD = 7

    def __eq__(self, other: object) -> bool:
        return self.name.lower() == other if isinstance(other, str) else int.__eq__(self, other)

    def __ne__(self, other: object) -> bool:
        return self.name.lower() != other if isinstance(other, str) else int.__ne__(self, other)

    __hash__ = int.__hash__

    @classmethod
    def of(cls, state: "State | str") -> "State":
        """The state itself, or the one with this name."""
        if isinstance(state, State):
            return state
        if str(state) == "infectious":
            raise InputError("There is no state 'infectious'. Use 'infective' and 'symptomatic'.")
        if str(state).upper() not in cls.__members__:
            raise InputError(f"There is no state '{state}'. {suggest(state, STATE_NAMES)}")
        return cls[state.upper()]


STATE_NAMES = tuple(state.name.lower() for state in State)
WORSE = {
    State.EXPOSED: State.INFECTIVE,
    State.INFECTIVE: State.SYMPTOMATIC,
    State.SYMPTOMATIC: State.HOSPITALISED,
    State.HOSPITALISED: State.CRITICAL,
    State.CRITICAL: State.DEAD,
}
"""The stages of illness in order, and where each leads if the person does not recover."""
INFECTIOUS = (State.INFECTIVE, State.SYMPTOMATIC)
IN_HOSPITAL = (State.HOSPITALISED, State.CRITICAL)


def are_ill(states: np.ndarray) -> np.ndarray:
    """From infection until recovery or death."""
    return (states > State.SUSCEPTIBLE.value) & (states < State.RECOVERED.value)


class Disease(Settings):
    """The `[disease]` of a scenario. Durations are in days.

    Defaults are those of the IISc-TIFR papers, whose outcomes by age come from Ferguson et al.
    (2020). For another course, subclass this and override its methods.
    """

    incubation_shape: Positive = 2.0
    incubation_scale: Positive = 2.29
    """The time spent exposed has a gamma distribution with this shape and scale."""
    infective_days: Positive = 0.5
    """The mean of the exponential time spent infective, before symptoms or instead of them."""
    symptomatic_days: Positive = 5.0
    """The mean of the exponential time spent symptomatic."""
    hospital_days: Annotated[Positive, Field(le=1e9)] = 8.0
    critical_days: Annotated[Positive, Field(le=1e9)] = 8.0
    symptomatic_share: Share = 2 / 3
    hospitalised_by_age: ByDecade = (0.001, 0.003, 0.012, 0.032, 0.049, 0.102, 0.166, 0.243, 0.273)
    """Of the symptomatic: a list by decade of age, or a table of bands such as "0-4" and "80+"."""
    critical_by_age: ByDecade = (0.05, 0.05, 0.05, 0.05, 0.063, 0.122, 0.274, 0.432, 0.709)
    """Of the hospitalised."""
    dead_by_age: ByDecade = (0.4, 0.4, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5)
    """Of the critical."""
    infective_infectiousness: NonNegative = 1.0
    symptomatic_infectiousness: NonNegative = 1.5
    """κ in the two infectious states."""
    infectiousness_shape: Positive = 0.25
    infectiousness_scale: Positive = 4.0
    """Each person's own infectiousness ρ has a gamma distribution with this shape and scale."""
    severe_share: Share = 0.5

    @model_validator(mode="after")
    def _check_infectious(self) -> Self:
        if not self.infective_infectiousness + self.symptomatic_infectiousness:
            raise ValueError(
                "neither state is infectious. Set the transmission rates to 0 instead."
            )
        return self

    def durations(self, state: State, count: int, rng: np.random.Generator) -> np.ndarray:
        """How long each of `count` people stays in `state`."""
        if state is State.EXPOSED:
            return rng.gamma(self.incubation_shape, self.incubation_scale, count)
        if state is State.INFECTIVE:
            return rng.exponential(self.infective_days, count)
        if state is State.SYMPTOMATIC:
            return rng.exponential(self.symptomatic_days, count)
        return np.full(count, self.critical_days if state is State.CRITICAL else self.hospital_days)

    def chance_of_worsening(self, state: State, age: np.ndarray) -> np.ndarray:
        """For each age, the chance of going from `state` to the next rather than recovering."""
        tables: dict[State, AgeTable] = {
            State.EXPOSED: (1.0,),
            State.INFECTIVE: (self.symptomatic_share,),
            State.SYMPTOMATIC: self.hospitalised_by_age,
            State.HOSPITALISED: self.critical_by_age,
            State.CRITICAL: self.dead_by_age,
        }
        return at_ages(tables[state], 10, age)

    def stage_infectiousness(self, state: State) -> float:
        """κ, for the infective or the symptomatic state."""
        if state is State.INFECTIVE:
            return self.infective_infectiousness
        return self.symptomatic_infectiousness

    def personal_infectiousness(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """ρ for each of `count` people."""
        # Gamma(k) = Gamma(k + 1) U^(1/k), which is twice as fast as numpy's method below k = 1.
        shape = self.infectiousness_shape
        draws = rng.standard_gamma(shape + 1, count, np.float32)
        draws *= rng.random(count, np.float32) ** np.float32(1 / shape)
        draws *= self.infectiousness_scale
        return draws

    def total_infectiousness(self) -> float:
        """The mean over cases of κ × days, which turns a rate of infection into R."""
        symptomatic = self.symptomatic_share * self.symptomatic_days
        return (
            self.infective_infectiousness * self.infective_days
            + self.symptomatic_infectiousness * symptomatic
        )

    def to_table(self) -> dict[str, Any]:
        own_class = {} if type(self) is Disease else {"type": name_class(type(self))}
        return own_class | super().to_table()
