"""The running count of what happens in each ward, closed into a row at the end of each day."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from covidabm.agents.columns import Columns
from covidabm.agents.disease import STATE_NAMES, State
from covidabm.agents.people import People
from covidabm.results.columns import (
    ALL_PEOPLE,
    ALL_REINFECTIONS,
    AMOUNTS,
    COUNTS,
    NEW_PEOPLE,
    POSITIVITY,
    REINFECTIONS,
)

_ON_ENTERING = {
    State.SYMPTOMATIC: "new_symptomatic",
    State.HOSPITALISED: "new_hospitalised",
    State.CRITICAL: "new_critical",
    State.DEAD: "new_deaths",
}
_DAYS_REMEMBERED = 28
_TOTALS = {"cumulative_infections": "new_infections", "cumulative_positives": "new_positives"}
_OCCASIONAL_TOTALS = {ALL_REINFECTIONS: REINFECTIONS, ALL_PEOPLE: NEW_PEOPLE}


AGE_BANDS = [*(f"{age}-{age + 9}" for age in range(0, 80, 10)), "80+"]
_BY_AGE = ("new_infections", NEW_PEOPLE, REINFECTIONS, *_ON_ENTERING.values())
StandsFor = np.ndarray | None
"""How many real people each agent counts for. None is one each."""


class Ledger:
    def __init__(self, columns: Columns, more_counts: Sequence[str] = ()) -> None:
        self.counts, self._columns = (*COUNTS, *more_counts), columns
        self.wards, self._dtype = len(columns.city.wards), float if columns.weights else np.int64
        self._states = np.zeros((len(State), self.wards), self._dtype)
        self._states[State.SUSCEPTIBLE] = columns.scale.ward_populations
        self.by_age = {name: np.zeros(2 * len(AGE_BANDS)) for name in _BY_AGE if columns.weights}
        """Totals by age band, and then again in slums. Without weights, agents can be counted."""
        self.ward_rows: list[dict[str, np.ndarray]] = []
        self.city_rows: list[dict[str, Any]] = []
        self._today = self._blank_day()

    @property
    def states(self) -> np.ndarray:
        """People by state and ward."""
        return self._states_that_add_up if self._columns.weights else self._states

    @cached_property
    def _states_that_add_up(self) -> np.ndarray:
        # Thinning is exact only on average, so a ward could run out of people a little early.
        states = np.maximum(self._states.round(6), 0)
        for state in (State.RECOVERED, State.SUSCEPTIBLE):
            extra = states.sum(axis=0) - self._columns.scale.ward_populations
            states[state] = np.maximum(states[state] - extra.round(4), 0)
        return states

    def _shift(self, counts: np.ndarray, old: State, new: State) -> None:
        self._states[old] -= counts
        self._states[new] += counts
        vars(self).pop("_states_that_add_up", None)

    def move(self, people: np.ndarray, old: State, new: State, weights: StandsFor) -> None:
        self._shift(counts := self._by_ward(people, weights), old, new)
        if new in _ON_ENTERING:
            self._today[_ON_ENTERING[new]] += counts
            self.note_ages(_ON_ENTERING[new], people, weights)

    def restate(self, stage: State, people: np.ndarray, weights: StandsFor) -> None:
        """After thinning: these are the people in this stage."""
        counts = self._by_ward(people, weights)
        self._shift(self._states[stage] - counts, stage, State.SUSCEPTIBLE)
        self._states[stage] = counts  # Exactly, whatever the rounding.

    def _by_ward(self, people: np.ndarray, weights: StandsFor) -> np.ndarray:
        return np.bincount(self._columns.city.ward.take(people), weights, self.wards)

    def note_ages(self, column: str, people: np.ndarray, weights: StandsFor) -> None:
        if (totals := self.by_age.get(column)) is not None:
            totals += np.bincount(age_groups(People(self._columns, people)), weights, len(totals))

    def add(self, column: str, by_ward: np.ndarray) -> None:
        self._today[column] = self._today[column] + by_ward

    def count(self, column: str, people: np.ndarray, weights: StandsFor) -> None:
        self.add(column, self._by_ward(people, weights))
        self.note_ages(column, people, weights)

    def so_far(self, total: str) -> float:
        """A cumulative column's value now, part-way through a day."""
        return self.city_rows[-1][total] + self.today(_TOTALS[total])

    def today(self, column: str) -> Any:
        return self._today[column].sum().item()

    def close_day(self, city_only: dict[str, Any]) -> None:
        row = dict(self._today) | dict(zip(STATE_NAMES, self.states.copy(), strict=True))
        for total, daily in _TOTALS.items():
            row[total] = row[daily] + (self.ward_rows[-1][total] if self.ward_rows else 0)
        for total, daily in _OCCASIONAL_TOTALS.items():
            so_far = self.ward_rows[-1].get(total) if self.ward_rows else None
            if daily in row or so_far is not None:
                today = row[daily] = self._today[daily]
                row[total] = today if so_far is None else so_far + today
        self.ward_rows.append(row)
        self.city_rows.append({name: np.add.reduce(row[name]).item() for name in row} | city_only)
        self._add_positivity(len(self.city_rows) - 1)
        self._today = self._blank_day()

    def _add_positivity(self, day: int) -> None:
        week = self.city_rows[max(day - 6, 0) : day + 1]
        tests, positives = (
            sum(row.get(k, 0) for row in week) for k in ("new_tests", "new_positives")
        )
        self.city_rows[day][POSITIVITY] = positives / tests if tests else np.nan

    def _blank_day(self) -> dict[str, np.ndarray]:
        wards = self.wards
        day: dict[str, np.ndarray] = defaultdict(partial(np.zeros, wards, np.int64))
        day.update(zip(self.counts, np.zeros((len(self.counts), wards), self._dtype), strict=True))
        day.update(zip(AMOUNTS, np.zeros((len(AMOUNTS), wards)), strict=True))
        return day

    def forget_past(self) -> None:
        for rows, kept in ((self.ward_rows, 1), (self.city_rows, _DAYS_REMEMBERED)):
            rows[:-kept] = [{}] * len(rows[:-kept])

    def by_ward(self, forgotten: bool = True) -> dict[str, np.ndarray]:
        """Each column as an array of days by wards. One that began late is zero until then."""
        rows = [row for row in self.ward_rows if row or forgotten]
        names = dict.fromkeys(name for row in rows for name in row)
        nothing = np.zeros(self.wards, np.int64)
        return {name: np.array([row.get(name, nothing) for row in rows]) for name in names}

    def snapshot(self) -> dict[str, Any]:
        return {
            "states": self._states,
            "by_age": self.by_age,
            "by_ward": self.by_ward(forgotten=False),
            "city_rows": self.city_rows,
            "today": dict(self._today),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._states, self.by_age = saved["states"], saved["by_age"]
        vars(self).pop("_states_that_add_up", None)
        self.city_rows = saved["city_rows"]
        for day, row in enumerate(self.city_rows):
            if row:
                self._add_positivity(day)
        columns = saved["by_ward"]
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        self.ward_rows = [*({} for _ in self.city_rows[len(rows) :]), *rows]
        self._today = self._blank_day()
        self._today.update(saved["today"])


def age_groups(people: People) -> np.ndarray:
    """Each person's age band, counted on past the last for those in slums."""
    return np.minimum(people.age // 10, len(AGE_BANDS) - 1) + people.slum * len(AGE_BANDS)
