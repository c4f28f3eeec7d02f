import datetime as dt
import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from shared_data import SHARED, needs_shared

from covidabm import CityModel, Seeding, regional
from covidabm.basics.errors import InputError
from covidabm.regional.geography import distances_km
from covidabm.regional.network import data
from covidabm.regional.network.travel import departure_rates

STATES = ["susceptible", "infective", "recovered"]
REAL = {"data_folder": str(SHARED / "data" / "india-network")}
CITIES = {
    "Delhi": (1e6, 28.6, 77.2),
    "Agra": (2e5, 27.2, 78.0),
    "Chennai": (5e5, 13.1, 80.3),
    "Cochin": (5e4, 9.9, 76.3),
    "Leh": (3e4, 34.2, 77.6),
}
LINKS = [("Delhi", "Agra"), ("Delhi", "Chennai"), ("Agra", "Chennai"), ("Chennai", "Cochin")]


def write_network(folder, links=LINKS, cities=CITIES):
    rows = [",".join(map(str, (name, *facts))) for name, facts in cities.items()]
    (folder / "cities.csv").write_text("\n".join(["city,population,latitude,longitude", *rows]))
    for transport in ("air", "rail"):
        (folder / f"{transport}.csv").write_text("\n".join(map(",".join, [("from", "to"), *links])))
    return {"data_folder": str(folder)}


def haversine(a, b):
    (lat_a, lon_a), (lat_b, lon_b) = np.radians(a), np.radians(b)
    h = math.sin((lat_a - lat_b) / 2) ** 2
    h += math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_a - lon_b) / 2) ** 2
    return 2 * 6371 * math.asin(math.sqrt(h))


def plain_loop(days, mobility, speed, is_open, steps=200):
    """The delay equations by Euler's method, one link at a time."""
    neighbours = {c: [b if a == c else a for a, b in LINKS if c in (a, b)] for c in CITIES}
    flow = mobility * sum(CITIES[c][0] for c in CITIES if neighbours[c]) / (2 * len(LINKS))
    lag = {
        (a, b): round(haversine(CITIES[a][1:], CITIES[b][1:]) / speed * steps)
        for a in CITIES
        for b in CITIES
    }
    before = {c: np.array([CITIES[c][0], 0, 0]) for c in CITIES}
    past = [before | {"Delhi": np.array([1e6 - 1e4, 1e4, 0])}]
    for step in range(days * steps):
        now, after = past[-1], {}
        for city, (s, i, r) in now.items():
            infections = 0.2 * s * i / (s + i + r)
            change = np.array([-infections, infections - 0.07 * i, 0.07 * i])
            for other in neighbours[city]:
                left = step - lag[city, other]
                if is_open(city, other, step / steps):
                    change -= flow / CITIES[city][0] * now[city]
                if is_open(city, other, left / steps):
                    change += flow / CITIES[other][0] * (past[left] if left >= 0 else before)[other]
            after[city] = now[city] + change / steps
        past.append(after)
    return np.array([list(state.values()) for state in past[::steps]]).reshape(-1, 3)


@pytest.mark.parametrize("transport", ["air", "rail"])
@pytest.mark.parametrize("banned", [False, True])
def test_matches_a_plain_loop(tmp_path, transport, banned):
    ban = {"type": "travel_ban", "cities": ["Chennai"], "start": 6, "end": 15}
    settings = {"days": 25, "mobility": 0.05, "seed_shares": {"Delhi": 0.01}, "steps_per_day": 16}
    settings |= write_network(tmp_path) | {"policy": [ban] * banned}
    ours = regional.run(f"india-{transport}", settings).breakdown[STATES].to_numpy()

    def is_open(a, b, time):
        return not (banned and "Chennai" in (a, b) and 5 <= time < 15)

    speed = 1200 if transport == "rail" else math.inf
    np.testing.assert_allclose(ours, plain_loop(25, 0.05, speed, is_open), rtol=0.006, atol=2)


