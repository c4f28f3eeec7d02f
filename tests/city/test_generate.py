import zipfile

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shared_data import SHARED, needs_shared
from small_town import bins, town, town_data

from covidabm import City, CityModel, CityRules, InputError
from covidabm.city import synthetic


def shares(values, edges):
    return np.histogram(values, edges)[0] / len(values)


@pytest.fixture(scope="module")
def large():
    return town(120_000)


def test_households_and_ages_follow_their_tables(large):
    slum = large.ward_is_slum[large.ward]
    sizes, decades = np.diff(large.household_start), [0, 20, 60, 90]
    np.testing.assert_allclose(shares(sizes, [1, 2, 5, 10]), [0.1, 0.6, 0.3], atol=0.01)
    np.testing.assert_allclose(shares(large.age[~slum], decades), [0.3, 0.5, 0.2], atol=0.01)
    np.testing.assert_allclose(shares(large.age[slum], decades), [0.4, 0.5, 0.1], atol=0.01)


def test_ages_by_household_size_are_used_where_given():
    by_size = {1: bins((70, 79, 1)), 3: bins((0, 9, 1), (30, 39, 1))}
    city = City.generate(town_data(age_by_household_size=by_size), 30_000)
    small = np.diff(city.household_start)[city.household] < 3
    assert shares(city.age[small], [70, 80]) == 1
    np.testing.assert_allclose(shares(city.age[~small], [0, 10, 30, 40]), [0.5, 0, 0.5], atol=0.02)


def test_employment_and_commuting_follow_their_tables(large):
    data, works = town_data(), large.workplace >= 0
    employed = np.bincount(large.ward, works) / np.bincount(large.ward)
    np.testing.assert_allclose(employed, data.wards["employed_share"], atol=0.015)
    flows = pd.crosstab(
        large.ward[works], large.workplace_ward[large.workplace[works]], normalize=0
    )
    np.testing.assert_allclose(flows, data.commuting, atol=0.02)
    assert large.rides[works].mean() == pytest.approx(0.9, abs=0.01)


def test_workplace_sizes_follow_their_law(large):
    sizes, a, c, most = np.diff(large.workplace_start), 3.26, 0.97, 2870
    for size in (1, 5, 20, 100):
        above = (((1 + most / a) / (1 + size / a)) ** c - 1) / ((1 + most / a) ** c - 1)
        error = np.sqrt(above * (1 - above) / len(sizes))
        assert (sizes > size).mean() == pytest.approx(above, abs=4 * error)


def test_commutes_are_distances_on_the_globe():
    city = City.generate("bengaluru", 3000)
    workers = city.workers
    home = np.column_stack([city.home_x, city.home_y])[city.household[workers]]
    work = np.column_stack([city.workplace_x, city.workplace_y])[city.workplace[workers]]
    ends = (*city.plane.to_degrees(home).T, *city.plane.to_degrees(work).T)
    metres = pyproj.Geod(ellps="WGS84").inv(*ends)[2]
    np.testing.assert_allclose(city.commute_km[workers] * 1000, metres, rtol=2e-3, atol=0.1)


