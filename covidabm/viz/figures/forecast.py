"""The plots of a forecast and of a backtest."""

from dataclasses import dataclass

import pandas as pd
from matplotlib.axes import Axes

from covidabm.experiments.forecasting.pictured import Pictured
from covidabm.viz.figures import style

_RECENT_WEEKS = 16
_BANDS = {"90%": (0.05, 0.95, 0.16), "50%": (0.25, 0.75, 0.3)}


@dataclass(frozen=True)
class ForecastPlots:
    _found: Pictured

    def forecast(self) -> style.Picture:
        return _plot_forecast(self._found)

    def fit(self) -> style.Picture:
        return _plot_fit(self._found)

    def _columns(self) -> list[str]:
        return []


def _plot_forecast(found: Pictured) -> style.Picture:
    targets = found.targets
    rows = (len(targets) + 3) // 2
    fig = style.figure(rows, 2, heights=2.1, gap=0.85)
    first = found.date - pd.Timedelta(weeks=_RECENT_WEEKS)
    first, last = max(first, found.daily["date"].min()), found.daily["date"].max()
    daily = found.daily[found.daily["date"] >= first]
    for ax, (target, title) in zip(fig.axes, targets.items(), strict=False):
        _past(ax, found, target, first)
        _fan(ax, found.table[found.table["reference_date"] == found.date], target)
        style.count_axis(ax)
        if target in found.beds.index:
            _capacity(ax, found.beds["beds"][target], found.beds["source"][target])
        style.label(ax, title, "Patients" if target in found.beds.index else "A week")
    r, immune, *spare = fig.axes[len(targets) :]
    _band(r, daily, "r", style.BLUE, "R")
    r.axhline(1, color=style.INK, linewidth=0.8)
    style.count_axis(r, whole=False)
    style.label(r, "R: infections for each infection")
    _band(immune, daily, "ever_infected", style.ORANGE, "Ever infected")
    _band(immune, daily, "immune", style.GREEN, "Immune")
    style.percent_axis(immune)
    style.label(immune, "Share of people")
    for ax in spare:
        ax.remove()
    for ax in fig.axes:
        ax.axvline(found.date, color=style.GREY, linewidth=0.8, linestyle=":")  # type: ignore[arg-type]
        style.date_axis(ax, first, last)
    for ax in (fig.axes[0], immune):
        style.legend(ax)
    return fig


def _plot_fit(found: Pictured) -> style.Picture:
    """All the weeks so far and, after a backtest, each forecast's median."""
    targets = {k: title for k, title in found.targets.items() if k not in found.beds.index}
    fig = style.figure(len(targets), heights=2.2)
    first, last = found.daily["date"].min(), found.daily["date"].max()
    for ax, (target, title) in zip(fig.axes, targets.items(), strict=True):
        _past(ax, found, target, first)
        medians = found.table.query("target == @target and output_type_id == 0.5")
        for k, (_, rows) in enumerate(medians.groupby("reference_date")):
            look = {
                "linewidth": 0.9,
                "marker": ".",
                "markersize": 3,
                "label": None if k else "Forecast, median",
            }
            ax.plot(rows["target_end_date"], rows["value"], color=style.VERMILION, **look)  # type: ignore[arg-type]
        style.label(ax, title, "A week")
        style.log_axis(ax)
        style.date_axis(ax, first, last)
    style.legend(fig.axes[0])
    return fig


def _past(ax: Axes, found: Pictured, target: str, first: pd.Timestamp) -> None:
    fit = found.fit[(found.fit["target"] == target) & (found.fit["date"] >= first)]
    ax.fill_between(fit["date"], fit["low"], fit["high"], color=style.BLUE, alpha=0.16, lw=0)
    ax.plot(fit["date"], fit["median"], color=style.BLUE, label="The runs")
    ax.plot(fit["date"], fit["reported"], "o", color=style.INK, markersize=3, label="Reported")


def _fan(ax: Axes, table: pd.DataFrame, target: str) -> None:
    rows = table[table["target"] == target]
    wide = rows.pivot(index="target_end_date", columns="output_type_id", values="value")
    for name, (low, high, alpha) in _BANDS.items():
        look = {"color": style.VERMILION, "alpha": alpha, "lw": 0, "label": name}
        ax.fill_between(wide.index, wide[low], wide[high], **look)  # type: ignore[arg-type]
    ax.plot(wide[0.5], "o-", color=style.VERMILION, markersize=3, label="Forecast")


def _capacity(ax: Axes, beds: float, source: str) -> None:
    if beds < 2 * ax.get_ylim()[1]:
        line = ax.axhline(beds, color=style.INK, linewidth=0.9, linestyle="--")
        ax.set_ylim(top=max(ax.get_ylim()[1], 1.08 * beds))
        style.legend(ax, [line], ["Beds, assumed" if source == "assumed" else "Beds"])


def _band(ax: Axes, daily: pd.DataFrame, column: str, colour: str, name: str) -> None:
    values = daily[column]
    low, middle, high = (values.groupby(daily["date"]).quantile(q) for q in (0.05, 0.5, 0.95))
    ax.fill_between(low.index, low, high, color=colour, alpha=0.16, lw=0)
    ax.plot(middle, color=colour, label=name)
