"""Maps of a city's wards or of a regional model's places, still and animated."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator
from PIL import Image

from covidabm.agents.disease import STATE_NAMES
from covidabm.city.geometry import areas_km2
from covidabm.results import Results, headline
from covidabm.viz.figures import curves, runs, style
from covidabm.viz.figures.runs import AnyResults
from covidabm.viz.figures.style import Picture

if TYPE_CHECKING:
    from covidabm.regional import RegionalResults

DENSITY = "density"
_DETAIL = 1 / 800
"""Outlines are simplified to this share of the city's extent, which is about a pixel."""
_MOST_NAMES = 10
_MOST_FRAMES = 90
_FRAME_MILLISECONDS = 140


class Measure(NamedTuple):
    title: str
    columns: tuple[str, ...]
    per: int = 100

    @property
    def unit(self) -> str:
        if not self.columns:
            return "Residents per km², by the census"
        return "% of residents" if self.per == 100 else f"Per {self.per:,} residents"


MEASURES = {
    "infected": Measure("People infected by", (headline.INFECTED,)),
    "infectious": Measure("Infectious on", ("infective", "symptomatic")),
    "cases": Measure("Reported cases by", ("cumulative_positives",), 1000),
    "deaths": Measure("Deaths by", ("dead",), 1000),
    "beds": Measure("Hospital beds needed on", ("hospitalised",), 1000),
    "icu": Measure("ICU beds needed on", ("critical",), 1000),
    "quarantined": Measure("In quarantine on", ("quarantined",)),
    DENSITY: Measure("Population density", ()),
}


class Map(ABC):
    """A measure's `values` by day and place, and how to draw them."""

    values: np.ndarray

    def __init__(self, results: AnyResults, measure: str) -> None:
        self.results, self.measure = results, MEASURES[measure]
        self.dates = pd.DatetimeIndex(runs.dates_of(results))

    @abstractmethod
    def _add_places(self, ax: Axes) -> PathCollection:
        """Add the places as the panel's first collection, and frame them."""

    def richest_day(self) -> int:
        """A day whose picture has every colour that the key lacks."""
        return 0

    def scale(self, days: Any) -> Normalize:
        """From zero, so that small differences look small, to the most on these days."""
        return Normalize(0, np.nanmax(self.values[days], initial=0) or 1)

    def draw(self, ax: Axes, day: int, scale: Normalize) -> PathCollection:
        self._shapes = self._add_places(ax)
        colours = colormaps[style.MAP_COLOURS].with_extremes(bad=style.GRID)
        self._shapes.set(cmap=colours, norm=scale)
        ax.set_axis_off()
        self._note = ax.text(
            0.5, 0, "", ha="center", va="top", size=8, color=style.MUTED, transform=ax.transAxes
        )
        self.turn_to(ax, day)
        return self._shapes

    def turn_to(self, ax: Axes, day: int) -> None:
        """Show another day on the panel that `draw` last filled."""
        self._shapes.set_array(self.values[day])
        date = self.dates[day]
        title = self.measure.title + f" {date.day} {date:%b %Y}" * bool(self.measure.columns)
        ax.set_title(title, y=1, pad=9, size=11, weight="bold", color=style.INK)

    def key(self, shapes: PathCollection, ax: Axes) -> None:
        colour_key(shapes, ax, self.measure.unit)


