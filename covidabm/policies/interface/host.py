"""What the engine does on a policy's behalf."""

from typing import Any, Protocol

import numpy as np

from covidabm.agents.people import People
from covidabm.basics.clock import Clock
from covidabm.policies.interface.levels import Levels
from covidabm.policies.interface.model import Model


class Host(Protocol):
    """Each policy in a model has its own, which carries out the `Policy` methods of these names."""

    model: Model
    clock: Clock

    @property
    def rng(self) -> np.random.Generator: ...

    def uniform(self, ids: np.ndarray, key: tuple[object, ...]) -> np.ndarray: ...
    def complies(self, people: People, shares: tuple[float, float]) -> np.ndarray: ...
    def quarantine(
        self, ids: np.ndarray, start: np.ndarray, days: np.ndarray, levels: Levels
    ) -> None: ...
    def tally(self, column: str, wards: np.ndarray) -> None: ...
    def record(self, column: str, value: Any) -> None: ...
