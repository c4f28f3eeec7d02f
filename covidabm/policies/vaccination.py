"""Vaccination."""

import re
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Field

from covidabm.agents.conditions import PeopleCondition
from covidabm.agents.disease import State
from covidabm.agents.people import People, positions
from covidabm.basics.arrays import first_times
from covidabm.basics.errors import InputError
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


@lru_cache(maxsize=256)
def _condition(group: str) -> PeopleCondition:
    if ages := _AGES.fullmatch(group):
        return PeopleCondition(f"{int(ages[1])} <= age <= {int(ages[2] or 999)}")
    return PeopleCondition(_COLUMN_OF_GROUP.get(group, group))


def _checked(group: str) -> str:
    ages = _AGES.fullmatch(group)
    is_wrong = int(ages[1]) > int(ages[2] or ages[1]) if ages else re.fullmatch(r"[\d\s+-]*", group)
    if is_wrong:
        raise ValueError(
            "must be ages such as '60+' or '18-44'; workers, students or slums; or a condition "
            f"such as 'age >= 45 and slum', not {group!r}"
        )
    _condition(group)
    return group


class Vaccination(Policy):
    """`daily_doses` people are vaccinated each day, one `priority` group after another.

    By default doses reach 0.5% of the city a day: those aged 60 and over, then 45, then 18.
    A group is a range of ages; `workers`, `students` or `slums`; or a condition like `where`'s.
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
        "_queued_at": "queued_at",
        "_called": "called",
        "_called_at": "called_at",
        "_uptake": "uptake",
        "_part_dose": "part_dose",
    }

    def check(self, model: Model) -> None:
        caution_on_count(self, model, "daily_doses")
        for group in self.priority:
            is_named = group in _COLUMN_OF_GROUP or _AGES.fullmatch(group)
            if is_named and not _condition(group).holds(model.people).any():
                model.caution(f"{self.label}: this city has nobody in the group '{group}'.")

    def setup(self, model: Model) -> None:
        self._line_up(model)
        self._called_at: int | None = self._stamp_of_aim(model)
        self._uptake = [0.0, 0.0]
        self._part_dose = 0.0
        self.protected_from = np.full(len(model.people), np.inf, np.float32)

    def vaccinate(self, people: Any, limit: float = np.inf) -> np.ndarray:
        """Give doses now, in the order given and up to `limit`, and return who got one.

        Those who are dead, away, dosed before, out of its reach or unwilling are passed over.
        """
        model = self.model
        called = model.people[positions(people, len(model.people))]
        due = (called.doses == 0) & ~called.is_in(State.DEAD) & ~called.away
        due &= self._complying(called) & self.reaches(called) & first_times(called.id)
        due &= due.cumsum() <= limit
        self.protected_from[called.id[due]] = model.now + self.delay
        self.tally("new_doses", called[due])
        return due

    def take_over(self, earlier: Self) -> None:
        self._part_dose = earlier._part_dose

    def step(self, model: Model) -> None:
        if not model.is_new_day:
            return
        in_slums = self.compliance if self.slum_compliance is None else self.slum_compliance
        uptake = [self.today(self.compliance), self.today(in_slums)]
        stamp = self._stamp_of_aim(model)
        if self._queued_at is None or self._queued_at != self._stamp_of_priority(model):
            self._line_up(model)
        elif np.greater(uptake, self._uptake).any() or stamp is None or stamp != self._called_at:
            self._called = 0  # Those who were passed over are asked again.
        self._uptake, self._called_at = uptake, stamp
        usual = len(model.people) * _DAILY_DOSES_PER_PERSON
        supply = usual if self.daily_doses is None else self.today(self.daily_doses)
        doses, self._part_dose = divmod(supply + self._part_dose, 1)
        self._call_up(int(doses))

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

    def _columns_needed(self) -> set[str]:
        return {name for group in self.priority for name in _condition(group).columns}

    def _stamp_of_priority(self, model: Model) -> int | None:
        return model.people._columns.stamp(self._columns_needed())

    def _stamp_of_aim(self, model: Model) -> int | None:
        """It stays the same for as long as those who were passed over would be again."""
        if type(self).complies is not Policy.complies:
            return None
        aimed_by = self._host.aim.columns if self._host.aim else ()
        return model.people._columns.stamp({"away", *aimed_by})

    def _line_up(self, model: Model) -> None:
        unlisted, groups = np.ones(len(model.people), bool), []
        self._queued_at = self._stamp_of_priority(model)
        for group in self.priority:
            condition = _condition(group)
            try:
                in_group = condition.holds(model.people)
            except InputError as error:
                raise InputError(f"{self.label}: priority: {error}") from None
            members = (in_group & unlisted).nonzero()[0].astype(np.int32)
            unlisted[members] = False
            groups.append(self.rng.permutation(members))
        self._queue, self._called = np.concatenate(groups), 0

    def _call_up(self, doses: int) -> None:
        while doses and self._called < len(self._queue):
            called = self._queue[self._called :][: max(doses, _FEWEST_CALLED)]
            rows = self.vaccinate(called, doses).nonzero()[0]
            doses -= len(rows)
            self._called += len(called) if doses else int(rows[-1]) + 1
