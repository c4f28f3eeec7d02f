"""The results of a comparison."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.experiments.comparison.differences import HIGHER, LOWER, NOISE, SAME, paired_table
from covidabm.experiments.comparison.timing import may_peak_later, shifts
from covidabm.experiments.estimates import MEASURES, PEAK_DAY, figure
from covidabm.experiments.saving import save_parts, save_summary, stack
from covidabm.files.folders import saving
from covidabm.files.output import StrPath, write_csv
from covidabm.results import Results, headline
from covidabm.results.results import early_starts

if TYPE_CHECKING:
    from covidabm.viz.figures.compared_plots import ComparisonPlots

_NOT_CONDITIONS = ("name", "description", "policy")
_STILL_ILL = ["exposed", "infective", "symptomatic", "hospitalised", "critical"]
_UNFINISHED_SHARE = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Scenarios run on the same cities and random seeds.

    Attributes
    ----------
    results : dict
        Each scenario's `Results`, by name. The first is the baseline.
    """

    results: dict[str, Results]

    def __post_init__(self) -> None:
        frames = {
            repr(
                [each.about["runs"], each.about["city"], each.daily["date"].iloc[[0, -1]].tolist()]
            )
            for each in self.results.values()
        }
        if len(self.results) < 2 or len(frames) > 1:
            raise InputError(
                "A comparison needs two or more results with the same city, dates and random seeds."
            )

    def __repr__(self) -> str:
        return self.describe()

    @property
    def baseline(self) -> str:
        return next(iter(self.results))

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each `scenario` and `measure`.

        `mean` is over the runs, `difference` is from the baseline, and `low` and `high` bound its
        95% interval. `verdict` is lower, higher, within noise, same, one run or baseline.
        """
        return paired_table({name: each.outcomes for name, each in self.results.items()})

    @property
    def outcomes(self) -> pd.DataFrame:
        """A row for each scenario and run."""
        return self._stacked("outcomes")

    @property
    def daily(self) -> pd.DataFrame:
        """Every scenario's daily table."""
        return self._stacked("daily")

    @property
    def scope(self) -> str:
        """The city, dates and runs, in a line."""
        about = self.results[self.baseline].about
        city, scenario, runs = about["city"], about["scenario"], about["runs"]
        cities = len({run["city_seed"] for run in runs})
        return (
            f"{city['name']}: {headline.size_of(city)}, {scenario['days']} days from "
            f"{scenario['start']}, {len(runs)} run{'s' * (len(runs) > 1)} of each scenario"
            + (f" on {cities} synthetic cities" if cities > 1 else "")
        )

    @property
    def caveats(self) -> list[str]:
        """What a reader must know before trusting the differences."""
        first = self.results[self.baseline]
        found = list(dict.fromkeys(c for each in self.results.values() for c in each.caveats))
        if len(first.about["runs"]) == 1:
            found.append("One run gives no interval: any difference may be chance. Ask for more.")
        for name, each in self.results.items():
            ours, theirs = each.about["scenario"], first.about["scenario"]
            keys = [key for key in ours | theirs if key not in _NOT_CONDITIONS]
            if others := [key for key in keys if ours.get(key) != theirs.get(key)]:
                found.append(f"{name} also differs from {self.baseline} in {', '.join(others)}.")
        if unfinished := [name for name, each in self.results.items() if _is_unfinished(each)]:
            found.append(
                f"The epidemic is not over by the last day in: {', '.join(unfinished)}. Some of "
                "a difference may be delay, rather than prevention; run more days to see."
            )
        if rising := [name for name, each in self.results.items() if may_peak_later(each)]:
            found.append(f"Infections may peak after the last day in: {', '.join(rising)}.")
        return found

    def readable(self) -> pd.DataFrame:
        """`table` as text, without the measures that are zero throughout."""
        table = self.table
        used = table.groupby("measure")["mean"].transform("any") | (table["measure"] == "deaths")
        rows = [
            {
                "Measure": heading if row["scenario"] == self.baseline else "",
                "Scenario": row["scenario"],
                "Mean": figure(row["mean"]),
                **_difference_cells(row),
            }
            for measure, heading in MEASURES.items()
            for row in table[used & (table["measure"] == measure)].to_dict("records")
        ]
        return pd.DataFrame(rows)

    def describe(self) -> str:
        """The table, for a terminal."""
        shown = self.readable()
        widths = {name: max(len(name), shown[name].str.len().max()) for name in shown}
        sides = dict.fromkeys(("Mean", "Difference", "95% interval"), ">")
        lines = [
            "  ".join(f"{row[n]:{sides.get(n, '<')}{widths[n]}}" for n in shown).rstrip()
            for row in [{name: name for name in shown}, *shown.to_dict("records")]
        ]
        timing = [f"{name}: {words}" for name, words in shifts(self.table, self.results).items()]
        return "\n".join(
            [*early_starts(self.results.values()), self.scope, *lines, self.key, *timing]
        )

    @property
    def key(self) -> str:
        """How to read the table."""
        noise = " 'Within noise' means that these runs cannot tell it from no difference."
        shown = noise if (self.table["verdict"] == NOISE).any() else ""
        return f"Differences are from {self.baseline}, paired run by run.{shown}"

    @property
    def _for_report(self) -> dict[str, Any]:
        """Any parts of the report that are not as usual."""
        return {}

    @property
    def _for_summary(self) -> dict[str, Any]:
        return {}

    @property
    def plot(self) -> "ComparisonPlots":
        """`plot()` draws cost against benefit, and `plot.cases()` and so on each one's curve."""
        from covidabm.viz.figures.compared_plots import ComparisonPlots

        return ComparisonPlots(self)

    def save(self, folder: StrPath, overwrite: bool = False, report: bool = True) -> None:
        """Write `comparison.csv`, `outcomes.csv`, `daily.csv`, each one's results, and a report."""
        with saving(folder, overwrite) as draft:
            write_csv(self.table, draft / "comparison.csv")
            write_csv(self.outcomes, draft / "outcomes.csv")
            write_csv(self.daily, draft / "daily.csv")
            save_parts(draft / "arms", self.results.items())
            summaries = {name: each.summary for name, each in self.results.items()}
            content = {"caveats": self.caveats, "scenarios": summaries} | self._for_summary
            save_summary(draft, "city comparison", content)
            if report:
                from covidabm.viz.reports.comparison import write_comparison_report

                write_comparison_report(self, draft)

    def _stacked(self, name: str) -> pd.DataFrame:
        tables = [getattr(each, name) for each in self.results.values()]
        return stack(tables, [{"scenario": scenario} for scenario in self.results])


