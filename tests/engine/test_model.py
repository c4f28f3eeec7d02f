import gc
import subprocess
import sys
import weakref

import mesa
import numpy as np
import pandas as pd
import pytest
from small_town import EVERY_RATE, town

from covidabm import CityModel, CovidabmWarning, InputError, Policy
from covidabm.agents.disease import STATE_NAMES
from covidabm.policies import HomeQuarantine, Lockdown, Masks, OddEven

GENTLE = {space: rate / 4 for space, rate in EVERY_RATE.items()}


def make(*policies, seed=1):
    return CityModel(town(4000), rng=seed, transmission=GENTLE, policies=policies, days=50)


def assert_same(a, b):
    for table in ("daily", "wards", "ages", "reproduction"):
        pd.testing.assert_frame_equal(getattr(a, table), getattr(b, table), check_exact=True)


@pytest.fixture(scope="module")
def finished():
    model = make(HomeQuarantine(start=10, compliance=0.5), OddEven(start=5, end=20))
    return model, model.run()


def test_people_are_conserved_and_counts_match_the_columns(finished):
    model, results = finished
    states = results.daily[list(STATE_NAMES)]
    assert (states.sum(axis=1) == 4000).all() and (states >= 0).all().all()
    assert states.iloc[-1].tolist() == np.bincount(model.people.state, minlength=8).tolist()
    assert (results.daily["cumulative_infections"] == 4000 - states["susceptible"]).all()
    assert (results.daily["new_deaths"].cumsum() == states["dead"]).all()
    assert results.daily["quarantined"].iloc[-1] == model.people.quarantined.sum() > 0


def test_wards_sum_to_the_city_and_spaces_to_the_total(finished):
    daily, wards = finished[1].daily, finished[1].wards
    summed = wards.drop(columns=["run", "date", "ward", "ward_name"]).groupby("day").sum()
    assert set(daily) - set(summed) == {"run", "day", "date", "r_effective"}
    np.testing.assert_allclose(summed, daily[summed.columns])
    by_space = daily.filter(like="infections_").sum(axis=1)
    assert (by_space + daily["new_seeds"] == daily["new_infections"]).all()
    assert daily["date"].iloc[[0, -1]].astype(str).tolist() == ["2020-03-01", "2020-04-20"]


def test_r_is_the_mean_offspring_of_each_days_cases(finished):
    log, table = finished[0].infections, finished[1].reproduction
    offspring = log["source"].value_counts().reindex(log["person"], fill_value=0)
    expected = offspring.groupby(log["day"].to_numpy()).mean()
    known = table.dropna(subset="r")
    assert 5 < len(known) < 45
    np.testing.assert_allclose(known["r"], expected[known["day"]])


def test_both_measures_of_r_meet_a_closed_form():
    # With the community alone, f and ζ at 1 and nobody depleted, R = β E[s days] = β 5.5 × 1.5.
    rates = {"household": 0, "school": 0, "workplace": 0, "community": 0.08, "slum_factor": 1}
    rates |= {"kernel_a": 1e6, "activity_by_age": [1]}
    settings = {"seeding": {"exposed": 1500}, "disease": {"infectiousness_shape": 4}}
    settings["disease"]["infectiousness_scale"] = 0.25
    results = CityModel(town(120_000), rng=1, transmission=rates, **settings).run(80)
    expected = 0.08 * 5.5 * 1.5 * results.daily["susceptible"][10] / 120_000
    assert results.reproduction["r"][0] == pytest.approx(expected, rel=0.12)
    assert results.daily["r_effective"][3:25].mean() == pytest.approx(expected, rel=0.08)


def test_the_same_seed_gives_the_same_tables_when_models_are_stepped_in_turn():
    alone, first, other = make(OddEven()).run(), make(OddEven()), make(OddEven(), seed=2)
    while first.running:
        first.step()
        first.spaces["team"].force_of_infection()
        other.step()
    assert_same(first.results(), alone)
    assert not other.results().daily.equals(alone.daily)


