"""Fitting named settings to data that the model itself made."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from covidabm import CityModel, CovidabmWarning, InputError, Scenario, fit
from covidabm.experiments.calibration.unknowns import read_unknowns
from covidabm.experiments.calibration.weeks import (
    Weeks,
    observed_weeks,
    score_held_out,
    with_baselines,
)

COMPLIANCE = "policy.lockdown.compliance"
TRUTH = Scenario(
    population=10_000,
    days=56,
    steps_per_day=1,
    seeding={"exposed": 200},
    disease={"hospitalised_by_age": [0.3], "critical_by_age": [1]},
    policies=[{"type": "lockdown", "start": 1, "compliance": 0.6}],
)
TRACED = TRUTH.replace(policies=[*TRUTH.policies, {"type": "contact_tracing", "compliance": 0}])
QUICK = {"scale": 1, "trials": 15, "runs": 8, "workers": 1}


def simulate(scenario, seed=2020):
    daily = CityModel(settings=scenario, rng=seed).run().daily
    return daily[["date", "cumulative_positives", "dead"]].set_axis(
        ["date", "cases", "deaths"], axis=1
    )


@pytest.fixture(scope="module")
def observed():
    return simulate(TRUTH)


@pytest.fixture(scope="module")
def found():
    bounds = {COMPLIANCE: (0, 1), "seeding.exposed": (20, 800)}
    wrong = TRACED.override({COMPLIANCE: 0.1, "seeding.exposed": 700})
    # The mean of four runs, since an honest 95% interval misses one run in twenty.
    runs = pd.concat(simulate(TRACED, seed) for seed in range(2020, 2024))
    typical = runs.groupby("date", as_index=False).mean()
    return fit(wrong, typical, bounds, until="2020-04-12", **QUICK | {"trials": 40})


def test_known_values_are_recovered(found):
    compliance, seeds = found.estimates.to_dict("records")
    assert compliance["low"] < 0.6 < compliance["high"] < compliance["low"] + 0.6
    assert seeds["low"] < 200 < seeds["high"] < seeds["low"] + 400
    assert isinstance(seeds["estimate"], int)
    assert found.held_out[["series", "weeks"]].to_numpy().tolist() == [["cases", 2], ["deaths", 2]]


def test_the_saved_scenario_has_the_estimates(found, tmp_path):
    found.save(tmp_path / "out")
    loaded = Scenario.load(tmp_path / "out" / "scenario.toml")
    assert loaded.policies[0].compliance == found.values[COMPLIANCE]
    assert loaded.seeding.exposed == found.values["seeding.exposed"]
    assert "Held-out weeks" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_the_fit_is_seeded_blind_to_held_out_weeks_and_scaled_as_asked(observed):
    other = observed.assign(deaths=10 * observed["deaths"])
    other.loc[other["date"] > "2020-04-12", "deaths"] *= 3
    options = QUICK | {"until": "2020-04-12"}
    with pytest.warns(CovidabmWarning, match="never infections.*only deaths are fitted"):
        one = fit(TRUTH, observed, {COMPLIANCE: (0, 1)}, **options)
        two = fit(TRUTH, other, {COMPLIANCE: (0, 1)}, **options | {"scale": 10})
    pd.testing.assert_frame_equal(one.estimates, two.estimates)
    assert two.weeks["model"].tolist() == pytest.approx((10 * one.weeks["model"]).tolist())
    assert two.held_out["model"][0] > 100 * one.held_out["weeks"][0]


def test_weeks_are_sums_of_days():
    results = CityModel(settings=TRUTH, rng=1).run()
    totals = results.daily.set_index("date")[["dead"]].rename(columns={"dead": "deaths"})
    table = observed_weeks(totals, dt.date(2020, 3, 2), dt.date(2020, 4, 10), 1).table
    by_hand = [results.daily["new_deaths"][day - 6 : day + 1].sum() for day in range(12, 48, 7)]
    assert table["observed"].tolist() == Weeks.simulated(results, table).tolist() == by_hand
    assert table["held_out"].tolist() == [False] * 5 + [True]


def test_naive_forecasts_and_their_scores():
    table = pd.DataFrame(
        {
            "series": "deaths",
            "week_ending": pd.date_range("2020-03-01", periods=4, freq="7D"),
            "observed": [9.0, 19, 30, 40],
            "held_out": [False, False, True, True],
            "model": [0, 0, 33, 35],
            "low": 0,
            "high": 36,
        }
    )
    (scores,) = score_held_out(with_baselines(table)).to_dict("records")
    assert (scores["model"], scores["same_again"], scores["weeks_in_band"]) == (4, 16, 1)
    assert scores["same_growth"] == pytest.approx(np.mean([38 - 30, 76 - 40]))


def test_bounds_that_cannot_reach_the_data_get_a_warning(observed):
    with pytest.warns(CovidabmWarning) as caught:
        found = fit(TRUTH, observed, {"seeding.exposed": (1, 5)}, series="deaths", **QUICK)
    assert any("The fit misses the deaths" in str(warning.message) for warning in caught)
    assert found.estimates["high"][0] == 5


def test_bounds_may_be_numbers_counts_or_dates():
    bounds = {
        COMPLIANCE: (0, 1),
        "seeding.exposed": ("10", "21"),
        "start": ("2020-02-01", "2020-02-11"),
    }
    values = [unknown.value(0.4) for unknown in read_unknowns(TRUTH, bounds)]
    assert values == [0.4, 14, dt.date(2020, 2, 5)]


@pytest.mark.parametrize(
    ("bounds", "options", "message"),
    [
        ({COMPLIANCE: (0, 1)}, {"scale": None}, "--scale city makes them stand"),
        ({COMPLIANCE: (0, 1)}, {"scale": "big"}, "scale must be 'city' or a number"),
        ({COMPLIANCE: (0, 1)}, {"series": "cases"}, "none without the contact_tracing policy"),
        ({COMPLIANCE: (0, 1)}, {"series": "beds"}, "Cannot fit 'beds'"),
        ({COMPLIANCE: (0, 1)}, {"until": "2020-03-10"}, "there are 1 whole weeks"),
        ({COMPLIANCE: (0, 1)}, {"trials": 3}, "15 trials or more"),
        ({COMPLIANCE: (0.9, 0.3)}, {}, "the lower first"),
        ({COMPLIANCE: (30, 95)}, {}, "between 0 and 1"),
        ({"policy.masks.compliance": (0, 1)}, {}, "has no 'masks'"),
        ({"transmission.houshold": (0, 1)}, {}, "Did you mean 'household'"),
        ({"population": (1000, 2000)}, {}, "cannot be fitted"),
        ({}, {}, "from 1 to 8 settings"),
    ],
)
def test_bad_input_is_refused(observed, bounds, options, message):
    with pytest.raises(InputError, match=message):
        fit(TRUTH, observed, bounds, **QUICK | {"series": "deaths"} | options)
