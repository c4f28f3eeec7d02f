"""What the nine built-in spaces have in common."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from covidabm.agents.people import People
from covidabm.spaces.groups import CityGroups, Groups
from covidabm.spaces.rates import for_each_age
from covidabm.spaces.space import Space


class BuiltInSpace(Space):
    """A space whose groups came with the city."""

    parent: str = "community"  # type: ignore[assignment]

    _laid_out_as: ClassVar[str | None] = None
    """The space whose groups it shares, if not its own."""

    def groups(self, people: People) -> np.ndarray:
        space = self._laid_out_as or self.label
        return getattr(people, {"class": "school_class", "community": "ward"}.get(space, space))

    @cached_property
    def _groups(self) -> Groups:
        return CityGroups(self.groups, self._city, self._laid_out_as or self.label)


class AgeMixedSpace(BuiltInSpace):
    """A space in which a matrix may weight each pair of ages."""

    @cached_property
    def _mixing(self) -> np.ndarray | None:
        """Weights by the receiver's age and then the source's."""
        matrix = getattr(self._world.mixing, self.parent)
        return None if matrix is None else for_each_age(matrix)

    @cached_property
    def _largest(self) -> np.ndarray:
        return np.empty(0) if self._mixing is None else self._mixing.max(axis=0)

    def _group_total(self, members: People, shed: np.ndarray) -> np.ndarray:
        """For each member, Σ s over their group, weighted by age."""
        group = self.groups(members)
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
