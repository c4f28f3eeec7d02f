"""The city's tests: who has had one, the results awaited, and the positives reported."""

from typing import Any

import numpy as np

from covidabm.agents.columns import POSITIVE, POSITIVE_UNREPORTED, Columns
from covidabm.agents.disease import IN_HOSPITAL, INFECTIOUS, State
from covidabm.agents.people import People
from covidabm.basics.arrays import Roster, first_times
from covidabm.basics.clock import Clock
from covidabm.engine.ledger import Ledger, StandsFor
from covidabm.policies.interface.host import Assay, Ration

_MARGIN = 1e-3  # Days. Keeps a time that falls on a step, but for rounding, in that step.
_DETECTABLE = (*INFECTIOUS, *IN_HOSPITAL)


class Laboratory:
    def __init__(self, columns: Columns, infections: Roster, ledger: Ledger, clock: Clock) -> None:
        self._columns, self._ledger, self._clock = columns, ledger, clock
        self._awaited: list[tuple[float, np.ndarray]] = []
        """When each batch of positives is to be reported."""
        self.reported = Roster(person=np.int32)
        """Every positive so far, in order."""
        self._infections, self._infections_seen = infections, 0
        self._infected_at = np.zeros(columns.city.population, np.uint16)
        """In half steps, on which every infection falls."""

    def test(
        self, ids: np.ndarray, assay: Assay, ration: Ration, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Test those who may be, in order, within `ration`. Returns who was, and the positives."""
        now, tested_at = self._clock.now, self._columns.record("tested_at")
        result = self._columns.record("test_result")
        wait = max(assay.retest_days, self._clock.step_days)
        tested = ~(tested_at.take(ids) + wait > now + _MARGIN) & (result.take(ids) == 0)
        tested &= (People(self._columns, ids).state != State.DEAD.value) & first_times(ids)
        tested &= ~self._columns.are_away(ids)
        tested = ration.allows(tested)
        people = People(self._columns, ids[tested])
        if not len(people):
            return tested, people.id
        self.note_tests(people.id, None if ration.weights is None else ration.weights[tested])
        incubated = now + _MARGIN - self._times_infected(people.id) >= assay.detectable_after
        detectable = people.is_in(*_DETECTABLE) | (people.is_in(State.EXPOSED) & incubated)
        chance = np.where(detectable, 1 - assay.false_negative, assay.false_positive)
        positives = people.id[rng.random(len(people)) < chance]
        if len(positives):
            result[positives] = POSITIVE_UNREPORTED
            self._awaited.append((now + assay.reporting_delay, positives))
        return tested, positives

    def note_tests(self, ids: np.ndarray, weights: StandsFor) -> None:
        self._columns.record("tested_at")[ids] = self._clock.now
        self._ledger.count("new_tests", ids, weights)

    def note_positives(self, ids: np.ndarray) -> None:
        """Report a policy's own finding at once. Nobody is reported twice for one infection."""
        result = self._columns.record("test_result")
        new = ids[(result.take(ids) == 0) & first_times(ids)]
        result[new] = POSITIVE_UNREPORTED
        self._report(new)

    def report_due(self, only: list[np.ndarray] | None = None) -> None:
        """Report the results that are due; or `only` these batches, if they are."""
        awaited, self._awaited = self._awaited, []
        for time, ids in awaited:
            wanted = only is None or any(ids is batch for batch in only)
            if wanted and time <= self._clock.now + _MARGIN:
                self._report(ids)
            else:
                self._awaited.append((time, ids))

    def _report(self, ids: np.ndarray) -> None:
        result = self._columns.record("test_result")
        result[ids[result.take(ids) == POSITIVE_UNREPORTED]] = POSITIVE
        self.reported.add(person=ids)
        self._ledger.count("new_positives", ids, self._columns.stand_for(ids))

    def forget(self, people: np.ndarray) -> None:
        self._awaited = [(time, ids[~np.isin(ids, people)]) for time, ids in self._awaited]

    def _times_infected(self, ids: np.ndarray) -> np.ndarray:
        new = slice(self._infections_seen, None)
        half_step = self._clock.step_days / 2
        if self._clock.now / half_step >= np.iinfo(self._infected_at.dtype).max:
            self._infected_at = self._infected_at.astype(np.uint32)
        times = self._infections["time"][new]
        self._infected_at[self._infections["person"][new]] = np.rint(times / half_step)
        self._infections_seen = len(self._infections)
        return (self._infected_at.take(ids) * half_step).astype(np.float32)

    def snapshot(self) -> dict[str, Any]:
        return {"awaited": self._awaited, "reported": self.reported["person"]}

    def restore(self, saved: dict[str, Any]) -> None:
        self._awaited = saved["awaited"]
        self.reported.restore({"person": saved["reported"]})
