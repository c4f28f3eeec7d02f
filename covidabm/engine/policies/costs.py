"""What policies cost, in person-days of work, school and freedom."""

from functools import cached_property
from typing import Any

import numpy as np

from covidabm.agents.columns import Columns
from covidabm.agents.disease import State
from covidabm.agents.people import Panel
from covidabm.basics.arrays import group_sums, labels, offsets
from covidabm.basics.clock import Clock
from covidabm.engine.ledger import Ledger
from covidabm.engine.policies.rules import Rules

PANEL_SIZE = 20_000
_MOST_ROUND_CASES = 0.75
"""A closure that keeps more than this share away is for people at large, whatever set it off."""


class Costs:
    """Counts quarantine exactly, and days of work and school lost on a panel.

    The panel is everyone up to `PANEL_SIZE` workers or students, and beyond that an even sample
    from each ward. Asking the policies about every worker would cost more than the epidemic.
    """

    def __init__(self, columns: Columns, rules: Rules, clock: Clock, ledger: Ledger) -> None:
        self._columns, self._rules, self._clock, self._ledger = columns, rules, clock, ledger

    def step(self) -> None:
        rules, days = self._rules, self._clock.step_days
        if not rules.adjusts_anything:
            return
        self._ledger.add("quarantine_days", rules.quarantines.people_held * days)
        for space, column in (("workplace", "work_days_lost"), ("school", "school_days_lost")):
            panel, starts, stands_for = self._panels[space]
            panel.refresh(self._clock.day)
            usual = rules.attendance(space, panel, routine_only=True) if rules.has_routine else 1
            lost = usual - rules.attendance(space, panel)
            if rules.has_routine:
                lost = np.maximum(lost, 0)
            if self._columns.weights:
                lost = self._in_real_people(space, panel, usual, lost.astype(float))
            lost[(np.asarray(panel.state) == State.DEAD.value).nonzero()] = 0
            if "away" in self._columns.of_person:
                lost[panel.away] = 0
            by_ward = group_sums(lost.astype(float, copy=False), starts)
            self._ledger.add(column, by_ward * stands_for * days)

    def _in_real_people(self, space: str, panel: Panel, usual: Any, lost: np.ndarray) -> np.ndarray:
        """What is closed because of a case, such as a school, stands for as few as the case."""
        weights = self._columns.weights
        assert weights
        if not weights.any_light:
            return lost * weights.factor
        each = weights.under_orders(panel.id)
        if not self._rules.has_followers:
            return lost * each
        anyway = np.maximum(usual - self._rules.attendance_but_for_cases(space, panel), 0)
        if np.mean(lost > anyway) > _MOST_ROUND_CASES:
            return lost * each
        return anyway * each + (lost - anyway) * np.minimum(each, weights.per_case)

    @cached_property
    def _panels(self) -> dict[str, tuple[Panel, np.ndarray, np.ndarray]]:
        return {space: self._panel(space) for space in ("workplace", "school")}

    def _panel(self, space: str) -> tuple[Panel, np.ndarray, np.ndarray]:
        """The panel, where each ward's members start in it, and how many people one stands for."""
        city = self._columns.city
        members = (getattr(city, space) >= 0).nonzero()[0]
        starts = np.searchsorted(members, city.ward_start)
        in_ward = np.diff(starts)
        asked = np.ceil(in_ward * min(PANEL_SIZE / max(len(members), 1), 1)).astype(int)
        stands_for = in_ward / np.maximum(asked, 1)
        firsts = offsets(asked)
        wards = labels(firsts)
        rank = np.arange(len(wards)) - firsts[wards]
        panel = members[starts[wards] + ((rank + 0.5) * stands_for[wards]).astype(int)]
        return Panel(self._columns, panel), firsts, stands_for
