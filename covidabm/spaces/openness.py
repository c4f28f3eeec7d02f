"""How open each household, school, workplace or community has been set to be."""

import numpy as np

from covidabm.agents.columns import Columns
from covidabm.agents.people import People
from covidabm.basics.errors import InputError
from covidabm.city import City

_GROUP_COLUMN = {"community": "ward", "transport": "rides"}


def count_places(city: City) -> dict[str, int]:
    return {
        "household": len(city.home_x),
        "school": len(city.school_x),
        "workplace": len(city.workplace_x),
        "community": len(city.wards),
        "transport": 1,
    }


class Openness:
    """A scale on the λ that the members of each place get, set through its Mesa agent."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self.by_space: dict[str, np.ndarray] = {}
        """Only for the spaces in which some place's has been set."""

    def of_place(self, space: str, index: int) -> float:
        return float(self.by_space[space][index]) if space in self.by_space else 1.0

    def of_people(self, space: str, people: People) -> np.ndarray:
        group = getattr(people, _GROUP_COLUMN.get(space, space))
        return self.by_space[space].take(group, mode="clip")

    def set(self, space: str, index: int, share: float) -> None:
        if not 0 <= share <= 1:
            raise InputError(f"openness must be between 0 and 1, not {share}.")
        if space not in self.by_space:
            self.by_space[space] = np.ones(count_places(self._columns.city)[space], np.float32)
        self.by_space[space][index] = share
        self._columns.edits += 1
