"""Ward maps, still and animated."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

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

from covidabm.results import Results, headline
from covidabm.viz.figures import curves, style
from covidabm.viz.figures.style import Picture

_DETAIL = 1 / 800
"""Outlines are simplified to this share of the city's extent, which is about a pixel."""
_MOST_FRAMES = 90
_FRAME_MILLISECONDS = 140


class Measure(NamedTuple):
    title: str
    columns: tuple[str, ...]
    per: int = 100

    @property
    def unit(self) -> str:
        return "% of residents" if self.per == 100 else f"Per {self.per:,} residents"


MEASURES = {
    "infected": Measure("People infected by", (headline.INFECTED,)),
    "infectious": Measure("Infectious on", ("infective", "symptomatic")),
    "cases": Measure("Reported cases by", ("cumulative_positives",), 1000),
    "deaths": Measure("Deaths by", ("dead",), 1000),
    "beds": Measure("Hospital beds needed on", ("hospitalised",), 1000),
    "icu": Measure("ICU beds needed on", ("critical",), 1000),
    "quarantined": Measure("In quarantine on", ("quarantined",)),
}


class WardMap:
    """A measure by day and area. An area is the wards with one shape, as a slum and its parent."""

    def __init__(self, results: Results, measure: str) -> None:
        self._results, self.measure = results, MEASURES[measure]
        self._dates = pd.DatetimeIndex(curves.dates_of(results))
        wards = results.map.set_index("ward")
        self._area_of = headline.areas(results.map)
        shapes = wards["geometry"][self._area_of.unique()]
        # The largest go first, so that none hides a small one drawn inside it.
        shapes = shapes.iloc[np.argsort(-shapely.area(shapes.to_numpy()), kind="stable")]
        self.areas = shapes.index
        self._bounds = shapely.total_bounds(shapes.to_numpy())
        self._outlines = _outlines(shapes.to_numpy(), self._bounds)
        people = wards["population"].groupby(self._area_of).sum()[self.areas].to_numpy()
        counts = self._mean_by_area(self.measure.columns)
        self.values = self.measure.per * counts / np.where(people > 0, people, np.nan)
        self._contained = np.zeros(counts.shape, bool)
        if "contained_wards" in next(results._ward_parts("contained_wards")):
            self._contained = self._mean_by_area(["contained_wards"], "max") >= 0.5

    def _mean_by_area(self, columns: Sequence[str], within: str = "sum") -> np.ndarray:
        total: Any = 0
        runs: Any = 0
        for part in self._results._ward_parts(*headline.INFECTED_FROM, *columns):
            values = headline.with_people_infected(part)[list(columns)].sum(axis=1)
            by_day = values.groupby([part["ward"], part["day"]])
            total, runs = total + by_day.sum(), runs + by_day.count()
        by_ward = (total / runs).unstack()
        return by_ward.groupby(self._area_of).agg(within).loc[self.areas].to_numpy().T

    def scale(self, days: Any) -> Normalize:
        """From zero, so that small differences look small, to the most on these days."""
        return Normalize(0, np.nanmax(self.values[days], initial=0) or 1)

    def draw(self, ax: Axes, day: int, scale: Normalize) -> PathCollection:
        colours = colormaps[style.MAP_COLOURS].with_extremes(bad=style.GRID)
        shapes = PathCollection(self._outlines, cmap=colours, norm=scale)
        shapes.set(edgecolor=style.GREY, linewidth=0.35)
        ax.add_collection(shapes, autolim=False)
        ax.add_collection(
            PathCollection([], facecolors="none", edgecolors=style.BLUE, linewidths=1.5),
            autolim=False,
        )
        west, south, east, north = self._bounds
        margin = 0.02 * max(east - west, north - south)
        ax.set(xlim=(west - margin, east + margin), ylim=(south - margin, north + margin))
        ax.set_aspect(1 / np.cos(np.radians((south + north) / 2)))
        ax.set_axis_off()
        ax.text(
            0.5, 0, "", ha="center", va="top", size=8, color=style.MUTED, transform=ax.transAxes
        )
        self.turn_to(ax, day)
        return shapes

    def turn_to(self, ax: Axes, day: int) -> None:
        """Show another day on a panel that `draw` has filled."""
        shapes, marks = ax.collections[-2:]
        shapes.set_array(self.values[day])
        contained = np.flatnonzero(self._contained[day])
        marks.set_paths([self._outlines[area] for area in contained])
        date = self._dates[day]
        title = f"{self.measure.title} {date.day} {date:%b %Y}"
        ax.set_title(title, y=1, pad=9, size=11, weight="bold", color=style.INK)
        notes = ["Schematic map"] * self._results.about["city"]["schematic"]
        ax.texts[-1].set_text(
            "\n".join(notes + ["Blue outline: at least half closed"] * bool(len(contained)))
        )

    def key(self, shapes: PathCollection, ax: Axes) -> None:
        bar = ax.figure.colorbar(shapes, cax=ax, ticks=MaxNLocator(5, steps=[1, 2, 5, 10]))
        bar.formatter = style.Numbers()
        bar.set_label(self.measure.unit, size=style.TEXT_SIZE, color=style.MUTED)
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


