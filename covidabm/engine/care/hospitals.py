"""The city's beds, and what becomes of patients who go without."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from covidabm.agents.disease import Disease, State
from covidabm.agents.people import Columns
from covidabm.basics.clock import Clock
from covidabm.basics.randomness import fixed_uniform, stream_key
from covidabm.engine.ledger import Ledger

_PATIENTS = {"bed": State.HOSPITALISED, "icu": State.CRITICAL}
_AT_STAKE = {State.CRITICAL: "bed", State.DEAD: "icu"}
_USUAL_PER_PERSON = {"bed": 1 / 1000, "icu": 1 / 10_000}


class Provision(NamedTuple):
    """One policy's beds in one step, by kind."""

    seniority: tuple[int, bool]
    """The lowest are the city's own hospitals, to which the others are additions."""
    beds: dict[str, float | None]
    risks: dict[str, float]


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
        self._risks = dict.fromkeys(_PATIENTS, 1.0)
        self._luck = {k: stream_key(seed, "uniform", "HospitalCapacity", "", k) for k in _PATIENTS}
        self.provided: list[Provision] = []
        self._today: dict[str, int] = {}

    def step(self) -> None:
        """Set the patients against the beds that the policies have just provided."""
        if not self.provided:
            return
        first = min(each.seniority for each in self.provided)
        own = [each for each in self.provided if each.seniority == first]
        for kind, state in _PATIENTS.items():
            beds, patients = self._beds(kind, own), int(self._ledger.states[state].sum())
            overflow = max(patients - beds, 0)
            self._shortages[kind].append((self._clock.now, overflow / max(patients, 1)))
            self._risks[kind] = max(each.risks[kind] for each in own)
            self._today |= {f"{kind}_capacity": beds, f"{kind}_overflow": overflow}
        self.provided = []

    def _beds(self, kind: str, own: list[Provision]) -> int:
        stated = sum(each.beds[kind] or 0 for each in self.provided)
        just_the_usual = any(set(each.beds.values()) == {None} for each in self.provided)
        if just_the_usual or all(each.beds[kind] is None for each in own):
            stated += self._columns.city.population * _USUAL_PER_PERSON[kind]
        return round(stated)

    def adjust_risk(self, ids: np.ndarray, next_state: State, risk: np.ndarray) -> np.ndarray:
        if (kind := _AT_STAKE.get(next_state)) is None or not self._shortages[kind]:
            return risk
        steps = self._stay_steps[kind]
        admitted = self._clock.now - (steps + 0.25) * self._clock.step_days
        chance = sum(share for time, share in self._shortages[kind] if time > admitted) / steps
        went_without = fixed_uniform(self._luck[kind], self._columns.infection_ids(ids)) < chance
        return risk * np.where(went_without, self._risks[kind], 1)

    def close_day(self) -> dict[str, int]:
        today, self._today = self._today, {}
        return today

    def snapshot(self) -> dict[str, Any]:
        shortages = {kind: list(steps) for kind, steps in self._shortages.items()}
        return {"shortages": shortages, "risks": self._risks, "today": self._today}

    def restore(self, saved: dict[str, Any]) -> None:
        for kind, steps in saved["shortages"].items():
            self._shortages[kind].extend(steps)
        self._risks, self._today = saved["risks"], saved["today"]
