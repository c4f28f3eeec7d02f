"""The city's results over time, a panel at a time."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from covidabm.agents.disease import STATE_NAMES
from covidabm.observed.reported import reported_only
from covidabm.results import Results, headline
from covidabm.results.by_run import by_run
from covidabm.results.columns import ALL_REINFECTIONS, REINFECTIONS
from covidabm.viz.figures import style
from covidabm.viz.figures.periods import Period, shade_periods, timeline, timeline_height
from covidabm.viz.figures.style import STATE_COLOURS, Picture

_RUNS_FOR_PERCENTILES = 20
_FEW_DEATHS_A_DAY = 10
"""Below this the daily count is mostly noise, and the overview shows the total."""
_R_WINDOW_DAYS = 7
_R_FEWEST_CASES = 30
_R_MOST_STILL_SPREADING = 0.05


class Curve(NamedTuple):
    title: str
    unit: str
    colour: str
    observed: str = ""
    """The column of an observed table to set against it."""
    capacity: str = ""


_INFECTED, _DEAD = STATE_COLOURS["symptomatic"], STATE_COLOURS["dead"]
CURVES = {
    "new_infections": Curve("New infections", "Infections a day", _INFECTED),
    "cumulative_infections": Curve("Infections so far", "Infections", _INFECTED),
    REINFECTIONS: Curve("Reinfections", "Infections a day", style.PINK),
    ALL_REINFECTIONS: Curve("Reinfections so far", "Infections", style.PINK),
    "r_effective": Curve("Instantaneous R", "At that day's spread", style.INDIGO),
    "new_positives": Curve("Reported cases", "Cases a day", style.INDIGO, "new_cases"),
    "cumulative_positives": Curve("Reported cases so far", "Cases", style.INDIGO, "cases"),
    "new_deaths": Curve("Deaths", "People a day", _DEAD, "new_deaths"),
    "dead": Curve("Deaths so far", "People", _DEAD, "deaths"),
    "hospitalised": Curve(
        "Hospital beds needed",
        "Beds",
        STATE_COLOURS["hospitalised"],
        "hospital_occupied",
        "bed_capacity",
    ),
    "critical": Curve(
        "ICU beds needed", "Beds", STATE_COLOURS["critical"], "icu_occupied", "icu_capacity"
    ),
}


def dates_of(results: Results) -> np.ndarray:
    return np.unique(results.daily["date"].to_numpy())


def capacity(daily: pd.DataFrame, column: str) -> pd.Series:
    """`bed_capacity` or `icu_capacity`, with NaN for the zeros of days on which none was set."""
    if column not in daily:
        return pd.Series(np.nan, daily.index)
    overflow = daily.get(column.replace("capacity", "overflow"), 0)
    return daily[column].where((daily[column] > 0) | (overflow > 0))


def band_percent(runs: int) -> int:
    """How much of the runs' spread a band covers. A few runs cannot give percentiles."""
    return 90 if runs >= _RUNS_FOR_PERCENTILES else 100


def band_words(runs: int) -> str:
    return f"mean and {'range' if band_percent(runs) == 100 else 'middle 90%'} of {runs:,} runs"


def policy_name(label: str) -> str:
    return label.replace("_", " ") if re.fullmatch(r"[a-z]+(_[a-z]+)+", label) else label


def periods_of(results: Results) -> list[Period]:
    """When each policy was in force in the first run."""
    dates, first_run = dates_of(results), results.about["runs"][0]["run"]
    return [
        Period(policy_name(p["policy"]), dates[p["first_day"]], dates[: p["last_day"] + 1][-1])
        for p in results.about["policy_periods"]
        if p["run"] == first_run and p["first_day"] < len(dates)
    ]


def periods_vary(results: Results) -> bool:
    """Whether policies that start on a condition had other dates in other runs."""
    spells: dict[int, set[Any]] = {run["run"]: set() for run in results.about["runs"]}
    for p in results.about["policy_periods"]:
        spells[p["run"]].add((p["policy"], p["first_day"], p["last_day"]))
    return len({frozenset(periods) for periods in spells.values()}) > 1


