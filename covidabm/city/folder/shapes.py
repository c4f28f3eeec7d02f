"""Giving each ward its shape from the map, and repairing the shapes."""

import re

import numpy as np
import pandas as pd
import shapely

from covidabm.city.folder.findings import Findings, labels, named
from covidabm.city.folder.maps import WardMap
from covidabm.files.tables import WARD_COLUMNS
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.sheets import as_text
from covidabm.files.tables.table import find_header
from covidabm.files.tables.wards import label_key, locate_wards, numbers_and_names, plain_number

_SMALLEST_AREA = 1e-10  # square degrees: about a square metre
_THINNEST = 1e-4  # of its bounding box: a sliver, in which no home could be placed
_SLUM_SUFFIX = re.compile(r"[ _-]*\(?(hd|slums?)\)?$", re.IGNORECASE)


def place_wards(wards: pd.DataFrame, ward_map: WardMap, found: Findings) -> pd.DataFrame:
    """The wards in their final order, with `shape` and `parent_row` (its own row if none).

    Numbers and names that the table lacks are taken from the map.
    """
    features = feature_labels(ward_map)
    owners = _find_owners(features, wards, ward_map, found)
    if owners is None:
        return wards
    wards, owners = _complete_and_sort(wards, features, owners)
    pieces = [ward_map.shapes[owners == row] for row in range(len(wards))]
    shapes = _repair(pieces, wards, ward_map, found)
    parents, names = np.arange(len(wards)), labels(wards)
    for row in np.setdiff1d(parents, owners):
        if (parent := _parent(wards, row)) is not None and len(pieces[parent]):
            shapes[row], parents[row] = shapes[parent], parent
            continue
        advice = "Name the ward it lies in, in a column 'parent'"
        advice = advice if wards["slum"][row] else "Draw it, or make the two files agree"
        found.refuse(f"{ward_map.path} has no shape for {names[row]}. {advice}.")
    return wards.assign(shape=shapes, parent_row=parents)


def feature_labels(ward_map: WardMap) -> pd.DataFrame:
    """The `number` and `name` of each feature, as far as the map gives them."""
    _, *rows = ward_map.attributes.rows.values()
    places = find_header(ward_map.attributes, WARD_COLUMNS)[1]
    table = pd.DataFrame(
        {column.name: [as_text(row[at[0]]) for row in rows] for column, at in places.items()},
        index=pd.RangeIndex(1, len(rows) + 1, name="feature"),
    )
    numbers, names = numbers_and_names(table)
    return pd.DataFrame({"number": numbers, "name": names}, index=table.index)


def _find_owners(
    features: pd.DataFrame, wards: pd.DataFrame, ward_map: WardMap, found: Findings
) -> np.ndarray | None:
    """Each feature's row in `wards`, or -1."""
    path = ward_map.path
    if wards.attrs["source"] == path and not features.to_numpy().any():
        return np.arange(len(features))
    owners, problems = locate_wards(features, wards, path)
    if len(problems) > len(features) / 2 and (other := _column_of_names(ward_map, wards)):
        if other[1] != features["name"].tolist():
            found.note(f"The wards in {path.name} were matched by its column {quoted(other[0])}.")
            owners, problems = locate_wards(features[[]].assign(name=other[1]), wards, path)
    elif len(problems) == len(features):
        columns = listed(map(quoted, ward_map.attributes.rows[0][:-1]), 12) or "none"
        found.refuse(
            f"{path}: no shape matches a ward of {wards.attrs['source'].name}. Give both files "
            f"the same 'ward number' or 'ward name'. The map's columns are: {columns}."
        )
        return None
    elif 0 < len(problems) <= len(features) / 5:
        by_number, unmatched = locate_wards(features[["number"]], wards, path)
        if not unmatched:
            renamed = wards.iloc[np.array(by_number)[np.array(owners) < 0]]
            found.note(f"{path.name} gives {named(renamed)} another ward's name; numbers decided.")
            owners, problems = by_number, []
    found.problems += problems
    return np.array(owners)


