"""What policies cost, in person-days of work, school and freedom."""

from functools import cached_property

import numpy as np

from covidabm.agents.columns import Columns
from covidabm.agents.disease import State
from covidabm.basics.clock import Clock
from covidabm.engine.ledger import Ledger
from covidabm.engine.policies.runner import PolicyRunner

PANEL_SIZE = 20_000


class Costs:
    """Counts quarantine exactly, and days of work and school lost on a panel.

    The panel is everyone up to `PANEL_SIZE` workers or students, and beyond that an even sample
    from each ward. Asking the policies about every worker would cost more than the epidemic.
    """

    def __init__(
        self, columns: Columns, policies: PolicyRunner, clock: Clock, ledger: Ledger
    ) -> None:
        self._columns, self._city, self._state = columns, columns.city, columns.of_person["state"]
        self._policies, self._clock, self._ledger = policies, clock, ledger

    def step(self) -> None:
        policies, days = self._policies, self._clock.step_days
        if not policies.adjusts_anything:
            return
        self._ledger.add("quarantine_days", policies.quarantines.held_by_ward * days)
        for space, column in (("workplace", "work_days_lost"), ("school", "school_days_lost")):
            panel, wards, stands_for = self._panels[space]
            usual: np.ndarray | float = 1.0
            if policies.has_routine:
                usual = policies.attendance(space, panel, routine_only=True)
            lost = np.maximum(usual - policies.attendance(space, panel), 0)
            lost *= (self._state.take(panel) != State.DEAD.value) & ~self._columns.are_away(panel)
            self._ledger.add(column, np.bincount(wards, lost, len(stands_for)) * stands_for * days)

    @cached_property
    def _panels(self) -> dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]:
        return {space: self._panel(space) for space in ("workplace", "school")}

    def _panel(self, space: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The panel, each member's ward, and how many people a member stands for in each ward."""
        members = (getattr(self._city, space) >= 0).nonzero()[0]
        starts = np.searchsorted(members, self._city.ward_start)
        in_ward = np.diff(starts)
        asked = np.ceil(in_ward * min(PANEL_SIZE / max(len(members), 1), 1)).astype(int)
        stands_for = in_ward / np.maximum(asked, 1)
        wards = np.repeat(np.arange(len(asked)), asked)
        rank = np.arange(len(wards)) - np.repeat(np.cumsum(asked) - asked, asked)
        panel = members[starts[wards] + ((rank + 0.5) * stands_for[wards]).astype(int)]
        return panel, wards, stands_for
