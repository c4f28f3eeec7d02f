"""Reading a map file into shapes in longitude and latitude, and their attributes."""

import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import shapely.geometry

from covidabm.basics.errors import InputError
from covidabm.city.folder.findings import Findings
from covidabm.files.tables.sheets import Cell, Sheet, to_cell
from covidabm.files.tables.text import check_size, read_json

MAX_FEATURES = 20_000
MAX_WIDTH_KM = 500
_SIGNATURES = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3"}
_DEGREES = ("CRS84", ":4326")

Features = tuple[list[Any], list[dict[str, Any]], Any]
"""Shapes, attributes and the projection, if one is stated."""


@dataclass(frozen=True)
class WardMap:
    path: Path
    shapes: np.ndarray
    """A shapely geometry, or None, for each feature."""
    attributes: Sheet
    """The attributes' names in row 0, and then each feature's values."""


def read_map(path: Path, found: Findings) -> WardMap:
    read = _read_with_geopandas if path.suffix.lower() in _SIGNATURES else _read_geojson
    geometries, records, projection = read(path)
    shapes = shapely.force_2d(np.array(geometries, dtype=object))
    if not len(shapely.get_coordinates(shapes)):
        raise InputError(f"{path} has no shapes. It needs a polygon for each ward.")
    if projection is not None:
        shapes = _to_degrees(shapes, projection, path)
    _check_extent(shapes, path, stated=projection is not None)
    if projection is None and read is _read_with_geopandas:
        found.note(f"{path.name} states no projection, and was read as longitude and latitude.")
    names = list(dict.fromkeys(name for record in records for name in record))
    rows: dict[int, list[Cell]] = {0: [*names, "feature"]}
    for number, record in enumerate(records, 1):
        rows[number] = [*(to_cell(record.get(name)) for name in names), float(number)]
    return WardMap(path, shapes, Sheet(str(path), rows, row_word="feature"))


def _check_count(count: int, path: Path) -> None:
    if count > MAX_FEATURES:
        raise InputError(f"{path} has over {MAX_FEATURES:,} shapes, the limit. Keep only wards.")


def _read_geojson(path: Path) -> Features:
    document = read_json(path)
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise InputError(f"{path} is not a GeoJSON FeatureCollection. Export the map as one.")
    _check_count(len(features), path)
    shapes, records = [], []
    for number, feature in enumerate(features, 1):
        try:
            records.append({str(k): v for k, v in dict(feature.get("properties") or {}).items()})
            geometry = feature.get("geometry")
            with np.errstate(invalid="ignore"):
                shapes.append(shapely.geometry.shape(geometry) if geometry else None)
        except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
            # An unreadable shape is reported later, with its ward's name.
            if len(records) < number:
                raise InputError(f"{path}, feature {number}: this is not GeoJSON.") from None
            shapes.append(None)
    return shapes, records, _stated_projection(document.get("crs"), path)


def _stated_projection(crs: Any, path: Path) -> str | None:
    if not crs:
        return None
    details = crs.get("properties") if isinstance(crs, dict) else {"name": crs}
    if isinstance(details, dict) and (name := details.get("name") or details.get("code")):
        return f"EPSG:{name}" if str(name).isdecimal() else unicodedata.normalize("NFKC", str(name))
    raise InputError(f"{path}: its 'crs' has no name. Export the map in EPSG:4326.")


def _read_with_geopandas(path: Path) -> Features:
    import geopandas

    check_size(path)
    damaged = InputError(
        f"{path} cannot be read as a map. Export it again; a Shapefile needs its .shx, .dbf and "
        ".prj files beside it."
    )
    with path.open("rb") as file:
        if not file.read(16).startswith(_SIGNATURES[path.suffix.lower()]):
            raise damaged
    try:
        layers = geopandas.list_layers(path.resolve()).dropna(subset="geometry_type")
        areas = layers["name"][layers["geometry_type"].str.contains("Polygon|Unknown")].tolist()
        if len(areas) > 1:
            areas = [name for name in areas if "ward" in name.casefold()] or areas
        if len(areas) != 1:
            raise InputError(
                f"{path} must have one layer of polygons, or one called 'wards'. Its layers are: "
                f"{', '.join(layers['name'])}."
            )
        frame = geopandas.read_file(
            path.resolve(), layer=areas[0], rows=MAX_FEATURES + 1, on_invalid="fix"
        )
    except (RuntimeError, UnicodeError):
        raise damaged from None
    _check_count(len(frame), path)
    attributes = frame.drop(columns=frame.geometry.name).astype(object)
    records = attributes.where(attributes.notna(), None).to_dict("records")
    return list(frame.geometry), records or [{}] * len(frame), frame.crs


def _to_degrees(shapes: np.ndarray, projection: Any, path: Path) -> np.ndarray:
    if str(projection).upper().endswith(_DEGREES):
        return shapes

    import geopandas

    try:
        series = geopandas.GeoSeries(shapes, crs=projection)
        if series.crs.is_projected and np.abs(series.total_bounds).max() <= 180:
            raise InputError(
                f"{path} states the projection {series.crs.name}, but its coordinates look like "
                "degrees. Set its projection to EPSG:4326."
            )
        return np.asarray(series.to_crs(4326).array)
    except RuntimeError:
        raise InputError(
            f"{path} states a projection that is not known. Export the map in EPSG:4326."
        ) from None


def _check_extent(shapes: np.ndarray, path: Path, stated: bool) -> None:
    points = shapely.get_coordinates(shapes)
    if not (np.abs(points) <= (180, 90)).all():
        cause = "do not fit the projection it states" if stated else "are not in degrees"
        raise InputError(
            f"{path}: the coordinates {cause}. State the right projection (a Shapefile's .prj "
            "file, GeoJSON's 'crs'), or export the map in EPSG:4326, longitude first."
        )
    (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
    if south > 72:  # north of every city, and where most of India lands when swapped
        raise InputError(f"{path} lies in the high Arctic. Put longitude before latitude.")
    width = 111.2 * max(north - south, (east - west) * np.cos(np.radians(north + south) / 2))
    if width > MAX_WIDTH_KM:
        raise InputError(
            f"{path} is {width:,.0f} km across, and the limit for a city is {MAX_WIDTH_KM}. "
            "Remove stray shapes, and check its projection."
        )
