"""What is known about a real city: the checked input of the generator."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Distribution:
    """Whole numbers in bins: bin k runs from `low[k]` to `high[k]`, both included."""

    low: np.ndarray
    high: np.ndarray
    weights: np.ndarray
    """Each bin's probability; they sum to one."""

    @property
    def mean(self) -> float:
        return float(self.weights @ (self.low + self.high) / 2)

    def probabilities(self, length: int | None = None) -> np.ndarray:
        """The probability of each value from 0 up, spread evenly within each bin."""
        chances = np.zeros(length or int(self.high.max()) + 1)
        for low, high, weight in zip(self.low, self.high, self.weights, strict=True):
            chances[low : high + 1] += weight / (high - low + 1)
        return chances


@dataclass(frozen=True, eq=False)
class CityData:
    """A city's wards, map and census tables, whatever files they came from."""

    name: str
    wards: pd.DataFrame
    """A row for each ward, in order of `number`: also `name`, `population`, `employed_share`
    (employed people ÷ population) and `slum`. The slum part of a ward is a row of its own.
    If any number was made up, `own_number` says which were not, and `code` holds what tells a
    ward apart where its name may not."""
    shapes: np.ndarray
    """A valid shapely polygon or multipolygon for each row, in longitude and latitude."""
    commuting: np.ndarray
    """The share of a home ward's workers (row) that work in each ward. Rows sum to one."""
    age: Distribution
    slum_age: Distribution
    household_size: Distribution
    school_size: Distribution
    kernel: tuple[float, float]
    """The distance kernel's a (km) and b."""
    age_by_household_size: dict[int, Distribution] = field(default_factory=dict)
    """Ages in households of the key's size, up to the next key. Empty if unknown."""
    home_points: dict[int, np.ndarray] = field(default_factory=dict)
    """For some rows of `wards`, the places where people live: longitude, latitude."""
    schematic: bool = False
    """Whether the map is a drawing rather than the real one."""
    notes: tuple[str, ...] = ()
    """Defaults used and repairs made, a sentence each, to be shown with every result."""
    slum_household_size: Distribution | None = None
    """If None, `household_size` holds for slums too."""
    workplace_size: Distribution | None = None
    """If None, sizes follow the law in `CityRules`."""
