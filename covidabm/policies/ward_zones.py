"""Red, orange and green wards."""

from typing import Any, Self

import numpy as np

from covidabm.basics.errors import InputError
from covidabm.basics.settings import PositiveCount, Share
from covidabm.policies.interface.contacts import Contacts
from covidabm.policies.interface.model import Model
from covidabm.policies.interface.timing import ShareSchedule
from covidabm.policies.shared.replica import caution_on_threshold
from covidabm.policies.shared.ward_response import WardResponse

_GREEN, _ORANGE, _RED = 0.0, 0.5, 1.0


class WardZones(WardResponse):
    """Wards are graded red, orange or green every `review_days` (7), and restricted to match.

    A ward is red if more than `red_threshold` (0.001) of its people are in hospital, and orange
    past `orange_threshold` (0.0002). Its people's contact at school, at work and in the community
    is then `red_level` (0.25), `orange_level` (0.5) or `green_level` (1) of the usual.
    """

    red_threshold: Share = 0.001
    orange_threshold: Share = 0.0002
    red_level: ShareSchedule = 0.25
    orange_level: ShareSchedule = 0.5
    green_level: ShareSchedule = 1.0
    review_days: PositiveCount = 7

    columns = ("contained_wards", "red_wards", "orange_wards")

    _stored_as = {"_next_review": "next_review"}

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        if self.orange_threshold > self.red_threshold:
            raise InputError(
                f"{self.label}: orange_threshold ({self.orange_threshold:g}) is above "
                f"red_threshold ({self.red_threshold:g}). Lower it."
            )

    def check(self, model: Model) -> None:
        caution_on_threshold(self, model, "red_threshold")

    def setup(self, model: Model) -> None:
        self._next_review = model.day
        super().setup(model)

    def take_over(self, earlier: Self) -> None:
        if self.review_days == earlier.review_days:
            self.closure, self._next_review = earlier.closure, earlier._next_review

    def step(self, model: Model) -> None:
        if model.day >= self._next_review:
            self._next_review = model.day + self.review_days
            self._review(model)
        self.record("contained_wards", self.closure, once=True)
        self.record("red_wards", self.closure == _RED, once=True)
        self.record("orange_wards", self.closure == _ORANGE, once=True)

    def adjust(self, contacts: Contacts) -> None:
        if contacts.parent in ("school", "workplace", "community"):
            by_zone = map(self.today, (self.green_level, self.orange_level, self.red_level))
            by_ward = np.interp(self.closure, (_GREEN, _ORANGE, _RED), list(by_zone))
            level = by_ward.astype(np.float32).take(contacts.people.ward)
            contacts.set_level(level, where=level < 1)

    def _closure(self, hospitalised_share: np.ndarray) -> np.ndarray:
        past = [hospitalised_share > self.red_threshold, hospitalised_share > self.orange_threshold]
        return np.select(past, [_RED, _ORANGE], _GREEN)
