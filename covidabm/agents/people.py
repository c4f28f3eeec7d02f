"""People as columns."""

import keyword
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from covidabm.agents.columns import LIVE, POSITIVE, RECORDS, Columns
from covidabm.agents.disease import State
from covidabm.basics.errors import InputError, suggest
from covidabm.basics.randomness import fixed_uniform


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
    turned_away: np.ndarray
    """Whether the person is a patient who is at home, for want of a bed."""
    quarantined: np.ndarray
    away: np.ndarray
    """Whether the person has left the city for now. It can be set."""
    compliance_draw: np.ndarray
    """The household's number in [0, 1): it complies with any policy of higher compliance."""
    stands_for: np.ndarray
    """How many real people the agent stands for: 1, unless the scenario's `scale` is "city"."""

    def __init__(self, columns: Columns, ids: np.ndarray | None = None) -> None:
        own = self.__dict__
        own["_columns"], own["_ids"] = columns, ids

    def __len__(self) -> int:
        return self._columns.city.population if self._ids is None else len(self._ids)

    def __repr__(self) -> str:
        return f"<People: {len(self):,}>"

    def __getitem__(self, which: Any) -> "People":
        chosen = positions(which, len(self))
        if isinstance(which, slice) and which.stop is not None and which == slice(which.stop):
            self._columns.cuts += 1
        return type(self)(self._columns, chosen if self._ids is None else self._ids.take(chosen))

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> np.ndarray:
            if name.startswith("_"):
                raise AttributeError(name)
            return self._fetch(name)

    def _fetch(self, name: str) -> np.ndarray:
        column = self._read(name)
        if name == "state":
            column = column.view(_StateColumn)
        elif self._ids is None or name == "id":  # Not a copy, so its owner must still write in it.
            column = column.view()
        column.setflags(write=False)
        if self._ids is not None:
            self.__dict__[name] = column
        return column

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise InputError(
                f"people.{name} cannot be assigned. Use people.set({name}=...), "
                "people.add_column or model.set_state."
            )
        self.__dict__[name] = value

    def is_in(self, *states: State | str) -> np.ndarray:
        """Whether each person is in any of these states."""
        return _is_among(*map(State.of, states)).take(self.state)

    def set(self, **columns: Any) -> None:
        """Set `age`, `infectiousness`, `severe`, `compliance_draw`, `away` or an added column."""
        for name, values in columns.items():
            self._columns.write(name, self.id, values)
            self.__dict__.pop(name, None)

    def add_column(self, name: str, values: Any) -> None:
        """Give everyone a column of your own, or replace one.

        It is then `people.NAME`, can be changed with `set`, can be used in `where` and in a
        vaccine's `priority`, and is saved in checkpoints.

        Parameters
        ----------
        name : str
        values : one value, or one for each person in the city
            True or false, numbers, or short text.
        """
        if self._ids is not None:
            raise InputError(
                "A column belongs to everyone: call model.people.add_column, then set it for some."
            )
        is_word = isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)
        if not is_word or name.startswith("_") or name in ("true", "false"):
            raise InputError(f"{name!r} cannot name a column. Use letters, digits and underscores.")
        if name in _BUILT_IN or name in RECORDS or hasattr(People, name):
            raise InputError(f"People already have '{name}'. Choose another name for the column.")
        self._columns.add(name, values)

    def _has(self, name: str) -> bool:
        return name in _BUILT_IN or name in self._columns.own

    def _column(self, name: str) -> np.ndarray:
        """A column by a name that a user gave, which must not reach anything else."""
        if not self._has(name):
            raise self._no_such_column(name)
        return np.asarray(getattr(self, name))

    def _no_such_column(self, name: str) -> InputError:
        known = [*sorted(self._columns.own), *_BUILT_IN]
        return _NoSuchColumn(f"People have no column '{name}'. {suggest(name, known)}")

    def _read(self, name: str) -> np.ndarray:
        columns = self._columns
        if columns.reading is not None:
            columns.reading.add(name)
        if (column := columns.of_person.get(name)) is not None:
            return column if self._ids is None else column.take(self._ids)
        if name in columns.of_home:
            return columns.of_home[name].take(self.household)
        if name in RECORDS:
            return np.full(len(self), RECORDS[name])
        if name in _DERIVED:
            return _DERIVED[name](self)
        raise self._no_such_column(name)

    def _of_one(self, index: int, name: str) -> Any:
        """One value of the whole city's, without the cost of a selection."""
        if (column := self._columns.of_person.get(name)) is not None:
            return column[index].item()
        return getattr(self[np.array([index])], name).item()

    def _select(self, column: np.ndarray) -> np.ndarray:
        return column if self._ids is None else column.take(self._ids)

    def _uniform(self, key: np.uint64) -> np.ndarray:
        return fixed_uniform(key, self.id)

    def _weights(self) -> np.ndarray:
        weights = self._columns.stand_for(self.id)
        return np.ones(len(self)) if weights is None else weights

    def _under_orders(self) -> np.ndarray:
        held = np.zeros(len(self), bool)
        for orders in self._columns.quarantines.values():
            held |= self._select(orders) > 0
        return held & (self.state != State.DEAD.value) & ~self.away


