"""What a calibration found."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from covidabm.experiments.calibration.common import save_summary
from covidabm.experiments.calibration.measuring import GROUPS, Measurement
from covidabm.experiments.calibration.target import Target
from covidabm.files.folders import saving
from covidabm.files.output import StrPath, write_csv
from covidabm.scenarios.scenario import Scenario

if TYPE_CHECKING:
    from covidabm.viz.figures.style import Picture


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """The outcome of `calibrate`.

    Attributes
    ----------
    converged : bool
        Whether the slope and the shares came within the tolerance. If not, the other attributes
        describe the closest step.
    scenario : Scenario
        The scenario given, policies and all, with the rates and the start date.
    rates : dict
        β per day, by space.
    steps : DataFrame
        A row for each step: its rates, slope, shares, and the largest `miss` among them.
    warnings : list of str
    """

    converged: bool
    scenario: Scenario
    rates: dict[str, float]
    steps: pd.DataFrame
    warnings: list[str]
    _best: int
    _target: Target
    _span: tuple[float, float]
    _seen: Measurement
    _trial: Scenario
    _totals: pd.DataFrame | None
    _tolerance: float

    def __repr__(self) -> str:
        return self.describe()

    @property
    def start(self) -> dt.date:
        """The date of day 0."""
        return self.scenario.start

    @property
    def slope(self) -> float:
        """The simulated growth of log cumulative deaths, per day."""
        return self._seen.slope

    @property
    def target_slope(self) -> float:
        return self._target.slope

    @property
    def shares(self) -> dict[str, float]:
        """The share of infections at `home`, at `work` or school, and in the `community`."""
        return dict(zip(GROUPS, self._seen.shares.tolist(), strict=True))

    @property
    def _verdict(self) -> str:
        steps = f"{len(self.steps)} step{'s' * (len(self.steps) > 1)}"
        if self.converged:
            return f"Calibrated to within {self._tolerance:g} in {steps}."
        miss = self.steps["miss"].iloc[self._best]
        if math.isnan(miss):
            reason = f"Deaths never reached {self._span[1]:.0f}."
        elif miss <= self._tolerance:
            reason = "The closest step ended before its epidemic did."
        else:
            reason = f"The closest, step {self._best + 1}, was off by {miss:.3f}."
        return f"Not calibrated to within {self._tolerance:g} in {steps}. {reason}"

    @property
    def _figures(self) -> dict[str, str]:
        target, error = self._target, self._seen.slope_error
        aim = f"{target.slope:.4f} a day"
        if target.window is not None:
            first, last = target.window.index[[0, -1]]
            aim += f"; {target.low:,.0f} deaths on {first:%Y-%m-%d}, "
            aim += f"{target.high:,.0f} on {last:%Y-%m-%d}"
        slope = "not measured" if math.isnan(self.slope) else f"{self.slope:.4f} a day"
        crowding = self.rates["neighbourhood"] > 0
        return {
            "Target slope": aim,
            "Simulated slope": slope
            + ("" if math.isnan(error) else f", standard error {error:.4f}"),
            "Shares": ", ".join(f"{name} {share:.3f}" for name, share in self.shares.items()),
            "Rates": ", ".join(f"{name} {rate:g}" for name, rate in self.rates.items() if rate),
            "Start": f"{self.start}" + ("" if target.window is not None else ", as it was"),
            "Replica": f"{self._trial.population:,} people"
            + (
                ", standing for the city"
                if self._trial.scale == "city"
                else "; neighbourhoods make growth differ at other sizes" * bool(crowding)
            ),
        }

    def describe(self) -> str:
        """The main figures, in a few lines."""
        return "\n".join([self._verdict, *(f"  {k:<17}{v}" for k, v in self._figures.items())])

    def plot(self) -> "Picture":
        """Draw the simulated deaths against the target, and the progress of the search."""
        from covidabm.viz.figures.calibration import plot_calibration

        return plot_calibration(self)

    def save(self, folder: StrPath, overwrite: bool = False, report: bool = True) -> None:
        """Write `steps.csv`, `summary.json`, a plot and a page; if converged, `scenario.toml`."""
        with saving(folder, overwrite) as draft:
            write_csv(self.steps, draft / "steps.csv")
            figures = {
                "converged": self.converged,
                "rates": self.rates,
                "start": self.start,
                "target_slope": self.target_slope,
                "slope": None if math.isnan(self.slope) else self.slope,
                "shares": self.shares,
                "deaths": self._span,
                "tolerance": self._tolerance,
                **{name: getattr(self._trial, name) for name in ("population", "runs", "seed")},
                "warnings": self.warnings,
            }
            save_summary(draft, "calibration", figures)
            if self.converged:
                (draft / "scenario.toml").write_text(self.scenario.to_toml(), encoding="utf-8")
            if report:
                from covidabm.viz.reports.calibration import write_report

                write_report(self, draft)
