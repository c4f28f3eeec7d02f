"""Figures that only the regional models have."""

import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from covidabm.regional import RegionalResults
from covidabm.regional.results import KEYS
from covidabm.viz.figures import maps, runs, style

_MOST_LINES = 8


def lines(ax: Axes, table: pd.DataFrame, title: str, log: bool = False) -> None:
    """A line of people for each column of a table indexed by date."""
    for position, (name, values) in enumerate(table.items()):
        ax.plot(table.index, values, label=style.plain(name, 24), **style.line_look(position))
    style.label(ax, title, "People")
    style.date_axis(ax, table.index[0], table.index[-1])
    (style.log_axis if log else style.count_axis)(ax)


def plot_places(results: RegionalResults, log: bool = False) -> style.Picture:
    """The epidemic in the cities or districts with the most infections."""
    key = KEYS[results.summary["model"]][0]
    largest = results.totals.groupby(key)["infected"].sum().nlargest(_MOST_LINES).index
    sums = results.breakdown.pivot_table("infective", "date", key, "sum", observed=True)
    fig = style.figure(right=1.9, bottom=0.75)
    lines(fig.axes[0], sums[largest], f"Infectious people by {key}", log)
    style.side_legend(fig.axes[0])
    return runs.sign(fig, results, bands=False, by_group=True)


def plot_peaks(results: RegionalResults) -> style.Picture:
    """The day on which most people are infectious in each place. Some place must have one."""
    places, size = maps.in_drawing_order(results), 5.0
    fig = style.blank(size + 1.65, size + 1.1)
    ax = style.panel(fig, 0.3, 0.45, size, size)
    circles = maps.draw_circles(ax, places)
    circles.set_array(places["peak_day"].to_numpy(float))
    circles.set_cmap(colormaps[f"{style.MAP_COLOURS}_r"].with_extremes(bad=style.GRID))
    first, last = places["peak_day"].agg(["min", "max"])
    circles.set_clim(first, max(last, first + 5))
    ax.set_axis_off()
    ax.set_title("Day of the peak", y=1, pad=9, size=11, weight="bold", color=style.INK)
    if places["peak_day"].isna().any():
        note = "Grey: no outbreak, or still rising on the last day"
        ax.text(
            0.5, 0, note, ha="center", va="top", size=8, color=style.MUTED, transform=ax.transAxes
        )
    start = results.daily["date"].iloc[0]
    unit = f"Days from {start.day} {start:%b %Y}"
    maps.colour_key(circles, maps.key_panel(fig, size + 0.55, size), unit)
    return runs.sign(fig, results, bands=False, by_group=True)


def plot_ages(results: RegionalResults) -> style.Picture:
    """Infections and deaths in each age band."""
    totals = results.totals
    fig = style.figure(1, 2, bottom=1.0)
    panels = (("infected", "People infected", style.ORANGE), ("deaths", "Deaths", style.INK))
    for ax, (column, title, colour) in zip(fig.axes, panels, strict=True):
        ax.bar(list(totals["age"]), totals[column], color=colour)
        ax.tick_params(axis="x", rotation=90)
        style.label(ax, title, "People", "Age")
        style.count_axis(ax, whole=totals[column].max() >= 1)
    return runs.sign(fig, results, bands=False, by_group=True)
