"""Schools and their classes; workplaces and their teams."""

import numpy as np

from covidabm.agents.people import People
from covidabm.spaces.group import AgeMixedSpace
from covidabm.spaces.names import PARENT


class InstitutionSpace(AgeMixedSpace):
    """λ = (β / n) Σ s′, where s′ allows for severe cases staying away."""

    def _force(self, members: People, shed: np.ndarray) -> np.ndarray:
        return self.rate / self._size(self._group_of(members)) * self._group_total(members, shed)

    def _contact_rate(self, sources: People, group: np.ndarray) -> np.ndarray:
        return self.rate * self._largest_weight(sources)

    @property
    def _severe_factor(self) -> float:
        rates = self._world.rates
        if PARENT[self.name] == "school":
            return rates.severe_factor * rates.severe_school_attendance
        return rates.severe_factor * rates.severe_work_attendance
