"""Figures of comparisons and sweeps."""

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib import ticker

from covidabm.basics.errors import InputError, suggest
from covidabm.experiments.estimates import MEASURES, PEAK_DAY, estimate
from covidabm.viz.figures import style

if TYPE_CHECKING:
    from covidabm.experiments.comparison.comparison import Comparison
    from covidabm.experiments.sweeps import Sweep

_AXES = {name: words for name, words in MEASURES.items() if name != PEAK_DAY}
_AXES["days_lost"] = "Work and school days lost"
_UNITS = {"reinfections": "Infections", "peak_beds": "Beds", "peak_icu": "Beds", PEAK_DAY: "Day"}
_MARKERS = "osD^v<>PXh"


def plot_trade_off(comparison: "Comparison", benefit: str, cost: str) -> style.Picture:
    for measure in (benefit, cost):
        if measure not in _AXES:
            raise InputError(f"There is no measure '{measure}' to plot. {suggest(measure, _AXES)}")
    outcomes = {
        name: results.outcomes.eval("days_lost = work_days_lost + school_days_lost")
        for name, results in comparison.results.items()
    }
    baseline = outcomes[comparison.baseline]
    fig = style.figure(heights=3.8, bottom=0.75 + style.legend_height(outcomes))
    ax = fig.axes[0]
    for line in (ax.axhline, ax.axvline):
        line(0, color=style.GREY, linewidth=0.8)
    for k, (name, own) in enumerate(outcomes.items()):
        x, y = estimate(own[cost] - baseline[cost]), estimate(baseline[benefit] - own[benefit])
        colour = style.line_look(k)["color"]
        ax.plot([x.low, x.high], [y.mean] * 2, [x.mean] * 2, [y.low, y.high], color=colour)
        marker = _MARKERS[(k + k // len(_MARKERS)) % len(_MARKERS)]
        ax.plot(x.mean, y.mean, marker, color=colour, markersize=7, label=style.plain(name, 110))
    style.label(
        ax,
        f"Cost against benefit, compared with {comparison.baseline}",
        f"Fewer {_AXES[benefit][0].lower()}{_AXES[benefit][1:]}",
        f"{_AXES[cost]}: extra person-days" if "days" in cost else f"{_AXES[cost]}: extra",
    )
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(style.Numbers())
    style.legend_below(fig, [ax])
    return fig


def plot_sweep(sweep: "Sweep") -> style.Picture:
    table, (across, *others) = sweep.table, sweep.points[0]
    measures = [m for m in sweep.measures if m in ("infected", "deaths") or table[m].any()]
    names = pd.Series(
        [", ".join(f"{key} = {table[key][k]}" for key in others) for k in table.index]
    )
    numeric = table[across].dtype.kind in "iuf"
    place, labels = pd.factorize(table[across].astype(str))
    table["_x"] = table[across] if numeric else place
    room = style.legend_height(set(names)) if others else 0
    fig = style.figure(-(-len(measures) // 2), 2, heights=1.9, bottom=0.65 + room, gap=1.05)
    for ax, measure in zip(fig.axes, measures, strict=False):
        lines = table.sort_values("_x").groupby(names, sort=False)
        for colour, (name, line) in zip(cycle(style.PALETTE), lines):
            ax.vlines(line["_x"], line[f"{measure}_low"], line[f"{measure}_high"], color=colour)
            shape = "o-" if numeric else "o"
            ax.plot(
                line["_x"], line[measure], shape, color=colour, ms=4, label=style.plain(name, 110)
            )
        unit = _UNITS.get(measure, "Person-days" if "days" in measure else "People")
        style.label(ax, sweep.measures[measure], "Day" if measure == "peak_day" else unit, across)
        style.count_axis(ax)
        if numeric:
            ax.xaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
            ax.xaxis.set_major_formatter(style.Numbers())
        else:
            room_each = max(6, 48 // len(labels))
            ax.set_xticks(np.arange(len(labels)), [style.plain(t, room_each) for t in labels])
            ax.set_xlim(-0.5, len(labels) - 0.5)
    for spare in fig.axes[len(measures) :]:
        spare.remove()
    if others:
        style.legend_below(fig, fig.axes[:1])
    return fig
