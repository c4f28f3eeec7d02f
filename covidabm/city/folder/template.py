"""Writing a city folder for a user to fill in."""

import json
from pathlib import Path

import pandas as pd
import shapely
import shapely.geometry

from covidabm.basics.errors import InputError
from covidabm.city import builtin
from covidabm.city.folder.files import find_maps
from covidabm.city.folder.findings import Findings
from covidabm.city.folder.maps import read_map
from covidabm.city.folder.shapes import feature_labels
from covidabm.files.folders import TEMPLATE, claim
from covidabm.files.output import check_free, write_csv

_GUIDE = """\
A city for covidabm. Check it with: covidabm city FOLDER

The map (needed)
    One .geojson, .shp or .gpkg file, with a 'ward number' or 'ward name' for each shape.
    If example-map.geojson is here, replace it with yours.

wards.csv (needed)
    A row for each ward, with the same number or name as on the map, and its population.
    employed: how many of those people work. Optional.
    slum: 1 for a slum. Optional. For the slum part of a ward, add a row with a new number,
    and put the ward's number under 'parent'.

cityProfile.example.json (optional)
    These are Bengaluru's ages, household sizes, school sizes and distance kernel, which are
    the defaults. Put in your own, delete the rest, and rename it cityProfile.json.

commuting.csv (optional)
    Workers going from each home ward (row) to each work ward (column), as counts or shares.
    The header and the first column hold the wards' numbers or names.
"""


def write_template(folder: Path, overwrite: bool = False) -> list[str]:
    """Write a template and return its files' names.

    If the folder has a map, the table lists its wards. Otherwise it is a small working example.
    """
    files = {"README.txt": _GUIDE, "cityProfile.example.json": _example_profile()}
    if folder.is_dir() and (maps := find_maps(folder)):
        wards = feature_labels(read_map(maps[0], Findings()))
        wards = wards[~wards["number"].where(wards["number"] != "", wards["name"]).duplicated()]
        if not wards.to_numpy().any():
            raise InputError(f"{maps[0]} needs a column 'ward number' or 'ward name'. Rename one.")
        wards = wards.assign(population="")
    else:
        names = ["Old Town", "Riverside", "Market", "Hillside"]
        people = [42_000, 31_000, 18_000, 9_000]
        wards = pd.DataFrame({"number": [1, 2, 3, 4], "name": names, "population": people})
        files["example-map.geojson"] = _example_map(names)
    for name in (*files, "wards.csv"):
        check_free(folder / name, overwrite)
    wards = wards.rename(columns={"number": "ward number", "name": "ward name"})
    # A table that has been filled in is the user's, even with `overwrite`.
    with claim(folder) as owner, owner.writing(TEMPLATE) as draft:
        write_csv(wards.assign(employed="", slum="", parent=""), draft / "wards.csv")
        for name, text in files.items():
            (draft / name).write_text(text, encoding="utf-8")
    return sorted([*files, "wards.csv"])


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
