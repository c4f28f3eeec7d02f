"""Moving people through the stages of the disease, at times drawn when each stage begins."""

from typing import Any, Protocol

import numpy as np

from covidabm.agents.columns import Columns
from covidabm.agents.disease import IN_HOSPITAL, INFECTIOUS, WORSE, Disease, State
from covidabm.agents.immunity import CityImmunity
from covidabm.agents.people import People
from covidabm.basics.arrays import Roster
from covidabm.basics.clock import Clock
from covidabm.basics.randomness import fixed_uniform, stream, stream_key
from covidabm.city.rules import MAX_AGE
from covidabm.city.scale import SMALL_FROM
from covidabm.engine.care.expected import ExpectedPatients
from covidabm.engine.entries import Entries
from covidabm.engine.ledger import Ledger
from covidabm.results.columns import NEW_PEOPLE, REINFECTIONS

_OF_THE_EXPECTED = (*IN_HOSPITAL, State.DEAD)


class Bystander(Protocol):
    """What else has a say in the course of an illness, or must hear of its end."""

    def adjust_risk(self, ids: np.ndarray, next_state: State, risk: np.ndarray) -> np.ndarray: ...
    def note_living(self, ids: np.ndarray, change: int) -> None: ...
    def note_discharged(self, ids: np.ndarray, stage: State) -> None: ...