class Panel(People):
    """People who are asked about in every step, and so keep what has not changed since the last."""

    _as_of: tuple[int, int] | None = None
    _draws: dict[np.uint64, np.ndarray]

    def __getitem__(self, which: Any) -> People:
        return People(self._columns, self._ids)[which]

    def refresh(self, day: int) -> None:
        as_of = day, self._columns.edits
        edited = self._as_of is None or self._as_of[1] != as_of[1]
        for name in [name for name in vars(self) if name in LIVE or (edited and name[0] != "_")]:
            del vars(self)[name]
        if as_of != self._as_of:
            self._as_of, self._draws = as_of, {}

    def _uniform(self, key: np.uint64) -> np.ndarray:
        if key not in self._draws:
            self._draws[key] = super()._uniform(key)
        return self._draws[key].copy()


_BUILT_IN = tuple(name for name in People.__annotations__ if not name.startswith("_"))


class _Column:
    """Reads a built-in column, sooner than a failed look-up would lead to `__getattr__`."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, people: People | None, cls: type) -> Any:
        return self if people is None else people._fetch(self._name)


for _name in _BUILT_IN:
    setattr(People, _name, _Column(_name))


@cache
def _is_among(*states: State) -> np.ndarray:
    return np.isin(np.arange(len(State)), states)


class _StateColumn(np.ndarray):
    """Can be compared with a state's name, which a plain array would find unequal to all."""

    def __eq__(self, other: object) -> Any:
        return np.asarray(self) == (State.of(other).value if isinstance(other, str) else other)

    def __ne__(self, other: object) -> Any:
        return ~(self == other)

    def __array_function__(self, function: Any, types: Any, given: Any, keywords: Any) -> Any:
        if function is np.isin and len(given) == 2 and given[0] is self:
            states = np.array(given[1], object).ravel()
            given = np.asarray(self), [State.of(s) if isinstance(s, str) else s for s in states]
        return super().__array_function__(function, types, given, keywords)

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
    "stands_for": People._weights,
}


def positions(which: Any, length: int) -> np.ndarray:
    """Positions among `length` people, from positions, a mask, a slice or `People`."""
    if isinstance(which, People):
        return which.id
    if isinstance(which, slice):
        return np.arange(*which.indices(length))
    chosen = np.array(which, copy=None, ndmin=1)
    if chosen.dtype == bool and chosen.shape == (length,):
        return chosen.nonzero()[0]
    if chosen.shape == (0,):
        return np.empty(0, np.intp)
    if chosen.ndim != 1 or chosen.dtype.kind not in "iu":
        raise InputError(
            f"Choose people by whole-number ids or by a mask of length {length:,}, not by an "
            f"array of {chosen.dtype} with shape {chosen.shape}."
        )
    chosen = chosen.astype(np.intp, copy=False)
    if np.count_nonzero(chosen.view(np.uintp) >= length):  # Unsigned, a negative id is huge.
        raise InputError(f"People are numbered from 0 to {length - 1:,}. Check the ids.")
    return chosen
