"""The statistical part: a smooth curve through the reports, and where it may go next."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from covidabm.experiments.forecasting.reports import Reports
from covidabm.experiments.forecasting.scores import LEVELS, by_week


@dataclass(frozen=True)
class Tuning:
    """Chosen by backtests; docs/forecasting.md says on which data. Rates are per day."""

    drift: float = 0.02
    """The standard deviation of a day's change in the growth rate."""
    scatter: float = 0.12
    """That of a day's count round the curve, as a share, beyond Poisson's."""
    rise_kept: float = 0.89
    fall_kept: float = 0.98
    """The share of a rising and of a falling growth rate that is left a day later."""
    fastest: float = 0.06
    momentum: float = 0.25
    """How much of the last week's change in the growth rate is still to come."""
    death_lag: float = 12.0
    death_power: float = 0.9
    """Deaths rise a little less than cases, which a wave's testing swells."""
    ratio_days: float = 4.0
    """The half-life of a day's weight in the ratio of deaths to cases."""
    case_spread: tuple[float, float, float] = (0.18, 0.8, 1.0)
    death_spread: tuple[float, float, float] = (0.15, 0.6, 2.0)
    """Of the log of a week's count: for the first week, its power of the horizon, and how much a
    growth rate that is far from zero adds."""
    tails: float = 4.0
    """The degrees of freedom of Student's t."""
    runs_rise_kept: float = 0.95
    runs_fastest: float = 0.12
    """Runs are held back less, since their own immunity ends a wave."""
    runs_weight: float = 0.4
    """Theirs in the blend with the curve carried on."""


TUNING = Tuning()
_GROWTH_KEPT, _WEEKDAY_WEEKS, _ROUNDS = 0.97, 8, 8
_OUTLIER = 3.0


def smooth(counts: pd.Series, tuning: Tuning = TUNING) -> np.ndarray:
    """Each day's expected count, without weekdays. Its log has a growth rate that drifts."""
    from scipy.linalg import solveh_banded

    known, seen, size = counts.notna().to_numpy(), counts.fillna(0).to_numpy(), len(counts)
    stencil = np.array([_GROWTH_KEPT, -1 - _GROWTH_KEPT, 1]) / tuning.drift
    bands = np.zeros((3, size))
    for low in range(3):
        for high in range(low, 3):
            bands[high - low, low : size - 2 + low] += stencil[low] * stencil[high]
    rough = counts.rolling(7, center=True, min_periods=1).mean().interpolate(limit_direction="both")
    level, weekday = np.log(rough.to_numpy() + 0.1), np.ones(size)
    for _ in range(_ROUNDS):
        mean = np.exp(level) * weekday
        error, variance = seen / mean - 1, 1 / mean + tuning.scatter**2
        weight = known / variance / np.maximum(np.abs(error) / variance**0.5 / _OUTLIER, 1) + 1e-6
        system = np.vstack([bands[0] + weight, bands[1:]])
        found = solveh_banded(system, weight * (level + error), lower=True)
        level = np.clip(found, np.maximum(level - 2, -7), level + 2)
        weekday = _weekdays(seen, np.exp(level) * known)
    return np.exp(level)


