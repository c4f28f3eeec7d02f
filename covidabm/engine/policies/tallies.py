"""The result columns that policies write."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from covidabm.agents.columns import Columns
from covidabm.basics.arrays import distinct
from covidabm.basics.clock import Clock
from covidabm.basics.errors import InputError
from covidabm.engine.care.laboratory import Laboratory
from covidabm.engine.ledger import Ledger, StandsFor
from covidabm.results.columns import COLUMNS, OCCASIONAL

_OF_THE_LABORATORY = ("new_positives", "new_tests")
_OURS = {"run", "day", "date", "ward", "ward_name", *COLUMNS, *OCCASIONAL}


class Record(NamedTuple):
    value: np.ndarray
    once: bool


class Tallies:
    def __init__(
        self, columns: Columns, ledger: Ledger, clock: Clock, laboratory: Laboratory
    ) -> None:
        self._columns, self._ledger, self._clock = columns, ledger, clock
        self._laboratory = laboratory
        self._counted: dict[str, tuple[int, np.ndarray]] = {}
        """For columns that count a person once: the latest step, and who was counted in it."""

    def check_column(self, column: str, label: str) -> None:
        is_ours = column in _OURS or column in self._ledger.counts
        if (is_ours and column not in _OF_THE_LABORATORY) or not str(column).isidentifier():
            raise InputError(
                f"{label}: '{column}' cannot be its column. Choose a name of letters, "
                "digits and underscores that the model does not use."
            )

    def count(
        self, column: str, ids: np.ndarray, once: bool, weigh: Callable[[np.ndarray], StandsFor]
    ) -> None:
        if column in (*_OF_THE_LABORATORY, "new_doses"):
            ids = ids[~self._columns.are_away(ids)]
        if once:
            ids = self._not_yet_counted(column, ids)
        if column == "new_positives":
            self._laboratory.note_positives(ids)
        elif column == "new_tests":
            self._laboratory.note_tests(ids, weigh(ids))
        else:
            self._ledger.count(column, ids, weigh(ids))
        if column == "new_doses":
            self._columns.note_doses(ids, self._clock.now)

    def _not_yet_counted(self, column: str, ids: np.ndarray) -> np.ndarray:
        ids = everyone = distinct(ids)
        step, counted = self._counted.get(column, (-1, ids))
        if step == self._clock.steps_done:
            ids = ids[~np.isin(ids, counted)]
            everyone = np.append(counted, ids)
        self._counted[column] = self._clock.steps_done, everyone
        return ids

    def checked(self, column: str, value: Any, label: str) -> np.ndarray:
        """A value that a policy records, as numbers."""
        numbers, wards = np.array(value), self._ledger.wards
        if numbers.dtype.kind not in "biuf" or numbers.shape not in ((), (wards,)):
            raise InputError(
                f"{label}: record needs one number, or one for each of the {wards} wards, not "
                f"{numbers.dtype} with shape {numbers.shape}."
            )
        if column in _OF_THE_LABORATORY:
            raise InputError(f"{label}: use tally, not record, for {column}.")
        return numbers + 0

    def close_day(self, records: Iterable[tuple[str, Record]]) -> dict[str, Any]:
        """Enter what was recorded by ward, and return what was recorded for the whole city."""
        summed, highest = [], dict[str, np.ndarray]()
        for column, (value, once) in records:
            if once:
                highest[column] = np.maximum(highest.get(column, value), value)
            else:
                summed.append((column, value))
        city_only: dict[str, Any] = {}
        for column, value in (*summed, *highest.items()):
            if np.ndim(value):
                self._ledger.add(column, value)
            else:
                city_only[column] = city_only.get(column, 0) + np.asarray(value).item()
        return city_only

    def snapshot(self) -> dict[str, Any]:
        return self._counted

    def restore(self, saved: dict[str, Any]) -> None:
        self._counted = saved
