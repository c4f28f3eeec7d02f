"""What the policies that close wards have in common."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from covidabm.policies.interface.model import Model
from covidabm.policies.interface.policy import Policy


class WardResponse(Policy, ABC):
    """Keeps `closure`, from 0 (open) to 1 for each ward, in line with its hospital patients."""

    columns: ClassVar[tuple[str, ...]] = ("contained_wards",)

    def setup(self, model: Model) -> None:
        self._review(model)

    def step(self, model: Model) -> None:
        self._review(model)
        self.record("contained_wards", self.closure, once=True)

    def _review(self, model: Model) -> None:
        self.closure = self._closure(model.share_by_ward("hospitalised"))
        if (aim := self._host.aim) and aim.in_ward is not None:
            self.closure = self.closure * aim.in_ward

    @abstractmethod
    def _closure(self, hospitalised_share: np.ndarray) -> np.ndarray:
        """How closed each ward is to be, given the share of its people who are hospitalised."""
