"""What to aim at, and where on a replica's curve of deaths it can be measured."""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from covidabm.agents.disease import WORSE, Disease, State
from covidabm.basics.errors import InputError
from covidabm.experiments.calibration.measuring import deaths_follow_admissions
from covidabm.observed.reported import reported_only

USUAL_RUNS = 6
_FEWEST_DAYS = 4
_FEWEST_DEATHS = 5
_MOST_RUNS = 100
# Past this share of the deaths there would be if everyone caught it, the curve bends.
_EXPONENTIAL_SHARE = 0.1
# The standard error of a step's slope may be this much of the tolerance.
_NOISE_ALLOWED = 0.5


@dataclass(frozen=True, eq=False)
class Target:
    """A slope of log cumulative deaths, per day, and the range of deaths that it spans."""

    slope: float
    low: float
    high: float
    window: pd.Series | None = None
    """The observed totals that gave the slope, by date."""

    def date_of(self, deaths: float) -> pd.Timestamp:
        """When the line through the observed totals reaches `deaths`."""
        assert self.window is not None
        days = (math.log(deaths) - np.log(self.window).mean()) / self.slope
        return self.window.index.mean() + pd.Timedelta(days=days)


def observed_target(
    totals: pd.DataFrame,
    deaths: tuple[float, float],
    since: dt.date | None,
    until: dt.date | None,
    slope: float | None,
) -> Target:
    """The least-squares slope over the reports, between the dates, with a total within `deaths`."""
    if "deaths" not in totals:
        raise InputError("The observed data have no deaths. Add a column 'deaths'.")
    reports = reported_only(totals, "deaths")
    dated = reports.loc[since and pd.Timestamp(since) : until and pd.Timestamp(until)]
    window = dated[dated.between(*deaths)]
    days = (window.index[-1] - window.index[0]).days + 1 if len(window) else 0
    if days < _FEWEST_DAYS or window.iloc[0] == window.iloc[-1]:
        raise InputError(
            f"A slope needs {_FEWEST_DAYS} days of rising deaths, and between those dates "
            f"{len(window)} report a total from {deaths[0]:g} to {deaths[1]:g}. Widen the dates "
            "(--since, --until) or that range (--deaths)."
        )
    if slope is None:
        slope = float(np.polyfit((window.index - window.index[0]).days, np.log(window), 1)[0])
    return Target(slope, float(window.iloc[0]), float(window.iloc[-1]), window)


def share_reaching(state: State, disease: Disease, ages: np.ndarray) -> float:
    """The share of people of these ages who would reach `state` if all were infected."""
    chances = [disease.chance_of_worsening(before, ages) for before in WORSE if before < state]
    return float(np.prod(chances, axis=0).mean())


def measurable_range(target: Target, population: int, fatal: float) -> tuple[float, float]:
    """The target's range, scaled down if the replica's growth would slow before its end."""
    if not fatal:
        raise InputError("Nobody dies of this disease, so it cannot be calibrated to deaths.")
    shrink = _EXPONENTIAL_SHARE * population * fatal / target.high
    if shrink >= 1:
        return target.low, target.high
    if target.low * shrink < _FEWEST_DEATHS:
        enough = math.ceil(population / shrink / 10_000) * 10_000
        raise InputError(
            f"A replica of {population:,} is too small: it would have about "
            f"{population * fatal:,.0f} deaths if everyone were infected, so they stop growing "
            f"exponentially well before {target.high:,.0f}. Use a population of {enough:,} or more"
            " or, where a whole city is too small, lower --deaths."
        )
    return target.low * shrink, target.high * shrink


def runs_needed(
    slope: float, span: tuple[float, float], tolerance: float, disease: Disease, ages: np.ndarray
) -> int:
    """The papers' six runs, or more if Poisson noise in the counts would hide the slope."""
    low, high = span
    if deaths_follow_admissions(disease):
        admitted, dead = (
            share_reaching(s, disease, ages) for s in (State.HOSPITALISED, State.DEAD)
        )
        low, high = low * admitted / dead, high * admitted / dead
    one_run = slope * math.sqrt(1 / low - 1 / high) / math.log(high / low)
    return max(USUAL_RUNS, math.ceil((one_run / (_NOISE_ALLOWED * tolerance)) ** 2))


def choose_runs(given: int | None, needed: int) -> int:
    if given is None and needed > _MOST_RUNS:
        raise InputError(
            f"So few deaths would need {needed:,} runs a step to measure the slope within the "
            "tolerance. Raise the population or the tolerance, widen --deaths, or give --runs."
        )
    return given or needed
