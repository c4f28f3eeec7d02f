import datetime as dt

import numpy as np
import pandas as pd
import pytest

from covidabm.experiments.calibration.common import reported
from covidabm.experiments.calibration.target import observed_target
from covidabm.experiments.calibration.weeks import observed_weeks

pytestmark = pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
SATURDAYS = pd.date_range("2020-03-07", periods=8, freq="7D")


def totals(tmp_path, dates, **column):
    pd.DataFrame({"date": dates, **column}).to_csv(tmp_path / "o.csv", index=False)
    return reported(tmp_path / "o.csv")


def test_a_slope_is_taken_through_the_reports_alone(tmp_path):
    weekly = totals(tmp_path, SATURDAYS, deaths=3 ** np.arange(8))
    target = observed_target(weekly, (10, 250), None, None, None)
    assert target.slope == pytest.approx(np.log(3) / 7)
    assert (target.low, target.high) == (27, 243)


def test_fitted_weeks_are_the_files_own_whatever_day_ends_the_fit(tmp_path):
    counts = [3, 10, 25, 60, 110, 90, 500, 20]
    weekly = totals(tmp_path, SATURDAYS, new_deaths=counts)
    weeks = observed_weeks(weekly, dt.date(2020, 3, 2), dt.date(2020, 4, 15), 2).table
    assert weeks["week_ending"].tolist() == list(SATURDAYS[1:])
    assert weeks["observed"].tolist() == counts[1:]
    assert weeks["held_out"].tolist() == [False] * 5 + [True] * 2


def test_weeks_that_end_inside_a_long_gap_are_not_fitted(tmp_path):
    kept = [0, 1, 2, 3, 6, 7]
    gappy = totals(tmp_path, SATURDAYS[kept], deaths=np.square(kept))
    weeks = observed_weeks(gappy, dt.date(2020, 3, 2), None, 0).table
    assert weeks["observed"].tolist() == [1, 3, 5, 13]
