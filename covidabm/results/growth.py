"""How fast an epidemic begins, and what to say of rates that were fitted to no city."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from covidabm.agents.disease import Disease
from covidabm.basics.settings import plain
from covidabm.spaces.rates import Transmission

_SETTLING_DAYS = 3
"""The first days show how the first infections were placed, rather than the rates."""
_MOST_INFECTED = 0.05
_FEWEST_DAYS, _FEWEST_INFECTIONS = 8, 500
_RATES = ("household", "school", "workplace", "community")
_MORE = {"space", "variant", "immunity", "seasonality"}


class Growth(NamedTuple):
    r0: float
    doubling_days: float

    def __str__(self) -> str:
        return f"R0 about {roughly(self.r0)}, doubling about every {self.doubling}"

    @property
    def doubling(self) -> str:
        days = roughly(self.doubling_days)
        return f"{days} day{'s' * (days != '1')}"


def roughly(value: float) -> str:
    """One run gives these figures to about a tenth of their size."""
    return f"{round(value, int(value < 2.5)):g}"


def early_growth(
    daily: pd.DataFrame, population: int, policy_from: float = math.inf
) -> Growth | None:
    """The growth before any policy or import, and until 5% are infected, pooled over the runs.

    R0 is the instantaneous R of those days. None if they are too few, or do not see a doubling.
    """
    day = daily["day"]
    over = (daily["cumulative_infections"] > _MOST_INFECTED * population) | (day >= policy_from)
    over |= (daily["new_seeds"] > 0) & (day > 0)
    early = daily[(day > _SETTLING_DAYS) & (day < day.where(over, math.inf).min())]
    counts = early.groupby("day")["new_infections"].sum()
    if len(counts) < _FEWEST_DAYS or counts.sum() < _FEWEST_INFECTIONS:
        return None
    # Weighted, since the logarithm of a count has a variance of one over the count.
    slope = np.polyfit(counts.index, np.log(counts + 0.5), 1, w=np.sqrt(counts + 0.5))[0]
    if slope * len(counts) < math.log(2):
        return None
    infectiousness = (early["new_infections"] / early["r_effective"]).sum()
    return Growth(float(counts.sum() / infectiousness), float(math.log(2) / slope))


def default_rates_note(scenario: dict[str, Any]) -> str:
    """The caveat for a scenario's table that keeps any of the default rates, or else nothing."""
    rates, usual = scenario["transmission"], Transmission().to_table()
    kept = [name for name in _RATES if rates[name] == usual[name]]
    if not kept or "r0" in rates:
        return ""
    subject = "The" if len(kept) == len(_RATES) else "Some of the"
    note = (
        f"{subject} transmission rates are the defaults, which belong to no city: calibrate them "
        "before you rely on a date or a peak."
    )
    given = [rates, scenario["disease"], scenario.get("age_mixing") or {}]
    if plain(given) == plain([usual, Disease().to_table(), {}]) and not _MORE & scenario.keys():
        note += (
            " In Bengaluru with no policies, they give an R0 of 5 to 6, and infections double "
            "about every 3 days."
        )
    return note
