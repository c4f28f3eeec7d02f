"""Intervals, on a toy epidemic whose runs are lifted or lowered as a whole."""

import numpy as np
import pytest

from covidabm.experiments.calibration.fitted import estimates_table, posterior_warnings
from covidabm.experiments.calibration.posterior import infer, run_covariance
from covidabm.experiments.calibration.unknowns import Unknown

WEEKS = np.arange(4)
UNKNOWNS = [Unknown("a", 0, 1, "real"), Unknown("b", 0, 1, "real")]
SHARED_NOISE, WEEKLY_NOISE = 0.3, 0.05


def runs(levels, rng):
    shared = rng.normal(0, SHARED_NOISE, (len(levels), 1))
    return 6 * levels[:, None] + shared + rng.normal(0, WEEKLY_NOISE, (len(levels), len(WEEKS)))


def posterior(truth, rng, effects=(1, 0), bend=0):
    positions = rng.random((40, len(effects)))
    noise = run_covariance(runs(np.zeros(20), rng), np.full(len(WEEKS), WEEKLY_NOISE**2))
    observed = runs(np.array([truth]), rng)[0] + bend * (-1) ** WEEKS
    simulated = runs(positions @ effects, rng)
    return infer(positions, simulated, noise, observed, np.array(["deaths"] * len(WEEKS)), 1)


def test_intervals_cover_the_truth_and_are_about_as_wide_as_the_shared_noise_says():
    rng = np.random.default_rng(1)
    low, high = np.array([posterior(0.5, rng, (1,)).interval(0) for _ in range(20)]).T
    assert ((low < 0.5) & (high > 0.5)).sum() >= 17
    # Weeks taken as independent would give half of this.
    exact = 2 * 1.96 * SHARED_NOISE / 6
    assert 0.9 * exact < np.median(high - low) < 1.4 * exact


def test_a_setting_that_does_nothing_is_not_identified():
    found = posterior(0.5, np.random.default_rng(2))
    assert estimates_table(found, UNKNOWNS)["verdict"].tolist() == ["identified", "not identified"]
    assert posterior_warnings(found, UNKNOWNS) == []


@pytest.mark.parametrize(("truth", "side"), [(-0.1, "lower"), (1.1, "upper")])
def test_a_truth_past_a_bound_is_flagged(truth, side):
    found = posterior(truth, np.random.default_rng(3))
    assert estimates_table(found, UNKNOWNS)["verdict"][0] == f"reaches the {side} bound"


def test_settings_that_trade_off_are_named():
    found = posterior(1, np.random.default_rng(4), effects=(1, 1))
    assert "a and b trade off (correlation -" in posterior_warnings(found, UNKNOWNS)[0]


def test_data_that_the_model_cannot_give_widen_the_interval_and_get_a_warning():
    good, poor = (posterior(0.5, np.random.default_rng(5), bend=bend) for bend in (0, 0.5))
    assert np.ptp(poor.interval(0)) > 1.5 * np.ptp(good.interval(0))
    assert "No settings within the bounds fit" in posterior_warnings(poor, UNKNOWNS)[0]
