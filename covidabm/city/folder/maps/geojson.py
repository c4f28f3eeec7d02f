"""Reading GeoJSON, whole or one feature a line."""

import json
import re
import unicodedata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
import shapely.geometry

from covidabm.basics.errors import InputError
from covidabm.files.tables.text import read_json, read_text

MAX_FEATURES = 20_000


class Features(NamedTuple):
    shapes: list[Any]
    records: list[dict[str, Any]]
    projection: Any
    """None if the file states none."""


def check_count(count: int, path: Path) -> None:
    if count > MAX_FEATURES:
        raise InputError(f"{path} has over {MAX_FEATURES:,} shapes, the limit. Use a coarser map.")


def read_geojson(path: Path) -> Features | None:
    """None for TopoJSON and Esri's JSON, which GDAL reads."""
    document = _feature_lines(path) or read_json(path)
    if isinstance(document, list) and document:
        document = {"features": document}
    if not isinstance(document, dict):
        document = {}
    projection = _stated_projection(document.get("crs"), path)
    if document.get("type") == "Topology" or {"geometryType", "spatialReference"} & set(document):
        return None
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise InputError(f"{path} is not a GeoJSON FeatureCollection. Is it the right file?")
    check_count(len(features), path)
    shapes, records = [], []
    for number, feature in enumerate(features, 1):
        try:
            record = {str(k): v for k, v in dict(feature.get("properties") or {}).items()}
            records.append(record | {"id": record.get("id", feature.get("id"))})
            geometry = feature.get("geometry")
            with np.errstate(invalid="ignore"):
                shapes.append(shapely.geometry.shape(geometry) if geometry else None)
        except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
            # An unreadable shape is reported later, with its ward's name.
            if len(records) < number:
                raise InputError(f"{path}, feature {number}: this is not GeoJSON.") from None
            shapes.append(None)
    return Features(shapes, records, projection)


def _feature_lines(path: Path) -> list[Any]:
    """The features of a file that holds them one after another. Empty for any other file."""
    text, decoder = read_text(path), json.JSONDecoder(parse_int=float)
    between = re.compile(r"[\s,\x1e]*")
    features: list[Any] = []
    if "FeatureCollection" in text[:200]:
        return features
    at = 0
    while (at := between.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        try:
            feature, at = decoder.raw_decode(text, at)
        except (ValueError, RecursionError):
            if not features:
                break
            line = text.count("\n", 0, at) + 1
            raise InputError(
                f"{path}, line {line}: this feature is damaged or cut short."
            ) from None
        if not features and not (isinstance(feature, dict) and feature.get("type") == "Feature"):
            break
        features.append(feature)
        check_count(len(features), path)
    return features


def _stated_projection(crs: Any, path: Path) -> str | None:
    if not crs:
        return None
    details = crs.get("properties") if isinstance(crs, dict) else {"name": crs}
    if isinstance(details, dict) and not {"href", "url"} & set(details):
        if isinstance(name := details.get("name") or details.get("code"), float):
            name = f"{name:.0f}"
        if name:
            return unicodedata.normalize("NFKC", str(name))
    return f"the 'crs' of {path.name}"  # No projection has this name, so the user is asked.
