"""The results of one regional run: tables, a summary, and their folder on disk."""

import datetime as dt
import json
import platform
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import scipy

from covidabm.basics.errors import InputError
from covidabm.basics.version import __version__
from covidabm.files.folders import saving, settle
from covidabm.files.output import (
    StrPath,
    read_own_csv,
    write_csv,
    write_summary,
)
from covidabm.regional import tabulate
from covidabm.regional.network.data import find_city
from covidabm.regional.outcome import Outcome
from covidabm.regional.scenario import RegionalScenario
from covidabm.scenarios.source import scenario_text

if TYPE_CHECKING:
    from covidabm.viz.figures.regional_plots import RegionalPlots

FORMAT_VERSION = 2
KEYS = {"network": ("city",), "gravity": ("district", "region"), "ages": ("age",)}
BAND = (0.025, 0.975)
"""The quantiles over the runs that `low` and `high` stand for."""
_NOTABLE_TRANSIT = 0.02
_SPREAD_OF = {"infected": "infected", "positives": "reported cases", "deaths": "deaths"}
_TABLES = ("daily", "breakdown", "totals")


@dataclass(frozen=True, eq=False, repr=False)
class RegionalResults:
    """What a regional run produced. Counts are expected numbers of people, so not whole.

    Attributes
    ----------
    daily
        A row for each day, with the city model's column names where the meaning is the same.
        Day 0 is the starting state; row d holds the events of day d and the state at its end.
        Run 0 has the scenario's own settings, and any others are drawn from its `ranges`.
    breakdown
        The same for each city, local body or age band, in run 0.
    totals
        A row for each of those: its population, people infected, and peak.
    summary
        Run 0's headline figures, and the scenario and versions that repeat every run.
    """

    daily: pd.DataFrame
    breakdown: pd.DataFrame
    totals: pd.DataFrame
    summary: dict[str, Any]

    @classmethod
    def from_outcome(
        cls, scenario: RegionalScenario, outcome: Outcome, warnings: Sequence[str] = ()
    ) -> Self:
        daily, headline, periods = tabulate.one_run(scenario, outcome)
        population = float(outcome.groups["population"].sum())
        summary = {
            "format": FORMAT_VERSION,
            "model": scenario.model,
            "name": scenario.name,
            "population": population,
            "headline": headline,
            "facts": outcome.facts,
            "policy_periods": periods,
            "warnings": list(warnings),
            "illustrative": list(outcome.illustrative),
            "scenario": _as_json(scenario.to_table()),
            "versions": {"python": platform.python_version(), "covidabm": __version__}
            | {module.__name__: module.__version__ for module in (np, pd, scipy)},
        }
        breakdown = tabulate.breakdown_table(scenario, outcome)
        return cls(daily, breakdown, tabulate.totals_table(outcome), summary)

    def with_draws(self, changes: Sequence[dict[str, Any]], runs: Sequence[tabulate.Run]) -> Self:
        """These results, followed by the runs made with each of `changes`."""
        if not runs:
            return self
        periods = [period for run in runs for period in run.policy_periods]
        added = {
            "policy_periods": self.summary["policy_periods"] + periods,
            "draws": [
                {"settings": _as_json(values), "headline": run.headline}
                for values, run in zip(changes, runs, strict=True)
            ],
        }
        daily = pd.concat([self.daily, *(run.daily for run in runs)], ignore_index=True)
        return replace(self, daily=daily, summary=self.summary | added)

    def __repr__(self) -> str:
        days = self.summary["scenario"]["days"]
        return f"<RegionalResults of {self.summary['name']}, {days} days>"

    @property
    def about(self) -> dict[str, Any]:
        """The `summary`, with `runs` and `warnings` as the city model's results have them."""
        runs = [{"run": run} for run in range(1 + len(self.summary.get("draws", ())))]
        return {"warnings": [], "runs": runs} | self.summary

    @property
    def outcomes(self) -> pd.DataFrame:
        """A row for each `run`: its headline figures, then any settings that it drew."""
        runs = [{"settings": {}, **self.summary}, *self.summary.get("draws", ())]
        figures = pd.DataFrame([run["headline"] for run in runs], dtype=float)
        drawn = pd.DataFrame([run["settings"] for run in runs], figures.index)
        return figures.join(drawn).rename_axis("run").reset_index()

    @property
    def bands(self) -> pd.DataFrame:
        """A row for each day: each column's median, and 95% of the runs from `_low` to `_high`."""
        days = self.daily.drop(columns="run").groupby(["day", "date"])
        parts = {"": days.median(), "_low": days.quantile(BAND[0]), "_high": days.quantile(BAND[1])}
        columns = {name + end: part[name] for name in parts[""] for end, part in parts.items()}
        return pd.DataFrame(columns).reset_index()

    def describe(self) -> str:
        """A few lines on what was run and what came of it."""
        return "\n".join(
            [f"{self.summary['name']}: {self.scope()}", *self.findings(), *self.cautions()]
        )

    def scope(self) -> str:
        """One line on the places, people and dates."""
        summary, facts, dates = self.summary, self.summary["facts"], self.daily["date"].dt.date
        match summary["model"]:
            case "network":
                places = (
                    f"{facts['cities']:,} cities ({facts['linked_cities']:,} linked by "
                    f"{summary['scenario']['transport']})"
                )
            case "gravity":
                places = f"{facts['regions']:,} regions in {facts['districts']} districts"
            case _:
                places = f"{facts['age_bands']} age bands"
        return (
            f"{summary['population']:,.0f} people in {places}, {dates.iloc[0]} to {dates.iloc[-1]}."
        )

    def findings(self) -> list[str]:
        """The headline figures, as sentences."""
        figures = self.summary["headline"]
        lines = [f"Infected: {figures['infected']:,.0f} ({percent(figures['infected_share'])})."]
        peak = f"{figures['peak_infectious']:,.0f}"
        if (day := figures["peak_day"]) is not None:
            date = self.daily["date"].iloc[day].date()
            lines.append(f"Most infectious at once: {peak}, on day {day} ({date}).")
        elif figures["peak_infectious"]:
            lines.append(f"Infectious on the last day: {peak}, and still rising.")
        if "deaths" in figures:
            lines.append(
                f"Reported cases: {figures['positives']:,.0f}. "
                f"Deaths: {figures['deaths']:,.0f}. "
                f"Most in hospital: {figures['peak_beds']:,.0f}, and in critical care: "
                f"{figures['peak_icu']:,.0f}."
            )
        if "draws" in self.summary:
            outcomes = self.outcomes
            spans = (
                "{} {:,.0f} to {:,.0f}".format(words, *outcomes[name].quantile(list(BAND)))
                for name, words in _SPREAD_OF.items()
                if name in figures
            )
            lines.append(f"In 95% of {len(outcomes)} runs over the ranges: {'; '.join(spans)}.")
        return lines

    def cautions(self) -> list[str]:
        """What a reader must know before quoting the figures."""
        stand_ins = self.summary["illustrative"]
        lines = [f"Built-in data, illustrative only: {'; '.join(stand_ins)}."] if stand_ins else []
        if "draws" in self.summary:
            lines.append(
                "Single figures are for the scenario's own settings. The spread of the runs shows "
                "only what its ranges allow, and is no confidence interval."
            )
        travelling = self.summary["facts"].get("in_transit", 0)
        if travelling > _NOTABLE_TRANSIT * self.summary["population"]:
            lines.append(
                f"{travelling:,.0f} more people are on their way between cities at any time. "
                "They count in infections, but not in the population."
            )
        if "links" in self.totals and (alone := self.totals["links"] == 0).any():
            lines.append(
                f"The share infected counts {self.totals['population'][alone].sum():,.0f} people "
                "in cities with no link, which no traveller reaches."
            )
        if self.summary["model"] == "ages":
            lines.append(
                "The defaults follow reported cases only: they give far fewer deaths than India "
                "reported by 14 April 2020."
            )
        return lines

    def imports(self, city: str, population: float | None = None) -> dict[dt.date, float]:
        """The infected travellers who reach a city of the network each day.

        Parameters
        ----------
        city
            Its name in the network.
        population
            The size of the simulated city that will receive them. The flow is scaled to keep
            imports for each resident the same. Without it, the flow is the whole city's.

        Returns
        -------
        dict
            Mean imported cases by date, as the city model's ``Seeding(imports=...)`` takes them.
        """
        if self.summary["model"] != "network":
            raise InputError("Only the network model has travellers. Run india-air or india-rail.")
        if population is not None and not 0 < population < np.inf:
            raise InputError(f"population must be above 0, not {population}.")
        own = self.totals.iloc[find_city(city, list(self.totals["city"]), "imports")]
        rows = self.breakdown[(self.breakdown["city"] == own["city"]) & (self.breakdown["day"] > 0)]
        scale = 1 if population is None else population / own["population"]
        return dict(zip(rows["date"].dt.date, rows["infected_arrivals"] * scale, strict=True))

    @property
    def plot(self) -> "RegionalPlots":
        """`results.plot()` draws an overview, and `results.plot.map()` and so on the rest."""
        from covidabm.viz.figures.regional_plots import RegionalPlots

        return RegionalPlots(self)

    def save(self, folder: StrPath, overwrite: bool = False, report: bool = True) -> None:
        """Write the tables, summary.json, scenario.toml and, with `report`, plots and a page."""
        with saving(folder, overwrite) as draft:
            for name in (*_TABLES, *["outcomes", "bands"] * ("draws" in self.summary)):
                write_csv(getattr(self, name), draft / f"{name}.csv")
            write_summary(draft, self.summary, allow_nan=False)
            text = scenario_text(self.summary["scenario"])
            (draft / "scenario.toml").write_text(text, encoding="utf-8")
            if report:
                from covidabm.viz.reports.regional import write_run_report

                write_run_report(self, draft)

    @classmethod
    def load(cls, folder: StrPath) -> Self:
        """Read back what `save` wrote."""
        settle(Path(folder))
        try:
            summary = json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))
            if summary["format"] > FORMAT_VERSION:
                raise InputError(
                    f"{folder} has format {summary['format']}, and this covidabm reads format "
                    f"{FORMAT_VERSION}. Upgrade covidabm."
                )
            keys = KEYS[summary["model"]]
            daily, breakdown, totals = (
                read_own_csv(Path(folder, f"{name}.csv"), keys) for name in _TABLES
            )
            rows = summary["scenario"]["days"] + 1
            runs = 1 + len(summary.get("draws", ()))
            if len(daily) != rows * runs or len(breakdown) != rows * len(totals):
                raise ValueError("a table is cut short")
            for key in keys:
                breakdown[key] = pd.Categorical(breakdown[key], totals[key].unique())
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{folder} does not hold the whole results of one regional run ({error}). Check "
                "the path, or run it again."
            ) from None
        return cls(daily, breakdown, totals, summary)


def _as_json(table: dict[str, Any]) -> dict[str, Any]:
    return json.loads(json.dumps(table, default=dt.date.isoformat))


def percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 or not share else "under 0.1%"
