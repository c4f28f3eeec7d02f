"""How many real people a synthetic city's people stand for."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from covidabm.basics.arrays import read_only
from covidabm.city.groups import apportion

ScaleName = Literal["replica", "city"]
SMALL_FROM = 2
"""With this many people for each agent, a replica needs more than its counts multiplied."""


@dataclass(frozen=True, eq=False)
class Scale:
    """A model's `scale`. Without `scale = "city"`, an agent is one person.

    Attributes
    ----------
    population : int
        The people whom the model's counts are of.
    ward_populations : array
        The same for each ward.
    factor : float
        How many of them there are for each agent.
    """

    population: int
    ward_populations: np.ndarray
    factor: float

    @classmethod
    def of(cls, agents_by_ward: np.ndarray, population: int) -> Self:
        agents = agents_by_ward.astype(np.int64)
        factor = population / int(agents.sum())
        people = agents if factor == 1 else apportion(population, agents.astype(float))
        return cls(population, read_only(people), factor)

    def widen(self, distance: float) -> float:
        """The radius that holds as many agents here as `distance` holds people in the city."""
        return float(distance * self.factor**0.5)
