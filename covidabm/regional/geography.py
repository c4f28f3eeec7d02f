"""Distances between places on the globe."""

import numpy as np

from covidabm.regional.scenario import Floats

EARTH_RADIUS_KM = 6371.0


def distances_km(latitude: Floats, longitude: Floats) -> Floats:
    """The great-circle distance between every pair of points given in degrees."""
    lat, lon = np.radians(latitude), np.radians(longitude)
    points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    # In place, because a thousand regions make a million pairs. Rounding costs under a metre.
    result = points @ points.T
    np.clip(result, -1, 1, out=result)
    np.arccos(result, out=result)
    result *= EARTH_RADIUS_KM
    np.fill_diagonal(result, 0)
    return result
