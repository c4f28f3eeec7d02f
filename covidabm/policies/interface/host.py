"""What the engine does on a policy's behalf."""

from functools import lru_cache
from typing import Any, Protocol

import numpy as np

from covidabm.agents.immunity import CityImmunity
from covidabm.agents.people import People
from covidabm.basics.clock import Clock
from covidabm.basics.settings import NonNegative, Settings, Share
from covidabm.policies.interface.aim import Aim
from covidabm.policies.interface.levels import Levels
from covidabm.policies.interface.model import Model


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


class Host(Protocol):
    """Each policy in a model has its own, which carries out the `Policy` methods of these names."""

    model: Model
    clock: Clock
    aim: Aim | None
    immunity: CityImmunity

    @property
    def rng(self) -> np.random.Generator: ...

    def uniform(self, ids: People | np.ndarray, key: tuple[object, ...]) -> np.ndarray: ...
    def complies(self, people: People, shares: tuple[float, float]) -> np.ndarray: ...
    def quarantine(
        self, ids: np.ndarray, start: np.ndarray, days: np.ndarray, levels: Levels
    ) -> None: ...
    def give_tests(self, ids: np.ndarray, assay: Assay, limit: float) -> np.ndarray: ...
    def take_positives(self) -> np.ndarray: ...
    def provide_beds(
        self, beds: dict[str, float | None], risks: dict[str, float], send_home: bool
    ) -> None: ...
    def tally(self, column: str, ids: np.ndarray, once: bool) -> None: ...
    def record(self, column: str, value: Any, once: bool) -> None: ...
    def note_assignment(self, setting: str, value: Any) -> None: ...
