"""The arrays that hold everyone's columns."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from covidabm.agents.disease import Disease
from covidabm.agents.weights import Weights
from covidabm.basics.errors import InputError, suggest
from covidabm.basics.randomness import stream
from covidabm.city import City
from covidabm.city.rules import MAX_AGE
from covidabm.city.scale import Scale

_FROM_CITY = (
    *("age", "ward", "household", "school", "school_class", "workplace", "team"),
    *("commute_km", "rides"),
)
_WRITABLE = {
    "age": (0, MAX_AGE),
    "infectiousness": (0, 1e4),
    "severe": (0, 1),
    "away": (0, 1),
    "compliance_draw": (0, np.nextafter(np.float32(1), np.float32(0))),
}
RECORDS = {
    "away": np.False_,
    "reinfections": np.int16(0),
    "tested_at": np.float32(np.nan),
    "test_result": np.int8(0),
    "doses": np.int16(0),
    "dosed_at": np.float32(np.nan),
    "turned_away": np.False_,
}
"""Columns that take no memory until something is recorded, and their values until then."""
LIVE = frozenset(
    {"state", "symptom_onset", "quarantined", "tested", "positive", "stands_for", *RECORDS}
) - {"away"}
"""Those that the run itself changes."""
POSITIVE_UNREPORTED, POSITIVE = 1, 2
_OWN = "own:"
_MAX_TEXT = 64


class Columns:
    """The arrays behind `People`: the city's own, and those that belong to one run."""

    def __init__(self, city: City, disease: Disease, seed: int, scale: Scale) -> None:
        self.city, self.scale = city, scale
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
        self.weights = None if scale.factor == 1 else Weights(city, scale, self.of_person["state"])
        self.quarantines: dict[Any, np.ndarray] = {}
        """For each kind of quarantine, how many orders of that kind each person is under."""
        self.writes = 0
        """Counts changes by hand, so that what was worked out from the columns can be redone."""
        self.edits = 0
        """Counts every change by hand to people or places, which no scenario would repeat."""
        self.cuts = 0
        """Counts the slices that ask for so many people, such as `people[:200]`."""
        self.written: Counter[str] = Counter()
        """How often each column has been set by hand."""
        self.own: set[str] = set()
        """The names in `of_person` that a user has added."""
        self.reading: set[str] | None = None
        """If not None, it gathers the name of each column that is read."""
        self.reach: Callable[[np.ndarray], np.ndarray] | None = None
        """While an aimed policy acts: whether it may change each of some people."""

    def record(self, name: str) -> np.ndarray:
        """One of the records, for the engine to write in."""
        if name not in self.of_person:
            self.of_person[name] = np.full(self.city.population, RECORDS[name])
        return self.of_person[name]

    def note_doses(self, people: np.ndarray, time: float, count: int = 1) -> None:
        np.add.at(self.record("doses"), people, np.int16(count))
        self.record("dosed_at")[people] = time

    def forget_positives(self, people: np.ndarray) -> None:
        if "test_result" in self.of_person:
            self.of_person["test_result"][people] = 0

    def case_weights(self, people: np.ndarray) -> np.ndarray | None:
        """How many infections each person's latest stands for. None if an agent is one person."""
        return self.weights.of_case.take(people) if self.weights else None

    def stand_for(self, people: np.ndarray) -> np.ndarray | None:
        return self.weights.of_people(people) if self.weights else None

    def infection_ids(self, people: np.ndarray) -> np.ndarray:
        """A number for each person's latest infection, from which to draw its luck."""
        if "reinfections" not in self.of_person:
            return people
        again = self.of_person["reinfections"].take(people).astype(np.int64)
        return people + again * self.city.population

    def stamp(self, names: Iterable[str]) -> int | None:
        """A number that stays the same for as long as these columns do; None if there is none."""
        return None if LIVE.intersection(names) else sum(self.written[name] for name in names)

    def note_reading(self, name: str) -> None:
        if self.reading is not None:
            self.reading.add(name)

    def are_away(self, people: np.ndarray) -> np.ndarray:
        if "away" not in self.of_person:
            return np.zeros(len(people), bool)
        return self.of_person["away"].take(people)

    def add(self, name: str, values: Any) -> None:
        self.of_person[name] = np.array(_as_column(name, values, self.city.population))
        self.own.add(name)
        self._note_write(name)

    def can_write(self, name: str) -> bool:
        return name in self.own or name in _WRITABLE

    def write(self, name: str, people: np.ndarray, values: Any) -> None:
        if not self.can_write(name):
            settable = [*_WRITABLE, *sorted(self.own)]
            advice = "Use model.set_state." if name == "state" else suggest(name, settable)
            raise InputError(f"The column '{name}' cannot be set. {advice}")
        values = _as_column(name, values, len(people))
        self._make_room(name, values)
        if self.reach is not None:
            reached = self.reach(people)
            people, values = people[reached], values[reached]
        if not len(people):
            return
        store, rows = self.of_person, people
        if name in self.of_home:
            store, rows = self.of_home, self.city.household[people]
        elif name in RECORDS:
            self.record(name)
        if not store[name].flags.writeable:
            store[name] = store[name].copy()  # Other models share the city.
        store[name][rows] = values
        self._note_write(name)

    def _make_room(self, name: str, values: np.ndarray) -> None:
        """Refuse values that the column cannot hold, or widen a user's own to hold them."""
        if name not in self.own:
            low, high = _WRITABLE[name]
            if values.dtype.kind == "U" or not ((values >= low) & (values <= high)).all():
                raise InputError(f"{name} must be from {low} to {high:.7g}.")
            return
        column = self.of_person[name]
        if (values.dtype.kind == "U") != (column.dtype.kind == "U"):
            held = "text" if column.dtype.kind == "U" else "no text"
            raise InputError(f"The column '{name}' holds {held}. Set it to values of its kind.")
        if column.dtype == bool and not ((values == 0) | (values == 1)).all():
            raise InputError(f"The column '{name}' holds true or false, not other numbers.")
        with np.errstate(all="ignore"):
            fits = column.dtype.kind == "f" or (values.astype(column.dtype) == values).all()
        if not fits:
            self.of_person[name] = column.astype(np.result_type(column, values))

    def _note_write(self, name: str) -> None:
        self.written[name] += 1
        self.edits += 1
        self.writes += name not in self.own and name != "away"

    def shares_memory_with(self, array: np.ndarray) -> bool:
        every = (self.of_person | self.of_home).values()
        return any(each.flags.writeable and np.may_share_memory(array, each) for each in every)

    def snapshot(self) -> dict[str, Any]:
        every = self.of_person | self.of_home
        return {"written": self.written} | {
            _OWN * (name in self.own) + name: column
            for name, column in every.items()
            if column.flags.writeable
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.written = saved.pop("written")
        for key, column in saved.items():
            if (name := key.removeprefix(_OWN)) != key:
                self.own.add(name)
            store = self.of_home if name in self.of_home else self.of_person
            if name in store and store[name].flags.writeable:
                store[name][:] = column
            else:
                store[name] = column.copy()


def _as_column(name: str, values: Any, length: int) -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.empty((0, 0))
    if array.dtype.kind in "OT" and len({isinstance(value, str) for value in array.flat}) == 1:
        array = np.array(array.tolist())
    if array.shape not in ((), (1,), (length,)) or array.dtype.kind not in "biufU":
        raise InputError(
            f"The column '{name}' needs one number, word or true or false, or one for each of "
            f"{length:,} people, with none missing. It got {array.dtype} with shape {array.shape}."
        )
    if array.dtype.kind == "U" and np.strings.str_len(array).max(initial=0) > _MAX_TEXT:
        raise InputError(f"Text in the column '{name}' can have up to {_MAX_TEXT} characters.")
    return np.broadcast_to(array, length)
