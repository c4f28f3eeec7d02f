"""The ward map's shapes and values, and the picture of everyone, as an image built in numpy."""

import base64
import io
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib import colormaps, colors
from PIL import Image

from covidabm.agents.disease import STATE_NAMES, State
from covidabm.city import City
from covidabm.engine.model import CityModel, watch
from covidabm.files.tables.wards import ward_references
from covidabm.policies.interface.aim import Aim
from covidabm.results import headline
from covidabm.viz.figures import style


class Measure(NamedTuple):
    columns: tuple[str, ...]
    """Those that it adds up."""
    steps: tuple[float, ...]
    """Where the colour changes, for each 1,000 residents: the same on every day of every run."""


ILL = ("exposed", "infective", "symptomatic", "hospitalised", "critical")
MEASURES = {
    "Infected now": Measure(ILL, (0.1, 1, 10, 30, 100, 300)),
    "Infected so far": Measure((headline.INFECTED,), (1, 10, 100, 250, 500, 750)),
    "Reported cases so far": Measure(("cumulative_positives",), (0.1, 1, 3, 10, 30, 100)),
    "Hospital beds needed": Measure(("hospitalised",), (0.03, 0.1, 0.3, 1, 3, 10)),
    "ICU beds needed": Measure(("critical",), (0.01, 0.03, 0.1, 0.3, 1, 3)),
    "Deaths so far": Measure(("dead",), (0.03, 0.1, 0.3, 1, 3, 10)),
    "In quarantine": Measure(("quarantined",), (0.1, 1, 10, 30, 100, 300)),
}
WARD_CURVES = ("new_infections", "hospitalised", "critical", "dead")
_SIDE = 400
_MARGIN = 6
_HOME_RADIUS = 1.8
_SHADES = [colors.to_hex(c) for c in colormaps[style.MAP_COLOURS](np.linspace(0.04, 0.96, 7))]
# Where people share a dot, the last of these shows.
_PAINTING_ORDER = ("susceptible", "recovered", *ILL, "dead")
_LAYER = np.array([_PAINTING_ORDER.index(name) + 1 for name in STATE_NAMES], np.uint8)
_MEANINGS = {
    "exposed": "Infected, and not yet infectious",
    "infective": "Infectious, without symptoms",
    "symptomatic": "Infectious, with symptoms",
    "hospitalised": "Needs a hospital bed",
    "critical": "Needs an ICU bed",
}


class MapDay(NamedTuple):
    """One day's maps, kept so that any day can be looked at again. Arrays are by area."""

    rates: dict[str, np.ndarray]
    counts: dict[str, np.ndarray]
    containment: np.ndarray
    people: str
    contained_homes: str


