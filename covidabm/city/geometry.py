"""Distances on the ground, and random places within a ward."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
import shapely

_EQUATOR_RADIUS_KM = 6378.137
_ECCENTRICITY_SQUARED = 0.00669438
_MOST_TRIES_AT_ONCE = 1_000_000
_WIDEST_FLAT_KM = 500
_MOST_STRETCH = 0.02
_STEP_DEGREES = 0.05


def width_km(shapes: np.ndarray) -> float:
    """The longer side of the box round shapes in longitude and latitude."""
    west, south, east, north = shapely.total_bounds(shapes)
    return 111.2 * max(north - south, (east - west) * math.cos(math.radians(north + south) / 2))


def areas_km2(shapes: np.ndarray) -> np.ndarray:
    return shapely.area(Plane.around(shapes).flatten(shapes))


def unwrap(shapes: np.ndarray) -> np.ndarray:
    """Shapes on both sides of the antimeridian as one map, whose longitudes go on past 180."""
    longitudes = shapely.get_coordinates(shapes)[:, 0]
    if not len(longitudes) or np.ptp(longitudes) <= max(180, np.ptp(longitudes % 360)):
        return shapes
    return shapely.transform(shapes, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))


def cut_at_antimeridian(shapes: np.ndarray) -> np.ndarray:
    """The reverse of `unwrap`, for files that other programs read."""
    shapes = shapes.copy()
    for k in np.flatnonzero(shapely.bounds(shapes)[:, 2] > 180):
        west, east = (shapes[k] & shapely.box(x, -90, x + 180, 90) for x in (0, 180))
        parts = shapely.get_parts([west, shapely.transform(east, lambda xy: xy - (360, 0))])
        shapes[k] = shapely.multipolygons(parts[shapely.area(parts) > 0])
    return shapes


@dataclass(frozen=True)
class Plane:
    """A flat map in km east and north of an origin.

    A city's is longitude and latitude scaled, which is true to about 0.2%. A `wide` one is
    Lambert's equal-area projection, whose distances are true to 1.5% over 3,000 km.
    """

    longitude: float
    latitude: float
    wide: bool = False

    @classmethod
    def around(cls, shapes: np.ndarray) -> Self:
        west, south, east, north = shapely.total_bounds(shapes).tolist()
        middle = (south + north) / 2
        stretch = abs(math.tan(math.radians(middle))) * math.radians(north - middle)
        wide = width_km(shapes) > _WIDEST_FLAT_KM or stretch > _MOST_STRETCH
        return cls((west + east) / 2, middle, bool(wide))

    @property
    def _projection(self) -> Any:
        return _equal_area(self.longitude, self.latitude)

    @property
    def _km_per_degree(self) -> np.ndarray:
        latitude = math.radians(self.latitude)
        flattening = 1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2
        east = math.cos(latitude) / flattening**0.5
        north = (1 - _ECCENTRICITY_SQUARED) / flattening**1.5
        return np.radians([east, north]) * _EQUATOR_RADIUS_KM

    def to_km(self, degrees: np.ndarray) -> np.ndarray:
        """Rows of longitude and latitude as rows of km east and north."""
        if self.wide:
            return np.stack(self._projection(degrees[..., 0], degrees[..., 1]), axis=-1)
        return (degrees - (self.longitude, self.latitude)) * self._km_per_degree

    def to_degrees(self, km: np.ndarray) -> np.ndarray:
        if self.wide:
            east, north = self._projection(km[..., 0], km[..., 1], inverse=True)
            return np.stack([(east - self.longitude + 180) % 360 - 180 + self.longitude, north], -1)
        return km / self._km_per_degree + (self.longitude, self.latitude)

    def flatten(self, shapes: np.ndarray) -> np.ndarray:
        """Shapes in km. On a wide map a long border, straight in degrees, is a curve."""
        shapes = shapely.segmentize(shapes, _STEP_DEGREES) if self.wide else shapes
        return shapely.transform(shapes, self.to_km)

    def centres(self, shapes: np.ndarray) -> np.ndarray:
        """The middle of each shape, as rows of km east and north."""
        return self.to_km(shapely.get_coordinates(shapely.centroid(shapes)))


@lru_cache(maxsize=8)
def _equal_area(longitude: float, latitude: float) -> Any:
    import pyproj

    return pyproj.Proj(proj="laea", lon_0=longitude, lat_0=latitude, ellps="WGS84", units="km")


class Places:
    """Draws places in wards: from a ward's known points, or else evenly over its shape."""

    def __init__(self, shapes: np.ndarray, points: dict[int, np.ndarray], plane: Plane) -> None:
        self._points = {ward: plane.to_km(known) for ward, known in points.items()}
        self._parts, ward_of_part = shapely.get_parts(plane.flatten(shapes), return_index=True)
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