def _weekdays(seen: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Each day's factor, from the same weekday in the weeks round it."""
    weight = 1 / (1 + expected / 100)
    window = np.zeros(14 * _WEEKDAY_WEEKS + 1)
    window[::7] = 1

    def around(values: np.ndarray, days: np.ndarray) -> np.ndarray:
        return np.convolve(values, days)[len(days) // 2 :][: len(values)]

    factor = (around(seen * weight, window) + 50) / (around(expected * weight, window) + 50)
    week = np.lib.stride_tricks.sliding_window_view(factor, 7).mean(axis=1)
    return factor / np.pad(week, 3, "edge")


def delayed(daily: np.ndarray, mean: float, shape: float = 2.5) -> np.ndarray:
    """Along the last axis, after a gamma delay. Days before the first are taken to be like it."""
    from scipy.special import gammainc

    edges = np.arange(int(4 * mean) + 3).clip(min=0.5) - 0.5
    shares = np.diff(gammainc(shape, np.append(0, edges[1:] + 1e-9) * shape / mean))
    padded = np.concatenate([daily[..., :1].repeat(len(shares) - 1, -1), daily], -1)
    return np.apply_along_axis(np.convolve, -1, padded, shares / shares.sum(), "valid")


@dataclass(frozen=True)
class Trend:
    """The lead series, cases or else deaths, from the first report to `days` past today."""

    reports: Reports
    past: np.ndarray
    growth: float
    ahead: np.ndarray
    """The log of each coming day's count over today's."""
    tuning: Tuning

    @classmethod
    def of(cls, reports: Reports, days: int, tuning: Tuning = TUNING) -> "Trend":
        past = smooth(reports.counts[reports.lead], tuning)
        rates = np.diff(np.log(past))
        growth = rates[-1] + tuning.momentum * (rates[-1] - rates[-8])
        ahead = _fading(growth, tuning.fastest, tuning.rise_kept, tuning.fall_kept, days).cumsum()
        return cls(reports, past, float(rates[-1]), ahead, tuning)

    def growth_for_runs(self, days: int) -> np.ndarray:
        tuning = self.tuning
        return _fading(
            self.growth, tuning.runs_fastest, tuning.runs_rise_kept, tuning.fall_kept, days
        )

    def spread(self, target: str, weeks: np.ndarray) -> np.ndarray:
        """The scale of the error in the log of a week's expected count, so many weeks ahead."""
        is_lead = target == self.reports.lead
        first, power, swing = self.tuning.case_spread if is_lead else self.tuning.death_spread
        return first * weeks**power * (1 + swing * min(7 * abs(self.growth), 0.7))

    def expected(self, future: np.ndarray) -> dict[str, np.ndarray]:
        """Each series' daily counts, past and to come, for each row of the lead's future."""
        lead = np.hstack([np.broadcast_to(self.past, (len(future), len(self.past))), future])
        found = {self.reports.lead: lead}
        if len(self.reports.counts.columns) > 1:
            tuning, deaths = self.tuning, self.reports.counts["deaths"].to_numpy()
            follows = delayed(lead, tuning.death_lag) ** tuning.death_power
            weight = 0.5 ** (np.arange(len(deaths))[::-1] / tuning.ratio_days) * ~np.isnan(deaths)
            # Where deaths are few, older ones must count too.
            for _ in range(3):
                weight = weight if np.nansum(weight * deaths) > 15 else weight**0.5
            ratio = (np.nansum(weight * deaths) + 0.3) / (follows[0, : len(deaths)] @ weight)
            found["deaths"] = ratio * follows
        return found

    def quantiles(self) -> dict[str, np.ndarray]:
        """For each series, by week ahead and level."""
        days, found = len(self.ahead), {}
        for target, daily in self.expected(self.past[-1] * np.exp(self.ahead[None])).items():
            middle = by_week(daily[0, -days:])
            spread = self.spread(target, np.arange(1, len(middle) + 1))
            found[target] = quantiles_round(middle, spread, self.tuning.tails)
        return found


def _fading(
    growth: float, fastest: float, rise_kept: float, fall_kept: float, days: int
) -> np.ndarray:
    kept = rise_kept if growth > 0 else fall_kept
    return fastest * np.tanh(growth / fastest) * kept ** np.arange(1, days + 1)


def quantiles_round(middle: np.ndarray, spread: np.ndarray, tails: float) -> np.ndarray:
    """Of counts whose log mean has Student's t distribution, with the chance of counting added."""
    from scipy.special import stdtrit

    scale = np.sqrt(spread**2 + 1 / (middle + 1))
    logs = np.log(middle + 1)[:, None] + scale[:, None] * stdtrit(tails, LEVELS)
    return np.expm1(logs).clip(min=0)
