"""Thinning must not give an outbreak its school or workplace back."""

import copy
from functools import cache

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from sixty_wards import ALL_ALIKE, NO_RATES
from small_town import bins, town_data

from covidabm import City, CityModel

CENSUS, AGENTS = 1_000_000, 20_000
RATES = NO_RATES | {"school": 2.5, "community": 0.3}


@cache
def city(population):
    wards = town_data().wards.assign(population=CENSUS // 4, slum=False)
    data = town_data(wards=wards, kernel=(5.0, 2.0), school_size=bins((110, 150, 1)))
    return City.generate(data, population, 1)


def model(population, rng):
    settings = {"transmission": RATES, "disease": ALL_ALIKE, "steps_per_day": 2, "days": 28}
    return CityModel(city(population), scale="city", rng=rng, seeding={"exposed": 100}, **settings)


def test_outbreaks_in_schools_grow_as_in_the_whole_town():
    def growth(population, runs):
        made = (model(population, rng).run().daily for rng in range(1, runs + 1))
        total = np.sum([daily["cumulative_infections"] for daily in made], axis=0)
        return total[28] / total[10]

    assert growth(AGENTS, 24) == pytest.approx(growth(CENSUS, 8), rel=0.15)


@pytest.mark.parametrize("how", ["checkpoint", "copy"])
def test_a_thinned_outbreak_goes_on_exactly(how, tmp_path):
    first = model(AGENTS, 1)
    first.run(days=20)
    assert first._simulation.spread.outbreak.snapshot()["in_groups"]["school"]["unseen"].any()
    first.save(tmp_path / "saved")
    twin = copy.deepcopy(first) if how == "copy" else CityModel.load(tmp_path / "saved")
    assert_frame_equal(first.run().wards, twin.run().wards)
