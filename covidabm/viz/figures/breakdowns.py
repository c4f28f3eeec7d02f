"""Where infections happened, and to whom. Seaborn loads slowly, so only on first use."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from covidabm.results import Results, headline
from covidabm.viz.figures import curves, runs, style
from covidabm.viz.figures.style import Picture

_AREA_COLOURS = {"Slum": style.VERMILION, "Non-slum": style.BLUE}
_BY_AGE = {"infected": "Infected", "hospitalised": "Needed a hospital bed", "dead": "Died"}


def spaces_figure(results: Results) -> Picture:
    height = 0.3 * max(len(headline.space_shares(results.daily, results.about["scenario"])), 2)
    fig = style.figure(heights=height, left=1.35, bottom=0.35)
    draw_spaces(fig.axes[0], results)
    return runs.sign(fig, results, bands=False)


def draw_spaces(ax: Axes, results: Results) -> None:
    shares = headline.space_shares(results.daily, results.about["scenario"])
    colours = [style.SPACE_COLOURS.get(space, style.OWN_SPACE_COLOUR) for space in shares.index]
    bars = ax.barh(shares.index.str.capitalize().str.replace("_", " "), shares, 0.72, color=colours)
    labels = [headline.percent(share) for share in shares]
    ax.bar_label(bars, labels, padding=4, size=style.TEXT_SIZE, color=style.INK)
    style.label(ax, "Where infections happened")
    ax.set(xticks=[], xlim=(0, 1.15 * shares.max()), ylim=(len(shares) - 0.5, -0.5))
    ax.grid(False)
    ax.spines["bottom"].set_visible(False)


def ages_figure(results: Results) -> Picture:
    import seaborn as sns

    ages = results.ages.assign(area=_area_names(results.ages["slum"]))
    split = ages["slum"].any()
    colours: dict[str, Any] = (
        {"hue": "area", "palette": _AREA_COLOURS} if split else {"color": style.BLUE}
    )
    fig = style.figure(len(_BY_AGE), heights=1.5, gap=0.75, bottom=0.8)
    for ax, (column, title) in zip(fig.axes, _BY_AGE.items(), strict=True):
        sns.barplot(
            ages.assign(share=ages[column] / ages["people"]),
            x="age_band",
            y="share",
            errorbar=_spread(results),
            err_kws={"color": style.INK, "linewidth": 1},
            saturation=1,
            legend=split and ax is fig.axes[-1],
            ax=ax,
            **colours,
        )
        style.label(ax, title, "Share of the age band", "Age in years" * (ax is fig.axes[-1]))
        style.percent_axis(ax)
    if split:
        style.legend(fig.axes[-1], loc="upper left")
    return runs.sign(fig, results)


def draw_slums(ax: Axes, results: Results) -> None:
    import seaborn as sns

    wards = results.map.assign(area=_area_names(results.map["slum"])).set_index("ward")
    parts = map(headline.with_people_infected, results._ward_parts(*headline.INFECTED_FROM))
    table = pd.concat(
        part.groupby([part["ward"].map(wards["area"]).rename("area"), "run", "date"])[
            headline.INFECTED
        ].sum()
        for part in parts
    ).reset_index()
    people = table["area"].map(wards.groupby("area")["population"].sum())
    sns.lineplot(
        table.assign(share=table[headline.INFECTED] / people),
        x="date",
        y="share",
        hue="area",
        hue_order=list(_AREA_COLOURS),
        palette=_AREA_COLOURS,
        errorbar=_spread(results),
        err_kws={"linewidth": 0},
        linewidth=1.7,
        ax=ax,
    )
    curves.finish(ax, results, "People infected, in slums and outside them", "Share of residents")
    style.percent_axis(ax)
    style.legend(ax, loc="upper left")


def _area_names(slum: pd.Series) -> pd.Series:
    return slum.map({True: "Slum", False: "Non-slum"})


def _spread(results: Results) -> tuple[str, int] | None:
    count = runs.count_runs(results)
    return ("pi", runs.band_percent(count)) if count > 1 else None
