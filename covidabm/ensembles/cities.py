"""The synthetic cities of a pool: each is built once, and then opened by memory map."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from covidabm.city import City
from covidabm.city.synthetic import DEFAULT_POPULATION
from covidabm.ensembles.fingerprint import digest, file_digest
from covidabm.scenarios.scenario import Scenario

# Smaller cities stay in memory, and go to disk only when another process needs them.
_MAPPED_FROM = 1_000_000


@dataclass(frozen=True)
class CityFile:
    """Where any process on this machine can open a city."""

    path: Path
    source: str

    def open(self) -> City:
        return replace(City.load(self.path), source=self.source)


class Cities:
    def __init__(self) -> None:
        self._cities: dict[str, City] = {}
        self._files: dict[str, CityFile] = {}
        self._data: dict[str, str] = {}
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def has(self, member: Scenario) -> bool:
        return _key(member) in self._cities

    def city(self, member: Scenario) -> City:
        key = _key(member)
        if key not in self._cities:
            city = self._cities[key] = member._build_city()
            if member._city_is_saved:
                self._files[key] = CityFile(Path(city.source), city.source)
            elif city.population >= _MAPPED_FROM:
                self._cities[key] = self.file(member).open()
        return self._cities[key]

    def file(self, member: Scenario) -> CityFile:
        key, city = _key(member), self.city(member)
        if key not in self._files:
            self._folder = self._folder or tempfile.TemporaryDirectory(
                prefix="covidabm-", ignore_cleanup_errors=True
            )
            path = Path(self._folder.name) / f"{key}.city"
            city.save(path)
            self._files[key] = CityFile(path, city.source)
        return self._files[key]

    def population(self, member: Scenario) -> int:
        if member._city_is_saved:
            return self.city(member).population
        return member.population or DEFAULT_POPULATION

    def data_digest(self, member: Scenario) -> str:
        """A fingerprint of what the city is made from, found without making it."""
        from covidabm.city.sources import load_city_data

        if member.city not in self._data:
            self._data[member.city] = (
                file_digest(self.city(member).source)
                if member._city_is_saved
                else digest(load_city_data(member.city))
            )
        return self._data[member.city]

    def close(self) -> None:
        for known in (self._cities, self._files, self._data):
            known.clear()
        if self._folder:
            self._folder.cleanup()
            self._folder = None


def _key(member: Scenario) -> str:
    if member._city_is_saved:
        return digest(member.city)
    population = member.population or DEFAULT_POPULATION
    return digest([member.city, population, member.city_seed, member.city_rules.to_table()])
