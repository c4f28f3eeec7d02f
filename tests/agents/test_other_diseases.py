"""Influenza, measles, a stated R0, and seasons."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from small_town import EVERY_RATE, town
from still_town import Clockwork

from covidabm import City, CityModel, InputError, Scenario, State
from covidabm.spaces.names import SPACES

pytestmark = pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")


def draws(disease, *states):
    disease, rng = Scenario(disease=disease).disease, np.random.default_rng(1)
    return [disease.durations(state, 200_000, rng) for state in states]


@pytest.mark.parametrize(
    ("name", "median", "dispersion"), [("influenza", 1.4, 1.51), ("Measles", 12.5, 1.23)]
)
def test_incubation_is_lesslers(name, median, dispersion):
    logs = np.log(sum(draws(name, State.EXPOSED, State.INFECTIVE)))
    np.testing.assert_allclose(np.exp([logs.mean(), logs.std()]), [median, dispersion], rtol=0.01)


def test_measles_is_latent_and_infectious_for_the_published_times():
    latent, *infectious = draws("measles", State.EXPOSED, State.INFECTIVE, State.SYMPTOMATIC)
    assert 6 < latent.mean() < 8 < sum(infectious).mean() < 11


def first_generation(city, seed, cases, **settings):
    """A run in which only the first infections can pass it on."""
    model = CityModel(city, rng=seed, seeding={"exposed": 0}, **settings)
    first = np.random.default_rng(seed).choice(city.population, cases, replace=False)
    others = ~np.isin(model.people.id, first)
    model.people[others].set(infectiousness=0)  # On trains they still do, for up to a day.
    model.set_state(first, "exposed")
    model.run(
        50, each_day=lambda _: model.set_state(others & (model.people.state == "exposed"), "dead")
    )
    return model.infections[model.infections["source"].isin(first)]


def test_influenzas_generation_time_is_the_published_one():
    rates = dict.fromkeys(SPACES, 0) | {"community": 1}
    times = first_generation(town(200_000), 1, 20_000, disease="influenza", transmission=rates)[
        "time"
    ]
    assert times.mean() == pytest.approx(2.5, abs=0.1)
    assert times.std() == pytest.approx(1.55, abs=0.15)


@pytest.mark.parametrize(
    ("settings", "r0"),
    [
        ({"disease": "influenza"}, 1.28),
        ({"disease": "measles"}, 15),
        ({"transmission": EVERY_RATE | {"r0": 2.5}, "disease": {"infectiousness_shape": 1}}, 2.5),
    ],
    ids=["influenza", "measles", "every space"],
)
def test_the_simulated_r0_is_the_one_asked_for(settings, r0):
    city, cases = City.generate("mumbai", 300_000), int(6000 / r0)
    counts = [len(first_generation(city, seed, cases, **settings)) for seed in range(4)]
    assert np.mean(counts) / cases == pytest.approx(r0, rel=0.06)


def test_a_named_disease_goes_through_a_file_and_a_checkpoint(tmp_path):
    (tmp_path / "s.toml").write_text('disease = "influenza"\ndays = 8\n')
    scenario = Scenario.load(tmp_path / "s.toml", {"disease.hospital_days": 3})
    model = CityModel(town(), rng=1, settings=scenario)
    model.run(3)
    model.save(tmp_path / "c")
    results = model.run()
    results.save(tmp_path / "out")
    assert not [note for note in results.caveats if "belong to no city" in note]
    again = CityModel(town(), settings=tmp_path / "out" / "scenario.toml")
    for each in (again, CityModel.load(tmp_path / "c")):
        assert each.settings.disease.hospital_days == 3
        assert_frame_equal(each.run().daily, results.daily)


@pytest.mark.parametrize(
    ("start", "factor"), [("2021-01-14", 1.5), ("2022-04-16", 1), ("2020-07-15", 0.5)]
)
def test_the_season_multiplies_the_force_and_the_infections(start, factor):
    def make(**settings):
        rates = dict.fromkeys(SPACES, 0) | {"community": 4}
        seeding, disease = {"infective": 5000}, Clockwork()
        return CityModel(
            town(200_000), rng=1, transmission=rates, seeding=seeding, disease=disease, **settings
        )

    model = make(start=start, seasonality={"amplitude": 0.5, "peak": "2020-01-15"})
    force, usual = (each.spaces["community"].force_of_infection() for each in (model, make()))
    np.testing.assert_allclose(force, factor * usual, rtol=0.02)
    expected = -np.expm1(-force[model.people.state == "susceptible"]).sum()
    assert abs(model.run(1).daily["new_infections"][1] - expected) < 4 * expected**0.5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"disease": "measels"}, "Did you mean 'measles'"),
        ({"disease": {"type": "measles", "incubation_scale": 3}}, "takes incubation_median"),
        ({"transmission": dict.fromkeys(SPACES, 0) | {"r0": 2}}, "at least one must be above 0"),
        ({"transmission": dict.fromkeys(SPACES[1:], 0) | {"r0": 9}}, "out of reach"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        CityModel(town(), **settings)
