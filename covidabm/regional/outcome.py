"""What a regional model hands over: arrays by day and group, before they become tables."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from covidabm.regional.scenario import Floats

RUNNING_TOTALS = {
    "new_infections": "cumulative_infections",
    "new_positives": "cumulative_positives",
}
_INFECTED = ("exposed", "infective", "symptomatic", "hospitalised", "critical", "recovered", "dead")


@dataclass(frozen=True)
class Outcome:
    groups: pd.DataFrame
    """A row for each city, local body or age band, with its `population`."""
    keys: tuple[str, ...]
    """The columns of `groups` that identify a row."""
    series: dict[str, Floats]
    """People, by day and group. `new_infections` has the seeds on day 0."""
    illustrative: tuple[str, ...]
    """The inputs that are built-in stand-ins for real data."""
    facts: dict[str, float]
    """Figures about the input and the method, for the summary."""
    policy_periods: list[dict[str, Any]]
    """The first and last day of each policy's spells in force."""
    overall: dict[str, Floats] = field(default_factory=dict)
    """Daily figures that are not sums over the groups."""

    @property
    def infectious(self) -> Floats:
        """People who can pass the infection on, by day and group."""
        return self.series["infective"] + self.series.get("symptomatic", 0)

    def final_split(self) -> tuple[Floats, Floats]:
        """The people in each group on the last day who have been infected, and who have not."""
        infected = np.sum([self.series[name][-1] for name in _INFECTED if name in self.series], 0)
        return infected, self.series["susceptible"][-1]

    def peak_days(self) -> Floats:
        """Each group's day of most infectious people: NaN if none are, or the last day is."""
        infectious = self.infectious
        day = infectious.argmax(axis=0)
        return np.where((infectious.max(axis=0) > 0) & (day < len(infectious) - 1), day, np.nan)
