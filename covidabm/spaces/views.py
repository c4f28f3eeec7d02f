"""Single households, schools, workplaces and communities, and the trains, as Mesa agents."""

from typing import ClassVar

import mesa
import numpy as np

from covidabm.agents.people import People
from covidabm.agents.views import View
from covidabm.spaces.openness import Openness


class Place(View):
    """One group of a space."""

    space: ClassVar[str]
    _openness: Openness

    @property
    def people(self) -> People:
        """Its members' columns."""
        return self.model.people[self.model.city.members(self.space, np.array([self.index]))]

    @property
    def members(self) -> mesa.agent.AgentSet:
        return self.model.persons.agent_set(self.people.id.tolist())

    @property
    def size(self) -> int:
        return len(self.people)

    def force_of_infection(self) -> np.ndarray:
        """λ per day on each member from this space."""
        return self.model.spaces[self.space].force_of_infection()[self.people.id]

    @property
    def openness(self) -> float:
        """A scale from 0 to 1 on the λ that members get here and in its subnetworks."""
        return self._openness.of_place(self.space, self.index)

    @openness.setter
    def openness(self, share: float) -> None:
        self._openness.set(self.space, self.index, share)


class Household(Place):
    """A household. Lowering `compliance_draw` makes it comply with more policies."""

    space = "household"

    @property
    def compliance_draw(self) -> float:
        return float(self.people.compliance_draw[0])

    @compliance_draw.setter
    def compliance_draw(self, draw: float) -> None:
        self.people.set(compliance_draw=draw)


class School(Place):
    space = "school"


class Workplace(Place):
    space = "workplace"


class Community(Place):
    """The people of one ward."""

    space = "community"

    @property
    def name(self) -> str:
        return self.model.city.wards["name"].iloc[self.index]


class Transport(Place):
    """The city's trains, whose members are the usual riders."""

    space = "transport"

    @property
    def people(self) -> People:
        return self.model.people[self.model.city.rides]
