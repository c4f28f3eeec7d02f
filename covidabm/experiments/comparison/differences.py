"""Paired differences, and whether they stand out from chance."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from covidabm.experiments.estimates import MEASURES, PEAK_DAY, estimate

LOWER, HIGHER, NOISE, SAME, UNKNOWN = "lower", "higher", "within noise", "same", "one run"
_COUNTS = ("infected", "reinfections", "deaths", "peak_beds", "peak_icu", PEAK_DAY)
# Six runs that all fall on one side are the fewest that pass a sign test at 5%.
_FEWEST_THAT_CONVINCE = 6


def paired_table(outcomes: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each scenario and measure. The first scenario is the baseline."""
    baseline = next(iter(outcomes.values()))
    rows = []
    for name, own in outcomes.items():
        for measure in MEASURES:
            row = {"scenario": name, "measure": measure, "mean": own[measure].mean()}
            if own is baseline:
                rows.append(
                    row | {"difference": 0.0, "low": 0.0, "high": 0.0, "verdict": "baseline"}
                )
            else:
                differences = own[measure].to_numpy(float) - baseline[measure].to_numpy(float)
                rows.append(row | paired(differences, is_count=measure in _COUNTS))
    return pd.DataFrame(rows)


def paired(differences: np.ndarray, is_count: bool) -> dict[str, float | str]:
    """The mean difference, its 95% interval and a verdict."""
    mean, low, high = estimate(differences)
    if not differences.any():
        verdict = SAME
    elif len(differences) == 1:
        verdict = UNKNOWN
    elif is_count and low == high and len(differences) < _FEWEST_THAT_CONVINCE:
        # A few small counts can agree by luck, and would give an interval of no width.
        verdict, low, high = NOISE, math.nan, math.nan
    else:
        verdict = LOWER if high < 0 else HIGHER if low > 0 else NOISE
    return {"difference": mean, "low": low, "high": high, "verdict": verdict}
