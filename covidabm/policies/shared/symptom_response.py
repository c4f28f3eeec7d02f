"""What case isolation and home quarantine have in common."""

from abc import ABC, abstractmethod

import numpy as np

from covidabm.agents.people import People
from covidabm.basics.settings import NonNegative, Positive
from covidabm.policies.interface.model import Model
from covidabm.policies.shared.published_levels import PublishedLevels


class SymptomResponse(PublishedLevels, ABC):
    """Quarantines for `days`, beginning `delay` days after someone's symptoms do."""

    days: Positive = 7.0
    delay: NonNegative = 1.0

    follows_cases = True
    _stored_as = {"_last_day_seen": "last_day_seen"}

    def setup(self, model: Model) -> None:
        self._last_day_seen = -1

    def step(self, model: Model) -> None:
        if model.day > self._last_day_seen + 1:
            # On coming into force, it also reaches those whose symptoms began shortly before.
            cases = model.people[model.people.symptom_onset > model.now - self.delay - self.days]
        else:
            cases = model.entered("symptomatic")
        self._last_day_seen = model.day
        if not len(cases):
            return
        people, onset = self._affected(model, cases)
        self.quarantine(people, self.days, start=onset + self.delay, levels=self._chosen_levels())

    @abstractmethod
    def _affected(self, model: Model, cases: People) -> tuple[np.ndarray, np.ndarray]:
        """Whom these cases send into quarantine, and for each the time of the case's onset."""
