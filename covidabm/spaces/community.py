"""Communities: one in each ward, linked to the others by distance."""

from functools import cached_property

import numpy as np

from covidabm.agents.people import People
from covidabm.arrays import ratio
from covidabm.randomness import pick_within
from covidabm.spaces.space import Space


class CommunitySpace(Space):
    """λ_i = ζ_i f_i Σ_c′ f(d_cc′) h_c′ / Σ_c′ f(d_cc′), where h_c = β Σ f ζ s / Σ f."""

    def _group_of(self, people: People) -> np.ndarray:
        return people.ward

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
    def _destinations(self) -> tuple[np.ndarray, np.ndarray]:
        """Each source ward's contact rate, and a ladder on which to look up where one lands.

        Row c of the ladder climbs from c to c + 1 by the share that goes to each ward.
        """
        climb = np.cumsum(self._coupling.T * np.diff(self._city.ward_start), axis=1)
        total = climb[:, -1:]
        ladder = ratio(climb, np.broadcast_to(total, climb.shape)) + np.arange(len(climb))[:, None]
        return total.ravel().astype(np.float32), ladder.ravel()

    def _contact_rate(self, sources: People, group: np.ndarray) -> np.ndarray:
        return self._presence(sources) * self._destinations[0].take(group)

    def _land(self, group: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        starts = self._city.ward_start
        rung = self._destinations[1].searchsorted(group + rng.random(len(group)), "right")
        ward = rung % (len(starts) - 1)
        first = starts.take(ward)
        return pick_within(first, starts[1:].take(ward) - first, rng)

    def _chance(self, sources: np.ndarray, receivers: People) -> np.ndarray:
        return self._presence(receivers)
