"""What the readers of the three models' tables share."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.files.tables import Number, Problems
from covidabm.files.tables.table import fold

POPULATION = Number("population", ("people", "pop", "total population"), minimum=1, maximum=1e11)
LATITUDE = Number("latitude", ("lat",), minimum=-90, maximum=90)
LONGITUDE = Number("longitude", ("lon", "lng", "long"), minimum=-180, maximum=180)
MAX_PLACES = 5000


def optional_table(folder: str, stem: str) -> Path | None:
    """The file `stem` in `folder`, in whichever table format it was saved."""
    if not Path(folder).is_dir():
        raise InputError(f"data_folder: there is no folder {folder}. Check the path.")
    paths = (Path(folder, stem + suffix) for suffix in (".csv", ".tsv", ".xlsx"))
    return next((path for path in paths if path.is_file()), None)


def find_table(folder: str, *stems: str) -> Path:
    for stem in stems:
        if path := optional_table(folder, stem):
            return path
    raise InputError(
        f"data_folder: {folder} has no {stems[0]}.csv. Add it, or check that the folder is the "
        "one for this model."
    )


def check_places(table: pd.DataFrame, keys: Sequence[str], path: Path) -> None:
    """Refuse a table of places that is too long, or that lists one twice."""
    if len(table) > MAX_PLACES:
        raise InputError(
            f"{path} has {len(table):,} rows, over the limit of {MAX_PLACES:,}. Merge small places."
        )
    first: dict[tuple[str, ...], int] = {}
    problems = [
        f"{path}, row {row}: '{'/'.join(names)}' is also in row {earlier}. Rename or remove one."
        for row, *names in table[list(keys)].itertuples()
        if (earlier := first.setdefault(tuple(map(fold, names)), row)) != row
    ]
    if problems:
        raise Problems(problems)
