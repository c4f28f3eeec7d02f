"""The city's beds, and what becomes of patients who go without."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from covidabm.agents.columns import Columns
from covidabm.agents.disease import WORSE, Disease, State
from covidabm.basics.clock import Clock
from covidabm.basics.randomness import fixed_uniform, stream_key
from covidabm.engine.ledger import Ledger
from covidabm.results.columns import TURNED_AWAY

_PATIENTS = {"bed": State.HOSPITALISED, "icu": State.CRITICAL}
_AT_STAKE = {State.CRITICAL: "bed", State.DEAD: "icu"}
_USUAL_PER_PERSON = {"bed": 1 / 1000, "icu": 1 / 10_000}


class Provision(NamedTuple):
    """One policy's beds in one step, by kind."""

    seniority: tuple[int, bool]
    """The lowest are the city's own hospitals, to which the others are additions."""
    beds: dict[str, float | None]
    risks: dict[str, float]
    reach: Callable[[np.ndarray], np.ndarray] | None
    """If the beds are kept for some people: whether each of these is one."""
    people: int
    """How many people they are for."""
    send_home: bool


class Patients(NamedTuple):
    ids: np.ndarray
    beds: np.ndarray
    """How many beds each needs: 1, unless an agent stands for more or fewer."""

    def but(self, left_out: np.ndarray) -> "Patients":
        return Patients(self.ids[~left_out], self.beds[~left_out])


