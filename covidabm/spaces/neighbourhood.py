"""Neighbourhoods: the people whose homes share a square of a grid."""

import numpy as np

from covidabm.agents.people import People
from covidabm.spaces.builtin import BuiltInSpace


class NeighbourhoodSpace(BuiltInSpace):
    """λ_i = ζ_i (β / n) Σ ζ_j s_j, raised in slums."""

    def _force(self, members: People, shed: np.ndarray) -> np.ndarray:
        cell = members.neighbourhood
        total = np.bincount(cell, self._world.activity[members.age] * shed)[cell]
        return self._exposure(members) * self.rate / self._size(cell) * total

    def _exposure(self, people: People) -> np.ndarray:
        return self._world.activity.take(people.age) * self._world.crowding.take(people.ward)

    def _contact_rate(self, sources: People, group: np.ndarray) -> np.ndarray:
        return self.rate * self._world.crowding.max() * self._world.activity.take(sources.age)

    def _chance(self, sources: np.ndarray, receivers: People) -> np.ndarray:
        return self._exposure(receivers) / self._world.crowding.max()
