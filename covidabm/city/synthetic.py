"""The synthetic city: every person, home, school and workplace, as columns."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import astuple, dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import psutil
import shapely

from covidabm.basics.arrays import distinct, offsets, read_only, sort_by, spans
from covidabm.basics.errors import InputError, suggest
from covidabm.basics.threads import thread_count
from covidabm.city.data import CityData, Distribution
from covidabm.city.generate import CityBuilder, size_chances
from covidabm.city.geometry import Plane
from covidabm.city.rules import CityRules
from covidabm.city.scale import SMALL_FROM
from covidabm.city.standing import regroup
from covidabm.files.archive import read_archive, write_archive
from covidabm.files.output import StrPath

FORMAT_VERSION = 3
DEFAULT_POPULATION = 100_000
MAX_POPULATION = 100_000_000
BYTES_PER_PERSON = 160
"""A generous figure for a city and one run on it, with every space and several policies."""


def check_population(population: int) -> None:
    """Refuse, before any work, a population that is past the limit or too large for memory."""
    if not 1 <= population <= MAX_POPULATION:
        raise InputError(f"population must be from 1 to {MAX_POPULATION:,}, not {population:,}.")
    free = psutil.virtual_memory().available
    if population * BYTES_PER_PERSON > free:
        raise InputError(
            f"A population of {population:,} needs about {population * BYTES_PER_PERSON / 1e9:.1f} "
            f"GB of memory, and {free / 1e9:.1f} GB is free. Use at most "
            f"{free // BYTES_PER_PERSON:,} people."
        )


@dataclass(frozen=True, eq=False, repr=False)
class City:
    """A synthetic city. It never changes, so any number of models can share one.

    People and households are numbered from 0 in order of ward, and wards by their row in
    `wards`. A person's group is -1 if they have none. Group k of a kind holds the positions
    from `<kind>_start[k]` up to `<kind>_start[k + 1]`: of all people for wards and households,
    of `students` for schools and classes, and of `workers` for workplaces and teams. Places
    are in km east (x) and north (y) of the origin of `plane`.
    """

    name: str
    source: str
    """The built-in name, folder or file that gives this city again."""
    seed: int
    rules: CityRules
    wards: pd.DataFrame
    """`number`, `name`, `slum`, `census_population` and this city's `population`. Where the
    city's files do not number every ward, also `own_number` (False if made up) and `code`."""
    shapes: np.ndarray
    """Each ward's shapely shape, in longitude and latitude."""
    plane: Plane
    kernel: tuple[float, float]
    schematic: bool
    notes: tuple[str, ...]

    age: np.ndarray
    ward: np.ndarray
    household: np.ndarray
    school: np.ndarray
    school_class: np.ndarray
    workplace: np.ndarray
    team: np.ndarray
    commute_km: np.ndarray
    rides: np.ndarray

    ward_start: np.ndarray
    ward_x: np.ndarray
    ward_y: np.ndarray

    household_start: np.ndarray
    home_ward: np.ndarray
    home_x: np.ndarray
    home_y: np.ndarray
    home_cell: np.ndarray
    friend_start: np.ndarray
    friends: np.ndarray

    students: np.ndarray
    school_start: np.ndarray
    class_start: np.ndarray
    school_ward: np.ndarray
    school_x: np.ndarray
    school_y: np.ndarray

    workers: np.ndarray
    workplace_start: np.ndarray
    team_start: np.ndarray
    workplace_ward: np.ndarray
    workplace_x: np.ndarray
    workplace_y: np.ndarray

    _size_tables: dict[str, Distribution | None] | None = None
    """Those of schools and workplaces. A city saved in format 1 or 2 has none."""
    _is_regrouped: bool = False

    @classmethod
    def generate(
        cls,
        source: StrPath | CityData,
        population: int = DEFAULT_POPULATION,
        seed: int = 1,
        rules: CityRules | None = None,
        *,
        threads: int | None = None,
    ) -> Self:
        """Make a city of `population` people from a built-in name or a city folder.

        It is the same city however many `threads` make it.
        """
        check_population(population)
        threads = thread_count(threads)
        if isinstance(source, CityData):
            data, origin = source, source.name
        else:
            from covidabm.city.sources import is_built_in, load_city_data

            data = load_city_data(source)
            by_name = is_built_in(source) or not Path(source).exists()
            origin = str(source if by_name else Path(source).resolve())
        rules = rules or CityRules()
        data = rules._applied_to(data)
        builder = CityBuilder(data, population, seed, rules)
        columns: dict[str, Any] = {k: read_only(v) for k, v in builder.build(threads).items()}
        wards = data.wards.filter(["number", "name", "slum", "own_number", "code"])
        wards = wards.reset_index(drop=True)
        wards["census_population"] = data.wards["population"].to_numpy()
        wards["population"] = np.diff(columns["ward_start"]).astype(np.int64)
        return cls(
            data.name,
            origin,
            seed,
            rules,
            wards,
            data.shapes,
            builder.plane,
            data.kernel,
            data.schematic,
            data.notes,
            **columns,
            _size_tables={"school": data.school_size, "workplace": data.workplace_size},
        )

    def save(self, path: StrPath, overwrite: bool = False) -> None:
        """Write the city to one file, which `City.load` and `--city` read."""
        write_archive(path, "city", FORMAT_VERSION, *self._to_parts(), overwrite)

    @classmethod
    def load(cls, path: StrPath) -> Self:
        """Open a saved city by memory map, so that processes share one copy."""
        city = cls._from_parts(*read_archive(path, "city", FORMAT_VERSION, memory_map=True))
        return replace(city, source=str(Path(path).resolve()))

    def __repr__(self) -> str:
        return f"<City {self.name}: {self.population:,} people in {len(self.wards)} wards>"

    @property
    def population(self) -> int:
        return len(self.age)

    @property
    def census_population(self) -> int:
        return int(self.wards["census_population"].sum())

    @cached_property
    def _standing_for_census(self) -> "City":
        """The same people and homes, in groups of the sizes that the real city's have."""
        factor = self.census_population / self.population
        if self._is_regrouped or factor < SMALL_FROM:
            return self
        if self._size_tables is None:
            raise InputError(
                f"{self.source} was saved without the sizes of its schools and workplaces, which "
                'scale = "city" needs. Make the city again, or give its name or folder.'
            )
        chances = {k: size_chances(table, self.rules) for k, table in self._size_tables.items()}
        columns = regroup(self._arrays, self.ward_is_slum, factor, chances, self.rules, self.seed)
        regrouped: dict[str, Any] = {name: read_only(each) for name, each in columns.items()}
        return replace(self, **regrouped, _is_regrouped=True)

    @property
    def _arrays(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in _COLUMNS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy's arrays come back writable, and models rely on their not being."""
        for name in _COLUMNS:
            state[name].flags.writeable = False
        vars(self).update(state)

    @cached_property
    def ward_is_slum(self) -> np.ndarray:
        return self.wards["slum"].to_numpy(bool)

    def groups(self, space: str) -> tuple[np.ndarray, np.ndarray | None]:
        """The offsets of a space's groups, and the people they point into (None: everyone)."""
        if space == "neighbourhood":
            return self._cells
        known = {
            "household": (self.household_start, None),
            "community": (self.ward_start, None),
            "school": (self.school_start, self.students),
            "class": (self.class_start, self.students),
            "workplace": (self.workplace_start, self.workers),
            "team": (self.team_start, self.workers),
        }
        if space not in known:
            advice = suggest(space, [*known, "neighbourhood"])
            raise InputError(f"'{space}' is not a space made of groups. {advice}")
        return known[space]

    def members(self, space: str, groups: np.ndarray) -> np.ndarray:
        """The people in the given groups of a space, each group once. Group -1 has nobody."""
        starts, people = self.groups(space)
        groups = np.atleast_1d(groups)
        positions = spans(starts, distinct(groups[groups >= 0]))
        return positions if people is None else people[positions]

    def friends_of(self, households: np.ndarray) -> np.ndarray:
        """The households that are friends of any of these."""
        return distinct(self.friends[spans(self.friend_start, np.atleast_1d(households))])

    @cached_property
    def _cells(self) -> tuple[np.ndarray, np.ndarray]:
        homes = sort_by(self.home_cell, np.arange(len(self.home_cell), dtype=np.int32))[1]
        sizes = np.bincount(self.home_cell, np.diff(self.household_start)).astype(np.int32)
        return offsets(sizes), spans(self.household_start, homes)

    @cached_property
    def _digest(self) -> str:
        """A fingerprint of its content, which is the same on any machine and at any path."""
        header, arrays = self._to_parts()
        sha = hashlib.sha256(json.dumps(header | {"source": None}).encode())
        for array in arrays.values():
            sha.update(f"{array.dtype.str}{array.shape}".encode())
            sha.update(np.ascontiguousarray(array).data)
        return sha.hexdigest()

    def _to_parts(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        header = {
            "name": self.name,
            "source": self.source,
            "seed": self.seed,
            "rules": self.rules.to_table(),
            "wards": self.wards.to_dict("list"),
            "shapes": shapely.to_wkb(self.shapes, hex=True).tolist(),
            "plane": astuple(self.plane),
            "kernel": self.kernel,
            "schematic": self.schematic,
            "notes": self.notes,
            "size_tables": {k: _as_lists(v) for k, v in (self._size_tables or {}).items()},
            "is_regrouped": self._is_regrouped,
        }
        return header, self._arrays

    @classmethod
    def _from_parts(cls, header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Self:
        tables = header.get("size_tables", {})
        return cls(
            header["name"],
            header["source"],
            header["seed"],
            CityRules(**header["rules"]),
            pd.DataFrame(header["wards"]),
            shapely.from_wkb(header["shapes"]),
            Plane(*header["plane"]),
            tuple(header["kernel"]),
            header["schematic"],
            tuple(header["notes"]),
            **{name: read_only(arrays[name]) for name in _COLUMNS},
            _size_tables={kind: _from_lists(lists) for kind, lists in tables.items()} or None,
            _is_regrouped=header.get("is_regrouped", False),
        )


def _as_lists(table: Distribution | None) -> list[Any]:
    return [part.tolist() for part in astuple(table)] if table else []


def _from_lists(lists: list[Any]) -> Distribution | None:
    return Distribution(*map(np.array, lists)) if lists else None


_COLUMNS = [f.name for f in fields(City) if f.type is np.ndarray and f.name != "shapes"]
