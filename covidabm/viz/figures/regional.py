"""Figures of the regional models' results."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from covidabm.regional import RegionalResults
from covidabm.regional.results import KEYS
from covidabm.viz.figures import style
from covidabm.viz.figures.periods import Period, shade_periods, timeline, timeline_height

_MOST_LINES = 8
_DASHES = ("-", "--", ":", "-.")
_STAGES = ("exposed", "infective", "symptomatic", "hospitalised", "critical", "dead")
_TITLES = {
    "new_infections": "New infections a day",
    "new_positives": "Reported cases a day",
    "dead": "Deaths so far",
}


def _periods(results: RegionalResults) -> list[Period]:
    dates = results.daily["date"]
    first, last = dates.iloc[0], dates.iloc[-1]

    def date_of(day: int | str) -> pd.Timestamp:
        return first + pd.Timedelta(days=day) if isinstance(day, int) else pd.Timestamp(day)

    periods = [
        Period(
            policy.get("name", policy["type"]).replace("_", " "),
            max(date_of(policy["start"]), first),
            min(date_of(policy.get("end", len(dates))), last),
        )
        for policy in results.summary["scenario"]["policy"]
    ]
    return [period for period in periods if period.first <= period.last]


def lines(ax: Axes, table: pd.DataFrame, title: str, log: bool = False) -> None:
    """A line of people for each column of a table indexed by date."""
    colours = len(style.PALETTE)
    for number, (name, values) in enumerate(table.items()):
        colour = style.STATE_COLOURS.get(str(name), style.PALETTE[number % colours])
        dashes = _DASHES[number // colours % len(_DASHES)]
        ax.plot(table.index, values, dashes, color=colour, label=style.plain(name, 24))
    style.label(ax, title, "People, log scale" if log else "People")
    style.date_axis(ax, table.index[0], table.index[-1])
    if log:
        ax.set(yscale="log", ylim=(1, 2 * max(table.max(axis=None), 10)))
        ax.yaxis.set_major_formatter(style.Numbers())
        ax.minorticks_off()
    else:
        style.count_axis(ax)


def side_legend(ax: Axes) -> None:
    style.legend(ax, loc="upper left", bbox_to_anchor=(1.01, 1.03), borderaxespad=0)


def plot_epidemic(results: RegionalResults) -> style.Picture:
    """People in each state and new infections, under the policies in force."""
    daily, periods = results.daily.set_index("date"), _periods(results)
    heights = [2.4, 1.9, *([timeline_height(periods)] if periods else [])]
    fig = style.figure(len(heights), heights=heights, right=1.5)
    stages, flows, *strip = fig.axes
    # Patients are hundreds of times fewer than the infected, so they need a log scale.
    log = "dead" in daily
    lines(stages, daily[[name for name in _STAGES if name in daily]], "People in each state", log)
    names = {"new_infections": "infections", "new_positives": "reported cases"}
    new = daily[[name for name in names if name in daily]].rename(columns=names)
    lines(flows, new.iloc[1:], "New each day")
    style.date_axis(flows, daily.index[0], daily.index[-1])
    for ax in (stages, flows):
        shade_periods(ax, periods)
        side_legend(ax)
    for ax in strip:
        timeline(ax, periods, daily.index[0], daily.index[-1])
        style.label(ax, "Policies")
    return fig


def plot_places(results: RegionalResults) -> style.Picture:
    """The epidemic in the cities or districts with the most infections."""
    key = KEYS[results.summary["model"]][0]
    largest = results.totals.groupby(key)["infected"].sum().nlargest(_MOST_LINES).index
    curves = results.breakdown.pivot_table("infective", "date", key, "sum", observed=True)
    fig = style.figure(right=1.9)
    lines(fig.axes[0], curves[largest], f"Infectious people by {key}")
    side_legend(fig.axes[0])
    return fig


def plot_map(results: RegionalResults) -> style.Picture:
    """Each place's peak day and share infected. A circle's area follows its population."""
    places = results.totals.sort_values("population", ascending=False)
    size = places["population"] / places["population"].sum() * 6000
    fig = style.figure(1, 2, heights=4.2, left=0.7, right=0.4)
    titles = {"peak_day": "Day of the peak", "infected_share": "Share infected"}
    for ax, (column, title) in zip(list(fig.axes), titles.items(), strict=True):
        values = places[column].where(places["infected"] > 0)
        colours = style.MAP_COLOURS + ("_r" if column == "peak_day" else "")
        dots = ax.scatter(
            places["longitude"],
            places["latitude"],
            size.clip(4, 400),
            values,
            cmap=colours,
            vmin=None if column == "peak_day" else 0,
            edgecolors=style.MUTED,
            linewidths=0.3,
            plotnonfinite=True,
        )
        ax.margins(0.08)
        ax.set_aspect(1 / max(np.cos(np.radians(places["latitude"].mean())), 0.1), "datalim")
        style.label(ax, title, "Latitude", "Longitude")
        if values.notna().any():
            shares = PercentFormatter(1) if column == "infected_share" else None
            bar = fig.colorbar(dots, ax=ax, shrink=0.7, format=shares)
            bar.ax.tick_params(labelsize=style.TEXT_SIZE, labelcolor=style.MUTED)
    return fig


def plot_ages(results: RegionalResults) -> style.Picture:
    """Infections and deaths in each age band."""
    totals = results.totals
    fig = style.figure(1, 2, bottom=0.75)
    panels = (("infected", "People infected", style.ORANGE), ("deaths", "Deaths", style.INK))
    for ax, (column, title, colour) in zip(fig.axes, panels, strict=True):
        ax.bar(list(totals["age"]), totals[column], color=colour)
        ax.tick_params(axis="x", rotation=90)
        style.label(ax, title, "People", "Age")
        style.count_axis(ax)
    return fig


def plot_comparison(runs: Mapping[str, RegionalResults], column: str) -> style.Picture:
    """One daily column of several runs, on a log scale if their peaks differ a hundredfold."""
    table = pd.DataFrame({name: run.daily.set_index("date")[column] for name, run in runs.items()})
    peaks = table.max()
    fig = style.figure(heights=max(2.8, 0.2 * len(runs)), right=2.1)
    lines(fig.axes[0], table.iloc[1:], _TITLES[column], log=peaks.max() > 100 * max(peaks.min(), 1))
    side_legend(fig.axes[0])
    return fig
