"""People as columns."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from covidabm.agents.disease import Disease, State
from covidabm.basics.arrays import read_only
from covidabm.basics.errors import InputError, suggest
from covidabm.basics.randomness import stream
from covidabm.city import City
from covidabm.city.rules import MAX_AGE

_FROM_CITY = (
    *("age", "ward", "household", "school", "school_class", "workplace", "team"),
    *("commute_km", "rides"),
)
_WRITABLE = {
    "age": (0, MAX_AGE),
    "infectiousness": (0, 1e4),
    "severe": (0, 1),
    "compliance_draw": (0, np.nextafter(np.float32(1), np.float32(0))),
}
_RECORDS = {
    "reinfections": np.int16(0),
    "tested_at": np.float32(np.nan),
    "test_result": np.int8(0),
    "doses": np.int16(0),
    "dosed_at": np.float32(np.nan),
}
"""Columns that take no memory until something is recorded, and their values until then."""
POSITIVE_UNREPORTED, POSITIVE = 1, 2


class Columns:
    """The arrays behind `People`: the city's own, and those that belong to one run."""

    def __init__(self, city: City, disease: Disease, seed: int) -> None:
        self.city = city
        size = city.population
        rng = stream(seed, "people")
        self.of_person: dict[str, np.ndarray] = {name: getattr(city, name) for name in _FROM_CITY}
        self.of_person.update(
            state=np.zeros(size, np.int8),
            infectiousness=np.asarray(disease.personal_infectiousness(size, rng), np.float32),
            severe=rng.random(size, np.float32) < disease.severe_share,
            symptom_onset=np.full(size, np.nan, np.float32),
        )
        self.of_home: dict[str, np.ndarray] = {
            "compliance_draw": stream(seed, "compliance").random(len(city.home_x), np.float32),
            "neighbourhood": city.home_cell,
            "x": city.home_x,
            "y": city.home_y,
        }
        self.quarantines: dict[Any, np.ndarray] = {}
        """For each kind of quarantine, how many orders of that kind each person is under."""
        self.writes = 0
        """Counts changes by hand, so that what was worked out from the columns can be redone."""
        self.edits = 0
        """Counts every change by hand to people or places, which no scenario would repeat."""

    def record(self, name: str) -> np.ndarray:
        """One of the records, for the engine to write in."""
        if name not in self.of_person:
            self.of_person[name] = np.full(self.city.population, _RECORDS[name])
        return self.of_person[name]

    def forget_positives(self, people: np.ndarray) -> None:
        if "test_result" in self.of_person:
            self.of_person["test_result"][people] = 0

    def infection_ids(self, people: np.ndarray) -> np.ndarray:
        """A number for each person's latest infection, from which to draw its luck."""
        if "reinfections" not in self.of_person:
            return people
        again = self.of_person["reinfections"].take(people).astype(np.int64)
        return people + again * self.city.population

    def write(self, name: str, people: np.ndarray, values: Any) -> None:
        if name not in _WRITABLE:
            advice = "Use model.set_state." if name == "state" else suggest(name, _WRITABLE)
            raise InputError(f"The column '{name}' cannot be set. {advice}")
        low, high = _WRITABLE[name]
        numbers = np.asarray(values, float)
        if not ((numbers >= low) & (numbers <= high)).all():
            raise InputError(f"{name} must be from {low} to {high:.7g}.")
        store, rows = self.of_person, people
        if name in self.of_home:
            store, rows = self.of_home, self.city.household[people]
        if not store[name].flags.writeable:
            store[name] = store[name].copy()  # Other models share the city.
        store[name][rows] = values
        self.writes += 1
        self.edits += 1

    def snapshot(self) -> dict[str, np.ndarray]:
        every = self.of_person | self.of_home
        return {name: column for name, column in every.items() if column.flags.writeable}

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        for name, column in saved.items():
            store = self.of_home if name in self.of_home else self.of_person
            if name in store and store[name].flags.writeable:
                store[name][:] = column
            else:
                store[name] = column.copy()


