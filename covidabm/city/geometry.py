"""Distances on the ground, and random places within a ward."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

_EQUATOR_RADIUS_KM = 6378.137
_ECCENTRICITY_SQUARED = 0.00669438
_MOST_TRIES_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Plane:
    """A flat map in km east and north of an origin. Across a city it is true to about 0.2%."""

    longitude: float
    latitude: float

    @property
    def _km_per_degree(self) -> np.ndarray:
        latitude = math.radians(self.latitude)
        flattening = 1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2
        east = math.cos(latitude) / flattening**0.5
        north = (1 - _ECCENTRICITY_SQUARED) / flattening**1.5
        return np.radians([east, north]) * _EQUATOR_RADIUS_KM

    def to_km(self, degrees: np.ndarray) -> np.ndarray:
        """Rows of longitude and latitude as rows of km east and north."""
        return (degrees - (self.longitude, self.latitude)) * self._km_per_degree

    def to_degrees(self, km: np.ndarray) -> np.ndarray:
        return km / self._km_per_degree + (self.longitude, self.latitude)


class Places:
    """Draws places in wards: from a ward's known points, or else evenly over its shape."""

    def __init__(self, shapes: np.ndarray, points: dict[int, np.ndarray], plane: Plane) -> None:
        self._points = {ward: plane.to_km(known) for ward, known in points.items()}
        self._parts, ward_of_part = shapely.get_parts(
            shapely.transform(shapes, plane.to_km), return_index=True
        )
        shapely.prepare(self._parts)
        self._first_part = np.searchsorted(ward_of_part, np.arange(len(shapes) + 1))
        self._areas = shapely.area(self._parts)
        self._bounds = shapely.bounds(self._parts).tolist()

    def draw(self, counts: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The x and y, in km, of `counts[w]` places in each ward w in turn."""
        drawn = [self._in_ward(ward, count, rng) for ward, count in enumerate(counts) if count]
        x, y = np.concatenate([np.empty((2, 0)), *drawn], axis=1, dtype=np.float32)
        return x, y

    def _in_ward(self, ward: int, count: int, rng: np.random.Generator) -> np.ndarray:
        if ward in self._points:
            return self._points[ward][rng.integers(len(self._points[ward]), size=count)].T
        first, end = self._first_part[ward : ward + 2]
        if end - first == 1:
            return self._in_part(first, count, rng)
        areas = self._areas[first:end]
        counts = rng.multinomial(count, areas / areas.sum())
        drawn = [self._in_part(first + k, n, rng) for k, n in enumerate(counts) if n]
        return rng.permutation(np.concatenate(drawn, axis=1), axis=1)

    def _in_part(self, part: int, count: int, rng: np.random.Generator) -> np.ndarray:
        west, south, east, north = self._bounds[part]
        tries_per_place = (east - west) * (north - south) / self._areas[part]
        found, missing = [], count
        while missing > 0:
            tries = min(int((missing + 2 * missing**0.5) * tries_per_place), _MOST_TRIES_AT_ONCE)
            x, y = rng.uniform(west, east, tries), rng.uniform(south, north, tries)
            inside = shapely.contains_xy(self._parts[part], x, y).nonzero()[0][:missing]
            found.append(np.array([x[inside], y[inside]]))
            missing -= len(inside)
        return np.concatenate(found, axis=1)
