"""Reading and checking a city folder. Each module reads one kind of file."""

from glob import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covidabm.city.data import CityData
from covidabm.city.earth import describe_place
from covidabm.city.folder.choices import Choices, read_choices
from covidabm.city.folder.commuting import by_distance, fitted_kernel, read_commuting
from covidabm.city.folder.employment import employed_shares
from covidabm.city.folder.files import find_files
from covidabm.city.folder.findings import Findings, named
from covidabm.city.folder.points import read_points
from covidabm.city.folder.profile import complete_profile, read_profile
from covidabm.city.folder.profile_json import DISTANCES, KERNEL
from covidabm.city.folder.wards import read_wards
from covidabm.city.geometry import width_km
from covidabm.city.rules import CityRules
from covidabm.files.inputs import note_input

_WIDEST_DAILY_TRIP_KM = 150


def read_folder(folder: Path) -> CityData:
    """A folder's data, or `Problems` with every fault that can be found in one pass."""
    found, choices = Findings(), read_choices(folder)
    files = find_files(folder, choices, found)
    # Results in the folder would be taken for its tables, and a shapefile is several files.
    beside = files.map.parent.glob(f"{escape(files.map.stem)}.*") if files.map else ()
    for source in (folder, *beside):
        if source.suffix not in (".city", ".png"):
            note_input(source)
    wards = found.attempt(read_wards, files, choices, found)
    # Without wards the other files are still read, so that their own faults are listed.
    workers = files.tables.get("employment")
    employed = found.attempt(employed_shares, workers, choices.employment, wards, found)
    matrix = files.tables.get("commuting")
    commuting = found.attempt(read_commuting, matrix, wards, found) if matrix else None
    points = read_points(files.points, wards, found)
    given = read_profile(files, choices, found)
    if found.problems or wards is None:
        raise found.error(folder, choices)

    people = wards["population"].round().astype(np.int64)
    wards = wards.assign(population=people, employed_share=employed)
    commuting = _settle_travel(commuting, given, wards, choices, found)
    profile = complete_profile(given, wards, found)
    if found.problems:
        raise found.error(folder, choices)
    _note_excess_workers(wards, profile, found)
    shapes = wards["shape"].to_numpy()
    labels = [] if wards["own_number"].all() else ["own_number", "code"]
    return CityData(
        name=folder.resolve().name,
        wards=wards[["number", "name", "population", "employed_share", "slum", *labels]],
        shapes=shapes,
        commuting=commuting,
        home_points=points,
        schematic=wards.attrs["schematic"],
        notes=(f"The city lies at {describe_place(shapes)}.", *found.notes),
        **profile,
    )


def _settle_travel(
    commuting: np.ndarray | None,
    given: dict[str, Any],
    wards: pd.DataFrame,
    choices: Choices,
    found: Findings,
) -> np.ndarray:
    """The commutes, from whichever source there is. A fitted kernel is added to `given`."""
    if DISTANCES in given and commuting is None:
        commuting = by_distance(given[DISTANCES], wards, found)
    elif DISTANCES in given:
        found.note("The commuting matrix was used, and not the table of distances.")
    kernel = None if commuting is None or KERNEL[0] in given else fitted_kernel(commuting, wards)
    if kernel and choices.kernel.fit:
        given |= dict(zip(KERNEL, kernel, strict=True))
        found.note(
            "The distance kernel was fitted to the commutes: a = {:g} km, b = {:g}.".format(*kernel)
        )
    elif kernel:
        found.note(
            "The commutes fit a distance kernel with a = {:g} km and b = {:g}. To use it, put "
            "fit = true under [kernel] in city.toml.".format(*kernel)
        )
    elif choices.kernel.fit:
        found.refuse(
            "city.toml asks to fit the kernel. That needs commutes that fall with distance among "
            "three wards or more, and no kernel in cityProfile.json. Remove [kernel], or meet that."
        )
    if commuting is not None:
        return commuting
    found.note("No commuting matrix is given, so workers are equally likely to go to any ward.")
    if (width := width_km(wards["shape"].to_numpy())) > _WIDEST_DAILY_TRIP_KM:
        found.note(
            f"The map is {width:,.0f} km across, so most such commutes are far too long. Give a "
            "matrix, or a table commute-distances.csv."
        )
    return np.full((len(wards), len(wards)), 1 / len(wards))


def _note_excess_workers(wards: pd.DataFrame, profile: dict[str, Any], found: Findings) -> None:
    first, last = CityRules().working_ages
    of_age = [profile[key].probabilities()[first : last + 1].sum() for key in ("slum_age", "age")]
    if (excess := wards["employed_share"] > np.where(wards["slum"], *of_age)).any():
        found.note(
            f"More people are employed in {named(wards[excess])} than are aged {first}-{last}. "
            "Only those of working age get jobs."
        )
