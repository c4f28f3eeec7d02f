"""The papers' calibration, on towns with a disease deadly enough to give a slope."""

import datetime as dt
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from covidabm import CityModel, CovidabmWarning, InputError, Scenario, calibrate

DEADLY = {"hospitalised_by_age": [1], "critical_by_age": [1], "dead_by_age": [0.25]}
TOWN = {"population": 20_000, "workers": 1, "runs": 4}
PLAIN = {"household": 0.95, "school": 1.4, "workplace": 0.7, "community": 0.27}
NESTED = {
    "household": 0.6,
    "school": 0.26,
    "class": 2.34,
    "workplace": 0.13,
    "team": 1.17,
    "community": 0.025,
    "neighbourhood": 0.225,
    "friends": 0.225,
}
# Four runs keep the tests quick, at the price of a warning.
pytestmark = pytest.mark.filterwarnings("ignore:Runs a step")


def town(rates=PLAIN, factor=1, **changes):
    settings = {"disease": DEADLY, "seeding": {"exposed": 15}, "steps_per_day": 1}
    transmission = {space: rate * factor for space, rate in rates.items()}
    return Scenario(**settings | {"transmission": transmission} | changes)


def observed(slope=0.18):
    """50 deaths on 1 June, growing exactly exponentially."""
    days = np.arange(-20, 30)
    dates = pd.Timestamp("2020-06-01") + pd.to_timedelta(days, unit="D")
    return pd.DataFrame({"date": dates, "deaths": 50 * np.exp(slope * days)})


@pytest.fixture(scope="module")
def found():
    lockdown = {"type": "lockdown", "start": "2020-03-05"}
    given = town(factor=0.5, population=5000, days=200, policies=[lockdown])
    given = given.override({"transmission.transport": 0.5})
    return calibrate(given, observed(), deaths=(40, 300), **TOWN)


def test_fresh_runs_of_the_result_match_the_observed_deaths(found):
    assert found.converged
    assert len(found.steps) <= 7
    plain = found.scenario.replace(population=20_000, policies=[], days=100)
    plain = plain.override({"transmission.transport": 0})
    city = plain._build_city()
    runs = [CityModel(city, settings=plain, rng=seed).run() for seed in range(100, 110)]
    dead = pd.concat(run.daily for run in runs).groupby("date")["dead"].mean()
    within = dead[dead.between(40, 300)]
    assert np.polyfit(range(len(within)), np.log(within), 1)[0] == pytest.approx(0.18, abs=0.025)
    # Observed deaths pass 100 on 5 June.
    assert abs((dead.index[dead >= 100][0] - pd.Timestamp("2020-06-05")).days) <= 3
    shares = pd.concat(run.outcomes for run in runs).mean()
    work = shares["share_school"] + shares["share_workplace"]
    assert [shares["share_household"], work] == pytest.approx([1 / 3] * 2, abs=0.015)


def test_the_scenario_keeps_its_policies_trains_size_and_last_day(found):
    scenario = found.scenario
    assert [policy.label for policy in scenario.policies] == ["lockdown"]
    assert (scenario.transmission.transport, scenario.population) == (0.5, 5000)
    assert scenario.start + dt.timedelta(scenario.days) == dt.date(2020, 3, 1) + dt.timedelta(200)


def test_what_is_saved_loads_again(found, tmp_path):
    found.save(tmp_path / "out")
    loaded = Scenario.load(tmp_path / "out" / "scenario.toml")
    assert (loaded.transmission, loaded.start) == (found.scenario.transmission, found.start)
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["rates"] == found.rates
    assert "Calibrated to within 0.01" in (tmp_path / "out" / "report.html").read_text("utf-8")
    with pytest.raises(InputError, match="already exists"):
        found.save(tmp_path / "out")


@pytest.mark.parametrize(
    ("city", "rates", "factor"),
    [("bengaluru", PLAIN, 2), ("mumbai", NESTED, 0.5), ("mumbai", NESTED, 2)],
)
def test_it_converges_from_rates_wrong_by_two_and_keeps_the_ties(city, rates, factor):
    found = calibrate(town(rates, factor, city=city), slope=0.18, deaths=(40, 300), **TOWN)
    assert found.converged
    assert found.steps["miss"].iloc[0] > 0.03
    assert len(found.steps) <= 8
    assert found.slope == pytest.approx(0.18, abs=0.01)
    assert list(found.shares.values()) == pytest.approx([1 / 3] * 3, abs=0.01)
    assert found.start == dt.date(2020, 3, 1)
    got, nine = found.rates, 9 * (rates is NESTED)
    assert got["school"] == pytest.approx(2 * got["workplace"])
    for child, parent in {"class": "school", "team": "workplace", "friends": "community"}.items():
        assert got[child] == pytest.approx(nine * got[parent])


def test_a_failure_is_said_and_writes_no_scenario(tmp_path):
    with pytest.warns(CovidabmWarning, match="Not calibrated.*never reached"):
        found = calibrate(
            town(factor=0.01), observed(), deaths=(40, 300), slope=0.18, max_steps=1, **TOWN
        )
    assert not found.converged
    replace(found, converged=True).save(tmp_path, report=False)
    assert (tmp_path / "scenario.toml").exists()
    found.save(tmp_path, overwrite=True)
    assert not (tmp_path / "scenario.toml").exists()


def test_dated_imports_keep_the_start():
    given = town(seeding={"imports": {"2020-03-02": 15}})
    with pytest.warns(CovidabmWarning, match="days too early. The start was not moved"):
        found = calibrate(given, observed(), deaths=(40, 300), tolerance=0.1, **TOWN)
    assert found.start == given.start


def test_a_small_replica_is_measured_lower_down():
    with pytest.warns(CovidabmWarning, match="measured from 33 to 333 instead"):
        calibrate(town(), slope=0.18, deaths=(300, 3000), tolerance=0.1, **TOWN)


def test_many_seeds_get_a_warning():
    given = town(seeding={"exposed": 100})
    with pytest.warns(CovidabmWarning, match="100 first infections distort"):
        calibrate(given, slope=0.18, deaths=(40, 300), tolerance=0.2, **TOWN)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"slope": 0.18, "population": 50_000}, r"too small.*Use a population of [\d,]+ or more"),
        ({}, "Give observed deaths"),
        ({"slope": -1}, "slope must be greater than 0"),
        ({"slope": 0.18, "deaths": (200, 10)}, "higher total"),
        ({"slope": 0.18, "until": "2020-04-10"}, "Give --observed too"),
        ({"slope": 0.18, "tolerance": 1e-4}, "runs a step"),
        ({"observed": observed(), "until": "2020-05-01"}, "0 report a total from 10 to 200"),
        ({"observed": observed().rename(columns={"deaths": "cases"})}, "no deaths"),
        ({"observed": observed(-0.1)}, "running total"),
        ({"slope": 0.18, "scenario": town(PLAIN | {"community": 0})}, "community is 0"),
        ({"slope": 0.18, "scenario": town(disease={"dead_by_age": [0]})}, "Nobody dies"),
    ],
)
def test_bad_input_is_refused_before_any_run(arguments, message):
    with pytest.raises(InputError, match=message):
        calibrate(**arguments)
