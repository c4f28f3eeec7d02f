"""Soft ward containment."""

from typing import Annotated

import numpy as np
from pydantic import Field

from covidabm.basics.settings import Share
from covidabm.policies.interface.contacts import Contacts
from covidabm.policies.interface.model import Model
from covidabm.policies.interface.timing import ShareSchedule
from covidabm.policies.shared.replica import caution_on_threshold
from covidabm.policies.shared.ward_response import WardResponse


class SoftWardContainment(WardResponse):
    """A ward closes by degrees as more of its people are in hospital.

    Its openness falls in a straight line from 1 to `leakage` (0.25) as its hospitalised share
    rises to `threshold` (0.001). Openness scales its people's community contact, and is their
    chance of going to work each day. The absent keep `absent_level` (0.25) of their contact there.
    """

    threshold: Annotated[Share, Field(gt=0)] = 0.001
    leakage: ShareSchedule = 0.25
    absent_level: Share = 0.25

    def check(self, model: Model) -> None:
        caution_on_threshold(self, model, "threshold")

    def adjust(self, contacts: Contacts) -> None:
        if contacts.parent == "community":
            contacts.scale(self.openness.take(contacts.people.ward))
        elif contacts.parent == "workplace":
            openness = self.openness.take(contacts.people.ward)
            at_home = self.uniform(contacts.people, self.model.day) >= openness
            contacts.set_level(self.absent_level, where=at_home, absent=True)

    def _closure(self, hospitalised_share: np.ndarray) -> np.ndarray:
        leakage = self.today(self.leakage)
        closure = np.minimum(hospitalised_share / self.threshold, 1) * (leakage < 1)
        self.openness = (1 - closure * (1 - leakage)).astype(np.float32)
        return closure
