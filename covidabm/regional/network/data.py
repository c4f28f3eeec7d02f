"""Cities and their links: from a user's tables, or a small illustrative default."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from covidabm.basics.errors import InputError, suggest
from covidabm.files.tables import Problems, Text, read_table
from covidabm.files.tables.table import fold
from covidabm.regional.geography import distances_km
from covidabm.regional.network.settings import NetworkScenario
from covidabm.regional.reading import LATITUDE, LONGITUDE, POPULATION, check_places, find_table
from covidabm.regional.scenario import Floats, Indices

# Millions of people (Census of India 2011, rounded), latitude and longitude.
_LARGE_CITIES = {
    "Mumbai": (12.4, 19.1, 72.9),
    "Delhi": (11.0, 28.6, 77.2),
    "Bengaluru": (8.4, 13.0, 77.6),
    "Hyderabad": (6.7, 17.4, 78.5),
    "Chennai": (4.6, 13.1, 80.3),
    "Kolkata": (4.5, 22.6, 88.4),
    "Ahmedabad": (5.6, 23.0, 72.6),
    "Surat": (4.5, 21.2, 72.8),
    "Pune": (3.1, 18.5, 73.9),
    "Jaipur": (3.0, 26.9, 75.8),
    "Lucknow": (2.8, 26.8, 80.9),
    "Kanpur": (2.8, 26.4, 80.3),
    "Nagpur": (2.4, 21.1, 79.1),
    "Indore": (2.0, 22.7, 75.9),
    "Bhopal": (1.8, 23.3, 77.4),
    "Visakhapatnam": (1.7, 17.7, 83.2),
    "Patna": (1.7, 25.6, 85.1),
    "Ludhiana": (1.6, 30.9, 75.9),
    "Guwahati": (1.0, 26.1, 91.7),
    "Kochi": (0.6, 9.9, 76.3),
}
_AIR_HUBS = 6
_RAIL_HUBS = 2
_RAIL_REACH_KM = 800
_RENAMED = [
    {"kochi", "cochin"},
    {"bengaluru", "bangalore"},
    {"mumbai", "bombay"},
    {"chennai", "madras"},
    {"kolkata", "calcutta"},
]


@dataclass(frozen=True)
class Network:
    names: list[str]
    population: Floats
    latitude: Floats
    longitude: Floats
    links: Indices
    """A row of two cities for each two-way link."""
    illustrative: tuple[str, ...] = ()

    @property
    def degree(self) -> Indices:
        return np.bincount(self.links.ravel(), minlength=len(self.names))

    def find(self, name: str, setting: str) -> int:
        return find_city(name, self.names, setting)


def find_city(name: str, names: Sequence[str], setting: str) -> int:
    """The position of a city, which may go by its old or its new name."""
    folded, wanted = [fold(known) for known in names], fold(name)
    for spelling in (wanted, *next((pair for pair in _RENAMED if wanted in pair), ())):
        if spelling in folded:
            return folded.index(spelling)
    raise InputError(f"{setting}: the network has no city '{name}'. {suggest(name, names)}")


def load(scenario: NetworkScenario) -> Network:
    if scenario.data_folder is None:
        return _default(scenario.transport)
    cities_path = find_table(scenario.data_folder, "cities")
    links_path = find_table(scenario.data_folder, scenario.transport)
    cities = read_table(cities_path, Text("city", ("name",)), POPULATION, LATITUDE, LONGITUDE)
    check_places(cities, ["city"], cities_path)
    names = list(cities["city"])
    pairs = read_table(
        links_path, Text("city_a", ("from", "origin")), Text("city_b", ("to", "destination"))
    )
    known = {fold(name): position for position, name in enumerate(names)}
    positions = {name: known.get(fold(name), -1) for name in set(pairs.to_numpy().ravel())}
    links = np.column_stack([pairs[end].map(positions) for end in pairs]).astype(np.intp)

    problems = []
    for row in np.flatnonzero((links.min(axis=1) < 0) | (links[:, 0] == links[:, 1]))[:20]:
        end = int(links[row].argmin())
        name = pairs.iat[row, end]
        fault = (
            f"'{name}' is not in {cities_path.name}. {suggest(name, names)}"
            if links[row, end] < 0
            else f"'{name}' is linked to itself. Remove the row."
        )
        problems.append(f"{links_path}, row {pairs.index[row]}: {fault}")
    if problems:
        raise Problems(problems)
    population, latitude, longitude = cities[["population", "latitude", "longitude"]].to_numpy().T
    # Links are two-way and unweighted, so a pair that is listed again is the same link.
    return Network(names, population, latitude, longitude, np.unique(np.sort(links), axis=0))


def _default(transport: str) -> Network:
    """Hubs link to every city; by rail, so do cities within 800 km of each other."""
    millions, latitude, longitude = np.array(list(_LARGE_CITIES.values())).T
    links = np.column_stack(np.triu_indices(len(millions), 1))
    if transport == "air":
        links = links[links[:, 0] < _AIR_HUBS]
    else:
        near = distances_km(latitude, longitude)[links[:, 0], links[:, 1]] < _RAIL_REACH_KM
        links = links[near | (links[:, 0] < _RAIL_HUBS)]
    label = "20 large cities with links made by rule (set data_folder for real ones)"
    return Network(
        list(_LARGE_CITIES), np.round(millions * 1e6), latitude, longitude, links, (label,)
    )
