"""Tests that start from symptoms or at random, and their positivity."""

import numpy as np
import pytest
from small_town import town
from still_town import outbreak, still

from covidabm import CityModel, CovidabmWarning, Results, Scenario
from covidabm.policies import ContactTracing, Lockdown, Testing

HOME_ONLY = {"trace_team": 0, "trace_friends": 0, "trace_neighbourhood": 0}


def test_a_share_of_new_symptoms_is_tested_and_the_positives_stay_home():
    model = still(Testing(test_symptomatic={1: 0.2, 2: 0, 3: 0.7}), city=town(20_000))
    for day, share in enumerate((0.2, 0, 0.7)):
        ill = model.people.id % 4 == day
        model.set_state(ill, "symptomatic")
        model.run(1)
        assert model.people.positive[ill].mean() == pytest.approx(share, abs=0.02)
    assert (model.people.tested == model.people.positive).all()
    assert (model.people.quarantined == model.people.positive).all()


def test_random_tests_find_the_prevalence():
    policy = Testing(test_random={1: 0.1, 3: 0.3}, retest_days=0, false_negative={1: 0, 9: 1})
    model = still(policy, city=town(20_000))
    model.set_state(model.people.id % 5 == 0, "infective")
    results = model.run(3)
    # Known positives are not tested again.
    unfound = 4000 * np.array([1, 0.9, 0.81])
    expected = (16_000 + unfound) * [0.1, 0.1, 0.3]
    np.testing.assert_allclose(results.daily["new_tests"][1:], expected, rtol=0.07)
    found, tested = model.people.positive, model.people.tested
    assert found.sum() == pytest.approx(4000 * 0.19, rel=0.1)  # The last day's are awaited.
    assert tested[:10_000].mean() == pytest.approx(tested[10_000:].mean(), abs=0.03)


@pytest.mark.filterwarnings("ignore:.*is like")
def test_random_tests_get_what_patients_and_symptoms_leave():
    model = still(Testing(test_symptomatic=1, test_random=1, daily_tests=30))
    for _ in range(3):
        model.step()
    model.set_state(np.arange(10), "hospitalised")
    model.set_state(np.arange(10, 25), "symptomatic")
    assert model.run(2).daily["new_tests"].tolist() == [0, 30, 30]
    assert (model.people.tested_at[:25] < 1).all()


def test_a_budget_that_does_not_hold_is_named():
    with pytest.warns(CovidabmWarning, match="not held to the daily_tests of contact_tracing"):
        still(Testing(test_random=0.1), ContactTracing(daily_tests=5), city=town(8000))


@pytest.mark.parametrize("apart", [False, True])
def test_its_positives_are_traced_with_the_chances_of_the_day(apart, tmp_path):
    tracing = ContactTracing(test_household=(0, 0, 0, {1: 0, "2020-03-03": 1}), **HOME_ONLY)
    policies = [tracing, Testing(test_symptomatic=1)]
    policies = policies if apart else [tracing.replace(test_symptomatic=1)]
    (tmp_path / "a.toml").write_text(Scenario(policies=policies).to_toml())
    model = still(*Scenario.load(tmp_path / "a.toml").policies)
    home = model.people.household
    first, second = (np.flatnonzero(home == k) for k in np.flatnonzero(np.bincount(home) > 2)[:2])
    for household in (first, second):
        model.set_state(household[:1], "symptomatic")
        model.run(1)
    assert np.flatnonzero(model.people.quarantined).tolist() == [*first, *second]
    assert np.flatnonzero(model.people.tested).tolist() == [first[0], *second]


def test_positivity_is_the_last_weeks_and_can_start_a_policy(tmp_path):
    testing = Testing(test_random=0.1, start=3, end=12)
    results = outbreak(testing, Lockdown(when="test_positivity > 0.01")).run()
    week = results.daily[["new_positives", "new_tests"]].rolling(7, min_periods=1).sum()
    expected = week["new_positives"] / week["new_tests"].replace(0, np.nan)
    np.testing.assert_allclose(results.daily["test_positivity"], expected)
    assert results.about["policy_periods"][1]["first_day"] == (expected > 0.01).idxmax() + 1
    totals = results.daily[["new_positives", "new_tests"]].sum()
    assert results.summary["headline"]["positivity"] == totals.iloc[0] / totals.iloc[1]
    results.save(tmp_path, report=False)
    np.testing.assert_allclose(Results.load(tmp_path).daily["test_positivity"], expected)


def test_a_run_with_no_tests_has_no_positivity():
    results = CityModel(town(), rng=1).run(2)
    assert "test_positivity" not in results.daily
    assert results.summary["headline"]["positivity"] is None