class People:
    """The columns of some people, or of everyone: numpy arrays with an entry for each person.

    `people[ids]` and `people[mask]` select. Columns are read-only: change them with `set`, and
    states with `CityModel.set_state`. A selection reads each column once, when first asked.
    """

    _columns: Columns
    _ids: np.ndarray | None

    id: np.ndarray
    """The person's position in the whole city."""
    age: np.ndarray
    state: np.ndarray
    """A `State`, as a number; see also `is_in`."""
    ward: np.ndarray
    """The home ward's row in `city.wards`, from 0."""
    slum: np.ndarray
    household: np.ndarray
    neighbourhood: np.ndarray
    school: np.ndarray
    """Like `school_class`, `workplace` and `team`: the group's number, or -1 for none."""
    school_class: np.ndarray
    workplace: np.ndarray
    team: np.ndarray
    is_student: np.ndarray
    is_worker: np.ndarray
    rides: np.ndarray
    """Whether the person usually commutes by train."""
    commute_km: np.ndarray
    x: np.ndarray
    """With `y`, the home's place in km east and north of the city's centre."""
    y: np.ndarray
    infectiousness: np.ndarray
    severe: np.ndarray
    symptom_onset: np.ndarray
    """The time in days at which symptoms last began, or NaN."""
    reinfections: np.ndarray
    """How many times the person has been infected after the first."""
    tested: np.ndarray
    """Whether the person has ever been tested, by any policy."""
    tested_at: np.ndarray
    """The time in days of the latest test, or NaN."""
    positive: np.ndarray
    """Whether a positive test has been reported. It is cleared when immunity is lost."""
    doses: np.ndarray
    """How many doses of vaccine the person has had, from any policy."""
    dosed_at: np.ndarray
    """The time in days of the latest dose, or NaN."""
    quarantined: np.ndarray
    compliance_draw: np.ndarray
    """The household's number in [0, 1): it complies with any policy of higher compliance."""

    def __init__(self, columns: Columns, ids: np.ndarray | None = None) -> None:
        self.__dict__.update(_columns=columns, _ids=ids)

    def __len__(self) -> int:
        return self._columns.city.population if self._ids is None else len(self._ids)

    def __repr__(self) -> str:
        return f"<People: {len(self):,}>"

    def __getitem__(self, which: Any) -> "People":
        chosen = positions(which, len(self))
        return People(self._columns, chosen if self._ids is None else self._ids.take(chosen))

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> np.ndarray:
            if name.startswith("_"):
                raise AttributeError(name)
            column = read_only(self._read(name))
            if name == "state":
                column = column.view(_StateColumn)
            if self._ids is not None:
                self.__dict__[name] = column
            return column

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise InputError(
                f"people.{name} cannot be assigned. Use people.set({name}=...), or model.set_state."
            )
        self.__dict__[name] = value

    def is_in(self, *states: State | str) -> np.ndarray:
        """Whether each person is in any of these states."""
        wanted = np.zeros(len(State), bool)
        wanted[[State.of(state) for state in states]] = True
        return wanted.take(self.state)

    def set(self, **columns: Any) -> None:
        """Change `age`, `infectiousness`, `severe` or `compliance_draw` for these people."""
        for name, values in columns.items():
            self._columns.write(name, self.id, values)
            self.__dict__.pop(name, None)

    def _read(self, name: str) -> np.ndarray:
        columns = self._columns
        if name in columns.of_person:
            return self._select(columns.of_person[name])
        if name in columns.of_home:
            return columns.of_home[name].take(self.household)
        if name in _RECORDS:
            return np.full(len(self), _RECORDS[name])
        if name in _DERIVED:
            return _DERIVED[name](self)
        known = [name for name in People.__annotations__ if not name.startswith("_")]
        raise _NoSuchColumn(f"People have no column '{name}'. {suggest(name, known)}")

    def _of_one(self, index: int, name: str) -> Any:
        """One value of the whole city's, without the cost of a selection."""
        if (column := self._columns.of_person.get(name)) is not None:
            return column[index].item()
        return getattr(self[np.array([index])], name).item()

    def _select(self, column: np.ndarray) -> np.ndarray:
        return column if self._ids is None else column.take(self._ids)

    def _under_orders(self) -> np.ndarray:
        held = np.zeros(len(self), bool)
        for orders in self._columns.quarantines.values():
            held |= self._select(orders) > 0
        return held & (self.state != State.DEAD.value)


class _StateColumn(np.ndarray):
    """Can be compared with a state's name, which a plain array would find unequal to all."""

    def __eq__(self, other: object) -> Any:
        return np.asarray(self) == (State.of(other).value if isinstance(other, str) else other)

    def __ne__(self, other: object) -> Any:
        return ~(self == other)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array


class _NoSuchColumn(InputError, AttributeError):
    pass


_DERIVED: dict[str, Callable[[People], np.ndarray]] = {
    "id": lambda people: np.arange(len(people)) if people._ids is None else people._ids,
    "slum": lambda people: people._columns.city.ward_is_slum.take(people.ward),
    "is_student": lambda people: people.school >= 0,
    "is_worker": lambda people: people.workplace >= 0,
    "positive": lambda people: people._read("test_result") == POSITIVE,
    "tested": lambda people: ~np.isnan(people.tested_at) | (people._read("test_result") > 0),
    "quarantined": People._under_orders,
}


def positions(which: Any, length: int) -> np.ndarray:
    """Positions among `length` people, from positions, a mask, a slice or `People`."""
    if isinstance(which, People):
        return which.id
    if isinstance(which, slice):
        return np.arange(*which.indices(length))
    chosen = np.atleast_1d(which)
    if chosen.dtype == bool and chosen.shape == (length,):
        return chosen.nonzero()[0]
    if chosen.shape == (0,):
        return np.empty(0, np.intp)
    if chosen.ndim != 1 or chosen.dtype.kind not in "iu":
        raise InputError(
            f"Choose people by whole-number ids or by a mask of length {length:,}, not by an "
            f"array of {chosen.dtype} with shape {chosen.shape}."
        )
    if chosen.min() < 0 or chosen.max() >= length:
        raise InputError(f"People are numbered from 0 to {length - 1:,}. Check the ids.")
    return chosen.astype(np.intp, copy=False)
