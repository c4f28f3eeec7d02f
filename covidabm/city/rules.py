"""The rules by which a synthetic city is made, beyond what its data say."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from covidabm.basics.settings import Count, Positive, PositiveCount, Settings, Share

MAX_AGE = 127
Age = Annotated[Count, Field(le=MAX_AGE)]


class CityRules(Settings):
    """The `[city_rules]` of a scenario. Defaults follow the authors' simulator.

    Each pair is a lowest and a highest value, both included.
    """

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

    def _workplace_share_above(self, size: np.ndarray) -> np.ndarray:
        """The chance that a workplace is drawn with more than `size` people."""
        a, c = self.workplace_scale, self.workplace_exponent
        span = 1 + self.largest_workplace / a
        return np.maximum(((span / (1 + size / a)) ** c - 1) / (span**c - 1), 0)
