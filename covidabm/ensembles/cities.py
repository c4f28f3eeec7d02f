"""The synthetic cities of a pool: each is built once, and then opened by memory map."""

import os
import tempfile
from dataclasses import dataclass, replace

from covidabm.basics.errors import InputError, collecting_warnings
from covidabm.basics.user_code.files import file_digest, stamp_of
from covidabm.basics.user_code.fingerprint import digest
from covidabm.city import City
from covidabm.city.synthetic import DEFAULT_POPULATION
from covidabm.files.output import users_path
from covidabm.files.scratch import scratch_folder
from covidabm.scenarios.scenario import Scenario

# Smaller cities stay in memory, and go to disk only when another process needs them.
_MAPPED_FROM = 1_000_000


@dataclass(frozen=True)
class CityFile:
    """Where a process that shares our disk can open a city. Its path is text, for any system."""

    path: str
    source: str
    content: str

    def open(self) -> City:
        return replace(City.load(self.path), source=self.source)


class Cities:
    def __init__(self) -> None:
        self._cities: dict[str, City] = {}
        self._files: dict[str, CityFile] = {}
        self._data: dict[str, str] = {}
        """The fingerprint of each city's data, as first seen since `look_again`."""
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._mapped: dict[str, tuple[int, ...]] = {}

    def look_again(self) -> None:
        """Take up any change to a folder or a saved city."""
        self._data = {city: data for city, data in self._data.items() if not _is_on_disk(city)}
        for key in [key for key in self._mapped if self._stamp(key) != self._mapped[key]]:
            del self._mapped[key], self._cities[key]
            self._files.pop(key, None)

    def has(self, member: Scenario) -> bool:
        return self._key(member) in self._cities

    def city(self, member: Scenario) -> City:
        key = self._key(member)
        if key not in self._cities:
            city = member._build_city()
            if _is_on_disk(member.city) and _read_digest(member) != self.data_digest(member):
                raise _changed(member)
            self._cities[key] = city
            if member._city_is_saved:
                self._mapped[key] = self._stamp(key)
            elif city.population >= _MAPPED_FROM:
                self._cities[key] = self.file(member).open()
        return self._cities[key]

    def check(self, member: Scenario) -> None:
        """After a run. Writing into a saved city, unlike replacing it, reaches those who map it."""
        if then := self._mapped.get(key := self._key(member)):
            now = self._stamp(key)
            if now[:1] == then[:1] and now[1:3] != then[1:3]:
                raise _changed(member)

    def file(self, member: Scenario) -> CityFile:
        key, city = self._key(member), self.city(member)
        if key not in self._files:
            path = city.source
            if not member._city_is_saved:
                self._folder = self._folder or scratch_folder()
                city.save(path := os.path.join(self._folder.name, f"{key}.city"))
            self._files[key] = CityFile(path, city.source, city._digest)
        return self._files[key]

    def population(self, member: Scenario) -> int:
        if member._city_is_saved:
            return self.city(member).population
        return member.population or DEFAULT_POPULATION

    def data_digest(self, member: Scenario) -> str:
        """A fingerprint of what the city is made from, found without making it."""
        if member.city not in self._data:
            self._data[member.city] = _read_digest(member)
        return self._data[member.city]

    def close(self) -> None:
        for known in (self._cities, self._files, self._data, self._mapped):
            known.clear()
        if self._folder:
            self._folder.cleanup()
            self._folder = None

    def _key(self, member: Scenario) -> str:
        made_of = [os.path.abspath(member.city).encode(errors="replace"), self.data_digest(member)]
        if member._city_is_saved:
            return digest(made_of)
        population = member.population or DEFAULT_POPULATION
        return digest([made_of, population, member.city_seed, member.city_rules.to_table()])

    def _stamp(self, key: str) -> tuple[int, ...]:
        path = self._cities[key].source
        return stamp_of(os.stat(path)) if os.path.exists(path) else ()


def _is_on_disk(city: str) -> bool:
    from covidabm.city.sources import CITY_NAMES

    return city.strip().casefold() not in CITY_NAMES


def _read_digest(member: Scenario) -> str:
    from covidabm.city.sources import load_city_data

    if not member._city_is_saved:
        with collecting_warnings([]):  # They are given when the city is built.
            return digest(load_city_data(member.city))
    try:
        return file_digest(users_path(member.city))
    except OSError:
        member._build_city()  # It says what is wrong.
        raise _changed(member) from None


def _changed(member: Scenario) -> InputError:
    return InputError(
        f"The city {member.city} changed while its runs were being made. Repeat this, and leave "
        "its files as they are meanwhile."
    )
