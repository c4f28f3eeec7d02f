"""The running count of what happens in each ward, closed into a row at the end of each day."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from covidabm.agents.disease import STATE_NAMES, State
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
_TOTALS = {"cumulative_infections": "new_infections", "cumulative_positives": "new_positives"}
_OCCASIONAL_TOTALS = {ALL_REINFECTIONS: REINFECTIONS, ALL_PEOPLE: NEW_PEOPLE}


class Ledger:
    def __init__(self, ward_populations: np.ndarray, more_counts: Sequence[str] = ()) -> None:
        self.counts = (*COUNTS, *more_counts)
        self.wards = len(ward_populations)
        self.states = np.zeros((len(State), self.wards), np.int64)
        self.states[State.SUSCEPTIBLE] = ward_populations
        self.ward_rows: list[dict[str, np.ndarray]] = []
        self.city_rows: list[dict[str, Any]] = []
        self._today = self._blank_day()

    def move(self, wards: np.ndarray, old: State, new: State) -> None:
        counts = np.bincount(wards, minlength=self.wards)
        self.states[old] -= counts
        self.states[new] += counts
        if new in _ON_ENTERING:
            self._today[_ON_ENTERING[new]] += counts

    def add(self, column: str, by_ward: np.ndarray) -> None:
        self._today[column] = self._today[column] + by_ward

    def count(self, column: str, wards: np.ndarray) -> None:
        """Add one to `column` for each entry of `wards`."""
        self.add(column, np.bincount(wards, minlength=self.wards))

    def so_far(self, total: str) -> int:
        """A cumulative column's value now, part-way through a day."""
        return self.city_rows[-1][total] + int(self._today[_TOTALS[total]].sum())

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
        tests, positives = (sum(row[k] for row in week) for k in ("new_tests", "new_positives"))
        self.city_rows[day][POSITIVITY] = positives / tests if tests else np.nan

    def _blank_day(self) -> dict[str, np.ndarray]:
        wards = self.wards
        day: dict[str, np.ndarray] = defaultdict(partial(np.zeros, wards, np.int64))
        day.update(zip(self.counts, np.zeros((len(self.counts), wards), np.int64), strict=True))
        day.update(zip(AMOUNTS, np.zeros((len(AMOUNTS), wards)), strict=True))
        return day

    def by_ward(self) -> dict[str, np.ndarray]:
        """Each column as an array of days by wards. One that began late is zero until then."""
        names = dict.fromkeys(name for row in self.ward_rows for name in row)
        nothing = np.zeros(self.wards, np.int64)
        return {
            name: np.array([row.get(name, nothing) for row in self.ward_rows]) for name in names
        }

    def snapshot(self) -> dict[str, Any]:
        return {
            "states": self.states,
            "by_ward": self.by_ward(),
            "city_rows": self.city_rows,
            "today": dict(self._today),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.states = saved["states"]
        self.city_rows = saved["city_rows"]
        for day in range(len(self.city_rows)):
            self._add_positivity(day)
        self.ward_rows = [
            {name: column[day] for name, column in saved["by_ward"].items()}
            for day in range(len(self.city_rows))
        ]
        self._today = self._blank_day()
        self._today.update(saved["today"])
