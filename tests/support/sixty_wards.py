"""A town whose sixty care homes can be simulated whole, and a replica of it."""

from functools import cache

import numpy as np
import pandas as pd
import shapely
from small_town import EVERY_RATE, town_data

from covidabm import City, CityModel, Space

WARDS, CENSUS, AGENTS = 60, 300_000, 15_000
NO_RATES = dict.fromkeys(EVERY_RATE, 0)
ALL_ALIKE = {"infectiousness_shape": 100, "infectiousness_scale": 0.01}


class Homes(Space):
    rate: float = 2.0
    age: int = 85

    def groups(self, people):
        return np.where(people.age >= self.age, people.ward, -1)


@cache
def city(population):
    east, north = np.divmod(np.arange(WARDS), 6)
    wards = pd.DataFrame({"number": np.arange(WARDS) + 1, "name": [f"W{k}" for k in range(WARDS)]})
    data = town_data(
        wards=wards.assign(population=CENSUS // WARDS, employed_share=0.4, slum=False),
        shapes=shapely.box(*(np.array([east, north, east + 1, north + 1]) / 100 + 20)),
        commuting=np.full((WARDS, WARDS), 1 / WARDS),
    )
    return City.generate(data, population, 1)


def model(population=AGENTS, rng=1, **settings):
    usual = {"transmission": NO_RATES, "spaces": [Homes()], "steps_per_day": 2, "days": 40}
    return CityModel(city(population), scale="city", rng=rng, **usual | settings)


def mean_total(column, population, runs, **settings):
    made = (model(population, rng, **settings) for rng in range(1, runs + 1))
    return np.mean([each.run().daily[column].sum() for each in made])
