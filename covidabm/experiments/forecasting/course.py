"""What one date's reports ask of every run."""

import datetime as dt
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from covidabm.city import City
from covidabm.experiments.forecasting import surveys as serology
from covidabm.experiments.forecasting.cleaning import STALE_DAYS
from covidabm.experiments.forecasting.reporting import Reporting, after_delay
from covidabm.experiments.forecasting.trend import Trend
from covidabm.experiments.forecasting.ward_counts import recent_shares
from covidabm.scenarios.scenario import Scenario

RUN_UP_DAYS = 21
"""A run starts this long before the first infections that the reports tell of."""
UNSETTLED_DAYS = 7
_MOST_INFECTED, _HALF_YEAR = 0.7, 180
_RATIO_DAYS, _DEATHS_ASSUMED = 57, 5


@dataclass(frozen=True)
class Course:
    """Arrays are by the run's day of infection, up to the last that the reports tell of."""

    today: int
    last_day: int
    reported: np.ndarray
    """How many of each day's infections come to be reported in the lead series."""
    deaths_each: np.ndarray
    """Deaths, reported or not, for each of those. NaN without a series of deaths."""
    most_each: np.ndarray
    """The most infections for each of those that the city's people allow."""
    usual_each: float
    fatality: float
    level: float
    doubt: float
    """The mean and the spread of the log of a factor on all infections."""
    growth: np.ndarray
    """The growth rate to aim for on each later day, before immunity and policies."""
    doses: np.ndarray
    """By day, up to `today`."""
    ward_shares: np.ndarray
    """By day and area, or with no areas."""
    basis: str
    """Runs can go on from one course to another only if this is the same."""

    @property
    def known(self) -> int:
        return len(self.reported) - 1

    @property
    def settled(self) -> int:
        """The last day that next week's reports will hardly change."""
        return max(self.known - UNSETTLED_DAYS, 0)

    def as_bytes(self) -> bytes:
        return b"".join(np.asarray(getattr(self, each.name)).tobytes() for each in fields(self))


def plan_course(
    trend: Trend,
    scenario: Scenario,
    city: City,
    reporting: Reporting,
    share_dying: float,
    surveys: pd.DataFrame | None,
    ward_counts: pd.DataFrame | None,
) -> Course:
    reports, start = trend.reports, pd.Timestamp(scenario.start)
    delay = reporting._delay(reports.lead, scenario.disease)
    today = (reports.today - scenario.start).days
    dates = pd.date_range(start + pd.Timedelta(days=delay), reports.today)
    first = reports.counts.index[0]
    reported = pd.Series(trend.past, reports.counts.index).reindex(dates).bfill().to_numpy()
    before = (first - dates).days.to_numpy().clip(min=0)
    reported = reported * np.exp(-max(np.log(trend.past[7] / trend.past[0]) / 7, 0) * before)
    usual = 1 / reporting.cases_reported
    deaths_each = np.full(len(dates), np.nan)
    if reports.lead == "deaths":
        deaths_each[:] = 1 / reporting.deaths_reported
        usual = deaths_each[0] / share_dying
    elif "deaths" in reports.counts:
        assumed = usual * share_dying * reporting.deaths_reported
        lag = max(reporting._delay("deaths", scenario.disease) - delay, 1)
        deaths = reports.counts["deaths"].reindex(dates)
        deaths_each = _deaths_for_each(reported, deaths, assumed, lag) / reporting.deaths_reported
    half_year = pd.Series(reported).rolling(_HALF_YEAR, min_periods=1).sum()
    half_year = half_year.shift(-30).fillna(half_year.iloc[-1]).to_numpy()
    each = np.nan_to_num(deaths_each / share_dying, nan=usual)
    used: list[Any] = []
    if surveys is not None:
        used = serology.usable(surveys, reports.today, reports.doses, city, reports.notes)
    infections = pd.Series(reported * each, pd.date_range(start, periods=len(dates)))
    infections.iloc[0] += reported_earlier(trend, dates[0]) * each[0]
    ratios = [
        share * city.census_population / expected
        for day, share in used
        if (expected := serology.with_antibodies(infections, day, reporting.antibody_days))
    ]
    level, doubt = serology.level_from(ratios, reporting.doubt)
    no_wards = np.empty((len(dates), 0))
    return Course(
        today=today,
        last_day=today + len(trend.ahead),
        reported=reported,
        deaths_each=deaths_each,
        most_each=_MOST_INFECTED * city.census_population / half_year,
        usual_each=float(usual),
        fatality=share_dying,
        level=level,
        doubt=doubt,
        growth=trend.growth_for_runs(delay + len(trend.ahead)),
        doses=_doses_by_day(reports.doses, pd.date_range(start, reports.today)),
        ward_shares=no_wards
        if ward_counts is None
        else recent_shares(ward_counts, dates, reports.today),
        basis=repr(
            [reports.lead, [(f"{day}", share) for day, share in used], ward_counts is not None]
        ),
    )


def reported_earlier(trend: Trend, first: pd.Timestamp | dt.date) -> float:
    """The lead series' total before a date."""
    counts = trend.reports.counts[trend.reports.lead]
    return trend.reports.earlier[trend.reports.lead] + counts[counts.index < str(first)].sum()


def _doses_by_day(doses: pd.Series, days: pd.DatetimeIndex) -> np.ndarray:
    """Any from before the run come on its first day. They go on for two weeks past the last."""
    daily = doses.reindex(days, fill_value=0.0).to_numpy(copy=True)
    if len(doses):
        daily[1] = doses[: days[1]].sum()
        daily[np.flatnonzero(days > doses.index[-1])[:STALE_DAYS]] = doses.iloc[-7:].mean()
    return daily


def _deaths_for_each(
    reported: np.ndarray, deaths: pd.Series, assumed: float, lag: int
) -> np.ndarray:
    """By the day of the case, over some weeks. Where deaths are few, it is near `assumed`."""
    cases = pd.Series(after_delay(reported, lag), deaths.index).where(deaths.notna())
    sums = pd.DataFrame({"deaths": deaths, "cases": cases}).fillna(0)
    whole = (sums["deaths"].sum() + _DEATHS_ASSUMED) / (
        sums["cases"].sum() + _DEATHS_ASSUMED / assumed
    )
    near = sums.rolling(_RATIO_DAYS, center=True, min_periods=1).sum()
    ratio = (near["deaths"] + _DEATHS_ASSUMED) / (near["cases"] + _DEATHS_ASSUMED / whole)
    return ratio.shift(-lag).ffill().fillna(whole).to_numpy()
