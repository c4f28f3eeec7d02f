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

_KIND = "ward containment"


class SoftWardContainment(WardResponse):
    """A ward closes by degrees as more of its people are in hospital.

    Its openness falls in a straight line from 1 to `leakage` (0.25) as its hospitalised share
    rises to `threshold` (0.001). Openness is its people's chance of going to work or school each
    day; the absent keep `absent_level` (0.25) of whatever contact other policies leave them there.
    It also scales community contact: at both ends, but only once among friends and neighbours.
    """

    threshold: Annotated[Share, Field(gt=0)] = 0.001
    leakage: ShareSchedule = 0.25
    absent_level: Share = 0.25

    _named_apart = False

    def check(self, model: Model) -> None:
        caution_on_threshold(self, model, "threshold")

    def adjust(self, contacts: Contacts) -> None:
        other_end_only = "friends" if contacts.outgoing else "neighbourhood"
        if contacts.parent in ("school", "workplace"):
            openness = self.openness.take(contacts.people.ward)
            at_home = self.uniform(contacts.people, self.model.day) >= openness
            contacts.scale(self.absent_level, where=at_home, absent=True, once=_KIND)
        elif contacts.parent == "community" and contacts.space != other_end_only:
            contacts.scale(self.openness.take(contacts.people.ward), once=_KIND)

    def _closure(self, hospitalised_share: np.ndarray) -> np.ndarray:
        leakage = self.today(self.leakage)
        closure = np.minimum(hospitalised_share / self.threshold, 1) * (leakage < 1)
        self.openness = (1 - closure * (1 - leakage)).astype(np.float32)
        return closure
