"""How many real people each agent stands for, in a replica that stands for its city.

Most stand for `factor` each. But a hundred cases would then be less than one agent, so while
infections are few, an infection and the contacts held because of it stand for fewer. Everyone else
in the ward stands for a little more, which keeps the totals right.
"""

from typing import Any

import numpy as np

from covidabm.agents.disease import are_ill
from covidabm.basics.arrays import ratio
from covidabm.city import City
from covidabm.city.scale import Scale


class Weights:
    def __init__(self, city: City, scale: Scale, state: np.ndarray) -> None:
        self._city, self._scale, self._state = city, scale, state
        self.factor = np.float32(scale.factor)
        self.of_case = np.full(city.population, self.factor)
        """That of each person's latest infection. One below `factor` is *light*."""
        self.per_case = float(self.factor)
        """Its mean among the ill."""
        self._when_held = np.zeros(city.population, np.float32)
        """For those held because of a light case or with a real group, their weight; else 0."""
        self._of_the_rest = np.full(len(city.wards), scale.factor)
        self.any_light = True
        """If not, all agents stood for the same when the wards were last balanced."""

    def of_people(self, ids: np.ndarray) -> np.ndarray:
        """For people who were chosen from the whole city."""
        case = self.of_case.take(ids)
        return np.where(case < self.factor, case, self.under_orders(ids))

    def under_orders(self, ids: np.ndarray) -> np.ndarray:
        """For what orders cost. One outlasts a thinned case, so it keeps its first weight."""
        held, case = self._when_held.take(ids), self.of_case.take(ids)
        usual = self._of_the_rest.take(self._city.ward.take(ids))
        return np.where(held > 0, held, np.where(case < self.factor, case, usual))

    def of_contacts(self, ids: np.ndarray, their_cases: Any) -> np.ndarray:
        """For cases, and for people who were chosen because of one."""
        is_ill = are_ill(self._state.take(ids))
        return np.where(is_ill, self.of_case.take(ids), np.asarray(their_cases, float))

    def passed_on(self, weights: np.ndarray, receivers: np.ndarray) -> np.ndarray:
        """For infections outside the home, by cases of these weights.

        Light agents are far more common than those they stand for, so contacts are wasted on them
        that would infect in the city. The receivers stand for more, and so do their infections.
        """
        more = self._of_the_rest.take(self._city.ward.take(receivers)) / self._scale.factor
        return np.minimum(weights * np.maximum(more, 1), self.factor).astype(np.float32)

    def note_held(self, ids: np.ndarray, weights: np.ndarray) -> None:
        weights = weights.astype(np.float32)
        self.note_held_for(ids, weights * (weights < self.factor))

    def note_held_for(self, ids: np.ndarray, people: np.ndarray) -> None:
        """Each is held for this many, even if that is more than usual."""
        self._when_held[ids] = people

    def note_free(self, ids: np.ndarray) -> None:
        self._when_held[ids] = 0

    def balance(self) -> None:
        """Share each ward's people, less those whom the light stand for, among its other agents."""
        light = ((self.of_case < self.factor) | (self._when_held > 0)).nonzero()[0]
        ward, wards = self._city.ward.take(light), len(self._of_the_rest)
        people = self._scale.ward_populations - np.bincount(ward, self.under_orders(light), wards)
        agents = np.diff(self._city.ward_start) - np.bincount(ward, None, wards)
        self._of_the_rest, self.any_light = ratio(people, agents), len(light) > 0

    def snapshot(self) -> dict[str, Any]:
        return {
            "of_case": self.of_case,
            "per_case": self.per_case,
            "when_held": self._when_held,
            "of_the_rest": self._of_the_rest,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.of_case[:], self._when_held[:] = saved["of_case"], saved["when_held"]
        self.per_case, self._of_the_rest = saved["per_case"], saved["of_the_rest"]
