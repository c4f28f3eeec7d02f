"""A synthetic city beside the data that it was made from."""

import numpy as np
import pandas as pd
import seaborn as sns
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from covidabm.city import City
from covidabm.city.data import CityData, Distribution
from covidabm.city.generate import workplace_size_chances
from covidabm.viz.figures.fonts import drawable
from covidabm.viz.figures.style import Picture

__all__ = ["plot_city"]

_BLUE, _ORANGE = "#0173b2", "#de8f05"  # from seaborn's colour-blind palette
_PALETTE = {"Input": _ORANGE, "Synthetic": _BLUE}
_MOST_HOMES_DRAWN = 20_000


def plot_city(city: City, data: CityData) -> Figure:
    """Plot each distribution of a synthetic city against its input, and map its homes.

    Parameters
    ----------
    city
        The synthetic city.
    data
        What it was generated from.
    """
    data = city.rules._applied_to(data)
    with sns.axes_style("whitegrid"):
        figure = Picture(figsize=(14, 11), layout="constrained")
        panels = iter(figure.subplots(3, 4 if data.slum_household_size else 3).flat)
        in_slum = city.ward_is_slum[city.ward]
        if city.ward_is_slum.any():
            _bins(next(panels), "Ages outside slums", "Years", city.age[~in_slum], data.age)
            _bins(next(panels), "Ages in slums", "Years", city.age[in_slum], data.slum_age)
        else:
            _bins(next(panels), "Ages", "Years", city.age, data.age)
        homes, schools = np.diff(city.household_start), np.diff(city.school_start)
        if data.slum_household_size and (slums := city.ward_is_slum[city.home_ward]).any():
            _bins(
                next(panels),
                "Households in slums",
                "People",
                homes[slums],
                data.slum_household_size,
            )
            _bins(next(panels), "Other households", "People", homes[~slums], data.household_size)
        else:
            _bins(next(panels), "Household sizes", "People", homes, data.household_size)
        _bins(next(panels), "School sizes", "Students", schools, data.school_size)
        for draw in (_workplaces, _commutes, _populations, _employment, _homes):
            draw(next(panels), city, data)
        for unused in panels:
            unused.remove()
        title = f"{drawable(city.name)}: {city.population:,} synthetic people against the data"
        figure.suptitle(title, fontsize=15, parse_math=False)
        figure.supxlabel(
            "A school or workplace holds only the people that its ward has left, so in a small "
            "replica they are smaller than the input.",
            fontsize=11,
        )
    return figure


def _bins(ax: Axes, title: str, unit: str, values: np.ndarray, wanted: Distribution) -> None:
    names = [
        f"{low}" if low == high else f"{low}–{high}"
        for low, high in zip(wanted.low, wanted.high, strict=True)
    ]
    counts = np.bincount(values, minlength=int(wanted.high.max()) + 1)
    made = [counts[low : high + 1].sum() for low, high in zip(wanted.low, wanted.high, strict=True)]
    _bars(ax, names, wanted.weights, np.array(made) / max(len(values), 1))
    ax.set(title=title, xlabel=unit)


def _bars(ax: Axes, names: list[str], wanted: np.ndarray, made: np.ndarray) -> None:
    shares = pd.DataFrame({"bin": names, "Input": wanted, "Synthetic": made}).melt("bin")
    sns.barplot(
        shares, x="bin", y="value", hue="variable", palette=_PALETTE, errorbar=None, lw=0, ax=ax
    )
    every = len(names) // 25 + 1
    ax.set_xticks(range(0, len(names), every), names[::every], rotation=90 * (len(names) > 5))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(ylabel="Share")
    ax.legend(title=None)


