"""Households."""

from functools import cached_property

import numpy as np

from covidabm.agents.disease import State
from covidabm.agents.people import People
from covidabm.basics.arrays import Roster, group_sums
from covidabm.spaces.builtin import AgeMixedSpace


class HouseholdSpace(AgeMixedSpace):
    """λ = β n^(-α) Σ s, raised in slums."""

    def _kappa_of(self, people: People) -> np.ndarray:
        """Patients who were turned away add the κ of symptoms."""
        at_home = self._world.disease.stage_infectiousness(State.SYMPTOMATIC)
        return super()._kappa_of(people) + at_home * (
            people.turned_away & people.is_in(State.HOSPITALISED)
        )

    def _force(self, members: People, shed: np.ndarray) -> np.ndarray:
        size = self._size(members.household)
        per_pair = self.rate * size**-self._world.rates.household_exponent
        return per_pair * self._group_total(members, shed) * self._world.crowding[members.ward]

    def _contact_rate(self, sources: People, group: np.ndarray) -> np.ndarray:
        by_size = self._rate_by_size.take(self._size(group))
        return by_size * self._world.crowding.take(sources.ward) * self._largest_weight(sources)

    @cached_property
    def _rate_by_size(self) -> np.ndarray:
        sizes = np.arange(np.diff(self._city.household_start).max() + 1).clip(min=1)
        return (self.rate * sizes ** (1.0 - self._world.rates.household_exponent)).astype(
            np.float32
        )

    def _spent(self, sources: Roster) -> np.ndarray:
        if self._world.immunity.reinfects:
            return super()._spent(sources)
        # Most contacts at home would fall where nobody is left to infect.
        return super()._spent(sources) | (self._susceptible.take(sources["group"]) == 0)

    @cached_property
    def _susceptible(self) -> np.ndarray:
        """How many people in each household are susceptible."""
        state = self._world.columns.of_person["state"]
        return group_sums((state == 0).astype(np.int16), self._city.household_start)

    def note_infections(self, people: np.ndarray) -> None:
        """Call this before the people's states change."""
        if not self._world.immunity.reinfects:
            np.subtract.at(self._susceptible, self._city.household.take(people), np.int16(1))

    def recount(self) -> None:
        vars(self).pop("_susceptible", None)
