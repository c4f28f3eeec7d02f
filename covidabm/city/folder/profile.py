"""A city's ages, sizes of groups and distance kernel: from cityProfile.json or census tables."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.city import builtin
from covidabm.city.bins import distribution
from covidabm.city.data import Distribution
from covidabm.city.folder.census import read_census
from covidabm.city.folder.choices import Choices
from covidabm.city.folder.commuting import distances
from covidabm.city.folder.files import Files
from covidabm.city.folder.findings import Findings
from covidabm.city.folder.profile_json import BY_SIZE, DISTANCES, KERNEL, TABLES, ProfileReader
from covidabm.files.tables.problems import listed, quoted

_CENSUS = {
    "ages": "age",
    "slum_ages": "age_slum",
    "household_sizes": "householdSize",
    "slum_household_sizes": "householdSize_slum",
    "school_sizes": "schoolsSize",
    "workplace_sizes": "workplacesSize",
}


def read_profile(files: Files, choices: Choices, found: Findings) -> dict[str, Any]:
    """What the folder gives, by its key in cityProfile.json."""
    ages = builtin.read_profile("bengaluru")["age"]
    given = (
        found.attempt(ProfileReader(files.profile, ages, found).read) or {} if files.profile else {}
    )
    for section in (*_CENSUS, "commute_distances"):
        if path := files.tables.get(section):
            tables = found.attempt(_read_census, path, section, choices, ages, found) or {}
            if twice := [key for key in tables if {key, f"{key}_non_slum"} & set(given)]:
                found.refuse(f"{path} gives '{twice[0]}', and so does another file. Keep one.")
            given |= tables
        elif getattr(choices, section).model_fields_set:
            found.refuse(f"city.toml has [{section}], but no such table is here. Give its 'file'.")
    return given


def _read_census(
    path: Path, section: str, choices: Choices, ages: Distribution, found: Findings
) -> dict[str, Any]:
    tables: dict[str, Any] = {}
    for name, binned in read_census(path, section, getattr(choices, section), found).items():
        try:
            if name == "commute_distances":
                tables[DISTANCES] = distances(binned)
            elif key := _CENSUS.get(name):
                table = distribution(binned.bins, binned.weights.tolist(), TABLES[key], ages)
                if binned.of_people and TABLES[key] != "age":
                    groups = table.weights / (table.low + table.high)
                    table = replace(table, weights=groups / groups.sum())
                    found.note(f"{path.name} counts people, so each bin was divided by its size.")
                tables[key] = table
            else:
                raise InputError("only ages and household sizes can differ in slums.")
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return tables


def complete_profile(given: dict[str, Any], wards: pd.DataFrame, found: Findings) -> dict[str, Any]:
    """The fields of `CityData` that do not depend on wards. Bengaluru's fill any gap."""
    default = builtin.read_profile("bengaluru")
    age, sizes = (
        given.get(f"{key}_non_slum") or given.get(key) for key in ("age", "householdSize")
    )
    for key, others in (("age", age), ("householdSize", sizes)):
        if f"{key}_slum" in given and others is None and not found.problems:
            found.refuse(f"The profile has '{key}_slum' but no '{key}_non_slum'. Add it.")
    kernel = tuple(given[key] for key in KERNEL if key in given)
    own = {
        "ages": age,
        "household sizes": sizes,
        "school sizes": given.get("schoolsSize"),
        "distance kernel": kernel or None,
    }
    if missing := [what for what, value in own.items() if value is None]:
        found.note(f"Not given, so taken from Bengaluru: {', '.join(missing)}.")
    if not wards["slum"].any():
        if unused := [key for key in ("age_slum", "householdSize_slum") if key in given]:
            found.note(f"No ward is a slum, so nobody follows {listed(map(quoted, unused))}.")
    elif age and "age_slum" not in given:
        found.note("No ages are given for slums, so they are the city's.")
    elif BY_SIZE in given and "age_slum" in given:
        found.note(f"Ages in slums too follow '{BY_SIZE}', and not 'age_slum'.")
    slum_sizes = given.get("householdSize_slum") or given.get("householdSize")
    return {
        "age": age or default["age"],
        "slum_age": given.get("age_slum") or given.get("age") or age or default["age"],
        "household_size": sizes or default["household_size"],
        "slum_household_size": None if slum_sizes is sizes else slum_sizes,
        "school_size": own["school sizes"] or default["school_size"],
        "workplace_size": given.get("workplacesSize"),
        "kernel": kernel or default["kernel"],
        "age_by_household_size": given.get(
            BY_SIZE, {} if age else default["age_by_household_size"]
        ),
    }
