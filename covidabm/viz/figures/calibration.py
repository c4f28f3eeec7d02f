"""The plot of a calibration."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from covidabm.observed.reported import reported_only
from covidabm.viz.figures import style

if TYPE_CHECKING:
    from covidabm.experiments.calibration import Calibration

_SHARES = {"home": "household", "work": "workplace", "community": "community"}


def plot_calibration(found: "Calibration") -> style.Picture:
    fig = style.blank(9, 6.9)
    _deaths(style.panel(fig, 0.95, 0.45, 7.8, 3), found)
    slopes, shares = (style.panel(fig, left, 4.45, 3.3, 1.85) for left in (0.95, 5.45))
    steps = found.steps
    slopes.errorbar(steps["step"], steps["slope"], steps["slope_error"], fmt="o-", color=style.INK)
    style.label(slopes, "Slope of deaths", "Per day, ± standard error", "Step")
    for name, space in _SHARES.items():
        colour = style.SPACE_COLOURS[space]
        marker = {"home": "o", "work": "s", "community": "^"}[name]
        shares.plot(steps["step"], steps[f"share_{name}"], marker=marker, color=colour, label=name)
    style.label(shares, "Shares of infections", "", "Step")
    style.legend(shares)
    for ax, aim in ((slopes, found.target_slope), (shares, 1 / 3)):
        ax.axhspan(aim - found._tolerance, aim + found._tolerance, color=style.GRID, zorder=0)
        ax.set_xlim(0.5, len(steps) + 0.5)
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    return fig


def _deaths(ax: Axes, found: "Calibration") -> None:
    runs, target, (low, high) = found._seen.deaths, found._target, found._span
    dates, mean = pd.date_range(found.start, periods=runs.shape[1]), runs.mean(axis=0)
    ax.plot(dates, np.where(runs > 0, runs, np.nan).T, color=style.SKY, linewidth=0.6)
    ax.plot(
        dates, np.where(mean > 0, mean, np.nan), color=style.BLUE, label="Simulated: runs, mean"
    )
    ax.axhspan(low, high, color=style.GRID, zorder=0, label="Where the slope is measured")
    ends = np.array([low / 3, max(high, target.high) * 3])
    if found._totals is not None and target.window is not None:
        totals = reported_only(found._totals, "deaths")
        others = totals[totals > 0].drop(target.window.index)
        ax.plot(target.window, "o", color=style.INK, markersize=4, label="Observed, in the window")
        ax.plot(others, "o", color=style.GREY, markersize=3, label="Observed, not used")
        when = [target.date_of(level) for level in ends]
    else:
        middle = np.nan_to_num(found._seen.middle_day, nan=len(dates) / 2)
        days = middle + np.log(ends / np.sqrt(low * high)) / target.slope
        when = list(dates[0] + pd.to_timedelta(days, unit="D"))
    ax.plot(when, ends, "--", color=style.VERMILION, label=f"Target slope, {target.slope:.4f}")
    ax.set(yscale="log", ylim=(0.8, 1.5 * max(runs.max(), ends[1])))
    ax.yaxis.set_major_formatter(style.Numbers())
    style.date_axis(ax, dates[0], dates[-1])
    title = "Cumulative deaths with no intervention"
    style.label(ax, title + ("" if found.converged else ": not calibrated"), "People, log scale")
    style.legend(ax, loc="upper left")
