"""Which policies are in force on each day: by their dates, then by `when` and `until`."""

import datetime as dt
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from covidabm.basics.errors import InputError, suggest, warn
from covidabm.basics.triggers import Condition, switch
from covidabm.regional.outcome import RUNNING_TOTALS
from covidabm.regional.scenario import Mask, RegionalScenario


def within_dates(scenario: RegionalScenario) -> Mask:
    """Whether each day, from 0, lies between each policy's start and end."""
    mask = np.zeros((len(scenario.policies), scenario.days + 1), bool)
    day = np.arange(scenario.days + 1)
    for row, measure in zip(mask, scenario.policies, strict=True):
        last = scenario.days if measure.end is None else scenario.day_of(measure.end)
        row[:] = (day >= scenario.day_of(measure.start)) & (day <= last)
    return mask


class Timetable:
    """Filled in a day at a time. `columns_on` gives a finished day's series, by group or whole."""

    def __init__(
        self, scenario: RegionalScenario, columns_on: Callable[[int], Mapping[str, Any]]
    ) -> None:
        self._scenario, self._columns_on = scenario, columns_on
        self._dated = within_dates(scenario)
        self._switched = {k: p for k, p in enumerate(scenario.policies) if p.when or p.until}
        self._finished = dict.fromkeys(self._switched, False)
        self._row: dict[str, float] = {}
        self.in_force = self._dated.copy()
        """By policy and day. One with a condition is off until its day is begun."""
        for number, measure in self._switched.items():
            self.in_force[number, (0 if measure.when else 1) :] = False

    def begin(self, day: int) -> None:
        """Decide which policies are in force on `day`. Call it for each day in turn, from 1."""
        if self._switched:
            self._read(day - 1)
        for k, measure in self._switched.items():
            if self._dated[k, day]:
                was_on, finished = self.in_force[k, day - 1], self._finished[k]
                self.in_force[k, day], self._finished[k] = switch(
                    measure.when, measure.until, self._row, was_on, finished
                )

    def any_switched_on(self, day: int) -> bool:
        return any(self.in_force[number, day] for number in self._switched)

    def finish(self) -> list[dict[str, Any]]:
        """Each spell in force, as the city model lists them. Warns of a policy with none."""
        scenario, periods = self._scenario, []
        for measure, dated, on in zip(scenario.policies, self._dated, self.in_force, strict=True):
            edges = np.flatnonzero(np.diff(np.r_[0, on[1:], 0])).reshape(-1, 2)
            periods += [
                {"run": 0, "policy": measure.label, "first_day": before + 1, "last_day": last}
                for before, last in edges.tolist()
            ]
            if not len(edges):
                end = scenario.start + dt.timedelta(scenario.days)
                reason = f"its dates lie outside the run, {scenario.start} to {end}"
                if dated[1:].any():
                    reason = f"'{measure.when or measure.until}' " + (
                        "never holds within its dates" if measure.when else "holds from its start"
                    )
                warn(f"Policy '{measure.label}' of {scenario.name} does nothing: {reason}.")
        return sorted(periods, key=lambda p: (p["first_day"], p["last_day"], p["policy"]))

    def _read(self, day: int) -> None:
        row = {name: float(np.sum(values)) for name, values in self._columns_on(day).items()}
        for name in row.keys() & RUNNING_TOTALS:
            row[RUNNING_TOTALS[name]] = self._row.get(RUNNING_TOTALS[name], 0) + row[name]
        self._row = row
        if day == 0:
            self._check_columns()

    def _check_columns(self) -> None:
        for measure in self._switched.values():
            for text in filter(None, (measure.when, measure.until)):
                if (column := Condition.parse(text).column) not in self._row:
                    raise InputError(
                        f"{measure.label}: in '{text}', the {self._scenario.model} model has no "
                        f"daily column '{column}'. {suggest(column, sorted(self._row))}"
                    )