def sign(fig: Picture, results: Results, bands: bool = True) -> Picture:
    """Say at the foot what was simulated, for a figure that travels without its report."""
    city, runs = results.about["city"], len(results.about["runs"])
    size = f"{'a replica of ' if headline.is_replica(city) else ''}{city['population']:,} people"
    names = ", ".join(style.plain(n, 30) for n in (city["name"], results.about["scenario"]["name"]))
    spread = "" if runs == 1 else f"; {band_words(runs) if bands else f'mean of {runs:,} runs'}"
    width, height = fig.get_size_inches()
    place = (1 - 0.25 / width, 0.1 / height)
    fig.text(*place, f"{names}: {size}{spread}", ha="right", size=8, color=style.MUTED)
    return fig


def dated_figure(
    results: Results, rows: int = 1, columns: int = 1, height: float = 3.2
) -> tuple[Picture, list[Axes]]:
    """Empty panels for curves, above a timeline of the policies if there were any."""
    periods, dates = periods_of(results), dates_of(results)
    strip = timeline_height(periods)
    fig = style.figure(rows, columns, heights=height, bottom=0.75 + (strip + 0.95 if strip else 0))
    panels = list(fig.axes)
    for ax in panels:  # A fixed place saves measuring every date.
        ax.xaxis.set_label_coords(0.5, -0.45 / height)
    if periods:
        width, tall = fig.get_size_inches()
        ax = style.panel(fig, 0.95, tall - 0.75 - strip, width - 1.2, strip)
        timeline(ax, periods, dates[0], dates[-1])
        which = " in the first run" if periods_vary(results) else ""
        style.label(ax, f"Policies in force{which} (shaded above)")
    return sign(fig, results), panels


def overview(results: Results, observed: pd.DataFrame | None = None) -> Picture:
    fig, panels = dated_figure(results, 3, 2, height=1.65)
    second = "new_positives" if headline.has_reports(results.daily) else "cumulative_infections"
    few = observed is None and results.daily["new_deaths"].max() < _FEW_DEATHS_A_DAY
    columns = (
        "new_infections",
        second,
        "hospitalised",
        "critical",
        "dead" if few else "new_deaths",
    )
    for ax, column in zip(panels, columns, strict=False):
        draw_curve(ax, results, column, observed)
    draw_reproduction(panels[-1], results)
    return fig


def draw_curve(
    ax: Axes, results: Results, column: str, observed: pd.DataFrame | None = None
) -> None:
    """One column of the daily table, with the capacity or observed counts that belong to it."""
    curve = CURVES.get(column) or Curve(column, "", style.BLUE)
    dates, values = dates_of(results), by_run(results.daily, column).to_numpy(copy=True)
    whole = results.daily[column].dtype.kind in "iu"
    if column.startswith("new_"):
        values[0] = np.nan  # Day 0 holds the first infections, which are not one day's flow.
    _line(ax, dates, values, curve.colour, "Simulated")
    if column == "cumulative_infections" and ALL_REINFECTIONS in results.daily:
        people = by_run(headline.with_people_infected(results.daily), headline.INFECTED)
        ax.lines[-1].set_label("Infections")
        _line(ax, dates, people.to_numpy(), style.INK, "People infected")
    if observed is not None and curve.observed in observed:
        _observed_bars(ax, observed, curve.observed, dates)
    if (limit := capacity(results.daily, curve.capacity)).notna().any():
        beds = limit.groupby(results.daily["day"]).mean()
        ax.plot(dates, beds, "--", color=style.INK, lw=1.1, ds="steps-mid", label="Capacity")
    finish(ax, results, curve.title, curve.unit)
    style.count_axis(ax, whole=whole and np.nanmax(values, initial=0) >= 1)
    if (lowest := np.nanmin(values, initial=0)) < 0:
        ax.set_ylim(bottom=1.06 * lowest)
    if len(ax.get_legend_handles_labels()[0]) > 1:
        style.legend(ax)


