"""The ward map, as SVG, and the picture of everyone, as an image built in numpy."""

import base64
import io
from collections.abc import Sequence
from html import escape

import numpy as np
import shapely
from matplotlib import colormaps, colors
from PIL import Image

from covidabm.agents.disease import STATE_NAMES, State
from covidabm.city import City
from covidabm.engine.model import CityModel, watch
from covidabm.results import headline
from covidabm.viz.app.charts import round_up
from covidabm.viz.figures import style

ILL = ("exposed", "infective", "symptomatic", "hospitalised", "critical")
MEASURES = {
    "Infected now": ILL,
    "Infected so far": (headline.INFECTED,),
    "Reported cases so far": ("cumulative_positives",),
    "Hospital beds needed": ("hospitalised",),
    "ICU beds needed": ("critical",),
    "Deaths so far": ("dead",),
    "In quarantine": ("quarantined",),
}
"""The columns that each adds up. The map shows them for each 1,000 residents."""
_SIDE = 400
_MARGIN = 6
_HOME_RADIUS = 1.8
_CLASSES = 5
_SHADES = [colors.to_hex(c) for c in colormaps[style.MAP_COLOURS](np.linspace(0.1, 0.9, _CLASSES))]
_NONE, _NOBODY = "#f5f7fa", "#ffffff"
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


class CityMap:
    """What never changes: the wards' outlines, and where each person's dot is."""

    def __init__(self, city: City) -> None:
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
        self.names = [escape(str(name)) for name in city.wards["name"].to_numpy()[parents]]
        self.residents = self.by_area(city.wards["population"].to_numpy())
        outlines = shapely.simplify(shapely.transform(shapes[parents], to_dots), 0.5)
        self.paths = [_path(outline) for outline in outlines]
        homes = to_dots(np.column_stack([city.home_x, city.home_y]))
        # The members of a household are set a little apart, so that each can be seen.
        apart = np.random.default_rng(0).uniform(-1, 1, (city.population, 2)) * _HOME_RADIUS
        x, y = (homes[city.household] + apart).astype(np.int32).T
        self.dots = y.clip(0, self.height - 1) * self.width + x.clip(0, self.width - 1)

    def by_area(self, by_ward: np.ndarray) -> np.ndarray:
        return np.bincount(self.area_of_ward, by_ward)

    def rates(self, model: CityModel, measure: str) -> np.ndarray:
        """The measure for each 1,000 residents of each area."""
        row = headline.with_people_infected(dict(watch(model).latest_by_ward))
        counts = self.by_area(np.sum([row[column] for column in MEASURES[measure]], axis=0))
        return 1000 * counts / np.maximum(self.residents, 1)

    def wards_html(self, model: CityModel, measure: str) -> str:
        rates = self.rates(model, measure)
        step = round_up(max(rates.max(), 1) / _CLASSES, (1, 2, 3, 4, 5, 6, 8))
        classes = np.ceil(rates / step).astype(int).clip(0, _CLASSES)
        fills = np.where(self.residents > 0, np.array([_NONE, *_SHADES])[classes], _NOBODY)
        areas = "".join(
            f'<path d="{path}" fill="{fill}"><title>{name}: {rate:,.1f} per 1,000</title></path>'
            for path, fill, name, rate in zip(self.paths, fills, self.names, rates, strict=True)
        )
        keys = [
            _key(shade, f"{k * step:,g} to {(k + 1) * step:,g}") for k, shade in enumerate(_SHADES)
        ]
        marks, mark_keys = self._containment(model)
        legend = ["<div>Per 1,000 residents</div>", *keys[::-1], _key(_NONE, "None"), *mark_keys]
        return self._figure("Ward map", f'<g class="cv-wards">{areas}</g>{marks}', legend)

    def _containment(self, model: CityModel) -> tuple[str, list[str]]:
        marks, keys = "", []
        levels = watch(model).latest_by_ward.get("contained_wards", np.zeros(1))
        if levels.any():
            strictest = np.zeros(len(self.paths))
            np.maximum.at(strictest, self.area_of_ward, levels.clip(0, 1))
            marks += "".join(
                f'<path class="cv-contained" d="{path}" opacity="{0.15 + 0.85 * level:.2f}"/>'
                for path, level in zip(self.paths, strictest, strict=True)
                if level
            )
            keys.append(_key("none", "Contained ward (bolder: stricter)", "cv-outline"))
        for tenure in watch(model).tenures:
            homes = getattr(tenure.policy, "contained_homes", None) if tenure.in_force else None
            if homes is not None and np.any(homes):
                canvas = np.zeros(self.width * self.height, np.uint8)
                dots = self.dots[np.asarray(homes, bool)[model.city.household]]
                for shift in (0, 1, self.width, self.width + 1):
                    canvas[np.minimum(dots + shift, len(canvas) - 1)] = 1
                marks += self._image(canvas, [style.BLUE], "cv-homes")
                keys.append(_key(style.BLUE, "Contained neighbourhood"))
        return marks, list(dict.fromkeys(keys))

    def people_layers(self, model: CityModel) -> np.ndarray:
        """For each dot, 0 if nobody lives there, or else a position in the painting order."""
        canvas = np.zeros(self.width * self.height, np.uint8)
        layers = _LAYER[np.asarray(model.people.state)]
        canvas[self.dots] = layers
        # Among the well, any one stands for the dot, so that their colours mix in proportion.
        unwell = layers > _LAYER[State.RECOVERED]
        np.maximum.at(canvas, self.dots[unwell], layers[unwell])
        return canvas

    def people_html(self, model: CityModel) -> str:
        palette = [style.STATE_COLOURS[name] for name in _PAINTING_ORDER]
        legend = [
            _key(
                style.STATE_COLOURS[name],
                f'<span title="{_MEANINGS.get(name, "")}">{name.capitalize()}</span> '
                f"<b>{model.count(State.of(name)):,}</b>",
            )
            for name in STATE_NAMES
        ]
        legend.append("<div>Where dots overlap, the sickest shows.</div>")
        picture = self._image(self.people_layers(model), palette, "cv-people")
        return self._figure("Everyone at home", picture, legend)

    def _image(self, canvas: np.ndarray, palette: Sequence[str], name: str) -> str:
        image = Image.frombytes("P", (self.width, self.height), canvas.tobytes())
        image.putpalette(bytes.fromhex("".join(colour[1:] for colour in (_NOBODY, *palette))))
        file = io.BytesIO()
        image.save(file, "PNG", compress_level=1, transparency=0)
        address = "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
        return f'<image class="{name}" width="{self.width}" href="{address}"/>'

    def _figure(self, title: str, drawing: str, legend: list[str]) -> str:
        return (
            f'<svg viewBox="0 0 {self.width} {self.height}" role="img" aria-label="{title}">'
            f'{drawing}</svg><div class="cv-legend">{"".join(legend)}</div>'
        )


def _path(shape: shapely.Geometry) -> str:
    rings = shapely.get_rings(shapely.get_parts(shape))
    return "".join(
        "M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in ring.coords[:-1]) + "Z" for ring in rings
    )


def _key(colour: str, label: str, look: str = "") -> str:
    return f'<div class="cv-key"><i class="{look}" style="background:{colour}"></i>{label}</div>'
