"""The pieces of the calibration, against closed forms."""

import datetime as dt

import numpy as np
import pytest
from shared_data import SHARED, needs_shared

from covidabm import CityModel, Disease, State, Transmission
from covidabm.experiments.calibration.common import reported
from covidabm.experiments.calibration.measuring import log_slope, measure
from covidabm.experiments.calibration.rates import tied_rates
from covidabm.experiments.calibration.target import observed_target, share_reaching


def test_the_slope_of_an_exponential_is_its_rate():
    slope, middle = log_slope(0.5 * np.exp(0.21 * np.arange(60)), (10, 200))
    assert slope == pytest.approx(0.21)
    assert 0.5 * np.exp(0.21 * middle) == pytest.approx(np.sqrt(10 * 200))


def test_a_curve_that_stops_short_has_no_slope():
    assert np.isnan(log_slope(np.minimum(np.exp(0.2 * np.arange(60)), 150), (10, 200))[0])


@needs_shared
def test_india_gives_the_papers_slope():
    totals = reported(SHARED / "data" / "observed" / "india.csv")
    target = observed_target(totals, (10, 200), None, dt.date(2020, 4, 10), None)
    assert target.slope == pytest.approx(0.1803, abs=0.002)
    assert (target.low, target.high) == (28, 181)


def test_fatality_multiplies_the_chances():
    ages = np.array([5, 85])
    expected = 2 / 3 * (0.001 * 0.05 * 0.4 + 0.273 * 0.709 * 0.5) / 2
    assert share_reaching(State.DEAD, Disease(), ages) == pytest.approx(expected)


class SlowToKill(Disease):
    def durations(self, state, count, rng):
        if state is State.CRITICAL:
            return rng.exponential(20, count)
        return super().durations(state, count, rng)


@pytest.mark.parametrize("kind", [Disease, SlowToKill])
def test_when_all_admitted_die_the_slope_is_that_of_counted_deaths(kind):
    disease = kind(hospitalised_by_age=[0.5], critical_by_age=[1], dead_by_age=[1])
    results = CityModel(population=10_000, rng=1, disease=disease, days=60, steps_per_day=1).run()
    seen = measure(results, (20, 300), disease)
    assert seen.slope == pytest.approx(seen.counted_slope)
    assert seen.middle_day == pytest.approx(log_slope(seen.deaths[0], (20, 300))[1])


def test_subnetworks_share_out_their_parents_rate():
    rates = tied_rates(Transmission(workplace=1, community=0.19), 2, subnetworks=True)
    assert [rates[s] for s in ("workplace", "team", "school", "class")] == pytest.approx(
        [0.1, 0.9, 0.2, 1.8]
    )
    assert [rates[s] for s in ("community", "friends", "neighbourhood")] == pytest.approx(
        [0.01, 0.09, 0.09]
    )