def test_the_same_seed_gives_the_same_tables_in_another_process():
    run = "CityModel('mumbai', population=3000, rng=7, policies=[OddEven()]).run(20).wards.to_csv()"
    imports = "from covidabm import CityModel; from covidabm.policies import OddEven"
    command = [sys.executable, "-c", f"{imports}; print({run}, end='')"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed.split() == eval(run).split()


def test_an_unseeded_model_can_be_repeated():
    model = CityModel(population=2000, days=15)
    assert_same(model.run(), CityModel(settings=model.settings).run())
    assert model.seed != CityModel(population=2000).seed


class Idle(Policy):
    def step(self, model):
        self.rng.random(10)

    def adjust(self, contacts):
        contacts.scale(1)
        contacts.scale(3, where=contacts.people.age > 200)
        contacts.set_level(0, where=contacts.people.age > 200)


@pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
@pytest.mark.parametrize("others", [[], [Masks(start=12), HomeQuarantine(start=20)]])
def test_a_policy_that_does_nothing_changes_nothing(others):
    assert_same(make(*others, Idle(), Policy()).run(), make(*others).run())


def test_no_policy_changes_a_row_before_its_start():
    usual, locked = make().run().daily, make(Lockdown(start="2020-03-11", end=14)).run().daily
    pd.testing.assert_frame_equal(usual[:10], locked[:10], check_exact=True)
    assert locked["infections_school"][10:15].sum() == 0 < locked["infections_school"][15]
    assert locked.index[locked["work_days_lost"] > 0].tolist() == [10, 11, 12, 13, 14]


def test_a_policy_whose_dates_miss_the_run_is_named():
    with pytest.warns(CovidabmWarning, match="lockdown has no effect: it starts on 2021-03-25"):
        make(Lockdown(start="2021-03-25")).run(2)


def test_halving_the_step_moves_the_growth_rate_by_under_two_percent():
    # Mild differences in infectiousness keep the noise of a few runs well below 2%.
    disease = {"infectiousness_shape": 4, "infectiousness_scale": 0.25}
    rates = {"household": 0.9, "school": 0.9, "workplace": 0.5, "community": 0.5}

    def growth(steps_per_day):
        total = 0
        for seed in range(14):
            settings = {"disease": disease, "transmission": rates, "seeding": {"exposed": 250}}
            model = CityModel(town(120_000), rng=seed, steps_per_day=steps_per_day, **settings)
            total += model.run(14).daily["new_infections"].to_numpy()
        return np.log(total[11:15].sum() / total[1:5].sum()) / 10

    usual = growth(4)
    assert usual > 0.15
    assert growth(8) == pytest.approx(usual, rel=0.02)


def test_it_is_a_mesa_model():
    model = make()
    model.run_model()
    collected = model.datacollector.get_model_vars_dataframe()
    assert isinstance(model, mesa.Model) and model.steps == len(collected) == 200
    daily = model.results().daily
    assert (
        collected.iloc[3::4].to_numpy().tolist() == daily[collected.columns][1:].to_numpy().tolist()
    )


def test_a_finished_model_is_freed_though_its_results_are_kept():
    model = make(HomeQuarantine())
    results = model.run(10)
    assert len(model.agents) == 4000
    gone = weakref.ref(model)
    del model
    gc.collect()
    assert gone() is None and len(results.daily) == 11


@pytest.mark.parametrize("population", [1, 2, 7, 60])
def test_the_smallest_cities_run(population):
    settings = {"transmission": EVERY_RATE, "seeding": {"symptomatic": 1}}
    model = CityModel("mumbai", population=population, rng=1, policies=[Masks()], **settings)
    for _ in range(20):
        model.step_day()
    assert all(np.isfinite(s.force_of_infection()).all() for s in model.spaces.values())
    assert (model.results().daily[list(STATE_NAMES)].sum(axis=1) == population).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"city": "bengalru"}, "Did you mean 'bengaluru'"),
        ({"city": "missing.city"}, "no city file missing.city"),
        ({"transmision": {}}, "Did you mean 'transmission'"),
        ({"transmission": {"houshold": 1}}, "transmission.houshold.*Did you mean 'household'"),
        (
            {"transmission": {"school": -1}},
            "transmission.school must be greater than or equal to 0",
        ),
        ({"transmission": {"school": float("nan")}}, "finite"),
        ({"policies": [{"type": "lockdwn"}]}, "Did you mean 'lockdown'"),
        ({"policies": [{"type": "masks", "compliance": 70}]}, "for 70%, write 0.7"),
        ({"policies": [{"type": "masks", "start": 20, "end": "2020-03-05"}]}, "before its start"),
        ({"policies": [Masks]}, r"Write Masks\(\)"),
        ({"population": 50}, "100 first infections but only 50 people"),
        ({"population": 10**12}, "population"),
        ({"start": "1 March"}, "2020-03-25"),
        ({"age_mixing": {"school": [[1]]}}, "16 rows of 16"),
        ({"city": town(), "population": 9000}, "made with 500 people"),
    ],
)
def test_bad_settings_get_one_clear_line(settings, message):
    with pytest.raises(InputError, match=message) as caught:
        CityModel(**settings)
    assert "\n" not in str(caught.value)


def test_a_population_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: type("Memory", (), {"available": 10**9}))
    with pytest.raises(InputError, match=r"1\.0 GB is free"):
        CityModel(population=12_000_000)


def test_a_replica_with_nearly_empty_neighbourhoods_says_so():
    def notes(population, rate):
        model = CityModel(town(population), rng=1, transmission={"neighbourhood": rate})
        return " ".join(model.run(1).caveats)

    assert "nearly empty" in notes(300, 0.1)
    assert "nearly empty" not in notes(300, 0) + notes(4000, 0.1)