def _column_of_names(ward_map: WardMap, wards: pd.DataFrame) -> tuple[str, list[str]] | None:
    """The map's column, whatever its heading, that holds most of the wards' names."""
    names = set(map(label_key, wards["name"])) - {""}
    columns = zip(*ward_map.attributes.rows.values(), strict=True)
    texts = {str(heading): [as_text(cell) for cell in cells] for heading, *cells in columns}
    hits = {heading: len(names & set(map(label_key, texts[heading]))) for heading in texts}
    best = max(hits, key=lambda heading: hits[heading])
    return (best, texts[best]) if hits[best] > len(names) / 2 else None


def _complete_and_sort(
    wards: pd.DataFrame, features: pd.DataFrame, owners: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray]:
    rows, first_features = np.unique(owners, return_index=True)
    first = pd.Series(first_features, rows).reindex(wards.index)
    drawn = features.reset_index(drop=True).reindex(first).fillna("").set_axis(wards.index)
    numbers = wards["number"].where(wards["number"] != "", drawn["number"].map(plain_number))
    complete = (numbers != "").all() and numbers.is_unique
    numbered = complete and numbers.str.isdecimal().all()
    order = np.argsort((numbers.astype(np.int64) if numbered else first).to_numpy(), kind="stable")
    names = wards["name"].where(wards["name"] != "", drawn["name"])
    names = names.where(names != "", numbers.map(lambda n: f"Ward {n}" if n.isdecimal() else n))
    wards = wards.assign(number=numbers if complete else wards["number"], name=names)
    wards = wards.iloc[order].reset_index(drop=True)
    if (wards["number"] == "").all():
        wards["number"] = [str(row + 1) for row in wards.index]
    return wards, np.where(owners >= 0, np.argsort(order)[owners], -1)


def _repair(
    pieces: list[np.ndarray], wards: pd.DataFrame, ward_map: WardMap, found: Findings
) -> np.ndarray:
    shapes = np.full(len(wards), None, dtype=object)
    crossed, split = np.zeros((2, len(wards)), bool)
    for row, drawn in enumerate(pieces):
        if not len(drawn):
            continue
        parts = _polygons(drawn)
        if crossed_here := not shapely.is_valid(parts).all():
            parts = _polygons(shapely.make_valid(parts, method="structure", keep_collapsed=False))
        shape = shapely.union_all(parts) if len(parts) != 1 else parts[0]
        boxes = shapely.area(shapely.envelope(shapely.get_parts(shape))).sum()
        if shape.area < max(_SMALLEST_AREA, _THINNEST * boxes):
            found.refuse(
                f"{ward_map.path}: the shape of {named(wards.iloc[[row]])} is missing, damaged "
                "or has no area. Draw it as a polygon."
            )
            continue
        shapes[row], crossed[row] = shape, crossed_here
        split[row] = len(drawn) > 1 or (shape.geom_type != "Polygon" and not crossed_here)
    if crossed.any():
        found.note(f"The outline of {named(wards[crossed])} crossed itself, and was repaired.")
    if split.any():
        found.note(f"The map draws {named(wards[split])} in several parts, which were joined.")
    return shapes


def _polygons(shapes: np.ndarray) -> np.ndarray:
    parts = shapely.get_parts(shapely.get_parts(shapes))  # a collection may hold multipolygons
    return parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON]


def _parent(wards: pd.DataFrame, row: int) -> int | None:
    """The ward that an undrawn row lies in: its `parent`, or a slum's name without "_hd"."""
    ward = wards.iloc[row]
    if ward.get("parent"):
        clues = [(column, ward["parent"]) for column in ("number", "name")]
    else:
        columns = [column for column in ("code", "name") if ward["slum"] and ward.get(column)]
        clues = [(column, _SLUM_SUFFIX.sub("", ward[column])) for column in columns]
    for column, clue in clues:
        same = (wards[column].map(label_key) == label_key(clue)) & (wards.index != row)
        if same.sum() == 1:
            return int(same.idxmax())
    return None