def draw_states(ax: Axes, results: Results) -> None:
    means = results.daily.groupby("day")[list(STATE_NAMES)].mean()
    order = [*STATE_NAMES[1:6], "dead", "recovered", "susceptible"]
    colours = [STATE_COLOURS[name] for name in order]
    labels = [name.capitalize() for name in order]
    ax.stackplot(dates_of(results), means[order].to_numpy().T, labels=labels, colors=colours, lw=0)
    finish(ax, results, "People in each state", "People", shade=False)
    style.count_axis(ax)
    style.legend(ax, reverse=True, loc="upper left", bbox_to_anchor=(1.01, 0.97))


def weekly_r(results: Results) -> np.ndarray:
    """Cohort R by day and run, pooled over a week. NaN where cases are few or still spreading."""
    cases, offspring, spreading = (
        by_run(results.reproduction, name).rolling(_R_WINDOW_DAYS, center=True, min_periods=1).sum()
        for name in ("cases", "infected_by_them", "still_spreading")
    )
    known = (cases >= _R_FEWEST_CASES) & (spreading <= _R_MOST_STILL_SPREADING * cases)
    return (offspring / cases).where(known).to_numpy(copy=True)


def draw_reproduction(ax: Axes, results: Results) -> None:
    r = weekly_r(results)
    _line(ax, dates_of(results), r, style.GREEN, "Cohort R")
    finish(ax, results, "Cohort R, by date of infection", "Caused by each infection")
    if np.isnan(r).all():
        words = "Too few infections have\nrun their course to tell"
        ax.text(
            0.5, 0.5, words, ha="center", va="center", color=style.MUTED, transform=ax.transAxes
        )
        ax.set_yticks([])
        return
    ax.axhline(1, color=style.MUTED, linewidth=0.9, linestyle=":")
    style.count_axis(ax, whole=False)


def finish(ax: Axes, results: Results, title: str, unit: str, shade: bool = True) -> None:
    dates = dates_of(results)
    style.label(ax, title, unit)
    style.date_axis(ax, dates[0], dates[-1])
    if shade:
        shade_periods(ax, periods_of(results))


def _line(ax: Axes, dates: np.ndarray, values: np.ndarray, colour: str, name: str) -> None:
    """The mean over runs, inside a band of their spread."""
    known = np.isfinite(values).any(axis=1)
    mean, low, high = np.full((3, len(dates)), np.nan)
    mean[known] = np.nanmean(values[known], axis=1)
    if (runs := values.shape[1]) > 1 and known.any():
        tail = (100 - band_percent(runs)) / 2
        low[known], high[known] = np.nanpercentile(values[known], [tail, 100 - tail], axis=1)
        ax.fill_between(dates, low, high, color=colour, alpha=0.22, linewidth=0, zorder=2)
    marker = "o" if known.sum() == 1 else ""
    ax.plot(dates, mean, color=colour, linewidth=1.7, marker=marker, label=name, zorder=3)


def _observed_bars(ax: Axes, observed: pd.DataFrame, column: str, dates: np.ndarray) -> None:
    counts, reports = observed.set_index("date")[column].dropna(), reported_only(observed, column)
    label, width = "In use, as reported" if column.endswith("_occupied") else "Observed", 0.8
    if not column.startswith("new_"):
        counts = reports
    elif 2 * len(reports[dates[0] : dates[-1]]) < len(counts[dates[0] : dates[-1]]):
        label, width = "Observed (mean)", 1.0
    if column.startswith("new_") and counts.iloc[0] > 2 * counts.iloc[1:8].max():
        counts = counts.iloc[1:]  # A file of totals that starts late puts all before on day one.
    counts = counts[dates[0] : dates[-1]]
    ax.bar(counts.index, counts, width, color=style.ORANGE, alpha=0.7, lw=0, label=label)
