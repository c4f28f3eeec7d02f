"""Communities: one in each ward, linked to the others by distance."""

from functools import cached_property

import numpy as np

from covidabm.agents.people import People
from covidabm.basics.arrays import ratio
from covidabm.basics.randomness import RowSampler, pick_in_groups
from covidabm.spaces.builtin import BuiltInSpace


class CommunitySpace(BuiltInSpace):
    """λ_i = ζ_i f_i Σ_c′ f(d_cc′) h_c′ / Σ_c′ f(d_cc′), where h_c = β Σ f ζ s / Σ f."""

    def _presence(self, people: People) -> np.ndarray:
        """ζ f."""
        world = self._world
        return world.activity.take(people.age) * world.centrality.take(people.household)

    def _force(self, members: People, shed: np.ndarray) -> np.ndarray:
        presence = self._presence(members)
        shed_in_ward = np.bincount(members.ward, presence * shed, minlength=len(self._coupling))
        return presence * (self._coupling @ shed_in_ward)[members.ward]

    @cached_property
    def _coupling(self) -> np.ndarray:
        """λ in the row's ward, at full presence, for each unit shed in the column's."""
        city, world = self._city, self._world
        km = np.hypot(*(np.subtract.outer(axis, axis) for axis in (city.ward_x, city.ward_y)))
        near = world.kernel(km)
        near *= (world.crowding / near.sum(axis=1))[:, None]
        weights = world.centrality * np.diff(city.household_start)
        return near * ratio(self.rate, np.bincount(city.home_ward, weights, minlength=len(km)))

    @cached_property
    def _flows(self) -> np.ndarray:
        """Contacts a day from a unit shed in the row's ward to the people of the column's."""
        return self._coupling.T * np.diff(self._city.ward_start)

    @cached_property
    def _rate_by_ward(self) -> np.ndarray:
        return self._flows.sum(axis=1).astype(np.float32)

    @cached_property
    def _destinations(self) -> RowSampler:
        return RowSampler(self._flows)

    def _contact_rate(self, sources: People, group: np.ndarray) -> np.ndarray:
        return self._presence(sources) * self._rate_by_ward.take(group)

    def _land(self, group: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return pick_in_groups(self._city.ward_start, self._destinations.draw(group, rng), rng)

    def _chance(self, sources: np.ndarray, receivers: People) -> np.ndarray:
        return self._presence(receivers)
