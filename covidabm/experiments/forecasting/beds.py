"""Bringing the runs' patients to the numbers that hospitals have lately reported."""

import numpy as np
import pandas as pd

from covidabm.experiments.forecasting.cleaning import STALE_DAYS
from covidabm.experiments.forecasting.steering import AT
from covidabm.observed.headings import OCCUPANCY

_DAYS_COMPARED = 7


def reported_lately(occupancy: pd.DataFrame) -> pd.DataFrame:
    """The last days, of those kinds that have a report in them."""
    return occupancy.tail(STALE_DAYS).dropna(axis=1, how="all")


def reported_factors(occupancy: pd.DataFrame, runs: np.ndarray) -> dict[str, np.ndarray]:
    """A column of factors for each kind that is reported. Both end today; `runs` is by run, day
    and field."""
    found = {}
    for name, reported in reported_lately(occupancy).items():
        lately = reported.to_numpy()
        days = np.flatnonzero(~np.isnan(lately))[-_DAYS_COMPARED:]
        own = runs[:, days - STALE_DAYS, AT[str(name)]]
        found[str(name)] = (lately[days].sum() + 1) / (own.sum(axis=1, keepdims=True) + 1)
    return found


def for_both_kinds(factors: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A kind that is not reported goes with the other, or ICUs could outnumber all beds."""
    return {name: each for each in factors.values() for name in OCCUPANCY} | factors


def with_patients_scaled(table: pd.DataFrame, factors: dict[str, np.ndarray]) -> pd.DataFrame:
    """A table of one run's results, whose `hospitalised` leaves out the ICUs."""
    if not factors:
        return table
    in_all = (table["hospitalised"] + table["critical"]) * factors["hospital_occupied"].item()
    critical = table["critical"] * factors["icu_occupied"].item()
    return table.assign(hospitalised=(in_all - critical).clip(lower=0), critical=critical)