class Hospitals:
    """Beds are unlimited in any step in which no policy provides them."""

    def __init__(
        self, columns: Columns, disease: Disease, ledger: Ledger, clock: Clock, seed: int
    ) -> None:
        self._columns, self._ledger, self._clock = columns, ledger, clock
        stays = {"bed": disease.hospital_days, "icu": disease.critical_days}
        self._stay_steps = {k: max(round(days / clock.step_days), 1) for k, days in stays.items()}
        self._shortages: dict[str, deque[tuple[float, float]]] = {
            kind: deque(maxlen=steps) for kind, steps in self._stay_steps.items()
        }
        """For each step of the latest stay: its time, and the share of patients without a bed."""
        self._own_shortages: dict[str, np.ndarray] = {}
        """The same summed for each patient, over steps in which patients are not all alike."""
        self._risks = dict.fromkeys(_PATIENTS, 1.0)
        self.reseed(seed)
        self.provided: list[Provision] = []
        self._today: dict[str, int] = {}

    def reseed(self, seed: int) -> None:
        self._luck = {k: stream_key(seed, "uniform", "HospitalCapacity", "", k) for k in _PATIENTS}
        self._place_in_line = stream_key(seed, "turned away")

    def step(
        self, patients_in: Callable[[State], tuple[np.ndarray, np.ndarray]], arrivals: np.ndarray
    ) -> np.ndarray:
        """Set the patients against the beds just provided. Returns the `arrivals` sent home."""
        sent_home = arrivals[:0]
        if not self.provided:
            return sent_home
        for_all = [each for each in self.provided if each.reach is None]
        first = min(each.seniority for each in for_all or self.provided)
        own = [each for each in for_all or self.provided if each.seniority == first]
        for kind, state in _PATIENTS.items():
            self._risks[kind] = max(each.risks[kind] for each in own)
            beds = self._beds(kind, for_all, own) if for_all else None
            patients = Patients(*patients_in(state))
            if kind == "bed" and any(each.send_home for each in own):
                sent_home = self._turn_away(beds, self._admitted(patients), arrivals)
            admitted = self._admitted(patients)
            if (
                beds is None
                or len(for_all) < len(self.provided)
                or "away" in self._columns.of_person
            ):
                beds, overflow = self._share_out(kind, beds, admitted)
            else:
                overflow = max((needed := round(admitted.beds.sum())) - beds, 0)
                self._shortages[kind].append((self._clock.now, overflow / max(needed, 1)))
            overflow += round(patients.beds.sum() - admitted.beds.sum())
            self._today |= {f"{kind}_capacity": beds, f"{kind}_overflow": overflow}
        self.provided = []
        return sent_home

    def _admitted(self, patients: Patients) -> Patients:
        at_home = self._columns.of_person.get("turned_away")
        return patients if at_home is None else patients.but(at_home.take(patients.ids))

    def _turn_away(
        self, for_all: int | None, patients: Patients, arrivals: np.ndarray
    ) -> np.ndarray:
        """Send home as many of the new patients as there are beds too few, at random."""
        patients = patients.but(self._columns.are_away(patients.ids))
        without = self._shares_without("bed", for_all, patients)[1]
        new = patients.but((without == 0) | ~np.isin(patients.ids, arrivals))
        line = np.argsort(fixed_uniform(self._place_in_line, self._columns.infection_ids(new.ids)))
        beds = new.beds.take(line)
        goes = beds.cumsum() - beds / 2 <= round((without * patients.beds).sum())
        sent = new.ids[line[goes]]
        self._columns.record("turned_away")[sent] = True
        self._ledger.count(TURNED_AWAY, sent, beds[goes] if self._columns.weights else None)
        return sent

    def _beds(self, kind: str, provided: list[Provision], own: list[Provision]) -> int:
        stated = sum(each.beds[kind] or 0 for each in provided)
        just_the_usual = any(set(each.beds.values()) == {None} for each in provided)
        if just_the_usual or (own and all(each.beds[kind] is None for each in own)):
            stated += provided[0].people * _USUAL_PER_PERSON[kind]
        return round(stated)

    def _share_out(self, kind: str, for_all: int | None, patients: Patients) -> tuple[int, int]:
        """Note each patient's own shortage. Returns beds and overflow."""
        patients = patients.but(self._columns.are_away(patients.ids))
        total, without = self._shares_without(kind, for_all, patients)
        if kind not in self._own_shortages:
            self._own_shortages[kind] = np.zeros(self._columns.city.population, np.float32)
        self._own_shortages[kind][patients.ids] += without
        return total, round((without * patients.beds).sum())

    def _shares_without(
        self, kind: str, for_all: int | None, patients: Patients
    ) -> tuple[int, np.ndarray]:
        """Fill the beds kept for some, then those for all. Returns beds, and what each lacks."""
        ids, needs = patients
        without, limited = np.ones(len(ids)), np.full(len(ids), for_all is not None)
        total = for_all or 0
        for kept in self.provided:
            if kept.reach is not None:
                beds = self._beds(kind, [kept], [kept] if for_all is None else [])
                theirs = kept.reach(ids)
                without[theirs] *= _share_left_over((without * needs)[theirs].sum(), beds)
                limited |= theirs
                total += beds
        without *= limited * _share_left_over((without * needs).sum(), for_all or 0)
        return total, without

    def adjust_risk(self, ids: np.ndarray, next_state: State, risk: np.ndarray) -> np.ndarray:
        if (kind := _AT_STAKE.get(next_state)) is None:
            return risk
        if not self._shortages[kind] and kind not in self._own_shortages:
            return risk
        steps = self._stay_steps[kind]
        admitted = self._clock.now - (steps + 0.25) * self._clock.step_days
        chance: Any = sum(share for time, share in self._shortages[kind] if time > admitted) / steps
        if (own := self._own_shortages.get(kind)) is not None:
            chance += own.take(ids) / steps
        went_without = fixed_uniform(self._luck[kind], self._columns.infection_ids(ids)) < chance
        if (at_home := self._columns.of_person.get("turned_away")) is not None:
            went_without |= at_home.take(ids)
        return risk * np.where(went_without, self._risks[kind], 1)

    def discharge(self, ids: np.ndarray, stage: State) -> None:
        """Forget what these patients went without in the stage that they have left."""
        if (own := self._own_shortages.get(_AT_STAKE[WORSE[stage]])) is not None:
            own[ids] = 0
        if (at_home := self._columns.of_person.get("turned_away")) is not None:
            at_home[ids] = False

    def close_day(self) -> dict[str, int]:
        today, self._today = self._today, {}
        return today

    def snapshot(self) -> dict[str, Any]:
        shortages = {kind: list(steps) for kind, steps in self._shortages.items()}
        return {
            "shortages": shortages,
            "own_shortages": self._own_shortages,
            "risks": self._risks,
            "today": self._today,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        for kind, steps in saved["shortages"].items():
            self._shortages[kind].extend(steps)
        self._own_shortages = saved["own_shortages"]
        self._risks, self._today = saved["risks"], saved["today"]


def _share_left_over(patients: float, beds: int) -> float:
    return max(1 - beds / patients, 0) if patients else 0.0
