"""What case isolation and home quarantine have in common."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from covidabm.agents.people import People
from covidabm.policies.table_one import PublishedLevels
from covidabm.settings import NonNegative, Positive

if TYPE_CHECKING:
    from covidabm.model import CityModel


class SymptomResponse(PublishedLevels, ABC):
    """Quarantines for `days`, beginning `delay` days after someone's symptoms do."""

    days: Positive = 7.0
    delay: NonNegative = 1.0

    def setup(self, model: "CityModel") -> None:
        self._last_day_seen = -1

    def step(self, model: "CityModel") -> None:
        if model.day > self._last_day_seen + 1:
            # On coming into force, it also reaches those whose symptoms began shortly before.
            cases = model.people[model.people.symptom_onset > model.now - self.delay - self.days]
        else:
            cases = model.entered("symptomatic")
        self._last_day_seen = model.day
        people, onset = self._affected(model, cases)
        self.quarantine(people, self.days, start=onset + self.delay, levels=self._chosen_levels())

    @abstractmethod
    def _affected(self, model: "CityModel", cases: People) -> tuple[np.ndarray, np.ndarray]:
        """Whom these cases send into quarantine, and for each the time of the case's onset."""