def map_figure(results: Results, measure: str, days: Sequence[int], size: float = 5.0) -> Picture:
    """A map for each of `days`, side by side on one scale. `size` is each map's, in inches."""
    ward_map, step = WardMap(results, measure), size + 0.3
    fig = style.blank(step * len(days) + 1.35, size + 1.1)
    scale = ward_map.scale(list(days))
    for place, day in enumerate(days):
        shapes = ward_map.draw(style.panel(fig, 0.3 + place * step, 0.45, size, size), day, scale)
    ward_map.key(shapes, _key_panel(fig, step * len(days) + 0.25, size))
    return curves.sign(fig, results, bands=False)


def _key_panel(fig: Picture, left: float, size: float) -> Axes:
    width, height = fig.get_size_inches()
    bottom = 1 - (0.45 + 0.85 * size) / height
    return fig.add_axes((left / width, bottom, 0.14 / width, 0.7 * size / height))


def write_animation(results: Results, measure: str, path: Path) -> None:
    """A GIF of the map beside the curve of infections, on which a line marks the day."""
    ward_map, dates = WardMap(results, measure), curves.dates_of(results)
    last = len(dates) - 1
    days = [*range(0, last, last // _MOST_FRAMES + 1), last]
    fig = curves.sign(style.blank(9.6, 4.9), results)
    left, right = style.panel(fig, 0.2, 0.45, 3.9, 3.9), style.panel(fig, 6.0, 0.9, 3.35, 2.9)
    ward_map.key(ward_map.draw(left, 0, ward_map.scale(days)), _key_panel(fig, 4.2, 3.9))
    curves.draw_curve(right, results, "new_infections")
    today = right.axvline(dates[0], color=style.INK, linewidth=1, animated=True)
    left.set_animated(True)
    left.set_visible(False)
    canvas: Any = fig.canvas
    canvas.draw()
    left.set_visible(True)
    backdrop = canvas.copy_from_bbox(fig.bbox)

    def frame(day: int) -> Image.Image:
        ward_map.turn_to(left, day)
        today.set_xdata([dates[day]])
        canvas.restore_region(backdrop)
        fig.draw_artist(left)
        fig.draw_artist(today)
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    # One palette for all frames keeps colours from flickering; the key has every one of them.
    fullest = int(np.argmax(ward_map._contained.sum(axis=1)))
    palette = frame(fullest).quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *rest = (frame(day).quantize(palette=palette, dither=Image.Dither.NONE) for day in days)
    # Quantising tints the background, which a corner holds.
    colours, white = first.getpalette() or [], 3 * first.tobytes()[0]
    colours[white : white + 3] = [255] * 3
    for image in (first, *rest):
        image.putpalette(colours)
    durations = [_FRAME_MILLISECONDS] * len(rest) + [1500]
    first.save(path, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
