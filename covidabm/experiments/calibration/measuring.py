"""Reading the slope of deaths and each setting's share of infections off a step's runs."""

from dataclasses import dataclass

import numpy as np

from covidabm.agents.disease import Disease
from covidabm.results import Results
from covidabm.results.by_run import by_run

GROUPS = {
    "home": ("household",),
    "work": ("workplace", "school", "team", "class"),
    "community": ("community", "neighbourhood", "friends"),
}
"""The spaces whose rates move together, and whose infections are counted together."""
_POINTS = 25
# An epidemic is over when a day adds less than this to its infections.
_OVER = 0.001


@dataclass(frozen=True, eq=False)
class Measurement:
    """What the runs of one step showed. A slope is NaN if deaths never crossed the range."""

    slope: float
    slope_error: float
    counted_slope: float
    """The slope of the deaths that happened, where `slope` is of those expected."""
    middle_day: float
    """When the fitted line is at the geometric middle of the range."""
    early_growth: float
    """The same slope for infections, which is known long before deaths are."""
    shares: np.ndarray
    over: bool
    deaths: np.ndarray


def measure(results: Results, span: tuple[float, float], disease: Disease) -> Measurement:
    deaths = by_run(results.daily, "dead").to_numpy().T
    expected = _expected_deaths(results, deaths, span[1], disease)
    slope, middle_day = log_slope(expected.mean(axis=0), span)
    caught = {s: results.daily[f"infections_{s}"].sum() for g in GROUPS.values() for s in g}
    by_group = np.array([sum(caught[space] for space in group) for group in GROUPS.values()])
    infected = by_run(results.daily, "cumulative_infections").mean(axis=1).to_numpy()
    population = results.about["city"]["population"]
    top = min(max(0.1 * population, 4 * infected[0]), infected[-1])
    return Measurement(
        slope=slope,
        slope_error=_jackknife(expected, span),
        counted_slope=log_slope(deaths.mean(axis=0), span)[0],
        middle_day=middle_day,
        early_growth=log_slope(infected, (max(top / 10, (infected[0] * top) ** 0.5), top))[0],
        shares=by_group / max(by_group.sum(), 1),
        over=bool(infected[-1] - infected[-2] <= _OVER * infected[-1]),
        deaths=deaths,
    )


def deaths_follow_admissions(disease: Disease) -> bool:
    """Whether death comes a fixed time after admission, as it does unless a subclass says not."""
    return type(disease).durations is Disease.durations


def _expected_deaths(
    results: Results, deaths: np.ndarray, high: float, disease: Disease
) -> np.ndarray:
    """Each run's admissions, delayed and scaled to its deaths: the same curve with less noise."""
    mean = deaths.mean(axis=0)
    if not deaths_follow_admissions(disease) or mean[-1] < high:
        return deaths
    days = np.arange(len(mean))
    then = days - disease.hospital_days - disease.critical_days
    admitted = by_run(results.daily, "new_hospitalised").cumsum().to_numpy().T
    delayed = np.array([np.interp(then, days, run) for run in admitted])
    # The old are infected late, so the scale is taken where the slope is, not at the end.
    day = np.argmax(mean >= high)
    return delayed * mean[day] / delayed[:, day].mean()


def log_slope(totals: np.ndarray, span: tuple[float, float]) -> tuple[float, float]:
    """The least-squares slope of log `totals` while within `span`, and the line's middle day.

    The curve is read between whole days, so that the answer does not jump as a day enters or
    leaves the range.
    """
    low, high = span
    if not totals[0] < low < high <= totals[-1]:
        return np.nan, np.nan
    logs = np.log(np.maximum(totals, min(low, 1) / 2))
    ends = []
    for level in np.log(span):
        day = int(np.argmax(logs >= level))
        ends.append(day - (logs[day] - level) / (logs[day] - logs[day - 1]))
    days = np.linspace(ends[0], ends[1], _POINTS)
    slope, intercept = np.polyfit(days, np.interp(days, np.arange(len(logs)), logs), 1)
    return float(slope), float((np.log(span).mean() - intercept) / slope)


def _jackknife(deaths: np.ndarray, span: tuple[float, float]) -> float:
    runs = len(deaths)
    if runs < 2:
        return np.nan
    slopes = [log_slope(np.delete(deaths, run, 0).mean(axis=0), span)[0] for run in range(runs)]
    return float(np.std(slopes) * np.sqrt(runs - 1))
