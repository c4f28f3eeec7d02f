"""A forecast, as tables and in words."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from covidabm.city import City
from covidabm.experiments.estimates import figure
from covidabm.experiments.forecasting.ensemble import FILE, Ensemble
from covidabm.experiments.forecasting.outlook import Outlook, as_reported
from covidabm.experiments.forecasting.pictured import TARGETS, Pictured
from covidabm.experiments.forecasting.reporting import generation_days
from covidabm.experiments.forecasting.scores import LEVELS, by_week, summarise
from covidabm.experiments.forecasting.steering import FIELDS
from covidabm.experiments.forecasting.trend import delayed
from covidabm.experiments.saving import save_summary
from covidabm.files.folders import saving
from covidabm.files.output import StrPath, write_csv

if TYPE_CHECKING:
    from covidabm.viz.figures.style import Picture

BAND = [2, len(LEVELS) // 2, -3]
"""Where the median and the ends of the 90% interval are among the levels."""
_CAPACITY = {"hospital_occupied": ("beds", 1.1e-3), "icu_occupied": ("icu_beds", 1e-4)}
_BAND_NAMES = ["low", "median", "high"]
_BY_SLUM = ["ever_infected_in_slums", "ever_infected_elsewhere"]
_FEWEST_CAUSES = 20
_ONLY_FOR_STEERING = ["wanted", "infectious", "beds", "icu_beds"]


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """What `forecast` returns. After a backtest, all but the tables of scores is of its last date.

    Attributes
    ----------
    location : str
    warnings : list of str
        Where the runs could not follow the reports, and what was repaired in reading them.
    backtest : DataFrame or None
        A row for each `reference_date`, `target`, `horizon` and `model`, with its scores.
    """

    _ensemble: Ensemble
    _outlooks: list[Outlook]
    _city: City
    _infected_by_ward: np.ndarray
    location: str
    warnings: list[str]
    backtest: pd.DataFrame | None

    def __repr__(self) -> str:
        return self.describe()

    @property
    def date(self) -> dt.date:
        """The day that it is made from: `until`, or else the last day of data."""
        return self._ensemble.today

    @property
    def _outlook(self) -> Outlook:
        return self._outlooks[-1]

    @cached_property
    def table(self) -> pd.DataFrame:
        """`forecast.csv`: quantiles in the long format of forecast hubs, for every date."""
        rows = [
            (today, target, week, today + pd.Timedelta(weeks=week), self.location, "quantile", *at)
            for outlook in self._outlooks
            for today in [pd.Timestamp(outlook.trend.reports.today)]
            for target, quantiles in outlook.blended.items()
            for week, values in enumerate(quantiles.round(2), 1)
            for at in zip(LEVELS, values, strict=True)
        ]
        names = ["reference_date", "target", "horizon", "target_end_date", "location"]
        return pd.DataFrame(rows, columns=[*names, "output_type", "output_type_id", "value"])

    @cached_property
    def daily(self) -> pd.DataFrame:
        """A row for each `run` and `date`, past and to come, of what happens, reported or not."""
        outlook, tables = self._outlook, []
        dates = pd.date_range(self._ensemble.scenario.start, periods=outlook.course.last_day + 1)
        generation = generation_days(self._ensemble.scenario.disease)
        for rank, member in enumerate(self._ensemble.members):
            recent = outlook.runs[rank]
            rows = np.vstack([member.history[: len(dates) - len(recent)], recent])
            table = pd.DataFrame(rows, columns=FIELDS).drop(columns=_ONLY_FOR_STEERING)
            for name, factors in outlook.bed_factors.items():
                table[name] *= factors[rank, 0]
            # Between its weekly values it follows the infections, and not a straight line.
            beyond = (table["immune"] - table["ever_infected"]).interpolate()
            table["immune"] = (table["ever_infected"] + beyond).clip(0, 1)
            table["r"] = _reproduction(table["infections"], table["imported"], generation)
            tables.append(pd.concat([pd.DataFrame({"run": rank, "date": dates}), table], axis=1))
        unused = [] if self._city.ward_is_slum.any() else _BY_SLUM
        return pd.concat(tables, ignore_index=True).drop(columns=unused)

    @cached_property
    def fit(self) -> pd.DataFrame:
        """By `target` and past week: `reported`, and the runs' `low`, `median` and `high`.

        Runs' deaths are their own, times the share that is taken to be reported.
        """
        outlook, tables = self._outlook, []
        reports, course = outlook.trend.reports, outlook.course
        wide = self.daily.pivot(index="date", columns="run")[: pd.Timestamp(self.date)]
        reportable = (wide["infections"] / wide["infections_per_report"]).to_numpy().T
        lead = pd.DataFrame(as_reported(reportable, course).T, wide.index)
        lead = lead.reindex(reports.counts.index, fill_value=0)
        for target in outlook.blended:
            if target in reports.published:
                runs = lead if target == reports.lead else self._deaths_reported(wide["deaths"])
                runs, seen = runs.rolling(7).sum(), reports.published[target].rolling(7).sum()
            else:
                runs, seen = wide[target], reports.occupancy.get(target, np.nan)
            bands = runs.quantile([0.05, 0.5, 0.95], axis=1).T.set_axis(_BAND_NAMES, axis=1)
            tables.append(bands.assign(target=target, reported=seen)[::-7][::-1])
        table = pd.concat(tables).rename_axis("date").reset_index()
        return table[["target", "date", "reported", *_BAND_NAMES]]

    def _deaths_reported(self, deaths: Any) -> pd.DataFrame:
        return (
            deaths * self._ensemble.reporting.deaths_reported / np.exp(self._outlook.course.level)
        )

    @property
    def _pictured(self) -> Pictured:
        return Pictured(pd.Timestamp(self.date), self.table, self.daily, self.fit, self.beds)

    @property
    def _highlights(self) -> list[tuple[str, str, str]]:
        outlook, (_, beds) = self._outlook, next(self.beds.iterrows())
        found = [
            (f"{TARGETS[target]} next week", rounded(middle), f"{rounded(low)} to {rounded(high)}")
            for target in outlook.of_trend
            for low, middle, high in [outlook.blended[target][0, BAND]]
        ]
        for name, label, form in (("r", "R today", ".2f"), ("immune", "Immune", ".0%")):
            low, middle, high = self.today.loc[name]
            if not np.isnan(middle):
                found.append((label, f"{middle:{form}}", f"{low:{form}} to {high:{form}}"))
        whose = f"{beds['beds']:,.0f} beds" + ", assumed" * (beds["source"] == "assumed")
        if beds["today"] > beds["beds"]:
            return [*found, ("Hospital beds", "Already passed", whose)]
        return [*found, ("Chance of passing the beds", chance_in_words(beds["chance"]), whose)]

    @property
    def wards(self) -> pd.DataFrame:
        """For each ward, the share `ever_infected` by today, as the mean of the runs."""
        wards = self._city.wards.rename(columns={"number": "ward", "name": "ward_name"})
        return wards[["ward", "ward_name", "slum"]].assign(
            population=wards["census_population"], ever_infected=self._infected_by_ward.mean(0)
        )

    @cached_property
    def scores(self) -> pd.DataFrame | None:
        """`scores.csv`: a backtest's mean scores, by `target`, `horizon` and `model`."""
        return None if self.backtest is None or self.backtest.empty else summarise(self.backtest)

    @cached_property
    def today(self) -> pd.DataFrame:
        """`low`, `median` and `high`, a 90% range, of each column of `daily` on the last date."""
        rows = self.daily[self.daily["date"] == pd.Timestamp(self.date)]
        bands = rows.drop(columns=["run", "date"]).quantile([0.05, 0.5, 0.95]).T
        return bands.set_axis(_BAND_NAMES, axis=1)

    @cached_property
    def beds(self) -> pd.DataFrame:
        """For each kind, the city's `beds`, their `source`, the patients `today`, and the `chance`
        of more patients than beds on a coming day."""
        outlook, rows = self._outlook, {}
        for name, (field, share) in _CAPACITY.items():
            planned = outlook.field(field)[0, -outlook.days_ahead :]
            given = self._ensemble.beds.get(name)
            beds: Any = given or share * self._city.census_population
            source = "given" if given else "scenario" if planned.all() else "assumed"
            beds = planned if source == "scenario" else beds
            chance = outlook.chance_of_passing(name, beds)
            reported = self._ensemble.occupancy.iloc[-1].get(name, np.nan)
            today = self.today["median"][name] if np.isnan(reported) else reported
            rows[name] = {
                "beds": float(np.max(beds)),
                "source": source,
                "today": float(today),
                "chance": chance,
            }
        return pd.DataFrame.from_dict(rows, orient="index")

    @property
    def caveats(self) -> list[str]:
        """What was set aside, and what is assumed for want of data."""
        return [*self._outlook.trend.reports.notes, *self._assumed]

    @property
    def _assumed(self) -> list[str]:
        outlook, reporting = self._outlook, self._ensemble.reporting
        reports, found = outlook.trend.reports, list[str]()
        if outlook.course.doubt < reporting.doubt:
            times = np.exp(outlook.course.level)
            found.append(f"The serosurveys multiply the infections by {times:.2f}.")
        elif "deaths" in reports.counts:
            found.append(
                f"Infections and immunity assume that about {reporting.deaths_reported:.0%} of "
                "deaths are reported. Give serosurveys, or set reporting.deaths_reported."
            )
        else:
            found.append(
                f"Infections, immunity and beds assume that about {reporting.cases_reported:.0%} "
                "of infections are reported. Give deaths, or set reporting.cases_reported."
            )
        if not outlook.bed_factors:
            found.append(
                "No occupancy was reported in the last two weeks, so beds are the model's own "
                "need, which can be several times too high or low."
            )
        elif len(outlook.anchored_beds) == 1:
            found.append(
                f"Of beds, only {next(iter(outlook.anchored_beds))} was reported lately. The other "
                "kind is in the model's own proportion to it, which may be far out."
            )
        if np.isnan(outlook.course.ward_shares[-1]).all():
            found.append(
                "Which wards are worst hit is the model's own guess, and may be wrong. Give "
                "--ward-cases for the last eight weeks."
            )
        if outlook.changes_ahead:
            found.append(
                f"The reports cannot yet show the change in {', '.join(outlook.changes_ahead)}, "
                "so the forecast is the simulator's alone."
            )
        if outlook.days_ahead > 28:
            found.append("Forecasts beyond four weeks have not been tested.")
        return found

    def readable(self) -> pd.DataFrame:
        """Each week's median and 90% interval, as text, after the last week reported."""
        outlook = self._outlook
        reports, weeks = outlook.trend.reports, range(outlook.days_ahead // 7 + 1)
        table = {"Week ending": [f"{self.date + dt.timedelta(weeks=k)}" for k in weeks]}
        for target, quantiles in outlook.blended.items():
            if target in reports.published:
                last = by_week(reports.published[target].to_numpy())[-1]
            else:
                last = reports.occupancy.iloc[-1].get(target, np.nan)
            table[TARGETS[target]] = ["–" if np.isnan(last) else figure(round(last))] + [
                f"{rounded(middle)} ({rounded(low)} to {rounded(high)})"
                for low, middle, high in quantiles[:, BAND]
            ]
        return pd.DataFrame(table)

    @property
    def findings(self) -> list[str]:
        """R, immunity and beds, in sentences."""
        r, immune, infected = (self.today.loc[k] for k in ("r", "immune", "ever_infected"))
        found = [
            f"{immune['median']:.0%} of people are immune ({immune['low']:.0%} to "
            f"{immune['high']:.0%}), and {infected['median']:.0%} have been infected "
            f"({infected['low']:.0%} to {infected['high']:.0%})."
        ]
        if r.notna().all():
            found.insert(0, f"R is {r['median']:.2f} ({r['low']:.2f} to {r['high']:.2f}).")
        for (_, row), kind in zip(self.beds.iterrows(), ("hospital", "ICU"), strict=True):
            flag = "--icu-beds" if kind == "ICU" else "--beds"
            assumed = f" That number is a guess: give {flag}." * (row["source"] == "assumed")
            if row["today"] > row["beds"]:
                found.append(
                    f"The {row['beds']:,.0f} {kind} beds are already passed, with about "
                    f"{row['today']:,.0f} patients today.{assumed}"
                )
                continue
            found.append(
                f"The chance of needing more than {row['beds']:,.0f} {kind} beds by "
                f"{self.date + dt.timedelta(self._outlook.days_ahead)} is "
                f"{chance_in_words(row['chance'])}.{assumed}"
            )
        return found

    @property
    def scope(self) -> str:
        runs, agents = len(self._ensemble.members), self._city.population
        last = self._outlook.trend.reports.last_reported
        later = f" on {self.date}" * (last < self.date)
        return (
            f"{self.location}{later}, from the reports up to {last}: {runs} runs of {agents:,} "
            f"agents who stand for {self._city.census_population:,} people. Ranges are 90%."
        )

    def readable_scores(self) -> pd.DataFrame:
        """A backtest's scores over all horizons, as text."""
        if self.scores is None:
            return pd.DataFrame()
        rows = self.scores[self.scores["horizon"] == "all"]
        return pd.DataFrame(
            {
                "Target": rows["target"],
                "Model": rows["model"],
                "Relative WIS": rows["relative_wis"].map("{:.2f}".format),
                "Of logs": rows["relative_log_wis"].map("{:.2f}".format),
                "50% held": rows["coverage_50"].map("{:.0%}".format),
                "90% held": rows["coverage_90"].map("{:.0%}".format),
            }
        )

    def describe(self) -> str:
        """The main figures, for a terminal."""
        lines = [self.scope, self.readable().to_string(index=False), *self.findings]
        if self.scores is not None:
            lines += [f"Backtest of {len(self._outlooks)} dates; below 1 beats the baseline:"]
            lines += [self.readable_scores().to_string(index=False)]
        return "\n".join(lines)

    def plot(self) -> "Picture":
        """The fit and the forecast of each target, with R and the share immune."""
        return self._pictured.plot.forecast()

    def save(self, folder: StrPath, overwrite: bool = False, report: bool = True) -> None:
        """Write the tables, the ensemble and, with `report`, the report."""
        tables = {
            "forecast": self.table,
            "daily": self.daily.round(dict.fromkeys([*FIELDS, "r"], 4)),
            "fit": self.fit.round(dict.fromkeys(["reported", *_BAND_NAMES], 2)),
            "wards": self.wards,
        }
        if self.backtest is not None and self.scores is not None:
            tables |= {"scores": self.scores, "backtest": self.backtest}
        with saving(folder, overwrite) as draft:
            for name, table in tables.items():
                write_csv(table, draft / f"{name}.csv")
            self._ensemble.save(draft / FILE)
            content = {
                "date": self.date,
                "headline": self.today.dropna().to_dict("index")
                | self.beds.T.add_prefix("passing_").to_dict(),
                "caveats": self.caveats,
                "warnings": self.warnings,
                "reporting": self._ensemble.reporting.to_table(),
                "scenario": self._ensemble.scenario.to_table(),
            }
            save_summary(draft, "backtest" if "scores" in tables else "forecast", content)
            if report:
                from covidabm.viz.reports.forecast import write_report

                write_report(self, draft)


def _reproduction(infections: pd.Series, imported: pd.Series, generation: float) -> pd.Series:
    """A week's infections in the city, over the earlier ones that can have caused them."""
    causes = pd.Series(delayed(infections.to_numpy(), generation))
    caught, causes = (
        k.rolling(7, center=True, min_periods=1).sum() for k in (infections - imported, causes)
    )
    return caught / causes.where(causes >= _FEWEST_CAUSES)


def rounded(count: float) -> str:
    """To the figures that a forecast can claim."""
    return f"{float(f'{count:.3g}' if count >= 1e4 else f'{count:.2g}'):,.0f}"


def chance_in_words(chance: float) -> str:
    return "under 5%" if chance < 0.05 else "over 95%" if chance > 0.95 else f"{chance:.0%}"
