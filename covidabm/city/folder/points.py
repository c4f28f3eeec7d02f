"""Reading the places where each ward's people live."""

import re
from itertools import dropwhile
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from covidabm.basics.errors import InputError
from covidabm.city.folder.findings import Findings, labels
from covidabm.files.tables import Number
from covidabm.files.tables.numbers import parse_number
from covidabm.files.tables.sheets import Cell, read_sheets
from covidabm.files.tables.table import find_header, parse_table
from covidabm.files.tables.text import read_bytes

_MARGIN = 0.01  # degrees, about a kilometre: maps and points seldom agree exactly
_PLAIN_ROWS = re.compile(rb"(?:-?\d{1,3}\.\d{4,30}+,-?\d{1,3}\.\d{1,30}+(?:\r?\n|\Z))++")
_COLUMNS = (Number("longitude", ("lon", "long", "lng")), Number("latitude", ("lat",)))


def read_points(
    folder: Path | None, wards: pd.DataFrame | None, found: Findings
) -> dict[int, np.ndarray]:
    """Longitudes and latitudes by row of `wards`, from files named after each `wardIndex`."""
    files = (
        [file for file in folder.glob("*.[cC][sS][vV]") if file.stem.isdecimal()] if folder else []
    )
    points = {}
    for file in sorted(files, key=lambda file: int(file.stem)):
        places = found.attempt(_read_file, file)
        if places is None or wards is None:
            continue
        index = wards.get("points_file", wards["number"] - 1)
        rows = np.flatnonzero(index == int(file.stem))
        if len(rows) != 1:
            found.refuse(
                f"{file} must belong to one ward, whose wardIndex (or number less one) is "
                f"{file.stem}. Rename or remove it."
            )
        elif wards["shape"][rows[0]] is not None:
            points[int(rows[0])] = _inside(places, wards.iloc[rows], file, found)
    return points


def _read_file(file: Path) -> np.ndarray:
    if (plain := _two_plain_columns(read_bytes(file))) is not None:
        return plain[:, ::-1]
    sheet = read_sheets(file)[0]
    if not find_header(sheet, _COLUMNS)[1]:
        rows = dict(dropwhile(lambda item: _is_title(item[1]), sheet.rows.items()))
        if not rows:
            raise InputError(f"{file}: each row must be a latitude and a longitude.")
        sheet.rows = {0: ["latitude", "longitude"], **rows}
    return parse_table(sheet, _COLUMNS).to_numpy()


def _two_plain_columns(data: bytes) -> np.ndarray | None:
    """The authors' own form, which can mean only one thing and is read many times as fast."""
    if not _PLAIN_ROWS.fullmatch(data):
        return None
    return np.array(data.replace(b",", b" ").split(), float).reshape(-1, 2)


def _is_title(row: list[Cell]) -> bool:
    return all(parse_number(cell, mark) is None for cell in row for mark in ".,")


def _inside(places: np.ndarray, ward: pd.DataFrame, file: Path, found: Findings) -> np.ndarray:
    shape, name = ward["shape"].iloc[0], labels(ward)[0]
    shapely.prepare(shape)
    near = _near(shape, places)
    if near.mean() < 0.5 and (swapped := _near(shape, places[:, ::-1])).mean() >= 0.5:
        found.note(f"The points of {name} have longitude first, and were read so.")
        places, near = places[:, ::-1], swapped
    if near.mean() < 0.5:
        found.refuse(f"{file}: most points lie outside {name}. Check the file's name and columns.")
    elif not near.all():
        found.note(f"{np.sum(~near):,} of the points of {name} lie outside it, and were left out.")
    return places[near]


def _near(shape: shapely.Geometry, places: np.ndarray) -> np.ndarray:
    near = shapely.contains_xy(shape, *places.T)
    near[~near] = shapely.dwithin(shape, shapely.points(places[~near]), _MARGIN)
    return near
