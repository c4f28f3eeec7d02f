"""Hard ward containment."""

from functools import cached_property

import numpy as np

from covidabm.basics.settings import NonNegative, Share
from covidabm.policies.interface.contacts import Contacts
from covidabm.policies.interface.levels import Levels
from covidabm.policies.interface.model import Model
from covidabm.policies.shared.replica import caution_on_threshold
from covidabm.policies.shared.ward_response import WardResponse


class HardWardContainment(WardResponse):
    """A ward is locked down while more than `threshold` (0.001) of its people are in hospital.

    Its people's contact is then `household` (0.75), `workplace` (0.25) and `community` (0.25) of
    the usual. Schools go on unless `school` is given.
    """

    threshold: Share = 0.001
    household: NonNegative = 0.75
    school: NonNegative | None = None
    workplace: NonNegative = 0.25
    community: NonNegative = 0.25

    def check(self, model: Model) -> None:
        caution_on_threshold(self, model, "threshold")

    def adjust(self, contacts: Contacts) -> None:
        if (level := self._levels.level_for(contacts)) is not None:
            contacts.set_level(level, where=(self.closure > 0).take(contacts.people.ward))

    def _closure(self, hospitalised_share: np.ndarray) -> np.ndarray:
        return (hospitalised_share > self.threshold).astype(float)

    @cached_property
    def _levels(self) -> Levels:
        return Levels(**{space: getattr(self, space) for space in Levels.model_fields})
