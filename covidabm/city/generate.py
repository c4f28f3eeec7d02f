"""Making the columns of a synthetic city from its data."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Any

import numpy as np

from covidabm.basics.arrays import labels, offsets, ratio, run_starts, sort_by
from covidabm.basics.errors import InputError
from covidabm.basics.randomness import stream
from covidabm.basics.threads import give_back_memory, helpers
from covidabm.city import groups, households
from covidabm.city.data import CityData, Distribution
from covidabm.city.geometry import Places, Plane
from covidabm.city.rules import MAX_AGE, CityRules

_WORTH_THREADS = 500_000


class CityBuilder:
    """Fills `columns` with the arrays that `City` documents, in order of ward and household."""

    def __init__(self, data: CityData, population: int, seed: int, rules: CityRules) -> None:
        self._data, self._population, self._rules = data, population, rules
        self._rng = stream(seed, "city")
        self._slum = data.wards["slum"].to_numpy(bool)
        self.plane = Plane.around(data.shapes)
        self._places = Places(data.shapes, data.home_points, self.plane)
        self.columns: dict[str, Any] = {}
        self._handed_on: list[Future[None]] = []

    def build(self, threads: int = 1) -> dict[str, Any]:
        """This thread makes every random draw, in order. Others work out what follows from them."""
        self.columns["ward_x"], self.columns["ward_y"] = self.plane.centres(
            self._data.shapes
        ).T.copy()
        with helpers(threads - 1 if self._population >= _WORTH_THREADS else 0) as self._helpers:
            self._make_homes()
            employed = self._draw_employment()
            self._make_schools(_between(self.columns["age"], self._rules.school_ages) & ~employed)
            self._make_workplaces(employed.nonzero()[0])
        for work in self._handed_on:
            work.result()
        if self._population >= _WORTH_THREADS:
            give_back_memory()
        return self.columns

    def _hand_on(self, work: Callable[..., None], *arguments: Any) -> None:
        self._handed_on.append(self._helpers.submit(work, *arguments))

    def _make_homes(self) -> None:
        data, rules, rng = self._data, self._rules, self._rng
        people = groups.apportion(self._population, data.wards["population"].to_numpy(float))
        sizes, homes = households.draw_sizes(data, people, rng)
        home_ward = labels(offsets(homes), np.int16)
        x, y = self._places.draw(homes, rng)
        self._hand_on(self._find_cells, x, y)
        friend_start, friends = households.draw_friends(homes, rules, rng)
        self.columns.update(
            ward_start=offsets(people),
            ward=labels(offsets(people), np.int16),
            household_start=offsets(sizes),
            household=labels(offsets(sizes)),
            age=households.draw_ages(data, sizes, self._slum[home_ward], rules, rng),
            home_ward=home_ward,
            home_x=x,
            home_y=y,
            friend_start=friend_start,
            friends=friends,
        )

    def _find_cells(self, x: np.ndarray, y: np.ndarray) -> None:
        self.columns["home_cell"] = households.find_cells(x, y, self._rules)

    def _draw_employment(self) -> np.ndarray:
        of_age = _between(self.columns["age"], self._rules.working_ages)
        people = np.diff(self.columns["ward_start"])
        in_slum = np.repeat(self._slum, people)
        shares = [
            np.count_nonzero(of_age & part) / (np.count_nonzero(part) or 1)
            for part in (~in_slum, in_slum)
        ]
        employed_share = self._data.wards["employed_share"].to_numpy(float)
        chance = ratio(employed_share, np.where(self._slum, shares[1], shares[0]))
        draws = self._rng.random(self._population, np.float32)
        return of_age & (draws < np.repeat(chance.astype(np.float32), people))

    def _make_schools(self, is_student: np.ndarray) -> None:
        students = is_student.nonzero()[0]
        ward = self.columns["ward"][students]
        order, sizes = self._fill("school", ward, self._data.school_size.probabilities())
        self._hand_on(self._seat_students, students, order, sizes)

    def _seat_students(self, students: np.ndarray, order: np.ndarray, sizes: np.ndarray) -> None:
        self.columns.update(seat_students(sort_by(order, students)[1], sizes, self.columns["age"]))

    def _make_workplaces(self, workers: np.ndarray) -> None:
        columns, rules, rng = self.columns, self._rules, self._rng
        living_in_ward = np.diff(np.searchsorted(workers, columns["ward_start"]))
        ward = groups.draw_work_wards(living_in_ward, self._data.commuting, rng)
        order, sizes = self._fill("workplace", ward, workplace_size_chances(self._data, rules))
        ordered = self._helpers.submit(lambda: sort_by(order, workers)[1])
        columns["team_start"] = groups.split_into_teams(offsets(sizes), rules.team_size, rng)
        columns["rides"] = np.zeros(self._population, bool)
        columns["rides"][workers] = rng.random(len(workers)) < rules.rider_share
        columns["workers"] = ordered.result()
        self._hand_on(self._seat_workers, "team")
        self._seat_workers("workplace")
        columns["commute_km"] = measure_commutes(columns, workers)

    def _seat_workers(self, kind: str) -> None:
        sizes = np.diff(self.columns[f"{kind}_start"])
        self.columns[kind] = groups.membership(self._population, self.columns["workers"], sizes)

    def _fill(
        self, kind: str, ward: np.ndarray, size_chances: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Place schools or workplaces. Returns keys that put members in order, and the sizes."""
        in_ward = np.bincount(ward, minlength=len(self._slum))
        sizes, counts = groups.fill_wards(in_ward, size_chances, self._rng)
        self.columns[f"{kind}_start"] = offsets(sizes)
        self.columns[f"{kind}_ward"] = labels(offsets(counts), np.int16)
        self.columns[f"{kind}_x"], self.columns[f"{kind}_y"] = self._places.draw(counts, self._rng)
        return groups.random_within_wards(ward, self._rng), sizes


