"""One scenario, run for every combination of some settings' values."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from covidabm.basics.settings import plain
from covidabm.experiments.comparison.timing import may_peak_later
from covidabm.experiments.estimates import MEASURES, REGIONAL_MEASURES, Estimate, estimate, figure
from covidabm.experiments.models import AnySource, model_of, scenario_for
from covidabm.experiments.points import Point, cells, points_of
from covidabm.experiments.saving import save_parts, save_summary, stack
from covidabm.files.folders import saving
from covidabm.files.output import StrPath, write_csv
from covidabm.results import Results
from covidabm.results.results import early_starts

if TYPE_CHECKING:
    from covidabm.viz.figures.compared_plots import SweepPlots


def plan_sweep(
    source: AnySource, values: Mapping[str, Iterable[Any]], changes: Mapping[str, Any]
) -> tuple[list[Point], list[Any]]:
    """Every combination of the values, and its checked scenario."""
    points, model = points_of(values, changes), model_of(source, changes)
    return points, [scenario_for(model, source, {**changes, **point}) for point in points]


def sweep_of(points: list[Point], results: list[Any]) -> "Sweep":
    return (Sweep if isinstance(results[0], Results) else RegionalSweep)(points, results)


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """The results of a sweep.

    Attributes
    ----------
    points : list of dict
        Each combination of the swept settings.
    results : list of Results
        The runs at each point.
    """

    points: list[Point]
    results: list[Results]
    _kind: ClassVar[str] = "city sweep"

    def __repr__(self) -> str:
        return self.describe()

    @property
    def measures(self) -> dict[str, str]:
        """The figures that `table` has, and their names in words."""
        return MEASURES

    @property
    def key(self) -> str:
        """How to read the table."""
        return "Means over the runs, ± their 95% intervals." if self._has_several_runs else ""

    @property
    def outcomes(self) -> pd.DataFrame:
        """A row for each point and run: the swept settings, then `Results.outcomes`."""
        return self._stacked("outcomes")

    @property
    def daily(self) -> pd.DataFrame:
        """Every point's daily table, after the swept settings."""
        return self._stacked("daily")

    @property
    def table(self) -> pd.DataFrame:
        """A row for each point: each measure's mean, and its 95% interval in `_low` and `_high`."""
        rows = []
        for point, results in zip(self.points, self.results, strict=True):
            row, outcomes = cells(point), results.outcomes
            for name in self.measures:
                mean, low, high = self._estimate(outcomes[name])
                row |= {name: mean, f"{name}_low": low, f"{name}_high": high}
            rows.append(row)
        return pd.DataFrame(rows)

    @property
    def caveats(self) -> list[str]:
        """What a reader must know before trusting the figures."""
        found = [caveat for results in self.results for caveat in results.caveats]
        if any(map(may_peak_later, self.results)):
            found.append("At some points, infections may peak after the last day. Run more days.")
        if any(len(results.about["runs"]) == 1 for results in self.results):
            found.append("With one run at a point, differences may be chance. Ask for more runs.")
        return list(dict.fromkeys(found))

    def readable(self) -> pd.DataFrame:
        """`table` as text: each mean, and half the width of its interval."""
        table = self.table
        shown = table[list(self.points[0])].astype(str)
        for name, heading in self.measures.items():
            if name in ("infected", "deaths") or table[name].any():
                rows = table[[name, f"{name}_low", f"{name}_high"]].itertuples(index=False)
                shown[heading] = [self._cell(Estimate(*row)) for row in rows]
        return shown

    def describe(self) -> str:
        """The table, for a terminal."""
        lines = [*early_starts(self.results), self.readable().to_string(index=False), self.key]
        return "\n".join(lines).rstrip("\n")

    @property
    def plot(self) -> "SweepPlots":
        """`plot()` draws the measures at each point, and `plot.deaths()` a curve for each."""
        from covidabm.viz.figures.compared_plots import SweepPlots

        return SweepPlots(self)

    def save(self, folder: StrPath, overwrite: bool = False, report: bool = True) -> None:
        """Write `sweep.csv`, `outcomes.csv`, `daily.csv`, each point's results, and a report."""
        names = [" ".join(map(str, cells(point).values())) for point in self.points]
        with saving(folder, overwrite) as draft:
            write_csv(self.table, draft / "sweep.csv")
            write_csv(self.outcomes, draft / "outcomes.csv")
            write_csv(self.daily, draft / "daily.csv")
            save_parts(draft / "points", zip(names, self.results, strict=True))
            points = [
                {"settings": plain(point), "headline": results.summary["headline"]}
                for point, results in zip(self.points, self.results, strict=True)
            ]
            save_summary(draft, self._kind, {"points": points})
            if report:
                from covidabm.viz.reports.comparison import write_sweep_report

                write_sweep_report(self, draft)

    @property
    def _has_several_runs(self) -> bool:
        return any(len(results.about["runs"]) > 1 for results in self.results)

    def _estimate(self, runs: pd.Series) -> Estimate:
        return estimate(runs)

    def _cell(self, value: Estimate) -> str:
        half = value.high - value.mean
        return figure(value.mean) + (f" ± {figure(half)}" if half > 1e-6 else "")

    def _stacked(self, name: str) -> pd.DataFrame:
        tables = [getattr(results, name) for results in self.results]
        return stack(tables, [cells(point) for point in self.points])


class RegionalSweep(Sweep):
    """A sweep of a model without chance. Only a scenario's `ranges` give a spread."""

    results: list[Any]
    _kind = "regional sweep"

    @property
    def measures(self) -> dict[str, str]:
        figures = self.results[0].summary["headline"]
        return {name: words for name, words in REGIONAL_MEASURES.items() if name in figures}

    @property
    def key(self) -> str:
        spread = "In brackets: 95% of the runs over the ranges."
        return spread if self._has_several_runs else "The model has no chance: each is one run."

    @property
    def caveats(self) -> list[str]:
        found = [caution for results in self.results for caution in results.cautions()]
        if self.table["peak_day"].isna().any():
            found.append("With no peak day, peaks are only the highest figures within the run.")
        return list(dict.fromkeys(found))

    def _estimate(self, runs: pd.Series) -> Estimate:
        from covidabm.regional.results import BAND

        # A run with no peak day would leave the others' quantiles looking earlier than they are.
        low, high = np.quantile(runs, BAND) if len(runs) > 1 else (math.nan, math.nan)
        return Estimate(runs.iloc[0], low, high)

    def _cell(self, value: Estimate) -> str:
        own = "none" if math.isnan(value.mean) else figure(value.mean)
        has_spread = value.high > value.low
        return f"{own} ({figure(value.low)} to {figure(value.high)})" if has_spread else own
