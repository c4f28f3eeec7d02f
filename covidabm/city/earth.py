"""Where on Earth a map lies, judged by the towns on it.

`towns.csv` holds the towns of 50,000 people or more, and each country's largest, from GeoNames
(geonames.org, CC BY 4.0), with positions and populations rounded.
"""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

_MARGIN_DEGREES = 0.05
_KM_PER_RADIAN = 6371


@cache
def _towns() -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name("towns.csv"), keep_default_na=False)


def towns_in(bounds: np.ndarray) -> pd.DataFrame:
    """The towns in or just outside a box (west, south, east, north), the largest first."""
    west, south, east, north = bounds + _MARGIN_DEGREES * np.array([-1, -1, 1, 1])
    towns = _towns()
    inside = ((towns["longitude"] - west) % 360 <= east - west) & towns["latitude"].between(
        south, north
    )
    return towns[inside].sort_values("thousands", ascending=False, kind="stable")


def nearest_town(bounds: np.ndarray) -> tuple[pd.Series, float]:
    """The town nearest the middle of a box, and how many km away it is."""
    x, y = np.radians(bounds[:2] + bounds[2:]) / 2
    xs, ys = np.radians(_towns()[["longitude", "latitude"]].to_numpy().T)
    cosines = np.sin(y) * np.sin(ys) + np.cos(y) * np.cos(ys) * np.cos(xs - x)
    km = _KM_PER_RADIAN * np.arccos(min(cosines.max(), 1))
    return _towns().iloc[int(cosines.argmax())], float(km)


def describe_place(shapes: np.ndarray) -> str:
    """Such as "12.99 N, 77.62 E, at Bengaluru, India": the middle, and the largest town."""
    bounds = shapely.total_bounds(shapes)
    towns = towns_in(bounds)
    points = shapely.points(bounds[0] + (towns["longitude"] - bounds[0]) % 360, towns["latitude"])
    tree = shapely.STRtree(points)
    on_map = tree.query(shapes, "intersects")[1]
    # A rounded position may fall in a harbour.
    if len(on_map := on_map if len(on_map) else tree.query(shapes)[1]):
        largest = towns.iloc[np.unique(on_map)[:2]]
        town = largest.iloc[0]
        # In some countries a district is listed as larger than the city in it.
        alike = (largest["thousands"] > town["thousands"] * 0.7) & (
            largest["country"] == town["country"]
        )
        near = f"at {' and '.join(largest['name'][alike]) or town['name']}"
    else:
        town, km = nearest_town(bounds)
        near = f"{km:,.0f} km from {town['name']}"
    x, y = (bounds[:2] + bounds[2:]) / 2
    x = (x + 180) % 360 - 180
    position = f"{abs(y):.2f} {'NS'[int(y < 0)]}, {abs(x):.2f} {'EW'[int(x < 0)]}"
    return f"{position}, {near}, {town['country']}"
