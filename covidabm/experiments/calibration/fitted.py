"""What a fit found, and how far to trust it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

import pandas as pd

from covidabm.experiments.calibration.common import save_summary
from covidabm.experiments.calibration.unknowns import Unknown
from covidabm.experiments.calibration.weeks import score_held_out
from covidabm.files.folders import saving
from covidabm.files.output import StrPath, write_csv

if TYPE_CHECKING:
    from covidabm.experiments.calibration.posterior import Posterior
    from covidabm.viz.figures.style import Picture

# An interval that keeps more of the range than this has learnt little from the data.
_UNIDENTIFIED = 0.7
_TRADING_OFF = 0.8
_POOR_FIT = 0.15
_FEWEST_POINTS = 30


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The outcome of `fit`.

    Attributes
    ----------
    scenario : Scenario, or a regional model's
        The scenario given, with the estimates.
    values : dict
        The estimate of each dotted key.
    estimates : DataFrame
        For each `setting`: its `estimate`, a 95% interval from `low` to `high`, and a `verdict`.
    weeks : DataFrame
        For each `series` and week: the `observed` count; the median (`model`) and the 5% and 95%
        points (`low`, `high`) of runs at settings that the data allow; and, if it is `held_out`,
        the naive forecasts `same_again` and `same_growth`.
    trials : DataFrame
        Each trial's settings, and the root mean square `error` of its log weekly counts.
    scale : float
        What the replica's counts were multiplied by.
    warnings : list of str
    """

    scenario: Any
    values: dict[str, Any]
    estimates: pd.DataFrame
    weeks: pd.DataFrame
    trials: pd.DataFrame
    scale: float
    warnings: list[str]
    _seed: int
    _scale_note: str
    _unknowns: Sequence[Unknown]
    _posterior: "Posterior"

    def __repr__(self) -> str:
        return self.describe()

    @property
    def held_out(self) -> pd.DataFrame:
        """Mean absolute errors on the held-out weeks: the model's and the naive forecasts'."""
        return score_held_out(self.weeks)

    @property
    def _title(self) -> str:
        seen = self.weeks[~self.weeks["held_out"]]
        return (
            f"Fitted to {seen['week_ending'].nunique()} weeks of "
            f"{' and '.join(seen['series'].unique())}, up to {seen['week_ending'].max():%Y-%m-%d}."
        )

    @property
    def _findings(self) -> list[str]:
        lines = [
            f"{row['setting']} = {_short(row['estimate'])} (95% interval {_short(row['low'])} to "
            f"{_short(row['high'])}): {row['verdict']}."
            for row in self.estimates.to_dict("records")
        ]
        for row in self.held_out.to_dict("records"):
            beaten = sum(row["model"] < row[name] for name in ("same_again", "same_growth"))
            lines.append(
                f"Held-out {row['series']}, {row['weeks']} weeks: off by {row['model']:,.1f} a "
                f"week. That beats {('neither', 'one', 'both')[beaten]} of the naive forecasts: "
                f"the last week again ({row['same_again']:,.1f}) and its growth carried on "
                f"({row['same_growth']:,.1f})."
            )
        if not self.weeks["held_out"].any():
            lines.append("No weeks were held out, so this says nothing about forecasts.")
        return lines

    def describe(self) -> str:
        """The estimates and the held-out scores, in a few lines."""
        return "\n  ".join([self._title, *self._findings, self._scale_note])

    def plot(self) -> "Picture":
        """Draw the weekly counts, and the values of each setting that the data allow."""
        from covidabm.viz.figures.fit import plot_fit

        return plot_fit(self)

    def save(self, folder: StrPath, overwrite: bool = False, report: bool = True) -> None:
        """Write `scenario.toml`, `weeks.csv`, `trials.csv`, `summary.json`, a plot and a page."""
        with saving(folder, overwrite) as draft:
            write_csv(self.weeks, draft / "weeks.csv")
            write_csv(self.trials, draft / "trials.csv")
            figures = {
                "estimates": self.estimates.to_dict("records"),
                "bounds": {u.key: [u.value(0), u.value(1)] for u in self._unknowns},
                "held_out": self.held_out.to_dict("records"),
                "scale": self.scale,
                "seed": self._seed,
                "warnings": self.warnings,
            }
            save_summary(draft, "fit", figures)
            (draft / "scenario.toml").write_text(self.scenario.to_toml(), encoding="utf-8")
            if report:
                from covidabm.viz.reports.fit import write_report

                write_report(self, draft)


def _short(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) and abs(value) < 1000 else str(value)


def estimates_table(posterior: "Posterior", unknowns: Sequence[Unknown]) -> pd.DataFrame:
    rows = []
    for column, unknown in enumerate(unknowns):
        low, high = posterior.interval(column)
        if high - low > _UNIDENTIFIED:
            verdict = "not identified"
        elif low == 0 or high == 1:
            verdict = f"reaches the {'lower' if low == 0 else 'upper'} bound"
        else:
            verdict = "identified"
        values = map(unknown.value, (posterior.estimate[column], low, high))
        rows.append([unknown.key, *values, verdict])
    return pd.DataFrame(
        rows, columns=["setting", "estimate", "low", "high", "verdict"], dtype=object
    )


def posterior_warnings(posterior: "Posterior", unknowns: Sequence[Unknown]) -> list[str]:
    found = []
    if posterior.model_error > _POOR_FIT:
        factor = math.exp(posterior.model_error)
        found.append(
            "No settings within the bounds fit the data to within the noise between runs: weekly "
            f"counts are typically off by a further factor of {factor:.1f}. "
            "The intervals are widened for this, but the estimates may be making up for "
            "something else that is wrong."
        )
    correlations = posterior.correlations()
    for (i, one), (j, other) in combinations(enumerate(unknowns), 2):
        if abs(correlations[i, j]) > _TRADING_OFF:
            found.append(
                f"{one.key} and {other.key} trade off (correlation {correlations[i, j]:+.2f}): "
                "the data pin down a mix of the two better than either."
            )
    if posterior.effective_points < _FEWEST_POINTS:
        found.append("The intervals are rough. Fit fewer settings at once, or narrow the bounds.")
    return found
