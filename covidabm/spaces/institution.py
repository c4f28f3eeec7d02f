"""Schools and their classes; workplaces and their teams."""

import numpy as np

from covidabm.agents.people import People
from covidabm.spaces.builtin import AgeMixedSpace


class InstitutionSpace(AgeMixedSpace):
    """λ = (β / n) Σ s′, where s′ allows for severe cases staying away."""

    def _force(self, members: People, shed: np.ndarray) -> np.ndarray:
        return self.rate / self._size(self.groups(members)) * self._group_total(members, shed)

    def _contact_rate(self, sources: People, group: np.ndarray) -> np.ndarray:
        return self.rate * self._largest_weight(sources)

    @property
    def _severe_factor(self) -> float:
        rates = self._world.rates
        if self.parent == "school":
            return rates.severe_factor * rates.severe_school_attendance
        return rates.severe_factor * rates.severe_work_attendance
