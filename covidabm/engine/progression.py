"""Moving people through the stages of the disease, at times drawn when each stage begins."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from covidabm.agents.disease import INFECTIOUS, WORSE, Disease, State
from covidabm.agents.people import Columns
from covidabm.basics.arrays import Roster
from covidabm.basics.randomness import fixed_uniform, stream, stream_key
from covidabm.city.rules import MAX_AGE
from covidabm.engine.ledger import Ledger

RiskAdjuster = Callable[[np.ndarray, State, np.ndarray], np.ndarray]


class Progression:
    """Keeps a roster for each stage, so that the well and the recovered cost nothing."""

    def __init__(
        self,
        columns: Columns,
        disease: Disease,
        ledger: Ledger,
        seed: int,
        adjust_risk: RiskAdjuster,
    ) -> None:
        self._columns, self._disease, self._ledger = columns, disease, ledger
        self._state = columns.of_person["state"]
        self._recovered_from = np.zeros(len(self._state), np.int8)
        self._rng = stream(seed, "disease")
        # A person's luck is fixed, so two scenarios differ by whom they infect, not by chance.
        self._luck = {stage: stream_key(seed, "luck", stage.name) for stage in WORSE}
        ages = np.arange(MAX_AGE + 1)
        self._worsening = {stage: disease.chance_of_worsening(stage, ages) for stage in WORSE}
        self._stages = {stage: Roster(person=np.intp, until=np.float32) for stage in WORSE}
        self._entered: dict[State, list[np.ndarray]] = {}
        self._published: dict[State, list[np.ndarray]] | None = None
        self.newly_infectious = Roster(person=np.intp, until=np.float32, kappa=np.float32)
        self._adjust_risk = adjust_risk

    def start(self, people: np.ndarray, state: State, time: float, part_way: bool = False) -> None:
        """Make susceptible people ill, at the beginning of `state` or `part_way` through it."""
        ward = self._columns.city.ward.take(people)
        self._ledger.move(ward, State.SUSCEPTIBLE, state)
        self._enter(state, people, np.full(len(people), time, np.float32), part_way)

    def advance(self, now: float) -> None:
        """Make every change due by `now`. In stage order, one person can pass through several."""
        for stage, roster in self._stages.items():
            due = (roster["until"] <= now).nonzero()[0]
            if not len(due):
                continue
            people, times = roster["person"].take(due), roster["until"].take(due)
            roster.drop(due)
            if stage is State.EXPOSED:
                self._move(stage, WORSE[stage], people, times)
                continue
            worse = fixed_uniform(self._luck[stage], people) < self._risk(stage, people)
            for state, chosen in ((WORSE[stage], worse), (State.RECOVERED, ~worse)):
                rows = chosen.nonzero()[0]
                self._move(stage, state, people.take(rows), times.take(rows))

    def force(self, people: np.ndarray, state: State, now: float) -> None:
        """Put people into `state` now, cancelling whatever was to happen to them."""
        before = self._state[people]
        for old in map(State, np.unique(before)):
            if old is state:
                continue
            movers = people[before == old]
            if old in self._stages:
                self._stages[old].drop(np.isin(self._stages[old]["person"], movers).nonzero()[0])
            self._move(old, state, movers, np.full(len(movers), now, np.float32))

    def worst_states(self) -> np.ndarray:
        """The furthest that each person has gone in their latest illness."""
        recovered = self._state == State.RECOVERED.value
        return self._state + recovered * (self._recovered_from - self._state)

    def people_in(self, stage: State) -> np.ndarray:
        return self._stages[stage]["person"]

    def relist_infectious(self) -> None:
        """Offer everyone who is infectious to the spaces anew."""
        self.newly_infectious.clear()
        for stage in INFECTIOUS:
            kappa = self._disease.stage_infectiousness(stage)
            self.newly_infectious.add(**self._stages[stage].snapshot(), kappa=kappa)

    def infectiousness_present(self) -> float:
        kappa = self._disease.stage_infectiousness
        return sum(kappa(stage) * len(self._stages[stage]) for stage in INFECTIOUS)

    def entered(self, state: State) -> np.ndarray:
        news = self._entered if self._published is None else self._published
        return np.concatenate([np.empty(0, np.intp), *news.get(state, [])])

    @contextmanager
    def publishing_entries(self) -> Iterator[None]:
        """Show every policy the same entries. Those that they cause wait for the next step."""
        self._published, self._entered = self._entered, {}
        try:
            yield
        finally:
            self._published = None

    def _risk(self, stage: State, people: np.ndarray) -> np.ndarray:
        risk = self._worsening[stage].take(self._columns.of_person["age"].take(people))
        return self._adjust_risk(people, WORSE[stage], risk)

    def _move(self, old: State, new: State, people: np.ndarray, times: np.ndarray) -> None:
        if len(people):
            self._ledger.move(self._columns.city.ward.take(people), old, new)
            if new is State.RECOVERED:
                self._recovered_from[people] = old.value
            self._enter(new, people, times)

    def _enter(
        self, state: State, people: np.ndarray, times: np.ndarray, part_way: bool = False
    ) -> None:
        self._state[people] = state.value
        self._entered.setdefault(state, []).append(people)
        if state is State.SYMPTOMATIC:
            self._columns.of_person["symptom_onset"][people] = times
        if state not in self._stages:
            return
        durations = self._disease.durations(state, len(people), self._rng)
        if part_way:
            durations = durations * self._rng.random(len(people))
        until = times + durations.astype(np.float32)
        self._stages[state].add(person=people, until=until)
        if state in INFECTIOUS:
            kappa = self._disease.stage_infectiousness(state)
            self.newly_infectious.add(person=people, until=until, kappa=kappa)

    def snapshot(self) -> dict[str, Any]:
        return {
            "rng": self._rng,
            "recovered_from": self._recovered_from,
            "stages": {stage.name: roster.snapshot() for stage, roster in self._stages.items()},
            "entered": {state.name: self.entered(state) for state in self._entered},
            "newly_infectious": self.newly_infectious.snapshot(),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._rng, self._recovered_from = saved["rng"], saved["recovered_from"]
        for name, columns in saved["stages"].items():
            self._stages[State[name]].restore(columns)
        self._entered = {State[name]: [people] for name, people in saved["entered"].items()}
        self.newly_infectious.restore(saved["newly_infectious"])
