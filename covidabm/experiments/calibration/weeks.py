"""Weekly counts, observed and simulated, and forecasts that need no model."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from covidabm.basics.errors import InputError, warn
from covidabm.observed.reported import reported_only
from covidabm.results import Results

COLUMNS = {"cases": "cumulative_positives", "deaths": "dead"}
"""The simulated total that stands for each reported one."""
_WEEK = pd.Timedelta(days=7)
_NEAR = pd.Timedelta(days=3)
"""Further than this from any report, a total is too much of a guess to end a week."""
_FEWEST_WEEKS = 3
_MOST_WEEKS = 104
# Added to a count before its logarithm, so that weeks with next to nothing weigh little.
_OFFSET = 2


def on_log_scale(counts: np.ndarray) -> np.ndarray:
    return np.log(counts + _OFFSET)


def counting_variance(counts: np.ndarray) -> np.ndarray:
    """About the variance that Poisson noise gives `on_log_scale`, and never zero."""
    return (counts + 0.5) / (counts + _OFFSET) ** 2


@dataclass(frozen=True, eq=False)
class Weeks:
    """Weeks in step with the last report by `until`: none is part seen and part held out."""

    table: pd.DataFrame
    """A row for each `series` and `week_ending`, with `observed` and `held_out`."""

    @property
    def seen(self) -> pd.DataFrame:
        return self.table[~self.table["held_out"]]

    @staticmethod
    def simulated(results: Results, rows: pd.DataFrame) -> np.ndarray:
        """One run's count for each of `rows`. Nothing happens before the run starts."""
        daily = results.daily.set_index("date")
        counts = pd.Series(0.0, rows.index)
        for series, ends in rows.groupby("series")["week_ending"]:
            totals = daily[COLUMNS[str(series)]]
            now, before = (totals.reindex(e, fill_value=0).to_numpy() for e in (ends, ends - _WEEK))
            counts[ends.index] = now - before
        return counts.to_numpy()


def observed_weeks(
    totals: pd.DataFrame, first: dt.date, until: dt.date | None, horizon: int
) -> Weeks:
    """The whole weeks from `first` to `until`, and up to `horizon` more that are held out."""
    reports = {series: reported_only(totals, series) for series in totals}
    # Weeks end on a report: a total between two would carry what is held out into the fit.
    days = pd.concat(reports.values()).index
    cut = (days if until is None else days[days <= pd.Timestamp(until)]).max()
    cut = pd.Timestamp(until or first) if pd.isna(cut) else cut
    before = ((cut - pd.Timestamp(first)).days + 1) // 7
    ends = cut + pd.to_timedelta(7 * np.arange(1 - max(before, 0), horizon + 1), unit="D")
    parts = []
    for series in totals:
        near = reports[series].reindex(totals.index, method="nearest", tolerance=_NEAR).notna()
        known = totals[series].where(near)
        now, earlier = (known.reindex(e).to_numpy() for e in (ends, ends - _WEEK))
        part = pd.DataFrame({"series": series, "week_ending": ends, "observed": now - earlier})
        parts.append(part.dropna().assign(held_out=lambda rows: rows["week_ending"] > cut))
        if not _FEWEST_WEEKS <= (count := int((~parts[-1]["held_out"]).sum())) <= _MOST_WEEKS:
            raise InputError(
                f"From {first} to {cut:%Y-%m-%d} there are {count} whole weeks of observed "
                f"{series}, and a fit takes {_FEWEST_WEEKS} to {_MOST_WEEKS}. Check --since, "
                "--until and the scenario's start."
            )
    table = pd.concat(parts, ignore_index=True)
    if until is not None and horizon and not table["held_out"].any():
        warn(f"The observed data have no whole week after {until}, so none is held out.")
    return Weeks(table)


def missed_totals(table: pd.DataFrame, runs: np.ndarray, expected: bool = False) -> list[str]:
    """A warning for each series whose total over the fitted weeks is beyond that of every run.

    Runs that give `expected` counts have no counting noise, so that is allowed for.
    """
    advice = "or fit other settings" if expected else "fit other settings, or simulate more people"
    found = []
    for name, rows in table[~table["held_out"]].groupby("series"):
        observed, totals = rows["observed"].sum(), runs[:, rows.index].sum(axis=1)
        noise = 2 * np.sqrt(observed + 1) * expected
        if not totals.min() - noise <= observed <= totals.max() + noise:
            found.append(
                f"The fit misses the {name}: {observed:,.0f} were observed in the fitted weeks, "
                f"and its {len(totals)} runs give {totals.min():,.0f} to {totals.max():,.0f}. "
                f"Widen the bounds, {advice}."
            )
    return found


def with_baselines(table: pd.DataFrame) -> pd.DataFrame:
    """Add two naive forecasts: the last week seen again, and its growth carried on."""
    table = table.assign(same_again=np.nan, same_growth=np.nan)
    for _, rows in table.groupby("series"):
        seen, later = rows[~rows["held_out"]], rows[rows["held_out"]]
        before, last = seen["observed"].iloc[-2:]
        ahead = (later["week_ending"] - seen["week_ending"].iloc[-1]) / _WEEK
        table.loc[later.index, "same_again"] = last
        table.loc[later.index, "same_growth"] = last * ((last + 1) / (before + 1)) ** ahead
    return table


def score_held_out(table: pd.DataFrame) -> pd.DataFrame:
    """For each series, the mean absolute error of each forecast, in counts a week."""
    later = table[table["held_out"]]
    errors = later[["model", "same_again", "same_growth"]].sub(later["observed"], axis=0).abs()
    scores = errors.groupby(later["series"]).mean()
    scores.insert(0, "weeks", later.groupby("series").size())
    within = later["observed"].between(later["low"], later["high"])
    return scores.assign(weeks_in_band=within.groupby(later["series"]).sum()).reset_index()