def seat_students(
    students: np.ndarray, sizes: np.ndarray, age: np.ndarray
) -> dict[str, np.ndarray]:
    """The columns of schools and classes, from the students in order of school."""
    school_and_age = labels(offsets(sizes)) * (MAX_AGE + 1) + age[students]
    school_and_age, students = sort_by(school_and_age, students)
    class_start = np.append(run_starts(school_and_age), len(students)).astype(np.int32)
    return {
        "students": students,
        "school": groups.membership(len(age), students, sizes),
        "class_start": class_start,
        "school_class": groups.membership(len(age), students, np.diff(class_start)),
    }


def measure_commutes(columns: Mapping[str, Any], workers: np.ndarray) -> np.ndarray:
    home, work = columns["household"][workers], columns["workplace"][workers]
    east = columns["home_x"].take(home) - columns["workplace_x"].take(work)
    north = columns["home_y"].take(home) - columns["workplace_y"].take(work)
    km = np.zeros(len(columns["age"]), np.float32)
    km[workers] = np.sqrt(east * east + north * north)
    return km


def size_chances(table: Distribution | None, rules: CityRules) -> np.ndarray:
    """The chance of each size from 0 up: by a table, or else by the workplaces' law in `rules`."""
    if table is None:
        above = rules._workplace_share_above(np.arange(rules.largest_workplace + 1))
        return -np.diff(above, prepend=1)
    return table.probabilities()


def workplace_size_chances(data: CityData, rules: CityRules) -> np.ndarray:
    for name in ("workplace_scale", "workplace_exponent", "largest_workplace"):
        if data.workplace_size and getattr(rules, name) != getattr(CityRules(), name):
            raise InputError(
                f"city_rules.{name} would have no effect, as {data.name} has its own table of "
                "workplace sizes. Remove one of the two."
            )
    return size_chances(data.workplace_size, rules)


def _between(age: np.ndarray, limits: tuple[int, int]) -> np.ndarray:
    return (age >= limits[0]) & (age <= limits[1])
