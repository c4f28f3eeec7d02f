"""Wards with no outlines: a disc for each, from its centre and its area."""

import re

import numpy as np
import shapely

from covidabm.basics.errors import InputError
from covidabm.city.folder.fields import Fields
from covidabm.city.folder.findings import Findings
from covidabm.city.folder.headings import LATITUDE, LONGITUDE
from covidabm.city.folder.maps.geojson import check_count
from covidabm.city.geometry import Plane, unwrap
from covidabm.files.tables import Number, Problems
from covidabm.files.tables.table import fold

_AREA = Number("area", minimum=1e-6)
_SAYS_AREA = re.compile(r"(?!.*(dens|per|pop)).*(area|hectare|acre|sqkm|km2)")
_SQUARE_KM = {
    r".*(km|kilomet)": 1.0,
    r".*(hectare|ha$)": 0.01,
    r".*acre": 0.00404686,
    r".*(sqmi|mile|mi2)": 2.58999,
    r".*(sqft|feet|ft2)": 9.2903e-8,
    r".*(sqm|m2|met(er|re))": 1e-6,
}
_CORNERS = 48
_MOST_OVERLAP = 8


def has_centres(fields: Fields) -> bool:
    roles = ("latitude", "longitude")
    return all(fields.known(role) or fields.chosen(role) is not None for role in roles)


def read_centres(fields: Fields) -> tuple[Fields, np.ndarray]:
    """The rows that have a centre, which a total or a ward's slum may not, and their points."""
    places = [fields.role(column.name) or 0 for column in (LONGITUDE, LATITUDE)]
    rows = enumerate(zip(*map(fields.cells, places), strict=True))
    fields = fields.take(k for k, cells in rows if not all(map(LATITUDE.is_blank, cells)))
    problems = [] if fields.rows else [f"{fields.path} gives no ward's centre. Fill them in."]
    x = fields.numbers(places[0], LONGITUDE, problems)
    y = fields.numbers(places[1], LATITUDE, problems)
    if problems:
        raise Problems(problems)
    check_count(len(x), fields.path)
    return fields, shapely.points(x, y)


def draw_discs(points: np.ndarray, fields: Fields, found: Findings) -> np.ndarray:
    place = _area_column(fields)
    problems: list[str] = []
    areas = fields.numbers(place, _AREA, problems)
    if problems:
        raise Problems(problems)
    heading = fold(fields.header[place])
    unit = next((km2 for words, km2 in _SQUARE_KM.items() if re.match(words, heading)), None)
    radii = np.sqrt(areas * (unit or 1) / np.pi)
    points = unwrap(points)
    plane = Plane.around(points)
    centres = plane.to_km(shapely.get_coordinates(points))
    sites = shapely.points(np.unique(centres, axis=0))
    tree = shapely.STRtree(sites)
    gaps = tree.query_nearest(sites, return_distance=True, exclusive=True, all_matches=False)[1]
    if radii.max() > 1000 or (len(gaps) and np.median(radii) > _MOST_OVERLAP * np.median(gaps)):
        raise InputError(
            f"{fields.path}: the areas in {fields.samples([place])} are too large for wards with "
            "those centres. Put the unit in the heading: sq km, sq m, hectares, acres or sq miles."
        )
    angles = np.linspace(0, 2 * np.pi, _CORNERS, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    circle *= np.sqrt(np.pi / shapely.Polygon(circle).area)
    found.note(
        "There are no outlines, so each ward is a disc of its area about its centre."
        + ("" if unit else " Areas were read as sq km.")
    )
    return shapely.polygons(plane.to_degrees(centres[:, None] + radii[:, None, None] * circle))


def _area_column(fields: Fields) -> int:
    if (place := fields.chosen("area")) is not None:
        return place
    places = [
        place
        for place, heading in enumerate(fields.header)
        if _SAYS_AREA.match(fold(heading))
        and fields.is_numeric(place)
        and not fields.words(place) & {"no", "number", "id", "code"}
    ]
    if len(places) > 1:
        raise fields.question("several columns could be the area", "area", places)
    if not places:
        raise InputError(
            f"{fields.path} gives the wards' centres but not their areas. Add a column 'area (sq "
            f"km)', or name one as 'area' under [map] in city.toml. It has {fields.samples()}."
        )
    return places[0]
