"""Putting a map's coordinates into longitude and latitude, and checking where that puts it."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely

from covidabm.city.earth import describe_place, nearest_town, towns_in
from covidabm.city.folder.choices import MapChoices
from covidabm.city.folder.findings import Findings, Question
from covidabm.city.geometry import unwrap
from covidabm.files.tables.problems import quoted
from covidabm.files.tables.table import fold

_DEGREES = ("CRS84", ":4326")
_WEB_MERCATOR = "EPSG:3857"
_REMOTE_KM = 150
_ARCTIC = 72  # north of every city, and where most of India lands when swapped
_TIMES_MORE_PEOPLE = 20


def to_degrees(
    shapes: np.ndarray, stated: Any, path: Path, choices: MapChoices, found: Findings
) -> np.ndarray:
    """The shapes in longitude and latitude. `stated` is the file's own projection, if any."""
    if choices.axes == "lat,lon":
        shapes = _swap(shapes)
    projection = choices.crs or stated
    if projection is not None and not str(projection).upper().endswith(_DEGREES):
        crs = _parse(projection, shapes, path)
        if crs.is_projected and _are_degrees(shapes, 180):
            raise Question(
                f"{path} is said to be in the projection {crs.name}, but its coordinates look "
                "like degrees.",
                map={"crs": "EPSG:4326"},
            )
        if _are_degrees(projected := _project(shapes, crs)):
            if crs.is_projected:
                return projected
            shapes = projected
        elif crs.is_projected:
            raise _which_projection(shapes, path, f"do not fit the projection {crs.name}")
    if _are_degrees(shapes):
        return shapes if choices.axes else _right_way_round(shapes, path, found)
    if not choices.axes and _are_degrees(_swap(shapes)):
        return _swapped(shapes, path, found)
    if not choices.crs:
        names = fold(f"{path.resolve().parent.name} {path.stem}")
        proven = [c for c, town in _candidates(shapes) if len(town) > 3 and fold(town) in names]
        if len(proven) == 1:
            found.note(
                f"{path.name} does not state its projection. It was read as {proven[0]}, which "
                "puts it on the town that it is named after."
            )
            return _project(shapes, proven[0])
    raise _which_projection(shapes, path, "are not in degrees")


def _are_degrees(shapes: np.ndarray, north: float = 90) -> bool:
    points = shapely.get_coordinates(shapes)
    return bool(((points >= (-180.001, -north)) & (points <= (360, north))).all())


def _swap(shapes: np.ndarray) -> np.ndarray:
    return shapely.transform(shapes, lambda xy: xy[:, ::-1])


def _parse(projection: Any, shapes: np.ndarray, path: Path) -> Any:
    import pyproj

    try:
        crs = pyproj.CRS(f"EPSG:{projection}" if str(projection).isdecimal() else projection)
        pyproj.Transformer.from_crs(crs, 4326)
    except (RuntimeError, ValueError):
        cause = f"are in a projection that is not known, {quoted(projection)}"
        raise _which_projection(shapes, path, cause) from None
    return crs


def _project(shapes: np.ndarray, crs: Any) -> np.ndarray:
    import pyproj

    transformer = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    return shapely.transform(shapes, transformer.transform, interleaved=False)


def _right_way_round(shapes: np.ndarray, path: Path, found: Findings) -> np.ndarray:
    """Latitude comes first if that puts towns under the map, and otherwise there are none."""
    bounds = shapely.total_bounds(unwrap(shapes))
    if np.abs(bounds).max() > 90:
        return shapes
    other = bounds[[1, 0, 3, 2]]
    here, there = (towns_in(box)["thousands"].sum() for box in (bounds, other))
    if bounds[1] <= _ARCTIC and there <= _TIMES_MORE_PEOPLE * here:
        return shapes
    if there and not here and (bounds[1] > _ARCTIC or nearest_town(bounds)[1] > _REMOTE_KM):
        return _swapped(shapes, path, found)
    raise Question(
        f"{path} may have its axes swapped. With longitude first it lies at "
        f"{describe_place(shapes)}; with latitude first, at {describe_place(_swap(shapes))}. Say "
        'which comes first: "lon,lat" or "lat,lon".',
        map={"axes": "lat,lon"},
    )


def _swapped(shapes: np.ndarray, path: Path, found: Findings) -> np.ndarray:
    found.note(
        f"{path.name} was read with latitude first, as its axes seem swapped. If they are not, "
        'put axes = "lon,lat" under [map] in city.toml.'
    )
    return _swap(shapes)


def _candidates(shapes: np.ndarray) -> list[tuple[str, str]]:
    """Common projections that may be the map's, and the town under it, the largest first."""
    box = np.array([shapely.box(*shapely.total_bounds(shapes))])
    west, south, east, north = shapely.bounds(box[0])
    places = {}
    if max(-west, -south, east, north) < 20_037_509:
        places[_WEB_MERCATOR] = shapely.bounds(_project(box, _WEB_MERCATOR)[0])
    if 0 < west <= east < 1e6 and 0 < south <= north < 1e7:  # UTM, whose zones are 6 degrees apart
        for first in (32601, 32701):
            bounds = shapely.bounds(_project(box, f"EPSG:{first}")[0])
            places |= {f"EPSG:{first + k}": bounds + np.array([6, 0, 6, 0]) * k for k in range(60)}
    towns = {crs: towns_in(bounds) for crs, bounds in places.items()}
    ranked = sorted(towns, key=lambda crs: -towns[crs]["thousands"].sum())
    return [
        (crs, towns[crs]["name"].iloc[0] if len(towns[crs]) else "")
        for crs in ranked
        if len(towns[crs]) or crs == _WEB_MERCATOR
    ]


def _which_projection(shapes: np.ndarray, path: Path, cause: str) -> Question:
    options = ["EPSG:4326"] if _are_degrees(shapes) else [c for c, _ in _candidates(shapes)][:4]
    readings = {crs: _project(shapes, crs) for crs in options}
    places = [f"{crs} puts it at {describe_place(unwrap(x))}." for crs, x in readings.items()]
    x, y = shapely.get_coordinates(shapes)[0]
    return Question(
        f"{path}: the coordinates, such as {x:.7g}, {y:.7g}, {cause}. State the projection; its "
        f"publisher will know the EPSG code. {' '.join(places)}".strip(),
        map={"crs": [*options, "EPSG:0000"][0]},
    )
