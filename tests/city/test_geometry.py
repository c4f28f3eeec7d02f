import numpy as np
import pyproj
import pytest
import shapely
from small_town import town_data

from covidabm import City
from covidabm.city.earth import describe_place
from covidabm.city.geometry import cut_at_antimeridian, unwrap

EARTH = pyproj.Geod(ellps="WGS84")


@pytest.mark.parametrize(
    "corners",
    [(11, 55, 24, 69), (69, 8, 96, 34), (170, -45, 195, -20), (10, 60, 17, 64), (0, 58, 60, 80)],
)
def test_distances_and_homes_are_sound_across_a_region(corners, tmp_path):
    west, south, east, north = corners
    x, y = (west + east) / 2, (south + north) / 2
    shapes = shapely.box([west, x] * 2, [south, south, y, y], [x, east] * 2, [y, y, north, north])
    City.generate(town_data(shapes=shapes), 3000).save(tmp_path / "region.city")
    city = City.load(tmp_path / "region.city")
    homes = city.plane.to_degrees(np.column_stack([city.home_x, city.home_y]))
    assert shapely.distance(shapes[city.home_ward], shapely.points(homes)).max() < 1e-3
    places = city.plane.to_degrees(np.column_stack([city.workplace_x, city.workplace_y]))
    workers = city.workers
    metres = EARTH.inv(*homes[city.household[workers]].T, *places[city.workplace[workers]].T)[2]
    np.testing.assert_allclose(city.commute_km[workers], metres / 1000, rtol=0.015)


def test_the_antimeridian_is_crossed_and_cut_again():
    halves = shapely.box([179, -180], -17, [180, -179.5], -16)
    whole = unwrap(np.array([shapely.multipolygons(halves), shapely.box(178, -17, 179, -16)]))
    assert shapely.total_bounds(whole).tolist() == [178, -17, 180.5, -16]
    joined = np.array([shapely.box(179, -17, 180.5, -16)])
    assert cut_at_antimeridian(joined)[0].equals(shapely.multipolygons(halves))


def test_a_place_is_named_by_its_largest_town_or_the_nearest():
    assert describe_place(shapely.box([-88], 41.6, -87.5, 42)) == (
        "41.80 N, 87.75 W, at Chicago, United States"
    )
    assert "179.90 W, 243 km from Nasinu, Fiji" in describe_place(
        shapely.box([179.5], -17, 180.7, -16)
    )