def comparison_of(arms: Sequence[Any], results: Sequence[Any]) -> Any:
    """A `Comparison` or, where there is no chance to pair, a `RegionalComparison`."""
    named = {arm.name: each for arm, each in zip(arms, results, strict=True)}
    if isinstance(results[0], Results):
        return Comparison(named)
    from covidabm.regional import RegionalComparison

    return RegionalComparison.of(named)


def _difference_cells(row: dict[Any, Any]) -> dict[str, str]:
    difference = "" if row["verdict"] == "baseline" else figure(row["difference"], signed=True)
    has_interval = row["verdict"] not in ("baseline", SAME) and not pd.isna(row["low"])
    low, high = (figure(row[end], signed=True) for end in ("low", "high"))
    interval = "in every run" if row["low"] == row["high"] else f"{low} to {high}"
    words = {LOWER: "earlier", HIGHER: "later"} if row["measure"] == PEAK_DAY else {}
    return {
        "Difference": difference,
        "95% interval": interval if has_interval else "",
        "Verdict": words.get(row["verdict"], row["verdict"]),
    }


def _is_unfinished(results: Results) -> bool:
    last = results.daily[results.daily["day"] == results.daily["day"].max()]
    ill, ever = last[_STILL_ILL].to_numpy().sum(), last["cumulative_infections"].sum()
    return bool(ill > _UNFINISHED_SHARE * ever)
