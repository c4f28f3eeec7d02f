"""Spaces made of separate groups, in each of which everyone meets everyone."""

from functools import cached_property

import numpy as np

from covidabm.agents.people import People
from covidabm.basics.randomness import pick_in_groups
from covidabm.spaces.names import PARENT
from covidabm.spaces.rates import for_each_age
from covidabm.spaces.space import Space
from covidabm.spaces.world import World


class GroupSpace(Space):
    """A space whose contacts land on a uniform member of the source's own group."""

    @cached_property
    def _layout(self) -> tuple[np.ndarray, np.ndarray | None]:
        return self._city.groups(self.name)

    def _group_of(self, people: People) -> np.ndarray:
        return getattr(people, "school_class" if self.name == "class" else self.name)

    def _size(self, group: np.ndarray) -> np.ndarray:
        starts = self._layout[0]
        return starts[1:].take(group) - starts.take(group)

    def _land(self, group: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        starts, members = self._layout
        position = pick_in_groups(starts, group, rng)
        return position if members is None else members.take(position)


class AgeMixedSpace(GroupSpace):
    """A group space in which a matrix may weight each pair of ages."""

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world)
        matrix = getattr(world.mixing, PARENT[name])
        self._mixing = None if matrix is None else for_each_age(matrix)
        """Weights by the receiver's age and then the source's."""
        self._largest = np.empty(0) if self._mixing is None else self._mixing.max(axis=0)

    def _group_total(self, members: People, shed: np.ndarray) -> np.ndarray:
        """For each member, Σ s over their group, weighted by age."""
        group = self._group_of(members)
        if self._mixing is None:
            return np.bincount(group, shed)[group]
        total = np.zeros(len(members))
        for age in np.unique(members.age[shed > 0]):
            from_age = np.bincount(group, shed * (members.age == age))
            total += self._mixing[members.age, age] * from_age[group]
        return total

    def _largest_weight(self, sources: People) -> np.ndarray:
        if self._mixing is None:
            return np.ones(len(sources), np.float32)
        return self._largest.take(sources.age)

    def _chance(self, sources: np.ndarray, receivers: People) -> np.ndarray | None:
        if self._mixing is None:
            return None
        age = self._world.columns.of_person["age"].take(sources)
        return self._mixing[receivers.age, age] / self._largest.take(age)
