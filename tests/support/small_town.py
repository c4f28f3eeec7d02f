"""A made-up town of four wards, one of them a slum, small enough to check with plain loops."""

from functools import cache

import numpy as np
import pandas as pd
import shapely

from covidabm import City
from covidabm.city.data import CityData, Distribution

EVERY_RATE = {
    "household": 0.9,
    "school": 1.1,
    "class": 0.8,
    "workplace": 0.7,
    "team": 1.2,
    "community": 1.5,
    "neighbourhood": 0.9,
    "friends": 1.3,
    "transport": 6.0,
}


def bins(*rows):
    low, high, weights = map(np.array, zip(*rows, strict=True))
    return Distribution(low, high, weights / weights.sum())


def town_data(**changes):
    side = 0.004  # About 440 m.
    corners = [(0, 0), (1, 0), (0, 2), (1, 0)]
    settings = {
        "name": "Smalltown",
        "wards": pd.DataFrame(
            {
                "number": [1, 2, 3, 4],
                "name": ["West", "East", "North", "East slum"],
                "population": [3000, 2000, 1000, 2000],
                "employed_share": [0.4, 0.45, 0.3, 0.5],
                "slum": [False, False, False, True],
            }
        ),
        "shapes": np.array(
            [
                shapely.box(77 + x * side, 13 + y * side, 77 + (x + 1) * side, 13 + (y + 1) * side)
                for x, y in corners
            ]
        ),
        "commuting": np.array(
            [[0.6, 0.2, 0.2, 0], [0.1, 0.7, 0.1, 0.1], [0.5, 0, 0.5, 0], [0.25, 0.25, 0.25, 0.25]]
        ),
        "age": bins((0, 19, 3), (20, 59, 5), (60, 89, 2)),
        "slum_age": bins((0, 19, 4), (20, 59, 5), (60, 89, 1)),
        "household_size": bins((1, 1, 1), (2, 4, 6), (5, 9, 3)),
        "school_size": bins((15, 40, 1)),
        "kernel": (0.3, 2.0),
    }
    return CityData(**settings | changes)


@cache
def town(population=500, seed=1):
    return City.generate(town_data(), population, seed)
