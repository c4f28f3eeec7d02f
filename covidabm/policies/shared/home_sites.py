"""Finding the homes near other homes."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from covidabm.basics.arrays import distinct, group_sums, labels, offsets, ratio, run_starts, spans
from covidabm.city import City

if TYPE_CHECKING:
    from rtree.index import Index

_SQUARE_KM_AT_ONCE = 100
_ENOUGH = 100


class HomeSites:
    """The different points at which a city's households live.

    Where homes are placed on presampled points, thousands of households share a few sites.
    """

    def __init__(self, city: City) -> None:
        self._city = city
        places = np.column_stack([city.home_x, city.home_y]).astype(np.float32)
        keys = places.view(np.int64).ravel()
        self._homes = np.argsort(keys, kind="stable").astype(np.int32)
        # Two wards that share a point have a site each.
        changes = [run_starts(column.take(self._homes)) for column in (keys, city.home_ward)]
        self._starts = np.append(distinct(np.concatenate(changes)), len(keys)).astype(np.int32)
        first_homes = self._homes.take(self._starts[:-1])
        self._places = places.take(first_homes, axis=0).astype(float)
        self.ward = city.home_ward.take(first_homes)
        self.residents = group_sums(np.diff(city.household_start).take(self._homes), self._starts)
        self.of_home = np.empty(len(keys), np.int32)
        self.of_home[self._homes] = labels(self._starts)
        self._neighbours: dict[float, np.ndarray] = {}

    def near(self, homes: np.ndarray, km: float) -> np.ndarray:
        """The sites at most `km` from any of these homes, in order."""
        centres = self._places.take(distinct(self.of_home.take(homes)), axis=0)
        found = np.empty(0, np.int64)
        at_once = max(int(_SQUARE_KM_AT_ONCE / max(2 * km, 0.1) ** 2), 1)
        for first in range(0, len(centres), at_once):
            some = centres[first : first + at_once]
            in_square, counts = self._tree.intersection_v(some - km, some + km)
            gaps = self._places.take(in_square, axis=0) - some.repeat(counts.astype(np.intp), 0)
            found = distinct(np.append(found, in_square[np.hypot(*gaps.T) <= km]))
        return found

    def near_in_the_city(self, homes: np.ndarray, km: float, stand_for: np.ndarray) -> np.ndarray:
        """The same where each home stands for several, in a replica.

        A site is reached as often as its own circle holds people, so crowded spots are reached
        again and again. Its circle takes in those to either side of it along a walk over the homes.
        """
        order, people_before, place = self._walk
        if km not in self._neighbours:
            self._neighbours[km] = self._count_neighbours(km).take(order)
        found, neighbours, end = [self.near(homes, km)], self._neighbours[km], people_before[-1]
        places = people_before.take(place.take(self.of_home.take(homes)))
        for here, times in zip(places, stand_for, strict=True):
            widest = neighbours.max() * (times - 1)
            some = slice(*people_before[:-1].searchsorted([here - widest, here + widest]))
            half = np.minimum(neighbours[some] * (times - 1), end) / 2
            middle = np.clip(people_before[some], half, end - half)
            found.append(order[some][abs(middle - here) <= half])
        return distinct(np.concatenate(found))

    def _count_neighbours(self, km: float) -> np.ndarray:
        """The other households' people within `km` of each site, less the noise of a small sample.

        Each ward's counts keep their mean, and the spread that chance alone does not explain.
        """
        from scipy.spatial import KDTree

        city, homes = self._city, self._places.take(self.of_home, axis=0)
        tried = homes[:: max(len(homes) // _ENOUGH, 1)]
        usual = KDTree(homes).query_ball_point(tried, km, return_length=True).mean()
        every = max(int(usual / _ENOUGH), 1)  # Counting all in a wide circle is slow.
        counts = KDTree(homes[::every]).query_ball_point(self._places, km, return_length=True)
        counts = counts.take(self.of_home) - (np.arange(len(homes)) % every == 0)

        def wards_mean(values: np.ndarray) -> np.ndarray:
            ward = city.home_ward
            return ratio(np.bincount(ward, values), np.bincount(ward)).take(ward)

        mean = wards_mean(counts)
        variance = wards_mean((counts - mean) ** 2)
        counts = mean + (counts - mean) * np.sqrt(ratio(np.maximum(variance - mean, 0), variance))
        people = counts * every * wards_mean(np.diff(city.household_start))
        return people.take(self._homes.take(self._starts[:-1]))

    @cached_property
    def _walk(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        cell = self._city.home_cell.take(self._homes.take(self._starts[:-1]))
        order = np.lexsort((self._places[:, 0], self.ward, cell))
        return order, offsets(self.residents.take(order)), np.argsort(order)

    def people_at(self, sites: np.ndarray) -> np.ndarray:
        """Everyone who lives at these sites, one site after another."""
        return spans(self._city.household_start, self._homes.take(spans(self._starts, sites)))

    def __getstate__(self) -> dict[str, Any]:
        """A copy of the tree would be empty, so a copy builds its own."""
        return {name: value for name, value in vars(self).items() if name != "_tree"}

    @cached_property
    def _tree(self) -> "Index":
        from rtree.index import Index

        return Index((np.arange(len(self._places)), self._places, self._places))