def test_distances_are_great_circle():
    points = [facts[1:] for facts in CITIES.values()]
    expected = [[haversine(a, b) for b in points] for a in points]
    np.testing.assert_allclose(distances_km(*np.array(points).T), expected, atol=1e-3)


def test_departure_rates_are_the_limit_of_the_papers_iteration(tmp_path):
    cities = CITIES | {"A": (1e4, 1, 1), "B": (7e4, 2, 2), "C": (9e4, 3, 3)}
    links = [*LINKS, ("A", "B"), ("B", "C"), ("A", "C")]
    network = data.load(regional.NetworkScenario(**write_network(tmp_path, links, cities)))
    linked = np.zeros((8, 8))
    linked[tuple(network.links.T)] = 1
    linked += linked.T
    eta = np.ones(8)
    for _ in range(500):
        eta = linked @ (eta * network.population / linked.sum(0).clip(1)) / network.population
    np.testing.assert_allclose(departure_rates(network, 0.3), 0.3 * eta)


@pytest.mark.parametrize("name", ["india-air", "india-rail"])
@pytest.mark.parametrize("changes", [{}, {"mobility": 1}, {"transmission": 9, "recovery": 2}])
def test_each_city_keeps_its_population(name, changes):
    results = regional.run(name, {"days": 60} | changes)
    people = results.breakdown[STATES]
    assert people.min(axis=None) >= 0
    np.testing.assert_allclose(people.sum(axis=1), np.tile(results.totals["population"], 61))


def test_a_full_ban_brings_home_exactly_those_in_transit():
    results = regional.run("india-rail", {"policy": [{"type": "travel_ban", "start": 30}]})
    last = results.daily.iloc[-1]
    everyone = results.summary["population"] + results.summary["facts"]["in_transit"]
    assert last[STATES].sum() == pytest.approx(everyone, rel=1e-12)
    assert last["infective"] + last["recovered"] == pytest.approx(last["cumulative_infections"])


def test_without_travel_it_is_textbook_sir():
    totals = regional.run("india-air", {"mobility": 0, "days": 600}).totals.set_index("city")
    r0, s0 = 0.2 / 0.07, 1 - 1e-4
    final = brentq(lambda z: 1 - z - s0 * math.exp(-r0 * z), 0.1, 1)
    peak = 1 - (1 + math.log(r0 * s0)) / r0
    assert totals.loc["Delhi", "infected_share"] == pytest.approx(final, rel=1e-4)
    assert totals.loc["Delhi", "peak_infectious"] == pytest.approx(peak * 11e6, rel=1e-3)
    assert totals["infected"].drop("Delhi").max() == 0


@pytest.mark.parametrize("mobility", [0.01, 0.5])
def test_halving_the_step_changes_little(mobility):
    coarse = regional.run("india-rail", {"mobility": mobility})
    steps = 2 * coarse.summary["facts"]["steps_per_day"]
    fine = regional.run("india-rail", {"mobility": mobility, "steps_per_day": steps})
    np.testing.assert_allclose(
        coarse.daily["infective"][1:], fine.daily["infective"][1:], rtol=0.02
    )


def test_a_ban_acts_on_exactly_its_days():
    imports = regional.run("india-air-ban").imports("Bangalore")
    stopped = [date for date, cases in imports.items() if cases == 0]
    assert (stopped[0], stopped[-1]) == (dt.date(2020, 3, 25), dt.date(2020, 5, 24))
    assert len(stopped) == 61


def test_overlapping_bans_take_the_lowest_level():
    def run(*levels):
        bans = [{"type": "travel_ban", "level": level, "start": 5} for level in levels]
        return regional.run("india-rail", {"policy": bans, "days": 30}).daily

    pd.testing.assert_frame_equal(run(0.5, 0.2), run(0.2))
    pd.testing.assert_frame_equal(run(1), run())


