"""A limit to hospital and intensive care."""

from typing import Annotated

from pydantic import Field

from covidabm.basics.settings import NonNegative
from covidabm.policies.interface.contacts import MAX_FACTOR
from covidabm.policies.interface.model import Model
from covidabm.policies.interface.policy import Policy
from covidabm.policies.interface.timing import AmountSchedule
from covidabm.policies.shared.replica import caution_on_count

_Risk = Annotated[NonNegative, Field(ge=1, le=MAX_FACTOR)]


class HospitalCapacity(Policy):
    """Hospitals have only so many `beds` and `icu_beds`, and patients without one fare worse.

    By default there is a bed for every 1,000 people and an ICU bed for every 10,000. A patient's
    chance of having gone without is the share of patients in excess, averaged over their stay.
    Going without a bed multiplies the chance of turning critical by `overflow_risk` (2), and
    going without an ICU bed the chance of dying by `icu_overflow_risk` (2).

    With `send_home`, new patients who find no bed are turned away. They spend that stage at home,
    at `overflow_risk`, and infect their household as people with symptoms do.

    The beds of several such policies add up. The one that starts first (of several, the one
    without a `name`) is the city's own hospitals: its risks and `send_home` hold for all, and only
    it gets a default for a kind of bed that it leaves out. The others add just what they state.
    """

    beds: AmountSchedule | None = None
    icu_beds: AmountSchedule | None = None
    overflow_risk: _Risk = 2.0
    icu_overflow_risk: _Risk = 2.0
    send_home: bool = False

    columns = ("bed_capacity", "icu_capacity", "bed_overflow", "icu_overflow")
    voluntary = False
    routine = True

    def check(self, model: Model) -> None:
        caution_on_count(self, model, "beds")
        caution_on_count(self, model, "icu_beds")
        others = [policy for policy in model.policies if isinstance(policy, HospitalCapacity)]
        lasting = (p for p in others if p.end is None)
        if len({(p.overflow_risk, p.icu_overflow_risk, p.send_home) for p in lasting}) > 1:
            model.caution(
                "The hospital_capacity policies differ in their overflow risks or send_home. All "
                "patients share the beds, so those of the one that starts first hold for all."
            )

    def step(self, model: Model) -> None:
        beds, icu_beds = (None if n is None else self.today(n) for n in (self.beds, self.icu_beds))
        self.provide_beds(
            beds,
            icu_beds,
            overflow_risk=self.overflow_risk,
            icu_overflow_risk=self.icu_overflow_risk,
            send_home=self.send_home,
        )
