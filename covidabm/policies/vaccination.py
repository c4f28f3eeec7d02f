"""Vaccination."""

import datetime as dt
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from covidabm.agents.disease import State
from covidabm.agents.people import People, positions
from covidabm.agents.vaccines import Dose, Gaps, NamedVaccine, Vaccine
from covidabm.basics.arrays import first_times, read_only
from covidabm.basics.errors import InputError
from covidabm.basics.fields import users_classes
from covidabm.basics.settings import Count, NonNegative, Positive, Share
from covidabm.policies.interface.model import Model
from covidabm.policies.interface.timing import AmountSchedule
from covidabm.policies.shared.priority_queue import PriorityQueue
from covidabm.policies.shared.replica import STAND_FOR_CITY, caution_on_count, reduction
from covidabm.policies.shared.reported_doses import read_doses

_DAILY_DOSES_PER_PERSON = 0.005
_FEWEST_CALLED = 1024
_OF_THE_PLAIN_VACCINE = ("delay", "efficacy", "hospital_efficacy")


class Vaccination(PriorityQueue):
    """Each day's doses go to those who are due another, and to one `priority` group after another.

    Compliance is the uptake. Nobody who has had a dose, from any policy, starts another course.

    Parameters
    ----------
    vaccine : str or table, optional
        "covishield", or a `Vaccine` of your own. Without it there is one dose: from `delay` days
        after, `efficacy` cuts the force of infection, and `hospital_efficacy` the chance that
        someone who still falls ill goes to hospital.
    priority : list of str
        Ranges of ages; `workers`, `students` or `slums`; or conditions like `where`'s.
    daily_doses : float, or a mapping from dates or days to floats, optional
        By default, enough for 0.5% of the city.
    doses_file, doses_place, doses_columns : optional
        In its place, a reported series of doses, as for `read_observed`.
    doses_factor : float
        Multiplies the reported doses, as for a replica.
    gaps : list of float, optional
        The days from each dose to the next, in place of the vaccine's own.
    prefer : {"second", "first"}
        Who comes first when doses are short. Boosters come last.
    boosters, booster_gap : int, float
        How many boosters follow a course, and the days from the dose before.
    """

    vaccine: NamedVaccine | None = None
    daily_doses: AmountSchedule | None = None
    doses_file: str | None = None
    doses_place: str | None = None
    doses_columns: dict[str, str] | None = None
    doses_factor: Positive = 1.0
    gaps: Gaps | None = None
    prefer: Literal["second", "first"] = "second"
    boosters: Annotated[Count, Field(le=20)] = 0
    booster_gap: Annotated[Positive, Field(ge=1)] = 270.0
    delay: NonNegative = 14.0
    efficacy: Share = 0.6
    hospital_efficacy: Share = 0.5

    columns = ("new_doses",)
    lasting = True

    _stored_as = {"_part_dose": "part_dose", "_followed": "followed", "_supply": "supply"}

    def check(self, model: Model) -> None:
        super().check(model)
        caution_on_count(self, model, "daily_doses")
        settings = model.settings
        for variant in settings.variants:
            variant._escape_from_vaccine(self._vaccine.name)
        if self.doses_file and not any(day > settings.start for day in self._reported):
            model.caution(f"{self.label}: {self.doses_file} has no doses after {settings.start}.")
        if self.doses_file and self.doses_factor == 1 and (times := reduction(model)) > 1:
            model.caution(
                f"{self.label}: the reported doses all go to this replica. If they are the whole "
                f"city's, set {STAND_FOR_CITY}, or doses_factor = {1 / times:.3g}."
            )
        wanes = settings.immunity and settings.immunity.waning
        if self.boosters and not wanes and self._vaccine.booster_efficacy is None:
            model.caution(f"{self.label}: boosters add nothing unless immunity.waning is true.")

    def setup(self, model: Model) -> None:
        super().setup(model)
        self._part_dose, self._supply = 0.0, self._reported
        self._followed: dict[tuple[int, int], int] = {}
        """For each later dose, how far it has got through the city's list of doses given."""

    def take_over(self, earlier: Self) -> None:
        self._part_dose = earlier._part_dose

    def step(self, model: Model) -> None:
        if not model.is_new_day:
            return
        if self._reopen(model):
            self._followed = {}
        agents = self._doses_today(model) / self._host.scale.factor
        whole, self._part_dose = divmod(agents + self._part_dose, 1)
        vaccine, left = self._vaccine, int(whole)
        first, *later = (Dose(vaccine, n + 1) for n in range(len(vaccine.efficacy)))
        boosters = (Dose(vaccine, len(later) + 1, n + 1) for n in range(self.boosters))
        course = [first, *later] if self.prefer == "first" else [*later, first]
        for dose in (*course, *boosters):
            left = self._call_up(left) if dose is first else self._follow_up(dose, left)

    def vaccinate(self, people: Any, limit: float = np.inf) -> np.ndarray:
        """Give first doses now, in the order given and up to `limit`, and return who got one.

        Those who are dead, away, dosed before, out of its reach or unwilling are passed over.
        """
        called = self.model.people[positions(people, len(self.model.people))]
        due = (called.doses == 0) & first_times(called.id)
        return self._give(Dose(self._vaccine, 1), called, due, limit)

    @property
    def protected_from(self) -> np.ndarray:
        """When each person's latest dose takes effect, in days; infinite if they have had none."""
        times = self.model.people.dosed_at + np.float32(self._vaccine.delay)
        return read_only(np.nan_to_num(times, nan=np.inf))

    def __setattr__(self, name: str, value: Any) -> None:
        is_revised = name in _OF_THE_PLAIN_VACCINE and "_attached" in vars(self)
        before = self._vaccine if is_revised else None
        super().__setattr__(name, value)
        if before is not None:
            self._host.immunity.revise(before, self._vaccine)

    @property
    def _vaccine(self) -> Vaccine:
        if self.vaccine is not None:
            return self.vaccine if self.gaps is None else self.vaccine.replace(gaps=self.gaps)
        return Vaccine(
            name="vaccine",
            efficacy=(0 if self._replaces("adjust") else self.efficacy,),
            hospital_efficacy=0 if self._replaces("adjust_risk") else self.hospital_efficacy,
            delay=self.delay,
        )

    def _replaces(self, hook: str) -> bool:
        """Whether a subclass gives protection in its own way, in place of the usual."""
        own = (vars(cls)[hook] for cls in users_classes(type(self)) if hook in vars(cls))
        return any(hook not in method.__code__.co_names for method in own)

    def _check_together(self) -> None:
        super()._check_together()
        later = ("new_later_doses",) * bool(self._vaccine.gaps) + ("new_boosters",) * bool(
            self.boosters
        )
        if later:
            vars(self)["columns"] = (*type(self).columns, *later)
        no_use = {
            "belongs in the vaccine's table, beside its name": _OF_THE_PLAIN_VACCINE
            * bool(self.vaccine),
            "needs a doses_file": ("doses_place", "doses_columns", "doses_factor")
            * (not self.doses_file),
            "cannot go with a doses_file": ("daily_doses",) * bool(self.doses_file),
            "needs boosters": ("booster_gap",) * (not self.boosters),
            "needs a vaccine of several doses": ("gaps", "prefer") * (not self._vaccine.gaps),
        }
        for reason, names in no_use.items():
            for name in (n for n in names if getattr(self, n) != getattr(Vaccination, n)):
                raise InputError(f"{self.label}: {name} {reason}.")

    @cached_property
    def _reported(self) -> dict[dt.date, float]:
        if not self.doses_file:
            return {}
        return read_doses(self.doses_file, self.doses_place, self.doses_columns)

    def _doses_today(self, model: Model) -> float:
        if self.doses_file:
            return self._supply.get(model.date, 0) * self.doses_factor
        usual = self._host.scale.population * _DAILY_DOSES_PER_PERSON
        return usual if self.daily_doses is None else self.today(self.daily_doses)

    def _give(self, dose: Dose, called: People, due: np.ndarray, limit: float) -> np.ndarray:
        due = due & ~called.is_in(State.DEAD) & ~called.away
        due &= self._complying(called) & self.reaches(called)
        due = self._host.ration(limit, self._host.weigh_doses(called.id)).allows(due)
        if len(given := called.id[due]):
            self.tally("new_doses", given)
            if dose.booster or dose.number > 1:
                self.tally("new_boosters" if dose.booster else "new_later_doses", given)
            self._host.immunity.give(given, dose, self.model.now)
        return due

    def _call_up(self, doses: int) -> int:
        """Give first doses, and return how many are left."""
        while doses and self._called < len(self._queue):
            called = self._queue[self._called :][: max(doses, _FEWEST_CALLED)]
            rows = self.vaccinate(called, doses * self._host.scale.factor).nonzero()[0]
            doses -= len(rows)
            self._called += len(called) if doses else int(rows[-1]) + 1
        return doses

    def _follow_up(self, dose: Dose, doses: int) -> int:
        """Give a later dose to those who have waited longest, and return how many are left."""
        immunity, key = self._host.immunity, (dose.number, dose.booster)
        gap = self.booster_gap if dose.booster else dose.vaccine.gaps[dose.number - 2]
        leads_to_it = np.array([_leads_to(earlier, dose) for earlier in immunity.doses], bool)
        end = int(immunity.given["time"].searchsorted(np.float32(self.model.now - gap + 1e-3)))
        while doses and (start := self._followed.get(key, 0)) < end:
            rows = slice(start, min(start + max(doses, _FEWEST_CALLED), end))
            called = self.model.people[immunity.given["person"][rows]]
            due = leads_to_it.take(immunity.given["kind"][rows]) & self._in_any_group(called)
            due &= called.dosed_at == immunity.given["time"][rows]
            given = self._give(dose, called, due, doses * self._host.scale.factor).nonzero()[0]
            doses -= len(given)
            self._followed[key] = rows.stop if doses else start + int(given[-1]) + 1
        return doses


def _leads_to(earlier: Dose, dose: Dose) -> bool:
    """A booster follows a whole course of any vaccine; a course keeps to its own."""
    if dose.booster:
        return earlier.ends_course and earlier.booster == dose.booster - 1
    same = earlier.vaccine.name == dose.vaccine.name
    return same and not earlier.booster and earlier.number == dose.number - 1
