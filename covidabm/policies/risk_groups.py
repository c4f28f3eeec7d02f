"""A group at higher risk, such as people with diabetes or hypertension."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field

from covidabm.agents.disease import State
from covidabm.agents.people import People
from covidabm.basics.settings import Positive, Share
from covidabm.city.rules import Age
from covidabm.policies.interface.contacts import Contacts, Risks
from covidabm.policies.interface.model import Model
from covidabm.policies.interface.policy import Policy
from covidabm.policies.interface.timing import ShareSchedule

_Risk = Annotated[Positive, Field(ge=0.1, le=10)]


class RiskGroups(Policy):
    """Some people have another illness, such as diabetes, and fare worse if they are infected.

    The group is a random `share` (0.2) of those aged `age` (30) and over. Its chances of going to
    hospital, of then turning critical and of then dying are multiplied by `hospital_risk` (2),
    `critical_risk` (1.5) and `death_risk` (1). With `keep_average`, everyone's chances from that
    age are then divided so that the disease's table by age still holds on average. Compliant
    members cut their contact outside the home to `shielding` (1). For several groups, give each
    policy a `name`: they are drawn independently.
    """

    share: Share = 0.2
    age: Age = 30
    hospital_risk: _Risk = 2.0
    critical_risk: _Risk = 1.5
    death_risk: _Risk = 1.0
    keep_average: bool = False
    shielding: ShareSchedule = 1.0

    columns = ("new_at_risk_hospitalised", "new_at_risk_deaths")

    def includes(self, people: People) -> np.ndarray:
        """Whether each of these people is in the group."""
        drawn = (people.age >= self.age) & (self.uniform(people) < self.share)
        return drawn & self.reaches(people)

    def _without_intervention(self) -> Self:
        return self.replace(shielding=1)

    def check(self, model: Model) -> None:
        alike = (p for p in model.policies if type(p) is type(self) and p.name == self.name)
        if sum(policy.end is None for policy in alike) > 1:
            model.caution(
                f"Several policies are called {self.label}, so they are taken to be one group, "
                "with the strongest of their risks. For separate groups, give each a name."
            )

    def step(self, model: Model) -> None:
        for column, state in zip(self.columns, (State.HOSPITALISED, State.DEAD), strict=True):
            self._host.tally_entries(column, state, self.includes)

    def _end_day(self, model: Model) -> None:
        RiskGroups.step(self, model)

    def adjust(self, contacts: Contacts) -> None:
        level = self.today(self.shielding)
        if level < 1 and contacts.parent in ("school", "workplace", "community"):
            contacts.set_level(level, where=self.includes(contacts.people))

    def adjust_risk(self, risks: Risks) -> None:
        share = self.share
        for state, risk in (
            (State.HOSPITALISED, self.hospital_risk),
            (State.CRITICAL, self.critical_risk),
            (State.DEAD, self.death_risk),
        ):
            average = 1 + share * (risk - 1)
            if state is risks.next_state:
                members, group = self.includes(risks.people), f"risk group {self.name}"
                risks.scale(risk, where=members, everyone=True, once=group)
                if self.keep_average:
                    of_age = risks.people.age >= self.age
                    risks.scale(1 / average, of_age, everyone=True, once=f"average of {group}")
            # The group is a larger share of those who reach the next stage.
            share *= risk / average
