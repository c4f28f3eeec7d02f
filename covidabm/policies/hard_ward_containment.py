"""Hard ward containment."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from covidabm.basics.settings import NonNegative, Share
from covidabm.policies.interface.contacts import Contacts
from covidabm.policies.interface.levels import Levels
from covidabm.policies.interface.model import Model
from covidabm.policies.shared.replica import caution_on_threshold
from covidabm.policies.shared.ward_response import WardResponse


def _open_if_none(level: Any) -> Any:
    return 1.0 if level is None else level


class HardWardContainment(WardResponse):
    """A ward is locked down while more than `threshold` (0.001) of its people are in hospital.

    Its people's contact is then `household` (0.75) of the usual at home, and `school`, `workplace`
    and `community` (0.25 each) elsewhere.
    """

    threshold: Share = 0.001
    household: NonNegative = 0.75
    school: Annotated[NonNegative, BeforeValidator(_open_if_none)] = 0.25
    workplace: NonNegative = 0.25
    community: NonNegative = 0.25

    def check(self, model: Model) -> None:
        caution_on_threshold(self, model, "threshold")

    def adjust(self, contacts: Contacts) -> None:
        if (level := self._levels.level_for(contacts)) is not None:
            contacts.set_level(level, where=(self.closure > 0).take(contacts.people.ward))

    def _closure(self, hospitalised_share: np.ndarray) -> np.ndarray:
        return (hospitalised_share > self.threshold).astype(float)

    @property
    def _levels(self) -> Levels:
        return Levels.model_construct(
            **{space: getattr(self, space) for space in Levels.model_fields}
        )
