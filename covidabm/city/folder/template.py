"""Writing a city folder for a user to fill in."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
import shapely.geometry

from covidabm.city import builtin
from covidabm.city.earth import describe_place
from covidabm.city.folder.choices import Choices, read_choices
from covidabm.city.folder.counts import employed_column, is_share, population_columns, stated_unit
from covidabm.city.folder.files import find_files, find_maps
from covidabm.city.folder.findings import Findings
from covidabm.city.folder.headings import (
    POPULATION,
    SHAPE_NUMBER,
)
from covidabm.city.folder.maps import read_map
from covidabm.city.folder.units import PEOPLE_IN
from covidabm.city.folder.wards import check_count
from covidabm.city.folder.wards.identity import WardRows, identify
from covidabm.city.folder.wards.pieces import Pieces, label_shapes
from covidabm.city.folder.wards.side import usual_keys
from covidabm.city.folder.wards.sources import map_groups
from covidabm.city.geometry import unwrap
from covidabm.files.folders import TEMPLATE, claim
from covidabm.files.output import check_free, write_csv

_GUIDE = """\
A city for covidabm. Check it with: covidabm city FOLDER

The map (needed)
    One GeoJSON, Shapefile, KML, GeoPackage or other map, as it was published.
    If example-map.geojson is here, replace it with yours.

wards.csv (needed)
    A row for each ward, with the same number or name as on the map, and its population.
    employed: how many of those people work. Optional.
    slum: 1 for a slum. Optional. For the slum part of a ward, add a row with a new number,
    and put the ward's number under 'parent'.
    shape number, if it is there, says which shape of the map a row is. If two rows are parts of
    one ward, delete the second. A shape with no number, name or population is left out.

cityProfile.example.json (optional)
    These are Bengaluru's ages, household sizes, school sizes and distance kernel, which are
    the defaults. Put in your own, delete the rest, and rename it cityProfile.json.

commuting.csv (optional)
    Workers going from each home ward (row) to each work ward (column), as counts or shares.
    The header and the first column hold the wards' numbers or names.
"""


def write_template(folder: Path, overwrite: bool = False) -> tuple[list[str], list[str]]:
    """Write a template, and return its files' names and any notes.

    If the folder has a map, the table lists its wards. Otherwise it is a small working example.
    """
    files = {"README.txt": _GUIDE, "cityProfile.example.json": _example_profile()}
    found, choices = Findings(), read_choices(folder) if folder.is_dir() else Choices()
    if choices.map.file or (folder.is_dir() and find_maps(folder)):
        wards = found.attempt(_list_wards, folder, choices, found)
        if wards is None or found.problems:
            raise found.error(folder, choices)
    else:
        names = ["Old Town", "Riverside", "Market", "Hillside"]
        people = [42_000, 31_000, 18_000, 9_000]
        wards = pd.DataFrame({"number": [1, 2, 3, 4], "name": names, "population": people})
        files["example-map.geojson"] = _example_map(names)
    for name in (*files, "wards.csv"):
        check_free(folder / name, overwrite)
    wards = wards.rename(columns={"number": "ward number", "name": "ward name"})
    for place, column in enumerate(("employed", "slum", "parent"), 3):
        if column not in wards:
            wards.insert(place, column, "")
    # A table that has been filled in is the user's, even with `overwrite`.
    with claim(folder) as owner, owner.writing(TEMPLATE) as draft:
        write_csv(wards, draft / "wards.csv")
        for name, text in files.items():
            (draft / name).write_text(text, encoding="utf-8")
    return sorted([*files, "wards.csv"]), found.notes


def _list_wards(folder: Path, choices: Choices, found: Findings) -> pd.DataFrame:
    """A row for each ward of the folder's map, with whatever the map knows of it."""
    ward_map = read_map(find_files(folder, choices, found).map or folder, choices.map, found)
    fields, places = ward_map.fields, population_columns(ward_map.fields)
    people = fields.numbers(places[0], POPULATION, []) if len(places) == 1 else None
    side = label_shapes(fields, people, found)
    groups = Pieces(ward_map, side, found).for_template(map_groups(side, found))
    if (
        people is not None
    ):  # Shapes of one label with their own populations are the user's to judge.
        groups = [[group[k] for k in some] for group in groups for some in _by_count(people[group])]
    check_count(file := WardRows(side, groups))
    labels = identify([file], found)
    numbers = labels["written"].where(labels["written"] != "", labels["code"])
    wards = pd.DataFrame({"number": numbers, "name": labels["name"], "population": ""})
    workers = employed_column(fields)
    if workers is not None and (
        is_share(fields, workers) or stated_unit(fields, workers, "employed")
    ):
        workers = None  # The template's column is of people.
    for column, place in (
        ("population", places[0] if people is not None else None),
        ("employed", workers),
    ):
        texts = fields.texts(place)
        wards[column] = [next(filter(None, (texts[k] for k in group)), "") for group in groups]
    if people is not None and (stated := stated_unit(fields, places[0], "population")):
        unit = PEOPLE_IN[stated]
        wards["population"] = [np.fmax.reduce(people[group]).round(6) * unit for group in groups]
    keys = usual_keys(fields)
    own = {keys[group[0]] for group in groups} - {""}
    if side.place is not None or len(own) < len(groups):
        wards[SHAPE_NUMBER] = [fields.row_numbers[group[0]] for group in groups]
    found.note(
        f"{fields.path.name} has {len(fields.rows):,} shapes, listed as {len(groups):,} wards, "
        f"at {describe_place(unwrap(ward_map.shapes))}."
    )
    return wards


def _by_count(people: np.ndarray) -> list[list[int]]:
    if len(set(people[people >= 0].tolist())) > 1:
        return [[k] for k in range(len(people))]
    return [list(range(len(people)))]


def _example_map(names: list[str]) -> str:
    features = []
    for k, name in enumerate(names):
        west, south = 7700 + 2 * (k % 2), 1300 + 2 * (k // 2)
        square = shapely.box(west / 100, south / 100, (west + 2) / 100, (south + 2) / 100)
        feature = {
            "type": "Feature",
            "properties": {"ward number": k + 1, "ward name": name},
            "geometry": shapely.geometry.mapping(square),
        }
        features.append(json.dumps(feature))
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def _example_profile() -> str:
    facts = builtin.read_facts("bengaluru")
    profile = {
        "age": facts["age"],
        "householdSize": facts["household_size"],
        "schoolsSize": facts["school_size"],
        "distance_kernel_a": facts["kernel"][0],
        "distance_kernel_b": facts["kernel"][1],
    }
    entries = (f'  "{key}": {json.dumps(value)}' for key, value in profile.items())
    return "{\n" + ",\n".join(entries) + "\n}\n"
