"""One scenario, run for every combination of some settings' values."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.basics.settings import plain
from covidabm.experiments.comparison.timing import may_peak_later
from covidabm.experiments.estimates import MEASURES, estimate, figure
from covidabm.experiments.saving import save_parts, save_summary, stack
from covidabm.files.folders import saving
from covidabm.files.output import StrPath, write_csv
from covidabm.results import Results
from covidabm.scenarios.scenario import Scenario
from covidabm.scenarios.variants import Source, variant

if TYPE_CHECKING:
    from covidabm.viz.figures.compared_plots import SweepPlots

MAX_POINTS = 10_000

Point = dict[str, Any]


def plan_sweep(
    source: Source, values: Mapping[str, Iterable[Any]], changes: Mapping[str, Any]
) -> tuple[list[Point], list[Scenario]]:
    """Every combination of the values, and its checked scenario."""
    if not isinstance(values, Mapping) or not values:
        raise InputError("Give the settings to sweep, as in {'transmission.school': [1, 2]}.")
    lists = {}
    for key, given in values.items():
        listed = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        lists[key] = list(given) if listed else []
        if not lists[key]:
            raise InputError(f"Give a list of values to sweep for {key}, not {given!r}.")
        if key in changes:
            raise InputError(f"{key} is both set and swept. Leave one out.")
    if (count := math.prod(map(len, lists.values()))) > MAX_POINTS:
        raise InputError(f"That is {count:,} combinations, and the limit is {MAX_POINTS:,}.")
    points = [dict(zip(lists, each, strict=True)) for each in itertools.product(*lists.values())]
    return points, [variant(source, {**changes, **point}) for point in points]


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

    def __repr__(self) -> str:
        return self.describe()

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
            row, outcomes = _cells(point), results.outcomes
            for name in MEASURES:
                mean, low, high = estimate(outcomes[name])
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
        for name, heading in MEASURES.items():
            if name in ("infected", "deaths") or table[name].any():
                halves = table[f"{name}_high"] - table[name]
                shown[heading] = [
                    figure(mean) + (f" ± {figure(half)}" if half > 1e-6 else "")
                    for mean, half in zip(table[name], halves, strict=True)
                ]
        return shown

    def describe(self) -> str:
        """The table, for a terminal."""
        several = any(len(results.about["runs"]) > 1 for results in self.results)
        key = "\nMeans over the runs, ± their 95% intervals." if several else ""
        return self.readable().to_string(index=False) + key

    @property
    def plot(self) -> "SweepPlots":
        """`plot()` draws the measures at each point, and `plot.deaths()` a curve for each."""
        from covidabm.viz.figures.compared_plots import SweepPlots

        return SweepPlots(self)

    def save(self, folder: StrPath, overwrite: bool = False, report: bool = True) -> None:
        """Write `sweep.csv`, `outcomes.csv`, `daily.csv`, each point's results, and a report."""
        names = [" ".join(map(str, _cells(point).values())) for point in self.points]
        with saving(folder, overwrite) as draft:
            write_csv(self.table, draft / "sweep.csv")
            write_csv(self.outcomes, draft / "outcomes.csv")
            write_csv(self.daily, draft / "daily.csv")
            save_parts(draft / "points", zip(names, self.results, strict=True))
            points = [
                {"settings": plain(point), "headline": results.summary["headline"]}
                for point, results in zip(self.points, self.results, strict=True)
            ]
            save_summary(draft, "sweep", {"points": points})
            if report:
                from covidabm.viz.reports.comparison import write_sweep_report

                write_sweep_report(self, draft)

    def _stacked(self, name: str) -> pd.DataFrame:
        tables = [getattr(results, name) for results in self.results]
        return stack(tables, [_cells(point) for point in self.points])


def _cells(point: Point) -> Point:
    """A point with each value fit for one cell of a table."""
    values = {key: plain(value) for key, value in point.items()}
    return {key: str(v) if isinstance(v, list | dict) else v for key, v in values.items()}