class WardMap(Map):
    """By area: the wards with one shape, as a slum and its parent."""

    def __init__(self, results: Results, measure: str) -> None:
        super().__init__(results, measure)
        self._results = results
        wards = results.map.set_index("ward")
        self._area_of = headline.areas(results.map)
        shapes = wards["geometry"][self._area_of.unique()]
        # The largest go first, so that none hides a small one drawn inside it.
        shapes = shapes.iloc[np.argsort(-shapely.area(shapes.to_numpy()), kind="stable")]
        self.areas = shapes.index
        self._bounds = shapely.total_bounds(shapes.to_numpy())
        self._outlines = _outlines(shapes.to_numpy(), self._bounds)
        by_area = wards.groupby(self._area_of)
        self._contained = np.zeros((len(self.dates), len(shapes)), bool)
        if measure == DENSITY:
            census = by_area["census_population"].sum()[self.areas].to_numpy()
            self.values = np.tile(census / areas_km2(shapes.to_numpy()), (len(self.dates), 1))
            return
        people = by_area["population"].sum()[self.areas].to_numpy()
        counts = self._mean_by_area(self.measure.columns)
        self.values = self.measure.per * counts / np.where(people > 0, people, np.nan)
        if "contained_wards" in next(results._ward_parts("contained_wards")):
            self._contained = self._mean_by_area(["contained_wards"], "max") >= 0.5

    def _mean_by_area(self, columns: Sequence[str], within: str = "sum") -> np.ndarray:
        total: Any = 0
        count: Any = 0
        for part in self._results._ward_parts(*headline.INFECTED_FROM, *columns):
            values = headline.with_people_infected(part)[list(columns)].sum(axis=1)
            by_day = values.groupby([part["ward"], part["day"]])
            total, count = total + by_day.sum(), count + by_day.count()
        by_ward = (total / count).unstack()
        return by_ward.groupby(self._area_of).agg(within).loc[self.areas].to_numpy().T

    def richest_day(self) -> int:
        return int(np.argmax(self._contained.sum(axis=1)))

    def _add_places(self, ax: Axes) -> PathCollection:
        shapes = PathCollection(self._outlines, edgecolors=style.GREY, linewidths=0.35)
        self._marks = PathCollection([], facecolors="none", edgecolors=style.BLUE, linewidths=1.5)
        for collection in (shapes, self._marks):
            ax.add_collection(collection, autolim=False)
        _frame(ax, self._bounds, 0.02)
        return shapes

    def turn_to(self, ax: Axes, day: int) -> None:
        super().turn_to(ax, day)
        contained = np.flatnonzero(self._contained[day])
        self._marks.set_paths([self._outlines[area] for area in contained])
        notes = ["Schematic map"] * self._results.about["city"]["schematic"]
        self._note.set_text(
            "\n".join(notes + ["Blue outline: at least half closed"] * bool(len(contained)))
        )


class PlaceMap(Map):
    """By city or local body, as a share of those who are there on the day."""

    def __init__(self, results: "RegionalResults", measure: str) -> None:
        super().__init__(results, measure)
        self._places = in_drawing_order(results)
        table = results.breakdown
        states = [name for name in STATE_NAMES if name in table]
        # Travellers carry infections elsewhere, so a place's own total can exceed its people.
        ever = [name for name in states if name != "susceptible"]
        columns = (
            ever if measure == "infected" else table.columns.intersection(self.measure.columns)
        )
        shares = table[columns].sum(axis=1) / table[states].sum(axis=1)
        by_place = shares.to_numpy().reshape(-1, len(self.dates), len(self._places)).mean(axis=0)
        self.values = self.measure.per * by_place[:, self._places.index]

    def _add_places(self, ax: Axes) -> PathCollection:
        return draw_circles(ax, self._places)

    def turn_to(self, ax: Axes, day: int) -> None:
        super().turn_to(ax, day)
        self._note.set_text("Larger circles have more people")


def map_of(results: AnyResults, measure: str) -> Map:
    return WardMap(results, measure) if isinstance(results, Results) else PlaceMap(results, measure)


def in_drawing_order(results: "RegionalResults") -> pd.DataFrame:
    """Those with no outbreak, then the others: each from the largest, so that it hides none."""
    places = results.totals.reset_index(drop=True)
    return places.iloc[np.lexsort((-places["population"], places["infected"] > 0))]


