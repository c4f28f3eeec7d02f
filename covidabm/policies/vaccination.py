"""Vaccination."""

import re
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field

from covidabm.agents.disease import State
from covidabm.agents.people import People
from covidabm.basics.settings import NonNegative, Share
from covidabm.policies.interface.contacts import Contacts, Risks
from covidabm.policies.interface.model import Model
from covidabm.policies.interface.policy import Policy
from covidabm.policies.interface.timing import AmountSchedule
from covidabm.policies.shared.replica import caution_on_count

_DAILY_DOSES_PER_PERSON = 0.005
_FEWEST_CALLED = 1024
_COLUMN_OF_GROUP = {"workers": "is_worker", "students": "is_student", "slums": "slum"}
_AGES = re.compile(r"(\d{1,3})(?:\+|-(\d{1,3}))")


def _checked(group: str) -> str:
    ages = _AGES.fullmatch(group)
    if group not in _COLUMN_OF_GROUP and not (ages and int(ages[1]) <= int(ages[2] or ages[1])):
        raise ValueError(
            f"must be ages such as '60+' or '18-44', or workers, students or slums, not {group!r}"
        )
    return group


def _in_group(people: People, group: str) -> np.ndarray:
    if ages := _AGES.fullmatch(group):
        return (people.age >= int(ages[1])) & (people.age <= int(ages[2] or 999))
    return getattr(people, _COLUMN_OF_GROUP[group])


class Vaccination(Policy):
    """`daily_doses` people are vaccinated each day, one `priority` group after another.

    By default doses reach 0.5% of the city a day: those aged 60 and over, then 45, then 18.
    Compliance is the uptake. From `delay` (14) days after their one dose, and for good, a
    person's force of infection is cut by `efficacy` (0.6), and their chance of going to
    hospital if they still fall ill by `hospital_efficacy` (0.5). Nobody who has had a dose, from
    any policy, gets another.
    """

    daily_doses: AmountSchedule | None = None
    priority: Annotated[
        tuple[Annotated[str, AfterValidator(_checked)], ...], Field(min_length=1)
    ] = ("60+", "45+", "18+")
    delay: NonNegative = 14.0
    efficacy: Share = 0.6
    hospital_efficacy: Share = 0.5

    columns = ("new_doses",)
    lasting = True

    _stored_as = {
        "_queue": "queue",
        "_called": "called",
        "_uptake": "uptake",
        "_part_dose": "part_dose",
    }

    def check(self, model: Model) -> None:
        caution_on_count(self, model, "daily_doses")
        for group in self.priority:
            if not _in_group(model.people, group).any():
                model.caution(f"{self.label}: this city has nobody in the group '{group}'.")

    def setup(self, model: Model) -> None:
        unlisted, groups = np.ones(len(model.people), bool), []
        for group in self.priority:
            members = (_in_group(model.people, group) & unlisted).nonzero()[0].astype(np.int32)
            unlisted[members] = False
            groups.append(self.rng.permutation(members))
        self._queue, self._called = np.concatenate(groups), 0
        self._uptake = [0.0, 0.0]
        self._part_dose = 0.0
        self.protected_from = np.full(len(model.people), np.inf, np.float32)

    def take_over(self, earlier: Self) -> None:
        self._part_dose = earlier._part_dose

    def step(self, model: Model) -> None:
        if not model.is_new_day:
            return
        in_slums = self.compliance if self.slum_compliance is None else self.slum_compliance
        uptake = [self.today(self.compliance), self.today(in_slums)]
        if np.greater(uptake, self._uptake).any():
            self._called = 0  # Those who declined are asked again.
        self._uptake = uptake
        usual = len(model.people) * _DAILY_DOSES_PER_PERSON
        supply = usual if self.daily_doses is None else self.today(self.daily_doses)
        doses, self._part_dose = divmod(supply + self._part_dose, 1)
        self._vaccinate(model, int(doses))

    def adjust(self, contacts: Contacts) -> None:
        if contacts.incoming:
            contacts.scale(
                1 - self.efficacy, self._protects(contacts.people), everyone=True, once="vaccine"
            )

    def adjust_risk(self, risks: Risks) -> None:
        if risks.next_state is State.HOSPITALISED:
            risks.scale(
                1 - self.hospital_efficacy,
                self._protects(risks.people),
                everyone=True,
                once="vaccine",
            )

    def _protects(self, people: People) -> np.ndarray:
        return self.protected_from.take(people.id) <= self.model.now

    def _vaccinate(self, model: Model, doses: int) -> None:
        while doses and self._called < len(self._queue):
            called = model.people[self._queue[self._called :][: max(doses, _FEWEST_CALLED)]]
            due = (called.doses == 0) & ~called.is_in(State.DEAD)
            rows = (due & self.complies(called)).nonzero()[0][:doses]
            doses -= len(rows)
            self._called += len(called) if doses else int(rows[-1]) + 1
            self.protected_from[called.id.take(rows)] = model.now + self.delay
            self.tally("new_doses", called[rows])
