"""All that a space knows of the model that it is in."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from covidabm.agents.age_tables import at_ages
from covidabm.agents.columns import Columns
from covidabm.agents.disease import Disease
from covidabm.agents.immunity import CityImmunity
from covidabm.agents.people import People
from covidabm.basics.clock import Clock
from covidabm.basics.randomness import Seeds
from covidabm.city.rules import MAX_AGE
from covidabm.spaces.rates import AgeMixing, Seasonality, Transmission

Ceilings = tuple[float, float]
"""The largest outgoing and incoming factor that anyone has in a space."""


class ContactRules(Protocol):
    """What the policies in force make of contact. A factor is a level times a scale."""

    model: Any

    @property
    def all_built_in(self) -> bool:
        """If so, several threads may ask at once."""

    def prepare_to_inspect(self) -> None:
        """Before the first step, show the policies of day 1 rather than none."""

    def factors(self, space: str, ids: np.ndarray, outgoing: bool) -> np.ndarray: ...

    def levels(self, space: str, ids: np.ndarray, outgoing: bool) -> np.ndarray: ...

    def scales(self, space: str, ids: np.ndarray, outgoing: bool) -> np.ndarray: ...

    def attendance(self, space: str, people: People) -> np.ndarray:
        """The share of a usual day at work or school that each person attends."""

    def count_complied_with(self, people: People) -> np.ndarray:
        """For each person, how many of the levels of compliance in force they meet."""

    def real_contacts(
        self, space: str, cases: People, share: float
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Pairs of a case's row and a contact, for the policy that is acting in a replica.

        None if the space's groups can be taken as they are.
        """

    def ceilings(self, space: str) -> Ceilings | None:
        """None if all factors are 1."""

    def highest(self, space: str, outgoing: bool) -> tuple[float, float] | None:
        """The largest level and the largest scale at one end; None if nothing is in force."""

    def check_ceiling(self, space: str, factor: np.ndarray, ceiling: float) -> None:
        """Refuse factors above the ceiling that was given for them."""


@dataclass
class World:
    """The parts of a model that every space reads."""

    columns: Columns
    rates: Transmission
    mixing: AgeMixing
    disease: Disease
    policies: ContactRules
    clock: Clock
    seeds: Seeds
    immunity: CityImmunity
    seasonality: Seasonality | None
    multiplier: float = 1.0
    ward_shares: np.ndarray | None = None
    """The share of each ward's hits that count. A forecast sets both before each day."""

    @property
    def season(self) -> float:
        """Today's factor on all rates."""
        if self.seasonality is None:
            return self.multiplier
        return self.multiplier * self.seasonality._on(self.clock.date_of(max(self.clock.day, 1)))

    def kernel(self, km: np.ndarray) -> np.ndarray:
        a, b = self.columns.city.kernel
        return 1 / (1 + (km / (self.rates.kernel_a or a)) ** (self.rates.kernel_b or b))

    @cached_property
    def centrality(self) -> np.ndarray:
        """f for each household: the kernel at the distance from its ward's centre."""
        city = self.columns.city
        east = city.home_x - city.ward_x.astype(np.float32).take(city.home_ward)
        north = city.home_y - city.ward_y.astype(np.float32).take(city.home_ward)
        return self.kernel(np.sqrt(east * east + north * north))

    @cached_property
    def activity(self) -> np.ndarray:
        """ζ for each year of age."""
        return at_ages(self.rates.activity_by_age, 5, np.arange(MAX_AGE + 1)).astype(np.float32)

    @cached_property
    def crowding(self) -> np.ndarray:
        """The slum factor, or 1, for each ward."""
        slum = self.columns.city.ward_is_slum
        return np.where(slum, self.rates.slum_factor, 1).astype(np.float32)
