import numpy as np
import pandas as pd
import pytest
import shapely
from small_town import bins, town_data

from covidabm import City, CityRules
from covidabm.basics.errors import InputError
from covidabm.city.travel import commutes_by_distance, fit_kernel, trip_km

X, Y = (axis.ravel() / 100 for axis in np.meshgrid(range(12), range(12)))
SHAPES = shapely.box(77 + X, 13 + Y, 77.01 + X, 13.01 + Y)
KM = trip_km(SHAPES)
WORKERS = np.random.default_rng(1).uniform(100, 900, len(X))


def test_commutes_follow_the_distances_given():
    edges, shares = np.array([0, 2, 5, 10, 40, 90]), np.array([0.4, 0.3, 0.2, 0.06, 0.04])
    wards = pd.DataFrame({"number": range(len(X)), "name": "", "population": WORKERS})
    commuting, _ = commutes_by_distance(SHAPES, WORKERS, edges, shares)
    wards = wards.assign(employed_share=0.4, slum=False)
    city = City.generate(town_data(wards=wards, shapes=SHAPES, commuting=commuting), 40_000)
    made = np.histogram(city.commute_km[city.workers], edges)[0] / len(city.workers)
    assert made == pytest.approx([0.4, 0.3, 0.2, 0.1, 0], abs=0.02)


@pytest.mark.parametrize(("a", "b"), [(2.7, 1.3), (6, 5)])
def test_the_kernel_behind_a_matrix_is_found(a, b):
    flows = WORKERS / (1 + (KM / a) ** b)
    flows *= (WORKERS / flows.sum(axis=1))[:, None]
    assert fit_kernel(KM, flows) == pytest.approx((a, b), rel=0.03)
    assert fit_kernel(KM, np.outer(WORKERS, WORKERS)) is None


def test_slums_and_workplaces_take_their_own_sizes():
    data = town_data(slum_household_size=bins((8, 8, 1)), workplace_size=bins((20, 20, 1)))
    city = City.generate(data, 8000)
    sizes, slum = np.diff(city.household_start), city.ward_is_slum[city.home_ward]
    assert set(sizes[slum]) == {8} and sizes[~slum].mean() == pytest.approx(4, abs=0.2)
    assert np.sum(np.diff(city.workplace_start) != 20) <= len(city.wards)
    with pytest.raises(InputError, match="largest_workplace would have no effect"):
        City.generate(data, 100, rules=CityRules(largest_workplace=9))