def test_homes_are_at_known_points_or_spread_evenly_over_every_part():
    data = town_data(home_points={1: np.array([[77.005, 13.001], [77.006, 13.002]])})
    data.shapes[0] = shapely.box(77, 13, 77.001, 13.001) | shapely.box(76, 13, 76.003, 13.001)
    city = City.generate(data, 40_000)
    longitude = city.plane.to_degrees(np.column_stack([city.home_x, city.home_y]))[:, 0]
    assert set(longitude[city.home_ward == 1].round(5)) == {77.005, 77.006}
    assert (longitude[city.home_ward == 0] < 76.5).mean() == pytest.approx(0.75, abs=0.03)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    population=st.integers(1, 1500),
    seed=st.integers(0, 1000),
    census=st.lists(st.sampled_from([0, 1, 50, 9000]), min_size=4, max_size=4).filter(any),
    employed=st.sampled_from([0, 0.4, 1]),
)
def test_any_city_holds_together(population, seed, census, employed):
    data = town_data()
    data.wards["population"], data.wards["employed_share"] = census, employed
    city = City.generate(data, population, seed)
    exact = population * np.array(census) / sum(census)
    assert city.population == population and (abs(city.wards["population"] - exact) < 1).all()
    assert (np.maximum.reduceat(city.age, city.household_start[:-1]) >= 18).all()
    assert (city.home_ward[city.household] == city.ward).all()
    homes = city.plane.to_degrees(np.column_stack([city.home_x, city.home_y]))
    assert (shapely.distance(city.shapes[city.home_ward], shapely.points(homes)) < 1e-7).all()

    works, studies = city.workplace >= 0, city.school >= 0
    assert ((city.age[works] >= 15) & (city.age[works] <= 64)).all() and not city.rides[
        ~works
    ].any()
    assert (studies == ((city.age >= 3) & (city.age <= 19) & ~works)).all()
    assert (city.school_ward[city.school[studies]] == city.ward[studies]).all()
    classes = set(
        zip(city.school_class[studies], city.school[studies], city.age[studies], strict=True)
    )
    assert len(classes) == len({row[1:] for row in classes}) == len(city.class_start) - 1
    for team in range(len(city.team_start) - 1):
        members = city.members("team", team)
        (workplace,) = set(city.workplace[members])
        assert (city.team[members] == team).all()
        assert min(3, len(city.members("workplace", workplace))) <= len(members) <= 10

    links = {(home, friend) for home in range(len(homes)) for friend in city.friends_of(home)}
    assert len(links) == len(city.friends)
    for home, friend in links:
        assert (friend, home) in links and home != friend
        assert city.home_ward[home] == city.home_ward[friend]
    alone = np.bincount(city.home_ward)[city.home_ward] == 1
    assert ((np.diff(city.friend_start) > 0) | alone).all()
    squares = [np.floor(km.astype(float) / 0.178) for km in (city.home_x, city.home_y)]
    cells = set(zip(city.home_cell, *squares, strict=True))
    assert len(cells) == len({row[1:] for row in cells}) == city.home_cell.max() + 1


def test_rules_can_be_changed():
    rules = CityRules(school_ages=(5, 14), working_ages=(20, 59), team_size=(4, 4), rider_share=0)
    city = City.generate(town_data(), 5000, rules=rules)
    assert set(city.age[city.students]) == set(range(5, 15))
    assert set(city.age[city.workers]) == set(range(20, 60))
    assert np.diff(city.team_start).max() == 4 and not city.rides.any()


@needs_shared
def test_bengaluru_has_as_many_places_as_the_authors_city():
    city = City.generate(SHARED / "data" / "cities" / "bengaluru", 100_000)
    counts = [len(city.home_x), len(city.workplace_x), len(city.school_x)]
    np.testing.assert_allclose(counts, [24_600, 3_100, 208], rtol=0.1)


def test_a_saved_city_gives_the_same_run(tmp_path):
    path = tmp_path / "town.city"
    town().save(path)
    pd.testing.assert_frame_equal(
        CityModel(path, rng=1).run(20).wards, CityModel(town(), rng=1).run(20).wards
    )
    assert City.load(path).household.flags.aligned
    np.testing.assert_array_equal(np.load(path, allow_pickle=False)["age"], town().age)
    with pytest.raises(InputError, match="already exists"):
        town().save(path)


def test_damaged_newer_and_pickled_files_are_refused(tmp_path, monkeypatch):
    path = tmp_path / "town.city"
    town().save(path)
    whole = path.read_bytes()
    flipped = whole[:9000] + bytes([whole[9000] ^ 1]) + whole[9001:]
    with zipfile.ZipFile(path, "a") as archive, archive.open("extra.npy", "w") as member:
        np.lib.format.write_array(member, np.array([{}]), (1, 0))
    for damaged in (path.read_bytes(), whole[:-50], flipped, b"", b"ward,population\n"):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="not a whole covidabm city"):
            City.load(path)
    with monkeypatch.context() as patch:
        patch.setattr(synthetic, "FORMAT_VERSION", synthetic.FORMAT_VERSION + 1)
        town().save(path, overwrite=True)
    with pytest.raises(InputError, match="Upgrade covidabm"):
        City.load(path)
