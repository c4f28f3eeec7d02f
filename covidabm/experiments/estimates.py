"""Means over runs, with their 95% intervals."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

PEAK_DAY = "peak_infections_day"
MEASURES = {
    "infected": "People infected",
    "reinfections": "Reinfections",
    "deaths": "Deaths",
    "peak_beds": "Peak hospital beds",
    "peak_icu": "Peak ICU beds",
    PEAK_DAY: "Peak day of infections",
    "work_days_lost": "Work days lost",
    "school_days_lost": "School days lost",
    "quarantine_days": "Days in quarantine",
}
"""The columns of `Results.outcomes` that experiments report, and their names in words."""
REGIONAL_MEASURES = {
    "infected": "People infected",
    "positives": "Reported cases",
    "deaths": "Deaths",
    "peak_infectious": "Most infectious at once",
    "peak_day": "Day of the peak",
    "peak_beds": "Peak hospital beds",
    "peak_icu": "Peak ICU beds",
}
"""Those of a regional model, as far as it has them."""


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float


def estimate(values: ArrayLike) -> Estimate:
    """The mean and its 95% interval, by Student's t. One value gives no interval: NaN."""
    from scipy.special import stdtrit

    sample = np.asarray(values, float)
    mean, count = float(sample.mean()), len(sample)
    if count < 2:
        return Estimate(mean, math.nan, math.nan)
    half = float(stdtrit(count - 1, 0.975) * sample.std(ddof=1)) / math.sqrt(count)
    return Estimate(mean, mean - half, mean + half)


def figure(value: float, signed: bool = False) -> str:
    """12,300, or 4.2 where a tenth matters."""
    digits = 0 if abs(value) >= 100 or value % 1 == 0 else 1 if abs(value) >= 0.1 else 2
    return f"{value:{'+' if signed and value else ''}z,.{digits}f}"
