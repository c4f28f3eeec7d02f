"""Finding the homes near other homes."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from covidabm.basics.arrays import distinct, group_sums, labels, offsets, run_starts, spans
from covidabm.city import City

if TYPE_CHECKING:
    from rtree.index import Index

_SQUARE_KM_AT_ONCE = 100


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
        """The same where each home stands for several, whose circles hold that many times more.

        The extra people are those to either side, in the order of the replica's neighbourhoods.
        """
        order, people_before, place = self._walk
        found, sizes = [], np.diff(self._city.household_start).take(homes)
        for home, size, times in zip(homes, sizes, stand_for, strict=True):
            real = self.near(np.array([home]), km)
            wanted = min((self.residents.take(real).sum() - size) * (times - 1), people_before[-1])
            middle = people_before[place[self.of_home[home]]]
            first = np.clip(middle - wanted / 2, 0, people_before[-1] - wanted)
            found += [real, order[slice(*people_before.searchsorted([first, first + wanted]))]]
        return distinct(np.concatenate(found))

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