class CityMap:
    """What never changes: the wards' outlines, and where each person's dot is."""

    def __init__(self, city: City) -> None:
        self.city = city
        shapes = city.plane.flatten(city.shapes)
        west, south, east, north = shapely.total_bounds(shapes)
        scale = (_SIDE - 2 * _MARGIN) / max(east - west, north - south)
        self.width = round((east - west) * scale) + 2 * _MARGIN
        self.height = round((north - south) * scale) + 2 * _MARGIN

        def to_dots(km: np.ndarray) -> np.ndarray:
            return (km - (west, north)) * (scale, -scale) + _MARGIN

        # A slum has its parent ward's shape, and the two are drawn as one area.
        self.area_of_ward = headline.area_of(city.shapes)
        by_kind = np.argsort(city.ward_is_slum, kind="stable")
        parents = by_kind[np.unique(self.area_of_ward[by_kind], return_index=True)[1]]
        self.names = [str(name) for name in city.wards["name"].to_numpy()[parents]]
        self.residents = self.by_area(city.wards["population"].to_numpy())
        self._outlines = shapely.simplify(shapely.transform(shapes[parents], to_dots), 0.2)
        self._aims: dict[Any, list[int]] = {}
        homes = to_dots(np.column_stack([city.home_x, city.home_y]))
        # The members of a household are set a little apart, so that each can be seen.
        apart = np.random.default_rng(0).uniform(-1, 1, (city.population, 2)) * _HOME_RADIUS
        x, y = (homes[city.household] + apart).astype(np.int32).T
        self.dots = y.clip(0, self.height - 1) * self.width + x.clip(0, self.width - 1)

    def by_area(self, by_ward: np.ndarray) -> np.ndarray:
        return np.bincount(self.area_of_ward, by_ward)

    def drawing(self) -> dict[str, Any]:
        """What the browser needs once for each city."""
        middles = shapely.point_on_surface(shapely.make_valid(self._outlines))
        places = zip(self.names, self._outlines, middles, self.residents.tolist(), strict=True)
        return {
            "width": self.width,
            "height": self.height,
            "areas": [
                {"name": name, "path": _path(outline), "size": outline.area, "empty": not people}
                | ({} if middle.is_empty else {"x": middle.x, "y": middle.y})
                for name, outline, middle, people in places
            ],
            "shades": _SHADES,
            "steps": {name: measure.steps for name, measure in MEASURES.items()},
            "states": [
                [name, style.STATE_COLOURS[name], _MEANINGS.get(name, "")] for name in STATE_NAMES
            ],
        }

    def wards_in(self, areas: Sequence[int]) -> list[int | str]:
        """What a policy's `wards` must be, to reach these areas with their slums."""
        labels = np.array(ward_references(self.city.wards))[np.isin(self.area_of_ward, areas)]
        return [int(w) if w.isdecimal() and w[0] != "0" else w for w in labels.tolist()]

    def areas_of(self, wards: tuple[int | str, ...] | None) -> list[int]:
        if not wards:
            return []
        if (wards := tuple(wards)) not in self._aims:
            reached = Aim(wards, None, self.city, "The map").in_ward
            self._aims[wards] = np.unique(self.area_of_ward[reached]).tolist()
        return self._aims[wards]

    def rates(self, model: CityModel, measure: str) -> np.ndarray:
        """The measure for each 1,000 residents of each area."""
        row = headline.with_people_infected(dict(watch(model).latest_by_ward))
        counts = self.by_area(np.sum([row[name] for name in MEASURES[measure].columns], axis=0))
        return 1000 * counts / np.maximum(self.residents_in(model), 1)

    def residents_in(self, model: CityModel) -> np.ndarray:
        """How many people each area's results are of."""
        return self.by_area(model.scale.ward_populations)

    def today(self, model: CityModel) -> MapDay:
        row, strictest = watch(model).latest_by_ward, np.zeros(len(self.names))
        if (levels := row.get("contained_wards")) is not None:
            np.maximum.at(strictest, self.area_of_ward, levels.clip(0, 1))
        palette = [style.STATE_COLOURS[name] for name in _PAINTING_ORDER]
        return MapDay(
            {measure: self.rates(model, measure) for measure in MEASURES},
            {column: self.by_area(row[column]) for column in WARD_CURVES},
            strictest,
            self._image(self.people_layers(model), palette),
            self._contained_homes(model),
        )

    def _contained_homes(self, model: CityModel) -> str:
        canvas = np.zeros(self.width * self.height, np.uint8)
        for tenure in watch(model).tenures:
            homes = getattr(tenure.policy, "contained_homes", None) if tenure.in_force else None
            if homes is not None and np.any(homes):
                canvas[self.dots[np.asarray(homes, bool)[model.city.household]]] = 1
        return self._image(canvas, [style.BLUE]) if canvas.any() else ""

    def people_layers(self, model: CityModel) -> np.ndarray:
        """For each dot, 0 if nobody lives there, or else a position in the painting order."""
        canvas = np.zeros(self.width * self.height, np.uint8)
        layers = _LAYER[np.asarray(model.people.state)]
        canvas[self.dots] = layers
        # Among the well, any one stands for the dot, so that their colours mix in proportion.
        unwell = layers > _LAYER[State.RECOVERED]
        np.maximum.at(canvas, self.dots[unwell], layers[unwell])
        return canvas

    def _image(self, canvas: np.ndarray, palette: Sequence[str]) -> str:
        image = Image.frombytes("P", (self.width, self.height), canvas.tobytes())
        image.putpalette(bytes.fromhex("ffffff" + "".join(colour[1:] for colour in palette)))
        file = io.BytesIO()
        image.save(file, "PNG", compress_level=1, transparency=0)
        return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()


def _path(shape: shapely.Geometry) -> str:
    rings = shapely.get_rings(shapely.get_parts(shape))
    return "".join(
        "M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in ring.coords[:-1]) + "Z" for ring in rings
    )
