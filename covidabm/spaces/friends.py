"""Friends: links between households in a ward."""

from functools import cached_property

import numpy as np

from covidabm.agents.people import People
from covidabm.basics.arrays import group_sums, ratio, spans
from covidabm.basics.randomness import pick_in_groups
from covidabm.spaces.builtin import BuiltInSpace


class FriendsSpace(BuiltInSpace):
    """λ_i = ζ_i f_i β Σ f_j ζ_j s_j / Σ f_j over the friend households, raised in slums."""

    _laid_out_as = "household"

    def _circles(self, people: People) -> tuple[np.ndarray, np.ndarray]:
        starts, homes = self._city.friend_start, people.household
        rows = np.arange(len(homes)).repeat(starts[homes + 1] - starts[homes])
        return rows, self._city.friends.take(spans(starts, homes))

    def _over_friends(self, by_home: np.ndarray) -> np.ndarray:
        return group_sums(by_home.take(self._city.friends), self._city.friend_start)

    def _force(self, members: People, shed: np.ndarray) -> np.ndarray:
        world, home = self._world, members.household
        activity = world.activity[members.age]
        from_friends = self._over_friends(
            np.bincount(home, world.centrality[home] * activity * shed)
        )
        return activity * (self._pull / np.diff(self._city.household_start) * from_friends)[home]

    @cached_property
    def _pull(self) -> np.ndarray:
        """The contacts that a whole household draws from each unit of f ζ s in a friend's."""
        city, world = self._city, self._world
        weight = world.centrality * np.diff(city.household_start).astype(np.float32)
        crowding = world.crowding.take(city.home_ward)
        return ratio(self.rate * crowding * weight, self._over_friends(weight))

    @cached_property
    def _strongest_pull(self) -> np.ndarray:
        """For each household, the largest pull among its friends."""
        starts = self._city.friend_start
        has_friends = np.diff(starts) > 0
        strongest = np.zeros(len(has_friends), np.float32)
        pulls = self._pull.take(self._city.friends)
        strongest[has_friends] = np.maximum.reduceat(pulls, starts[:-1][has_friends])
        return strongest

    def _contact_rate(self, sources: People, group: np.ndarray) -> np.ndarray:
        world, starts = self._world, self._city.friend_start
        friends = (starts[1:].take(group) - starts.take(group)).astype(np.float32)
        presence = world.activity.take(sources.age) * world.centrality.take(group)
        return presence * friends * self._strongest_pull.take(group)

    def _land(self, group: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        city = self._city
        home = city.friends.take(pick_in_groups(city.friend_start, group, rng))
        return pick_in_groups(city.household_start, home, rng)

    def _chance(self, sources: np.ndarray, receivers: People) -> np.ndarray:
        strongest = self._strongest_pull.take(self._city.household.take(sources))
        pull = self._pull.take(receivers.household)
        return self._world.activity.take(receivers.age) * pull / strongest