def test_imports_are_the_flow_times_the_prevalence_at_the_origin(tmp_path):
    settings = write_network(tmp_path, [("Delhi", "Agra")]) | {"days": 20}
    results = regional.run("india-air", settings)
    delhi = results.breakdown.query("city == 'Delhi'")["infective"].to_numpy() / 1e6
    expected = 0.01 * 1.2e6 / 2 * (delhi[1:] + delhi[:-1]) / 2
    np.testing.assert_allclose(list(results.imports("Agra").values()), expected, rtol=0.005)
    scaled = results.imports("Agra", population=2e4)
    np.testing.assert_allclose(list(scaled.values()), expected / 10, rtol=0.005)


def test_travellers_seed_the_city_model_until_the_ban():
    imports = regional.run("india-air-ban", {"days": 30, "mobility": 0.1}).imports("Bengaluru")
    seeding = Seeding(exposed=0, imports=imports)
    model = CityModel("bengaluru", population=10_000, rng=1, start="2020-03-01", seeding=seeding)
    seeds = model.run(days=30).daily.set_index("date")["new_seeds"]
    expected = sum(imports.values())
    assert seeds.sum() == pytest.approx(expected, abs=4 * math.sqrt(expected))
    assert seeds["2020-03-24"] > 0 == seeds["2020-03-25":].sum()


def test_a_link_listed_twice_is_one_link(tmp_path):
    once = regional.run("india-air", write_network(tmp_path) | {"days": 9}).daily
    twice = write_network(tmp_path, [*LINKS, ("AGRA", "delhi")])
    pd.testing.assert_frame_equal(regional.run("india-air", twice | {"days": 9}).daily, once)


@pytest.mark.parametrize(
    ("links", "cities", "changes", "message"),
    [
        ([("Delhi", "Agar")], CITIES, {}, r"air.csv, row 2: 'Agar' .* Did you mean 'Agra'"),
        ([("Delhi", "Delhi")], CITIES, {}, "row 2: 'Delhi' is linked to itself"),
        (LINKS, CITIES | {"agra": (5, 1, 1)}, {}, "row 7: 'agra' is also in row 3"),
        (LINKS, CITIES | {"Pune": (0, 1, 1)}, {}, "row 7, column 'population'"),
        (LINKS, CITIES, {"seed_shares.Dehli": 0.1}, "Did you mean 'Delhi'"),
        (LINKS, CITIES, {"seed_shares": {"Kochi": 0.1, "Cochin": 0.1}}, "twice"),
        (LINKS, CITIES, {"mobility": 1e6}, "steps a day"),
        (LINKS, CITIES, {"policy": [{"type": "travel_ban", "cities": ["X"]}]}, "no city 'X'"),
    ],
)
def test_bad_input(tmp_path, links, cities, changes, message):
    with pytest.raises(InputError, match=message):
        regional.run("india-air", write_network(tmp_path, links, cities) | changes)


@needs_shared
def test_real_networks_behave_as_the_paper_says():
    lags = {}
    for transport, size in (("air", 70), ("rail", 361)):
        cities = regional.run(f"india-{transport}", REAL).totals.set_index("city")
        cities = cities.query("links > 0")
        assert len(cities) == size
        assert cities["peak_infectious"].corr(cities["population"]) > 0.99
        lags[transport] = cities["peak_day"].median() - cities.loc["Delhi", "peak_day"]
    assert 0 < lags["air"] < lags["rail"]


def test_peak_days_against_mobility():
    days = regional.peak_days("india-rail", [0, 0.001, 0.05, 1])
    assert list(days.loc[0].dropna().index) == ["Delhi"]
    assert days.loc[0.001, "Mumbai"] > days.loc[0.05, "Mumbai"] < days.loc[1, "Mumbai"]
    assert np.ptp(days.loc[1]) <= 3
    assert days["Delhi"].is_monotonic_increasing
