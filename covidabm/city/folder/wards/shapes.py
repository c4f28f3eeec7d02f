"""Giving each ward its shape from the map, and repairing the shapes."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from covidabm.city.folder.findings import Findings, labels, named
from covidabm.city.geometry import unwrap, width_km
from covidabm.files.tables.wards import WardFinder, label_key

MAX_WIDTH_KM = 3_000
_SMALLEST_AREA = 1e-10  # square degrees: about a square metre
_THINNEST = 1e-4  # of its bounding box: a sliver, in which no home could be placed
_SLUM_SUFFIX = re.compile(r"[ _-]?\(?(hd|slums?)\)?$", re.IGNORECASE)


def place_wards(
    wards: pd.DataFrame, drawn: np.ndarray, path: Path, found: Findings
) -> pd.DataFrame:
    """The wards with `shape`, from the `drawn` shapes at their `pieces`, and `parent_row`."""
    used = [k for group in wards["pieces"] for k in group]
    drawn = drawn.copy()
    drawn[used] = unwrap(drawn[used])
    if used and (width := width_km(drawn[used])) > MAX_WIDTH_KM * 1.005:
        found.refuse(_too_wide(wards, drawn, width, path))
    pieces = [drawn[group] for group in wards["pieces"]]
    shapes = _repair(pieces, wards, path, found)
    parents, names, finder = np.arange(len(wards)), labels(wards), WardFinder(wards)
    for row in (row for row in range(len(wards)) if not len(pieces[row])):
        if (parent := _parent(wards, row, finder)) is not None and len(pieces[parent]):
            shapes[row], parents[row] = shapes[parent], parent
        else:
            found.refuse(
                f"{path} has no shape for {names[row]}. Name the ward it lies in, in a column "
                "'parent' of the table."
            )
    return wards.assign(shape=shapes, parent_row=parents).drop(columns="pieces")


def without_outline(wards: pd.DataFrame, drawn: np.ndarray, found: Findings) -> pd.DataFrame:
    """Leave out a ward that is the whole city: it covers the others, and has all their people."""
    people = wards["population"].fillna(0).to_numpy()
    largest = int(people.argmax())
    if len(wards) < 3 or not np.isclose(2 * people[largest], people.sum(), rtol=0.005):
        return wards
    own = wards["pieces"].iloc[largest]
    others = shapely.centroid(
        drawn[list({k for group in wards["pieces"] for k in group} - set(own))]
    )
    if len(np.unique(shapely.STRtree(others).query(drawn[own], "intersects")[1])) < 0.9 * max(
        len(others), 1
    ):
        return wards
    whole = wards.iloc[largest]
    found.note(f"Left out, as the sum of the others: {whole['name'] or whole['position']}.")
    return wards.drop(index=wards.index[largest])


def _too_wide(wards: pd.DataFrame, drawn: np.ndarray, width: float, path: Path) -> str:
    corners = np.array([shapely.total_bounds([*drawn[group], None]) for group in wards["pieces"]])
    farthest = np.nanargmax(np.abs(corners - np.nanmedian(corners, axis=0)).sum(axis=1))
    return (
        f"{path} is {width:,.0f} km across, and the limit is {MAX_WIDTH_KM:,}. The farthest out "
        f"is {named(wards.iloc[[farthest]])}. Check the projection, or list strays as leave_out "
        "under [map] in city.toml."
    )


def _repair(
    pieces: list[np.ndarray], wards: pd.DataFrame, path: Path, found: Findings
) -> np.ndarray:
    shapes = np.full(len(wards), None, dtype=object)
    crossed, split, specks = np.zeros((3, len(wards)), bool)
    areas = [np.nansum(shapely.area(drawn)) for drawn in pieces if len(drawn)]
    radius = np.sqrt(np.median(areas or [0]) / np.pi)
    for row, drawn in enumerate(pieces):
        if not len(drawn):
            continue
        parts = _polygons(drawn)
        if crossed_here := not shapely.is_valid(parts).all():
            parts = _polygons(shapely.make_valid(parts, method="structure", keep_collapsed=False))
        shape = shapely.union_all(parts) if len(parts) != 1 else parts[0]
        boxes = shapely.area(shapely.envelope(shapely.get_parts(shape))).sum()
        if shape.area < _SMALLEST_AREA and 0 < shape.length < 2 * np.pi * radius:
            shapes[row], specks[row] = shape.centroid.buffer(radius), True
            continue
        if shape.area < max(_SMALLEST_AREA, _THINNEST * boxes):
            found.refuse(
                f"{path}: the shape of {named(wards.iloc[[row]])} is missing, damaged "
                "or has no area. Leave it out under [map] in city.toml, or get a better map."
            )
            continue
        shapes[row], crossed[row] = shape, crossed_here
        split[row] = len(drawn) > 1 or (shape.geom_type != "Polygon" and not crossed_here)
    if crossed.any():
        found.note(f"The outline of {named(wards[crossed])} crossed itself, and was repaired.")
    if specks.any():
        found.note(
            f"The map draws {named(wards[specks])} as a mere speck, which was widened to a disc of "
            "a usual ward's area."
        )
    if split.any():
        found.note(f"The map draws {named(wards[split])} in several parts, which were joined.")
    return shapes


def _polygons(shapes: np.ndarray) -> np.ndarray:
    parts = shapely.get_parts(shapely.get_parts(shapes))  # a collection may hold multipolygons
    return parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON]


def _parent(wards: pd.DataFrame, row: int, finder: WardFinder) -> int | None:
    """The ward that an undrawn row lies in: its `parent`, or a slum's name without "_hd"."""
    ward = wards.iloc[row]
    if ward["parent"]:
        clues = [(by, ward["parent"]) for by in (finder.by_number, finder.by_name, finder.by_code)]
    else:
        own = (
            (finder.by_code, ward["code"]),
            (finder.by_name, ward["code"]),
            (finder.by_name, ward["name"]),
        )
        clues = [(by, _SLUM_SUFFIX.sub("", text)) for by, text in own]
    for positions, clue in clues:
        if len(same := [k for k in positions.get(label_key(clue), ()) if k != row]) == 1:
            return same[0]
    return None
