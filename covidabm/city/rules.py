"""The rules by which a synthetic city is made, beyond what its data say."""

from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from covidabm.basics.settings import Count, NonNegative, Positive, PositiveCount, Settings, Share
from covidabm.city.bins import distribution
from covidabm.city.data import CityData

MAX_AGE = 127
Age = Annotated[Count, Field(le=MAX_AGE)]
_AGE_BANDS = (*(f"{age}-{age + 4}" for age in range(0, 80, 5)), "80+")


def _one_for_each_band(weights: tuple[float, ...] | None) -> tuple[float, ...] | None:
    if weights and (len(weights) != len(_AGE_BANDS) or not any(weights)):
        raise ValueError(
            f"must be {len(_AGE_BANDS)} weights, not all 0, for the ages 0-4, 5-9 and so on to 80+"
        )
    return weights or None


class CityRules(Settings):
    """The `[city_rules]` of a scenario. Defaults follow the authors' simulator.

    Each pair is a lowest and a highest value, both included.
    """

    ages: Annotated[tuple[NonNegative, ...] | None, AfterValidator(_one_for_each_band)] = None
    """Weights of the ages 0-4, 5-9 and so on to 80+, in place of all the city's own age tables."""
    adult_age: Age = 18
    """Every household has someone at least this old."""
    school_ages: tuple[Age, Age] = (3, 19)
    """People of these ages go to school unless they are employed."""
    working_ages: tuple[Age, Age] = (15, 64)
    workplace_scale: Annotated[Positive, Field(ge=1e-3, le=1e6)] = 3.26
    """The a of the workplace size law."""
    workplace_exponent: Annotated[Positive, Field(ge=1e-6, le=20)] = 0.97
    """The c of the workplace size law."""
    largest_workplace: Annotated[PositiveCount, Field(le=10_000_000)] = 2870
    team_size: tuple[PositiveCount, PositiveCount] = (3, 10)
    friends_picked: tuple[Count, Annotated[Count, Field(le=20)]] = (1, 2)
    """How many others in its ward each household picks as friends. Links go both ways."""
    cell_metres: Annotated[Positive, Field(ge=10)] = 178.0
    """The side of a neighbourhood: a square with the area of a 100 m circle."""
    rider_share: Share = 0.9
    """The share of workers who commute by train."""

    @model_validator(mode="after")
    def _check_pairs(self) -> Self:
        for name in ("school_ages", "working_ages", "team_size", "friends_picked"):
            low, high = getattr(self, name)
            if low > high:
                raise ValueError(f"{name} runs from {low} down to {high}. Put the lower first.")
        return self

    def _applied_to(self, data: CityData) -> CityData:
        """The data, with the tables that these rules replace."""
        if self.ages is None:
            return data
        ages = distribution(_AGE_BANDS, self.ages, "age")
        note = f"Ages follow city_rules.ages, and not the tables of {data.name}."
        return replace(
            data, age=ages, slum_age=ages, age_by_household_size={}, notes=(*data.notes, note)
        )

    def _workplace_share_above(self, size: np.ndarray) -> np.ndarray:
        """The chance that a workplace is drawn with more than `size` people."""
        a, c = self.workplace_scale, self.workplace_exponent
        span = 1 + self.largest_workplace / a
        return np.maximum(((span / (1 + size / a)) ** c - 1) / (span**c - 1), 0)