def _workplaces(ax: Axes, city: City, data: CityData) -> None:
    sizes = np.sort(np.diff(city.workplace_start))
    chances = workplace_size_chances(data, city.rules)
    size = np.unique(np.geomspace(1, np.flatnonzero(chances)[-1], 60).astype(int))
    wanted = chances[::-1].cumsum()[::-1][size]
    made = 1 - np.searchsorted(sizes, size) / max(len(sizes), 1)
    sns.lineplot(x=size, y=wanted, color=_ORANGE, linewidth=3, label="Input", ax=ax)
    if len(sizes):
        seen = made > 0
        sns.lineplot(x=size[seen], y=made[seen], color=_BLUE, ls="--", label="Synthetic", ax=ax)
    ax.set(
        title="Workplace sizes",
        xlabel="Workers",
        ylabel="Share at least this large",
        xscale="log",
        yscale="log",
    )


def _commutes(ax: Axes, city: City, data: CityData) -> None:
    km = np.hypot(city.ward_x[:, None] - city.ward_x, city.ward_y[:, None] - city.ward_y)
    workers = (data.wards["population"] * data.wards["employed_share"]).to_numpy()
    width = max(1, int(np.ceil(km.max() / 16)))
    edges = np.arange(0, km.max() + width + 1e-9, width).astype(int)
    wanted = np.histogram(km, edges, weights=workers[:, None] * data.commuting)[0]
    trips = km[city.ward[city.workers], city.workplace_ward[city.workplace[city.workers]]]
    made = np.histogram(trips, edges)[0]
    names = [f"{low}–{low + width}" for low in edges[:-1]]
    _bars(ax, names, wanted / max(wanted.sum(), 1), made / max(made.sum(), 1))
    ax.set(title="Commutes", xlabel="km between the centres of home and work wards")


def _populations(ax: Axes, city: City, data: CityData) -> None:
    census = data.wards["population"].to_numpy()
    _against(ax, census / census.sum() * city.population, city.wards["population"].to_numpy())
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.locator_params(nbins=5)
    ax.set(title="People in each ward", xlabel="Input, scaled to this population")


def _employment(ax: Axes, city: City, data: CityData) -> None:
    people = city.wards["population"].to_numpy()
    workers = np.bincount(city.ward[city.workers], minlength=len(people))
    lived_in = people > 0
    wanted = data.wards["employed_share"].to_numpy()
    _against(ax, wanted[lived_in], workers[lived_in] / people[lived_in])
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    ax.locator_params(nbins=5)
    ax.set(title="Share employed in each ward", xlabel="Input")


def _against(ax: Axes, wanted: np.ndarray, made: np.ndarray) -> None:
    ends = [min(wanted.min(), made.min()), max(wanted.max(), made.max())]
    ax.plot(ends, ends, color=_ORANGE, linewidth=2, label="Equal", zorder=1)
    sns.scatterplot(x=wanted, y=made, color=_BLUE, s=22, label="A ward", ax=ax)
    ax.set(ylabel="Synthetic")


def _homes(ax: Axes, city: City, data: CityData) -> None:
    rings = shapely.get_rings(shapely.get_parts(city.plane.flatten(city.shapes)))
    outlines = [shapely.get_coordinates(ring) for ring in rings]
    ax.add_collection(LineCollection(outlines, colors="0.3", linewidths=0.4, zorder=3))
    drawn = slice(None, None, len(city.home_x) // _MOST_HOMES_DRAWN + 1)
    x, y, slum = city.home_x[drawn], city.home_y[drawn], city.ward_is_slum[city.home_ward[drawn]]
    ax.scatter(x[~slum], y[~slum], s=1, linewidths=0, color=_BLUE, label="Other")
    if slum.any():
        ax.scatter(x[slum], y[slum], s=1, linewidths=0, color=_ORANGE, label="Slum")
        ax.legend(markerscale=6, loc="lower right")
    ax.set_aspect("equal", adjustable="datalim")
    ax.grid(False)
    title = "Homes, on a schematic map" if city.schematic else "Homes"
    ax.set(title=title, xlabel="km east", ylabel="km north")
