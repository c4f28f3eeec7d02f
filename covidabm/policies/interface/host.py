"""What the engine does on a policy's behalf."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from covidabm.agents.disease import State
from covidabm.agents.immunity import CityImmunity
from covidabm.agents.people import People
from covidabm.basics.clock import Clock
from covidabm.basics.settings import NonNegative, Settings, Share
from covidabm.city.scale import Scale
from covidabm.policies.interface.aim import Aim
from covidabm.policies.interface.levels import Levels
from covidabm.policies.interface.model import Model

Reached = Callable[[np.ndarray], np.ndarray | slice]
"""The rows of those, among any people, who would keep an order."""


class Assay(Settings):
    """A kind of test. The settings are those of `Policy.give_tests`."""

    reporting_delay: NonNegative
    retest_days: NonNegative
    detectable_after: NonNegative
    false_positive: Share
    false_negative: Share


def checked_assay(**settings: Any) -> Assay:
    """A policy gives the same numbers in every step, which need checking only once."""
    is_plain = all(type(value) is float for value in settings.values())
    return _remembered_assay(**settings) if is_plain else Assay(**settings)


_remembered_assay = lru_cache(maxsize=64)(Assay)


class Ration(NamedTuple):
    """A limit in real people, and how many of them each of some agents is."""

    limit: float
    weights: np.ndarray | None = None
    luck: float = 0
    """From 0 to 1: an agent who only partly fits is served with that chance."""

    def allows(self, wanted: np.ndarray) -> np.ndarray:
        """Which of those who want it are served, in order."""
        if self.weights is None:
            return wanted & (wanted.cumsum() <= self.limit)
        return wanted & ((wanted * self.weights).cumsum() - self.luck * self.weights <= self.limit)


class Host(Protocol):
    """Each policy in a model has its own, which carries out the `Policy` methods of these names."""

    model: Model
    clock: Clock
    aim: Aim | None
    immunity: CityImmunity
    scale: Scale

    @property
    def rng(self) -> np.random.Generator: ...

    def weigh_doses(self, ids: np.ndarray) -> np.ndarray | None: ...
    def weigh(self, ids: np.ndarray, at_random: bool = False) -> np.ndarray | None: ...
    def ration(self, limit: float, weights: np.ndarray | None) -> Ration: ...
    def uniform(self, ids: People | np.ndarray, key: tuple[object, ...]) -> np.ndarray: ...
    def complies(self, people: People, shares: tuple[float, float]) -> np.ndarray: ...
    def quarantine(
        self, ids: np.ndarray, start: np.ndarray, days: np.ndarray, levels: Levels, reached: Reached
    ) -> None: ...
    def give_tests(
        self, ids: np.ndarray, assay: Assay, limit: float, at_random: bool
    ) -> np.ndarray: ...
    def take_positives(self) -> np.ndarray: ...
    def provide_beds(
        self, beds: dict[str, float | None], risks: dict[str, float], send_home: bool
    ) -> None: ...
    def tally(self, column: str, ids: np.ndarray, once: bool) -> None: ...
    def tally_entries(
        self, column: str, state: State, of: Callable[[People], np.ndarray]
    ) -> None: ...
    def record(self, column: str, value: Any, once: bool) -> None: ...
    def note_assignment(self, setting: str, value: Any) -> None: ...
