"""A folder of finished runs, a file each, named by fingerprint."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from covidabm.basics.errors import InputError
from covidabm.basics.user_code.files import content_of
from covidabm.basics.user_code.sources import differing
from covidabm.engine.checkpoints.codec import decode, encode
from covidabm.ensembles.fingerprint import Inputs
from covidabm.ensembles.members import Finished
from covidabm.files.archive import read_archive, write_archive
from covidabm.files.output import StrPath, check_free
from covidabm.results import Results
from covidabm.results.packed import narrowed, widened

FORMAT_VERSION = 1
_TABLES = ("daily", "wards", "ages", "reproduction", "map")


class RunStore:
    def __init__(self, folder: StrPath) -> None:
        self.folder = Path(folder)
        check_free(self.folder, overwrite=True, folder=True)

    def get(self, key: str, inputs: Inputs) -> Results | None:
        """The run, with its paths as they now are, or None if it must be made again."""
        try:
            header, arrays = read_archive(self.folder / f"{key}.run", "run", FORMAT_VERSION)
        except InputError:
            return None
        places, home = inputs.places, inputs.code.home or ""
        if differing(header["imported"]) or len(header["places"]) != len(places):
            return None
        for file, is_beside_code, then in header["read"]:
            if content_of(os.path.join(home if is_beside_code else "", file)) != then:
                return None
        tables = {name: _read_table(name, header["tables"][name], arrays) for name in _TABLES}
        about = _renamed(header["about"], dict(zip(header["places"], places, strict=True)))
        return Results(**tables, about=decode(about, arrays))

    def put(self, key: str, finished: Finished, inputs: Inputs) -> None:
        results = finished.results
        arrays: dict[str, np.ndarray] = {}
        header = {
            "tables": {
                name: _write_table(name, getattr(results, name), arrays) for name in _TABLES
            },
            "about": encode(results.about, arrays, "about"),
            "imported": finished.imported,
            "read": [
                [(near := inputs.beside_code(file)) or file, bool(near), then]
                for file, then in finished.read.items()
                if not then
                or os.path.exists(file)  # A worker's own file cannot be checked from here.
            ],
            "places": inputs.places,
        }
        path = self.folder / f"{key}.run"
        write_archive(path, "run", FORMAT_VERSION, header, arrays, overwrite=True)


def _renamed(node: Any, names: dict[str, str]) -> Any:
    if isinstance(node, list):
        return [_renamed(item, names) for item in node]
    return names.get(node, node)


def _write_table(name: str, table: pd.DataFrame, arrays: dict[str, np.ndarray]) -> list[Any]:
    columns = []
    for position, (label, column) in enumerate(table.items()):
        values = column.to_numpy()
        if label == "geometry" and name == "map":
            values = shapely.to_wkb(values, hex=True)
        arrays[f"{name}/{position}"], texts = narrowed(values)
        columns.append([label, str(column.dtype), texts])
    return columns


def _read_table(name: str, columns: list[Any], arrays: dict[str, np.ndarray]) -> pd.DataFrame:
    table = {}
    for position, (label, dtype, texts) in enumerate(columns):
        if label == "geometry" and name == "map":
            texts = shapely.from_wkb(texts).tolist()
        table[label] = widened(arrays[f"{name}/{position}"], texts, dtype)
    return pd.DataFrame(table)
