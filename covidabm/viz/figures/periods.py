"""When policies were in force: as shading behind a curve, and as named bars below it."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib import dates as mdates
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from covidabm.viz.figures.style import INK, SHADE, TEXT_SIZE, date_axis, plain


class Period(NamedTuple):
    """A policy's name, and its first and last dates in force."""

    label: str
    first: Any
    last: Any


def shade_periods(ax: Axes, periods: Iterable[Period]) -> None:
    """Shade the days on which a policy is in force, darker where more are, but never dark."""
    spans = np.array([_span(period) for period in periods]).reshape(-1, 2)
    if not len(spans):
        return
    phases = list(pairwise(np.unique(spans)))
    depth = np.array([((spans[:, 0] <= a) & (b <= spans[:, 1])).sum() for a, b in phases])
    shading = PolyCollection(
        [[(a, 0), (b, 0), (b, 1), (a, 1)] for a, b in phases],
        facecolors=[(SHADE, (n > 0) * (0.02 + 0.13 * n / max(depth.max(), 2))) for n in depth],
        edgecolors="white",
        linewidths=0.8 if len(phases) < 30 else 0,
        transform=ax.get_xaxis_transform(),
        zorder=0,
    )
    ax.add_collection(shading, autolim=False)


def timeline_height(periods: Iterable[Period]) -> float:
    """The height in inches that `timeline` needs."""
    return 0.22 * len({period.label for period in periods})


def timeline(ax: Axes, periods: Iterable[Period], first: Any, last: Any) -> None:
    """Draw one named row of bars for each policy, from date `first` to `last`."""
    rows: dict[str, list[tuple[float, float]]] = {}
    for period in periods:
        rows.setdefault(period.label, []).append(_span(period))
    date_axis(ax, first, last)
    low, high = ax.get_xlim()
    bars = []
    for row, (name, spans) in enumerate(rows.items()):
        bars += [
            [(a, row - 0.42), (b, row - 0.42), (b, row + 0.42), (a, row + 0.42)] for a, b in spans
        ]
        start = max(low, min(spans)[0])
        late = start > (low + high) / 2
        x = (min(high, max(spans)[1]) if late else start) + (high - low) * (
            -0.006 if late else 0.006
        )
        side = "right" if late else "left"
        ax.text(x, row, plain(name), ha=side, va="center_baseline", size=TEXT_SIZE - 0.5, color=INK)
    ax.add_collection(PolyCollection(bars, facecolors="#c9d6e3", linewidths=0), autolim=False)
    ax.set(ylim=(max(len(rows), 1) - 0.5, -0.5), yticks=[])


def _span(period: Period) -> tuple[float, float]:
    return mdates.date2num(period.first) - 0.5, mdates.date2num(period.last) + 0.5
