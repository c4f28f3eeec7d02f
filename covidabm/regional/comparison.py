"""Regional scenarios side by side. The models are deterministic, so differences are exact."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from covidabm.basics.errors import warn
from covidabm.files.folders import saving
from covidabm.files.output import StrPath, write_csv, write_summary
from covidabm.regional.results import RegionalResults
from covidabm.regional.running import Source, resolve
from covidabm.scenarios.sharing import split_changes

if TYPE_CHECKING:
    from covidabm.viz.figures.compared_plots import RegionalComparisonPlots

_HEADINGS = {
    "infected": "infected",
    "peak_infectious": "peak infectious",
    "peak_day": "peak day",
    "deaths": "deaths",
    "peak_beds": "peak beds",
    "peak_icu": "peak ICU",
}

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class RegionalComparison:
    """Several runs of one regional model.

    Attributes
    ----------
    results
        Each scenario's results, by name. The first is the baseline.
    table
        A row for each scenario: each headline figure, and its `_difference` from the baseline.
    """

    results: dict[str, RegionalResults]
    table: pd.DataFrame

    @classmethod
    def of(cls, results: dict[str, RegionalResults]) -> Self:
        """Set each of `results` beside the first."""
        if len({round(each.summary["population"]) for each in results.values()}) > 1:
            warn("The scenarios have different populations, so their counts are not like for like.")
        figures = pd.DataFrame([each.summary["headline"] for each in results.values()], dtype=float)
        table = pd.DataFrame({"scenario": list(results)})
        for name, column in figures.items():
            table[name], table[f"{name}_difference"] = column, column - column.iloc[0]
        return cls(results, table)

    def readable(self) -> pd.DataFrame:
        """The main figures as text, each with its difference from the baseline."""
        shown = self.table[["scenario"]].copy()
        for column, heading in _HEADINGS.items():
            if column in self.table and self.table[column].notna().any():
                pairs = zip(self.table[column], self.table[f"{column}_difference"], strict=True)
                shown[heading] = [_cell(*pair, row == 0) for row, pair in enumerate(pairs)]
        return shown

    def notes(self) -> list[str]:
        lines = [f"In brackets: the difference from {next(iter(self.results))}."]
        if self.table["peak_day"].isna().any():
            lines.append("With no peak day, peaks are only the highest figures within the run.")
        cautions = [line for results in self.results.values() for line in results.cautions()]
        return [*lines, *dict.fromkeys(cautions)]

    def describe(self) -> str:
        """The table and its notes, for a terminal."""
        return "\n".join([self.readable().to_string(index=False), *self.notes()])

    @property
    def plot(self) -> "RegionalComparisonPlots":
        """`plot()` draws an overview, and `plot.cases()` and so on one curve of each scenario."""
        from covidabm.viz.figures.compared_plots import RegionalComparisonPlots

        return RegionalComparisonPlots(self.results)

    def save(self, folder: StrPath, overwrite: bool = False, report: bool = True) -> None:
        """Write comparison.csv, daily.csv, summary.json and, with `report`, the report."""
        daily = pd.concat({name: each.daily for name, each in self.results.items()})
        summaries = {name: each.summary for name, each in self.results.items()}
        with saving(folder, overwrite) as draft:
            write_csv(self.table, draft / "comparison.csv")
            write_csv(daily.reset_index(0, names=["scenario", "row"]), draft / "daily.csv")
            summary = {"format": FORMAT_VERSION, "scenarios": summaries}
            write_summary(draft, summary, allow_nan=False)
            if report:
                from covidabm.viz.reports.regional import write_comparison_report

                write_comparison_report(self, draft)


def _cell(value: float, difference: float, is_baseline: bool) -> str:
    if pd.isna(value):
        return "none"
    return f"{value:,.0f}" + (
        "" if is_baseline or pd.isna(difference) else f" ({difference:+z,.0f})"
    )


def compare(
    scenarios: Iterable[Source], overrides: Mapping[str, Any] | None = None
) -> RegionalComparison:
    """Run scenarios of one regional model over the same dates, and set each beside the first.

    Parameters
    ----------
    scenarios
        Two or more built-in names, TOML files or scenario objects.
    overrides
        Settings to change in all of them, by dotted key. A policy's change in those that have it.
    """
    # The released name of what `covidabm.compare` does for every model.
    from covidabm.experiments.running import compare as of_any_model

    of_policies, of_all = split_changes(overrides or {}, ("policy.",))
    sources = [scenarios] if isinstance(scenarios, str) else list(scenarios)
    return of_any_model([resolve(each, of_all) for each in sources], **of_policies)
