"""Which variant is causing the infections, and how many are reinfections."""

import pandas as pd
from matplotlib.axes import Axes

from covidabm.results import Results, headline
from covidabm.results.columns import REINFECTIONS, variant_column
from covidabm.viz.figures import curves, runs, style
from covidabm.viz.figures.style import Picture

_WINDOW_DAYS = 7


def colour_of(position: int) -> str:
    """The first strain is grey."""
    return style.PALETTE[(position - 1) % (len(style.PALETTE) - 2)] if position else style.GREY


def weekly_shares(daily: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Of all runs' infections in the week round each day. NaN where there were none."""
    sums = daily.groupby("day")[[*columns, "new_infections"]].sum()
    sums = sums.rolling(_WINDOW_DAYS, center=True, min_periods=1).sum()
    return sums[columns].div(sums["new_infections"], axis=0)


def draw_variants(ax: Axes, results: Results) -> None:
    names, dates = headline.variants_of(results.about["scenario"]), runs.dates_of(results)
    shares = weekly_shares(results.daily, [*map(variant_column, names), REINFECTIONS])
    labels = [style.plain(name.capitalize(), 20) for name in names]
    colours = [colour_of(position) for position in range(len(names))]
    stacked = shares.iloc[:, :-1].fillna(0).to_numpy().T
    ax.stackplot(dates, stacked, labels=labels, colors=colours, lw=0, alpha=0.75)
    ax.plot(dates, shares[REINFECTIONS], "--", color=style.INK, lw=1.4, label="Reinfections")
    curves.finish(ax, results, "Variants and reinfections", "Share of infections", shade=False)
    style.percent_axis(ax)
    ax.set_ylim(0, 1)
    style.legend(ax, reverse=True, loc="upper left", bbox_to_anchor=(1.01, 0.97))


def variants_figure(results: Results) -> Picture:
    fig = style.figure(heights=2.6, right=1.5, bottom=0.75)
    draw_variants(fig.axes[0], results)
    return runs.sign(fig, results, bands=False)
