"""The patients to be expected, where those drawn are too few to count."""

from collections.abc import Callable
from typing import Any

import numpy as np

from covidabm.agents.disease import IN_HOSPITAL, WORSE, Disease, State
from covidabm.basics.arrays import Roster
from covidabm.basics.randomness import stream
from covidabm.engine.entries import Entries
from covidabm.engine.ledger import Ledger

AdjustRisk = Callable[[np.ndarray, State, np.ndarray], np.ndarray]


class ExpectedPatients:
    """Follows everyone with symptoms through hospital, weighted by their chance of being there.

    The ledger and the beds count these. Agents still go to hospital by the luck of the draw, so
    that policies have someone to test and trace.
    """

    def __init__(
        self, disease: Disease, ledger: Ledger, entries: Entries, adjust_risk: AdjustRisk
    ) -> None:
        self._disease, self._ledger = disease, ledger
        self.just_entered: dict[State, tuple[np.ndarray, np.ndarray]] = {}
        entries.expected = self.just_entered
        self._adjust_risk = adjust_risk
        numbers: dict[str, Any] = dict.fromkeys(("until", "weight", "CRITICAL", "DEAD"), np.float64)
        self.stages = {s: Roster(person=np.intp, is_new=np.bool_, **numbers) for s in IN_HOSPITAL}
        """Each patient's later risks are noted on arrival, before a recovery adds to immunity."""

    def reseed(self, seed: int) -> None:
        self._rng = stream(seed, "expected patients")

    def admit(
        self, state: State, people: np.ndarray, times: Any, weights: Any, **risks: Any
    ) -> None:
        """The ledger has these people as recovered. Take this many of them into `state`."""
        self._ledger.move(people, State.RECOVERED, state, weights)
        self.just_entered[state] = people, weights
        if state in self.stages:
            until = times + self._disease.durations(state, len(people), self._rng)
            self.stages[state].add(person=people, is_new=True, until=until, weight=weights, **risks)

    def advance(self, stage: State, now: float) -> np.ndarray:
        """Move on those whose time in this stage is up, and return them."""
        roster, worse = self.stages[stage], WORSE[stage]
        if not len(due := (roster["until"] <= now).nonzero()[0]):
            return due
        rows = {name: column.take(due) for name, column in roster.snapshot().items()}
        roster.drop(due)
        people, weights = rows["person"], rows["weight"]
        chance = np.minimum(self._adjust_risk(people, worse, rows[worse.name]), 1)
        self._ledger.move(people, stage, State.RECOVERED, weights)
        risks = {name: rows[name] for name in ("CRITICAL", "DEAD")}
        self.admit(worse, people, rows["until"], weights * chance, **risks)
        return people

    def discharge(self, stage: State, share: float) -> None:
        """Some of the drawn patients were moved by hand, so that share of the expected go too."""
        roster = self.stages[stage]
        self._ledger.move(roster["person"], stage, State.RECOVERED, roster["weight"] * share)
        roster["weight"][:] *= 1 - share

    def take_arrivals(self) -> np.ndarray:
        roster = self.stages[State.HOSPITALISED]
        arrivals = roster["person"][roster["is_new"]]
        roster["is_new"][:] = False
        return arrivals

    def snapshot(self) -> dict[str, Any]:
        stages = {stage.name: roster.snapshot() for stage, roster in self.stages.items()}
        return {"rng": self._rng, "stages": stages}

    def restore(self, saved: dict[str, Any]) -> None:
        self._rng = saved["rng"]
        for name, columns in saved["stages"].items():
            self.stages[State[name]].restore(columns)
