"""Whether a scenario delays the epidemic, which its totals do not show."""

import pandas as pd

from covidabm.experiments.comparison.differences import HIGHER, LOWER, UNKNOWN
from covidabm.experiments.estimates import PEAK_DAY, figure
from covidabm.results import Results

_DAYS_TO_TELL = 7


def may_peak_later(results: Results) -> bool:
    """Whether in any run the most infections so far came in its last week."""
    peaks = results.outcomes[PEAK_DAY]
    return bool(peaks.max() > max(results.daily["day"].max() - _DAYS_TO_TELL, 0))


def shifts(table: pd.DataFrame, results: dict[str, Results]) -> dict[str, str]:
    """A sentence for each scenario whose peak is known to come at another time."""
    baseline, found = next(iter(results)), {}
    for row in table[table["measure"] == PEAK_DAY].to_dict("records"):
        later = row["difference"] > 0
        first, second = (baseline, row["scenario"])[:: 1 if later else -1]
        moved = row["verdict"] in (LOWER, HIGHER, UNKNOWN)
        if moved and not may_peak_later(results[first]):
            days = figure(abs(row["difference"]))
            least = "at least " * may_peak_later(results[second])
            found[row["scenario"]] = (
                f"New infections peak {least}{days} day{'s' * (days != '1')} "
                f"{'later' if later else 'earlier'} than in {baseline}."
            )
    return found
