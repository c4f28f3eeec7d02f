"""A comparison of plans from today, whose intervals hold the doubt about where the city stands."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from covidabm.experiments.comparison.comparison import Comparison
from covidabm.experiments.comparison.differences import HIGHER, LOWER, NOISE, paired_table
from covidabm.experiments.estimates import PEAK_DAY
from covidabm.results.growth import default_rates_note

REPEATS = 3
"""Runs from each state of today. They tell a replica's chance from doubt about that state."""
_ENDS, _POINTS = (0.025, 0.975), (np.arange(200) + 0.5) / 200


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonFromToday(Comparison):
    """Day 0 is the forecast's date, and every count is from then on, reported or not."""

    doubts: tuple[str, ...] = ()

    @cached_property
    def table(self) -> pd.DataFrame:
        """As for any comparison, but `low` and `high` bound the difference in this one city."""
        outcomes = {name: each.outcomes for name, each in self.results.items()}
        table = paired_table(outcomes)
        for row in table.index[table["verdict"].isin([LOWER, HIGHER, NOISE])]:
            name, measure = table["scenario"][row], table["measure"][row]
            own, base = (outcomes[k][measure].to_numpy(float) for k in (name, self.baseline))
            in_proportion = measure != PEAK_DAY and min(own.min(), base.min()) > 0
            low, high = _interval(own, base, in_proportion)
            if measure == "infected":  # The tails of a few runs can pass the whole city.
                people = self.results[name].about["city"]["population"]
                low, high = max(low, -people), min(high, people)
            verdict = LOWER if high < 0 else HIGHER if low > 0 else NOISE
            table.loc[row, ["low", "high", "verdict"]] = low, high, verdict
        return table

    @property
    def caveats(self) -> list[str]:
        of_no_city = default_rates_note(self.results[self.baseline].about["scenario"])
        return [
            *self.doubts,
            "A plan's effect is the model's, and no backtest has tested it. A measure that is "
            "already in force must be in the forecast's scenario, or it is counted as a new gain.",
            *(text for text in super().caveats if text != of_no_city),
        ]

    @property
    def key(self) -> str:
        return (
            f"{super().key} Counts are from today, reported or not, and the intervals include "
            "doubt about today's state."
        )

    @property
    def _for_summary(self) -> dict[str, Any]:
        return {"from_today": {"doubts": list(self.doubts)}}

    @property
    def _for_report(self) -> dict[str, Any]:
        assumptions = {
            "Pairing": f"Each plan is run {REPEATS} times from each of the forecast's states of "
            "today, with the same chance and the same drift in transmission.",
            "Intervals": "95%. They cover doubt about today's state and about the drift, and not "
            "about how well a policy works.",
        }
        return {"assumptions": assumptions, "command": "", "files": {}}


def _interval(own: np.ndarray, base: np.ndarray, in_proportion: bool) -> np.ndarray:
    if not in_proportion:
        return np.quantile(_for_one_city(own - base), _ENDS)
    # A city with twice the infections gains twice as much, so doubt about the size is no doubt
    # about the sign.
    change = np.expm1(_for_one_city(np.log(own / base)))
    return np.quantile(np.outer(np.exp(_for_one_city(np.log(base))), change), _ENDS)


def _for_one_city(values: np.ndarray) -> np.ndarray:
    """Equally likely values: the spread between states, less a replica's own chance."""
    from scipy.special import stdtrit

    by_state = values.reshape(-1, REPEATS)
    count, of_means = len(by_state), by_state.mean(axis=1).var(ddof=1)
    between = max(of_means - by_state.var(axis=1, ddof=1).mean() / REPEATS, 0)
    return values.mean() + np.sqrt(between + of_means / count) * stdtrit(count - 1, _POINTS)