def draw_circles(ax: Axes, places: pd.DataFrame) -> PathCollection:
    """A circle for each place, whose area follows its population. The largest are named."""
    x, y = places["longitude"].to_numpy(), places["latitude"].to_numpy()
    area = (places["population"] / places["population"].sum() * 5000).clip(5, 400).to_numpy()
    circles = ax.scatter(x, y, area, edgecolors=style.MUTED, linewidths=np.sqrt(area) / 25)
    extent = max(np.ptp(x), np.ptp(y)) or 1
    _frame(ax, np.array([x.min(), y.min(), x.max(), y.max()]), 0.12)
    named: list[int] = []
    names = places["city" if "city" in places else "region"].to_numpy()
    for k in np.argsort(-places["population"].to_numpy(), kind="stable"):
        near = (abs(x[named] - x[k]) < 0.3 * extent) & (abs(y[named] - y[k]) < 0.07 * extent)
        beneath = (x < x[k]) & (x > x[k] - 0.25 * extent) & (abs(y - y[k]) < 0.03 * extent)
        if len(named) < _MOST_NAMES and not near.any() and not (area[beneath] > area[k]).any():
            named.append(k)
            ax.annotate(
                style.plain(names[k], 20),
                (x[k], y[k]),
                (-np.sqrt(area[k]) / 2 - 2, 0),
                textcoords="offset points",
                ha="right",
                va="center",
                size=8,
                color=style.INK,
                bbox={"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0.5},
            )
    return circles


def _frame(ax: Axes, bounds: np.ndarray, margin: float) -> None:
    west, south, east, north = bounds
    margin *= max(east - west, north - south) or 1
    ax.set(xlim=(west - margin, east + margin), ylim=(south - margin, north + margin))
    ax.set_aspect(1 / max(np.cos(np.radians((south + north) / 2)), 0.1))


def colour_key(shapes: PathCollection, ax: Axes, unit: str) -> None:
    bar = ax.figure.colorbar(shapes, cax=ax, ticks=MaxNLocator(5, steps=[1, 2, 5, 10]))
    bar.formatter = style.Numbers()
    bar.set_label(unit, size=style.TEXT_SIZE, color=style.MUTED)
    bar.outline.set_visible(False)  # type: ignore[operator]
    ax.tick_params(labelsize=style.TEXT_SIZE, labelcolor=style.MUTED, length=0)


def _outlines(shapes: np.ndarray, bounds: np.ndarray) -> list[Outline]:
    tolerance = _DETAIL * max(bounds[2:] - bounds[:2])
    # Matplotlib leaves a hole empty only if it winds against its polygon.
    simple = shapely.orient_polygons(shapely.simplify(shapes, tolerance))
    parts, owners = shapely.get_parts(simple, return_index=True)
    rings, part_of = shapely.get_rings(parts, return_index=True)
    paths: list[list[Outline]] = [[] for _ in shapes]
    for ring, owner in zip(rings, owners[part_of], strict=True):
        paths[owner].append(Outline(shapely.get_coordinates(ring), closed=True))
    return [Outline.make_compound_path(*own) for own in paths]


def map_figure(
    results: AnyResults, measure: str, days: Sequence[int], size: float = 5.0
) -> Picture:
    """A map for each of `days`, side by side on one scale. `size` is each map's, in inches."""
    chart, step = map_of(results, measure), size + 0.3
    fig = style.blank(step * len(days) + 1.35, size + 1.1)
    scale = chart.scale(list(days))
    for place, day in enumerate(days):
        shapes = chart.draw(style.panel(fig, 0.3 + place * step, 0.45, size, size), day, scale)
    chart.key(shapes, key_panel(fig, step * len(days) + 0.25, size))
    return runs.sign(fig, results, bands=False, by_group=True)


def key_panel(fig: Picture, left: float, size: float) -> Axes:
    width, height = fig.get_size_inches()
    bottom = 1 - (0.45 + 0.85 * size) / height
    return fig.add_axes((left / width, bottom, 0.14 / width, 0.7 * size / height))


def write_animation(results: AnyResults, measure: str, path: Path) -> None:
    """A GIF of the map beside the curve of infections, on which a line marks the day."""
    chart, dates = map_of(results, measure), runs.dates_of(results)
    last = len(dates) - 1
    days = [*range(0, last, last // _MOST_FRAMES + 1), last]
    fig = runs.sign(style.blank(9.6, 4.9), results)
    left, right = style.panel(fig, 0.2, 0.45, 3.9, 3.9), style.panel(fig, 6.0, 0.9, 3.35, 2.9)
    chart.key(chart.draw(left, 0, chart.scale(days)), key_panel(fig, 4.2, 3.9))
    curves.draw_curve(right, {"": results}, "new_infections")
    today = right.axvline(dates[0], color=style.INK, linewidth=1, animated=True)
    left.set_animated(True)
    left.set_visible(False)
    canvas: Any = fig.canvas
    canvas.draw()
    left.set_visible(True)
    backdrop = canvas.copy_from_bbox(fig.bbox)

    def frame(day: int) -> Image.Image:
        chart.turn_to(left, day)
        today.set_xdata([dates[day]])
        canvas.restore_region(backdrop)
        fig.draw_artist(left)
        fig.draw_artist(today)
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    # One palette for all frames keeps colours from flickering; the key has every one of them.
    palette = frame(chart.richest_day()).quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *rest = (frame(day).quantize(palette=palette, dither=Image.Dither.NONE) for day in days)
    # Quantising tints the background, which a corner holds.
    colours, white = first.getpalette() or [], 3 * first.tobytes()[0]
    colours[white : white + 3] = [255] * 3
    for image in (first, *rest):
        image.putpalette(colours)
    durations = [_FRAME_MILLISECONDS] * len(rest) + [1500]
    first.save(path, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
