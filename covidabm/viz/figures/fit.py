"""The plot of a fit of named settings."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from covidabm.viz.figures import style

if TYPE_CHECKING:
    from covidabm.experiments.calibration import Fit

_BINS = 40


def plot_fit(found: "Fit") -> style.Picture:
    series, settings = found.weeks.groupby("series"), len(found.estimates)
    top = 0.45 + 3.3 * len(series)
    fig = style.blank(9, top + 2.25 * ((settings + 1) // 2) - 0.3)
    for row, (name, weeks) in enumerate(series):
        ax = style.panel(fig, 0.95, 0.45 + 3.3 * row, 7.8, 2.35)
        _weeks(ax, weeks)
        scaled = "" if found.scale == 1 else f" (the model's × {found.scale:.3g})"
        style.label(ax, f"Reported {name}{scaled}", "People a week")
    for k in range(settings):
        _setting(style.panel(fig, 0.95 + 4.3 * (k % 2), top + 2.25 * (k // 2), 3.5, 1.3), found, k)
    return fig


def _weeks(ax: Axes, weeks: pd.DataFrame) -> None:
    dates, later = weeks["week_ending"], weeks["held_out"]
    ax.fill_between(dates, weeks["low"], weeks["high"], color=style.SKY, alpha=0.3, linewidth=0)
    ax.plot(dates, weeks["model"], color=style.BLUE, label="Model: median, 90% of runs")
    ax.plot(dates[~later], weeks["observed"][~later], "o", color=style.INK, label="Fitted weeks")
    if later.any():
        held = weeks[later].set_index("week_ending")
        ax.plot(held["observed"], "o", color=style.VERMILION, mfc="white", label="Held out")
        ax.plot(held["same_again"], "_--", color=style.MUTED, label="The last week again")
    style.date_axis(ax)
    style.count_axis(ax)
    if later.any():
        # Drawn after the axis is fixed, since it can run away.
        ax.set_autoscaley_on(False)
        ax.plot(held["same_growth"], ".:", color=style.MUTED, label="Its growth carried on")
    style.legend(ax)


def _setting(ax: Axes, found: "Fit", column: int) -> None:
    posterior, unknown = found._posterior, found._unknowns[column]
    at = posterior.points[:, column]
    ends = (at.min(), at.max())
    heights, edges = np.histogram(at, _BINS, ends, weights=posterior.weights)
    ax.axvspan(*posterior.interval(column), color=style.GRID, zorder=0)
    ax.stairs(heights, edges, fill=True, color=style.BLUE)
    ax.axvline(posterior.estimate[column], color=style.VERMILION)
    if unknown.kind == "date":
        values = [unknown.value(position) for position in (0, 0.5, 1)]
        labels = [f"{day.day} {day:%b}" for day in values]
    else:
        ticks = ticker.MaxNLocator(5, steps=[1, 2, 5, 10], integer=unknown.kind == "whole")
        values = list(ticks.tick_values(unknown.low, unknown.high))
        labels = style.Numbers().format_ticks(values)
    ax.set_xticks([unknown.position(value) for value in values], labels)
    ax.set(xlim=(0, 1), yticks=[])
    verdict = found.estimates["verdict"].iloc[column].capitalize()
    style.label(ax, verdict, "Support", unknown.key)
