"""Local bodies: from a user's table, or a small illustrative default."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from covidabm.basics.errors import InputError, suggest
from covidabm.files.tables import Number, Problems, Text, read_table
from covidabm.files.tables.table import fold
from covidabm.regional.gravity.settings import GravityScenario
from covidabm.regional.reading import LATITUDE, LONGITUDE, POPULATION, check_places, find_table
from covidabm.regional.scenario import Floats, Indices

# Millions of people (Census of India 2011, rounded), and where the district's seat lies.
_DISTRICTS = {
    "Kasaragod": (1.31, 12.50, 74.99),
    "Kannur": (2.52, 11.87, 75.37),
    "Wayanad": (0.82, 11.61, 76.08),
    "Kozhikode": (3.09, 11.26, 75.78),
    "Malappuram": (4.11, 11.05, 76.07),
    "Palakkad": (2.81, 10.79, 76.65),
    "Thrissur": (3.12, 10.53, 76.21),
    "Ernakulam": (3.28, 9.98, 76.30),
    "Idukki": (1.11, 9.85, 76.94),
    "Kottayam": (1.97, 9.59, 76.52),
    "Alappuzha": (2.13, 9.50, 76.34),
    "Pathanamthitta": (1.20, 9.26, 76.79),
    "Kollam": (2.64, 8.89, 76.61),
    "Thiruvananthapuram": (3.30, 8.52, 76.94),
}
_COUNTRYSIDE = {"north": (0.12, -0.02), "east": (0.02, 0.14), "south": (-0.12, 0.05)}
_TOWN_SHARE = 0.25
_KINDS = {"panchayat": "panchayat", "municipal": "municipality", "corporation": "corporation"}
_CORPORATION_FROM = 200_000


@dataclass(frozen=True)
class Regions:
    names: list[str]
    district_names: list[str]
    district: Indices
    kinds: list[str]
    population: Floats
    latitude: Floats
    longitude: Floats
    area_km2: Floats
    """NaN where unknown."""
    illustrative: tuple[str, ...] = ()

    def find(self, name: str) -> int:
        """The position of `name` or `district/name`."""
        pairs = zip(self.district, self.names, strict=True)
        full = [f"{self.district_names[district]}/{own}" for district, own in pairs]
        wanted = fold(name)
        for choices in (self.names, full):
            found = [position for position, own in enumerate(choices) if fold(own) == wanted]
            if len(found) == 1:
                return found[0]
            if found:
                options = " or ".join(f"'{full[position]}'" for position in found)
                raise InputError(f"seeds: several regions are called '{name}'. Write {options}.")
        advice = suggest(name, full if "/" in name else self.names)
        raise InputError(f"seeds: there is no region '{name}'. {advice}")


def load(scenario: GravityScenario) -> Regions:
    if scenario.data_folder is None:
        return _default()
    path = find_table(scenario.data_folder, "local-bodies", "regions")
    table = read_table(
        path,
        Text("name", ("region", "local body")),
        Text("district"),
        POPULATION,
        LATITUDE,
        LONGITUDE,
        Text("type", ("kind",), optional=True, blank=True),
        Number("area_km2", ("area", "area sq km"), minimum=0, optional=True, blank=True),
    )
    check_places(table, ["district", "name"], path)
    if "type" in table:
        table["type"] = _kinds(table["type"], path)
    return _regions(table)


def _kinds(written: pd.Series, path: Path) -> list[str]:
    """The standard word for each type. A 'municipal corporation' is a corporation."""
    kinds, problems = [], []
    for row, text in written.items():
        found = [kind for word, kind in _KINDS.items() if word in fold(text)]
        kinds.append(found[-1] if found else "")
        if text and not found:
            problems.append(
                f"{path}, row {row}, column 'type': '{text}' is not a type of local body. "
                + suggest(text, _KINDS.values())
            )
    if problems:
        raise Problems(problems)
    return kinds


def _regions(table: pd.DataFrame, illustrative: tuple[str, ...] = ()) -> Regions:
    district, _ = pd.factorize(table["district"].map(fold))
    by_size = np.where(table["population"] >= _CORPORATION_FROM, "corporation", "panchayat")
    given = table.get("type", [""] * len(table))
    return Regions(
        names=list(table["name"]),
        district_names=list(table["district"].groupby(district).first()),
        district=district,
        kinds=[kind or str(guess) for kind, guess in zip(given, by_size, strict=True)],
        population=table["population"].to_numpy(float),
        latitude=table["latitude"].to_numpy(float),
        longitude=table["longitude"].to_numpy(float),
        area_km2=np.asarray(table.get("area_km2", np.full(len(table), np.nan)), float),
        illustrative=illustrative,
    )


def _default() -> Regions:
    """Each district is a town at its seat, and three equal rural regions about 14 km away."""
    rows = []
    for name, (millions, lat, lon) in _DISTRICTS.items():
        people = millions * 1e6
        rural = round(people * (1 - _TOWN_SHARE) / len(_COUNTRYSIDE))
        rows.append((name, name, "municipality", round(people * _TOWN_SHARE), lat, lon))
        for side, (north, east) in _COUNTRYSIDE.items():
            rows.append((f"{name} {side}", name, "panchayat", rural, lat + north, lon + east))
    columns = ["name", "district", "type", "population", "latitude", "longitude"]
    label = "Kerala's 14 districts, each split in four by rule (set data_folder for real ones)"
    return _regions(pd.DataFrame(rows, columns=columns), (label,))