class Progression:
    """Keeps a roster for each stage, so that the well and the recovered cost nothing."""

    def __init__(
        self,
        columns: Columns,
        disease: Disease,
        ledger: Ledger,
        seed: int,
        entries: Entries,
        bystander: Bystander,
        immunity: CityImmunity,
        clock: Clock,
    ) -> None:
        self._columns, self._disease, self._ledger = columns, disease, ledger
        self._state = columns.of_person["state"]
        self._furthest = np.zeros(len(self._state), np.int8)
        """The furthest stage from which each person has recovered, died or been taken."""
        self._immunity, self._clock = immunity, clock
        self._paces = 1 / np.array([variant.timing for variant in immunity.variants])
        """A quicker variant sheds more in each of its days."""
        self._ill_by_variant = np.zeros((len(State), len(self._paces)), np.int64)
        self.may_reinfect = immunity.reinfects
        """Also set once a state has been changed by hand. Until then, nobody is infected twice."""
        is_small = columns.scale.factor >= SMALL_FROM
        self.expected = (
            ExpectedPatients(disease, ledger, entries, bystander.adjust_risk) if is_small else None
        )
        self.reseed(seed)
        ages = np.arange(MAX_AGE + 1)
        self._worsening = {stage: disease.chance_of_worsening(stage, ages) for stage in WORSE}
        self._stages = {stage: Roster(person=np.intp, until=np.float32) for stage in WORSE}
        self.newly_infectious = Roster(person=np.intp, until=np.float32, kappa=np.float32)
        self._entries, self._bystander = entries, bystander

    def reseed(self, seed: int) -> None:
        self._rng = stream(seed, "disease")
        # An infection's luck is fixed, so two scenarios differ by whom they infect, not by chance.
        self._luck = {stage: stream_key(seed, "luck", stage.name) for stage in WORSE}
        if self.expected:
            self.expected.reseed(seed)

    def start(self, people: np.ndarray, state: State, time: float, part_way: bool = False) -> None:
        """Make people ill, at the beginning of `state` or `part_way` through it."""
        fresh = people
        if self._immunity.reinfects:
            recovered = self._state.take(people) == State.RECOVERED.value
            self._book(people[recovered], State.RECOVERED, state)
            fresh = people[~recovered]
        self._book(fresh, State.SUSCEPTIBLE, state)
        self._enter(state, people, np.full(len(people), time, np.float32), part_way)

    def make_recovered(self, people: np.ndarray) -> None:
        """Before the run: these people have had the disease."""
        people = people[self._state.take(people) == State.SUSCEPTIBLE.value]
        self._book(people, State.SUSCEPTIBLE, State.RECOVERED)
        self._state[people] = State.RECOVERED.value

    def note_infections(self, people: np.ndarray) -> Any:
        """Count, and return, who has been infected before. Call this before their states change."""
        if not self.may_reinfect:
            return False
        weigh, is_again = self._columns.case_weights, self._furthest.take(people) > 0
        if self._immunity.reinfects:
            self._ledger.count(NEW_PEOPLE, people[~is_again], weigh(people[~is_again]))
            is_again |= self._state.take(people) == State.RECOVERED.value
        if len(again := people[is_again]):
            self._columns.record("reinfections")[again] += 1
            self._columns.forget_positives(again)
            self._ledger.count(REINFECTIONS, again, weigh(again))
        return is_again

    def advance(self, now: float) -> None:
        """Make every change due by `now`. In stage order, one person can pass through several."""
        if self.expected:
            self.expected.just_entered.clear()
        for stage in self._stages:
            if self.expected and stage in IN_HOSPITAL:
                left = np.append(self.expected.advance(stage, now), self._advance(stage, now))
            else:
                left = self._advance(stage, now)
            if stage in IN_HOSPITAL and len(left):
                self._bystander.note_discharged(left, stage)

    def _advance(self, stage: State, now: float) -> np.ndarray:
        """Move on those whose time in this stage is up, and return them."""
        roster = self._stages[stage]
        if not len(due := (roster["until"] <= now).nonzero()[0]):
            return due
        people, times = roster["person"].take(due), roster["until"].take(due)
        roster.drop(due)
        if stage is State.EXPOSED:
            self._move(stage, WORSE[stage], people, times)
            return people
        luck = fixed_uniform(self._luck[stage], self._columns.infection_ids(people))
        worse = luck < (risk := self._risk(stage, people))
        if stage is State.SYMPTOMATIC and self.expected:
            self._expect(State.HOSPITALISED, people, times, risk * self._left(stage, people))
        if self._immunity.in_use:  # It can only help, so only those at risk need be looked up.
            rows = worse.nonzero()[0]
            worse[rows] = luck.take(rows) < risk.take(rows) * self._left(stage, people.take(rows))
        for state, chosen in ((WORSE[stage], worse), (State.RECOVERED, ~worse)):
            rows = chosen.nonzero()[0]
            self._move(stage, state, people.take(rows), times.take(rows))
        return people

    def force(self, people: np.ndarray, state: State, now: float) -> None:
        """Put people into `state` now, cancelling whatever was to happen to them."""
        before = self._state[people]
        if state is State.SUSCEPTIBLE:
            self._columns.forget_positives(people)
            self._immunity.forget_infections(people)
        for old in map(State, np.unique(before)):
            if old is state:
                continue
            movers = people[before == old]
            if self.expected:
                self._force_expected(movers, old, state, now)
            self._unlist(old, movers)
            if old in IN_HOSPITAL:
                self._bystander.note_discharged(movers, old)
            self._move(old, state, movers, np.full(len(movers), now, np.float32))

    def _force_expected(self, people: np.ndarray, old: State, new: State, now: float) -> None:
        assert self.expected
        if old in IN_HOSPITAL:
            self.expected.discharge(old, len(people) / len(self._stages[old]))
        elif old is State.DEAD:
            self._ledger.move(people, old, State.RECOVERED, self._columns.case_weights(people))
        if new in _OF_THE_EXPECTED:
            self._expect(new, people, now, 1)

    def _expect(self, state: State, people: np.ndarray, times: Any, chance: Any) -> None:
        assert self.expected
        weights = self._columns.case_weights(people) * np.minimum(chance, 1, dtype=float)
        risks = {
            WORSE[stage].name: self._usual_risk(stage, people) * self._left(stage, people)
            for stage in IN_HOSPITAL
        }
        self.expected.admit(state, people, times, weights, **risks)

    def undo(self, people: np.ndarray) -> None:
        """These people never had their latest infection. The days so far stay as recorded."""
        states = self._state.take(people)
        for stage in WORSE:
            self._unlist(stage, people)
            self._count_infectious(stage, people[states == stage.value], -1)
        self.newly_infectious.drop(np.isin(self.newly_infectious["person"], people).nonzero()[0])
        self._immunity.undo_recoveries(people[states == State.RECOVERED.value])
        self._bystander.note_living(people[states == State.DEAD.value], 1)
        self._columns.forget_positives(people)
        self._columns.of_person["symptom_onset"][people] = np.nan
        again = People(self._columns, people).reinfections > 0
        if again.any():
            self._columns.record("reinfections")[people[again]] -= 1
        self._furthest[people[~again]] = 0
        self._state[people] = (again & self._immunity.reinfects) * State.RECOVERED.value
        for stage in (State.EXPOSED, *INFECTIOUS):
            ill = self.people_in(stage)
            self._ledger.restate(stage, ill, self._columns.case_weights(ill))

    def _unlist(self, stage: State, people: np.ndarray) -> None:
        if stage in self._stages:
            self._stages[stage].drop(np.isin(self._stages[stage]["person"], people).nonzero()[0])

    def patients(self, stage: State) -> tuple[np.ndarray, np.ndarray]:
        """Who needs a bed, and how many beds each needs."""
        if self.expected:
            roster = self.expected.stages[stage]
            return roster["person"], roster["weight"]
        people = self.people_in(stage)
        return people, np.broadcast_to(self._columns.scale.factor, len(people))

    def take_admissions(self) -> np.ndarray:
        """The patients who have come since the last step."""
        if self.expected:
            return self.expected.take_arrivals()
        return self._entries.unpublished(State.HOSPITALISED)

    def furthest_stages(self, people: np.ndarray) -> np.ndarray:
        """The furthest stage of illness that each person has ever reached, or 0."""
        state = self._state.take(people)
        return np.maximum(self._furthest.take(people), state * (state < State.RECOVERED.value))

    def people_in(self, stage: State) -> np.ndarray:
        return self._stages[stage]["person"]

    def list_infectious(self, kappas: dict[State, float]) -> Roster:
        """Everyone in these stages, like `newly_infectious`."""
        size = sum(len(self._stages[stage]) for stage in kappas)
        listed = Roster(size, person=np.intp, until=np.float32, kappa=np.float32)
        for stage, kappa in kappas.items():
            listed.add(**self._stages[stage].snapshot(), kappa=kappa)
        return listed

    def add_patients_at_home(self, listed: Roster, only: np.ndarray | None = None) -> None:
        """Add to such a list the patients who were turned away, or `only` these of them."""
        if (at_home := self._columns.of_person.get("turned_away")) is not None:
            patients = self._stages[State.HOSPITALISED]
            ids = patients["person"]
            rows = at_home.take(ids) if only is None else np.isin(ids, only)
            kappa = self._disease.stage_infectiousness(State.SYMPTOMATIC)
            listed.add(person=ids[rows], until=patients["until"][rows], kappa=kappa)

    @property
    def infectious_count(self) -> int:
        return sum(len(self._stages[stage]) for stage in INFECTIOUS)

    def infectiousness_present(self) -> float:
        kappa = self._disease.stage_infectiousness
        counts = (self._cases_by_variant(stage) @ self._paces for stage in INFECTIOUS)
        return sum(kappa(stage) * float(n) for stage, n in zip(INFECTIOUS, counts, strict=True))

    def _cases_by_variant(self, stage: State) -> np.ndarray:
        if not self._columns.weights:
            return self._ill_by_variant[stage]
        return self.count_by_variant(stage)[1]

    def count_by_variant(self, *stages: State) -> tuple[np.ndarray, np.ndarray]:
        """The agents in these stages, and the real people."""
        ill = np.concatenate([self.people_in(stage) for stage in stages])
        variant = np.zeros(len(ill), np.intp) + self._immunity.variant_of(ill)
        weights, kinds = self._columns.case_weights(ill), len(self._paces)
        return np.bincount(variant, None, kinds), np.bincount(variant, weights, kinds)

    def _risk(self, stage: State, people: np.ndarray) -> np.ndarray:
        return self._bystander.adjust_risk(people, WORSE[stage], self._usual_risk(stage, people))

    def _usual_risk(self, stage: State, people: np.ndarray) -> np.ndarray:
        risk = self._worsening[stage].take(self._columns.of_person["age"].take(people))
        return self._immunity.variants_risk(people, WORSE[stage], risk)

    def _left(self, stage: State, people: np.ndarray) -> Any:
        """The share of the risk that immunity leaves."""
        return self._immunity.risk_left(people, WORSE[stage]) if self._immunity.in_use else 1

    def _book(self, people: np.ndarray, old: State, new: State) -> None:
        if self.expected:
            old, new = (State.RECOVERED if s in _OF_THE_EXPECTED else s for s in (old, new))
        self._ledger.move(people, old, new, self._columns.case_weights(people))

    def _move(self, old: State, new: State, people: np.ndarray, times: np.ndarray) -> None:
        if len(people):
            self._book(people, old, new)
            if old in WORSE and (new not in WORSE or new < old):
                self._furthest[people] = np.maximum(self._furthest.take(people), old.value)
            self._count_infectious(old, people, -1)
            if State.DEAD in (old, new):
                self._bystander.note_living(people, -1 if new is State.DEAD else 1)
            self._enter(new, people, times)

    def _count_infectious(self, state: State, people: np.ndarray, sign: int) -> None:
        if state in INFECTIOUS:
            counts = self._ill_by_variant[state]
            if len(counts) > 1:
                counts += sign * np.bincount(self._immunity.variant_of(people), None, len(counts))
            else:
                counts += sign * len(people)

    def _enter(
        self, state: State, people: np.ndarray, times: np.ndarray, part_way: bool = False
    ) -> None:
        self._state[people] = state.value
        self._entries.add(state, people)
        self._count_infectious(state, people, 1)
        if state is State.SYMPTOMATIC:
            self._columns.of_person["symptom_onset"][people] = times
        if state is State.RECOVERED:
            self._immunity.note_recoveries(people, self._clock.day)
        if state not in self._stages:
            return
        durations = self._disease.durations(state, len(people), self._rng)
        durations = self._immunity.durations(state, people, durations)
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
            "furthest": self._furthest,
            "may_reinfect": self.may_reinfect,
            "stages": {stage.name: roster.snapshot() for stage, roster in self._stages.items()},
            "newly_infectious": self.newly_infectious.snapshot(),
            "expected": self.expected and self.expected.snapshot(),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._rng, self._furthest = saved["rng"], saved["furthest"]
        self.may_reinfect = saved["may_reinfect"]
        for name, columns in saved["stages"].items():
            self._stages[State[name]].restore(columns)
            self._count_infectious(State[name], columns["person"], 1)
        self.newly_infectious.restore(saved["newly_infectious"])
        if self.expected:
            self.expected.restore(saved["expected"])
