"""Reading and checking a city folder. Each module reads one kind of file."""

from glob import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covidabm.city.data import CityData
from covidabm.city.folder.commuting import read_commuting
from covidabm.city.folder.files import find_files
from covidabm.city.folder.findings import Findings, named
from covidabm.city.folder.maps import read_map
from covidabm.city.folder.points import read_points
from covidabm.city.folder.profile import read_profile
from covidabm.city.folder.shapes import place_wards
from covidabm.city.folder.wards import employed_shares, read_wards
from covidabm.city.rules import CityRules
from covidabm.files.inputs import note_input
from covidabm.files.tables import Problems


def read_folder(folder: Path) -> CityData:
    """A folder's data, or `Problems` with every fault that can be found in one pass."""
    found = Findings()
    files = find_files(folder, found)
    # Results in the folder would be taken for its tables, and a shapefile is several files.
    for source in (folder, *(folder.glob(f"{escape(files.map.stem)}.*") if files.map else ())):
        if source.suffix not in (".city", ".png"):
            note_input(source)
    ward_map = found.attempt(read_map, files.map, found) if files.map else None
    wards = found.attempt(read_wards, files, ward_map, found)
    if wards is not None and ward_map is not None:
        wards = place_wards(wards, ward_map, found)
    # Without wards the other files are still read, so that their own faults are listed.
    employed = found.attempt(employed_shares, files.employment, wards, found)
    commuting = found.attempt(read_commuting, files.commuting, wards, found)
    points = read_points(files.points, wards, found)
    profile = found.attempt(read_profile, files.profile, wards, found)
    if found.problems or wards is None or profile is None or commuting is None:
        raise Problems(found.problems)

    numbered = wards["number"].str.isdecimal().all()
    if not numbered:
        found.note("Not every ward has a number, so they are numbered from 1 in the map's order.")
    numbers = wards["number"].astype(np.int64) if numbered else np.arange(1, len(wards) + 1)
    table = wards.assign(
        number=numbers,
        population=wards["population"].round().astype(np.int64),
        employed_share=employed,
    )
    _note_excess_workers(table, profile, found)
    return CityData(
        name=folder.resolve().name,
        wards=table[["number", "name", "population", "employed_share", "slum"]],
        shapes=wards["shape"].to_numpy(),
        commuting=commuting,
        home_points=points,
        notes=tuple(found.notes),
        **profile,
    )


def _note_excess_workers(wards: pd.DataFrame, profile: dict[str, Any], found: Findings) -> None:
    first, last = CityRules().working_ages
    of_age = [profile[key].probabilities()[first : last + 1].sum() for key in ("slum_age", "age")]
    if (excess := wards["employed_share"] > np.where(wards["slum"], *of_age)).any():
        found.note(
            f"More people are employed in {named(wards[excess])} than are aged {first}-{last}. "
            "Only those of working age get jobs."
        )
