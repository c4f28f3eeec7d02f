"""A limit to hospital and intensive care."""

from collections import deque
from typing import Annotated

from pydantic import Field

from covidabm.agents.disease import State
from covidabm.basics.settings import NonNegative
from covidabm.policies.interface.contacts import MAX_FACTOR, Risks
from covidabm.policies.interface.model import Model
from covidabm.policies.interface.policy import Policy
from covidabm.policies.interface.timing import AmountSchedule
from covidabm.policies.shared.replica import caution_on_count

_BEDS_PER_PERSON = 1 / 1000
_ICU_BEDS_PER_PERSON = 1 / 10_000
_Risk = Annotated[NonNegative, Field(ge=1, le=MAX_FACTOR)]


class HospitalCapacity(Policy):
    """Hospitals have only so many `beds` and `icu_beds`, and patients without one fare worse.

    By default there is a bed for every 1,000 people and an ICU bed for every 10,000. A patient's
    chance of having gone without is the share of patients in excess, averaged over their stay.
    Going without a bed multiplies the chance of turning critical by `overflow_risk` (2), and
    going without an ICU bed the chance of dying by `icu_overflow_risk` (2).
    """

    beds: AmountSchedule | None = None
    icu_beds: AmountSchedule | None = None
    overflow_risk: _Risk = 2.0
    icu_overflow_risk: _Risk = 2.0

    columns = ("bed_capacity", "icu_capacity", "bed_overflow", "icu_overflow")
    voluntary = False
    routine = True

    _stored_as = {"_stay_steps": "stay_steps", "_shortages": "shortages"}

    def check(self, model: Model) -> None:
        caution_on_count(self, model, "beds")
        caution_on_count(self, model, "icu_beds")

    def setup(self, model: Model) -> None:
        disease = model.settings.disease
        stays = {"bed": disease.hospital_days, "icu": disease.critical_days}
        self._stay_steps = {k: max(round(days / model.step_days), 1) for k, days in stays.items()}
        # For each step of the latest stay: its time, and the share of patients without a bed.
        self._shortages: dict[str, deque[tuple[float, float]]] = {
            kind: deque(maxlen=steps) for kind, steps in self._stay_steps.items()
        }

    def step(self, model: Model) -> None:
        for kind, state, given, per_person in (
            ("bed", State.HOSPITALISED, self.beds, _BEDS_PER_PERSON),
            ("icu", State.CRITICAL, self.icu_beds, _ICU_BEDS_PER_PERSON),
        ):
            beds = round(len(model.people) * per_person if given is None else self.today(given))
            patients = model.count(state)
            overflow = max(patients - beds, 0)
            self._shortages[kind].append((model.now, overflow / max(patients, 1)))
            self.record(f"{kind}_capacity", beds)
            self.record(f"{kind}_overflow", overflow)

    def adjust_risk(self, risks: Risks) -> None:
        if risks.next_state is State.CRITICAL:
            self._penalise(risks, "bed", self.overflow_risk)
        elif risks.next_state is State.DEAD:
            self._penalise(risks, "icu", self.icu_overflow_risk)

    def _penalise(self, risks: Risks, kind: str, factor: float) -> None:
        steps = self._stay_steps[kind]
        admitted = self.model.now - (steps + 0.25) * self.model.step_days
        chance = sum(share for time, share in self._shortages[kind] if time > admitted) / steps
        risks.scale(factor, where=self.uniform(risks.people, kind) < chance)
