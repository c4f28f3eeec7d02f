"""Neighbourhood containment."""

import copy
import math
from functools import cached_property, reduce
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from covidabm.agents.people import People
from covidabm.basics.arrays import distinct, group_sums
from covidabm.basics.settings import NonNegative, Positive
from covidabm.city.scale import SMALL_FROM
from covidabm.policies.interface.model import Model
from covidabm.policies.interface.policy import Policy
from covidabm.policies.shared.home_sites import HomeSites
from covidabm.policies.shared.replica import STAND_FOR_CITY, reduction


class NeighbourhoodContainment(Policy):
    """When someone goes to hospital, all homes within `radius` (100) metres are quarantined.

    They stay so until `days` (14) have passed without another admission that near.
    """

    radius: Annotated[NonNegative, Field(le=5000)] = 100.0
    days: Annotated[Positive, Field(le=3650)] = 14.0

    columns = ("contained_people",)
    follows_cases = False  # A circle grows with its patient's weight, so it holds people at large.

    _last_day = _last_step = -2
    _dead: np.ndarray

    _stored_as = {
        "_last_day": "last_day",
        "_last_step": "last_step",
        "_order_ends": "order_ends",
        "_circles_ending": "circles_ending",
        "_contained_by_ward": "contained_by_ward",
        "_until": "free_from",
        "_dead": "dead",
    }

    def check(self, model: Model) -> None:
        if (times := reduction(model)) > 1 and self.radius:
            model.caution(
                f"{self.label}: this replica has the whole city's area and 1 in {times:,.0f} of "
                f"its people, so a circle of {self.radius:g} m is emptier and far less of the city "
                f"is contained. Set {STAND_FOR_CITY}, or use the full population."
            )

    def step(self, model: Model) -> None:
        step = int(model.now / model.step_days)
        if step != self._last_step + 1:
            self._start_afresh(model)
        self._last_day, self._last_step = model.day, step
        patients = model.entered("hospitalised")
        if len(patients):
            self._contain(self._around(patients), step)
        if step in self._circles_ending:
            self._renew_or_release(self._circles_ending.pop(step), step)
        self._dead = distinct(np.append(self._dead, model.entered("dead").id))
        inside, factor = self._living_inside(model), self._host.scale.factor
        self.record("contained_people", inside if factor == 1 else inside * factor, once=True)

    def _around(self, patients: People) -> np.ndarray:
        homes, km = patients.household, self.radius / 1000
        if self._host.scale.factor < SMALL_FROM:
            return self._sites.near(homes, km)
        return self._sites.near_in_the_city(homes, km, patients.stands_for)

    def take_over(self, earlier: Self) -> None:
        names = NeighbourhoodContainment._stored_as
        vars(self).update({name: copy.copy(getattr(earlier, name)) for name in names})

    def _living_inside(self, model: Model) -> np.ndarray:
        """By ward, the people in these circles, or in those of any other such policy so far."""
        if not self._circles_ending:
            return self._contained_by_ward
        sites, step, by_ward = self._sites, self._last_step, self._contained_by_ward
        alike = [p for p in model.policies if isinstance(p, NeighbourhoodContainment)]
        alike = [p for p in alike if p._last_step == step]
        if any(policy._is_aimed() for policy in alike):
            ends_the_day = round((step + 1) * model.step_days, 6) == model.day
            return _count_reached(model, alike) if ends_the_day else by_ward
        until = reduce(np.maximum, [p._until for p in alike])
        if until is not self._until:
            inside = sites.residents * (until[: len(sites.ward)] > step)
            by_ward = np.bincount(sites.ward, inside, len(by_ward)).astype(np.int64)
        dead = model.people[self._dead]
        dead_inside = dead.ward[until.take(sites.of_home.take(dead.household)) > step]
        return by_ward - np.bincount(dead_inside, minlength=len(by_ward))

    @property
    def contained_homes(self) -> np.ndarray:
        """Whether each household is now inside a contained circle, complying or not."""
        if self._last_day != self.model.day or not self._circles_ending:
            return np.zeros(len(self.model.city.home_x), bool)
        return self._until.take(self._sites.of_home) > self._last_step

    def _start_afresh(self, model: Model) -> None:
        # For each site, the step at which it is to be free, and at which its running order ends.
        # An order is renewed only when it runs out, however many admissions prolong it meanwhile.
        self._until = np.zeros(len(model.city.home_x), np.int32)
        self._order_ends = np.zeros(len(model.city.home_x), np.int32)
        self._circles_ending: dict[int, np.ndarray] = {}
        self._contained_by_ward = np.zeros(len(model.city.wards), np.int64)
        self._dead = model.people.is_in("dead").nonzero()[0]

    def _contain(self, sites: np.ndarray, step: int) -> None:
        end = step + max(math.ceil(self.days / self.model.step_days - 1e-9), 1)
        self._until[sites] = np.maximum(self._until.take(sites), end)
        self._circles_ending[end] = distinct(np.append(self._circles_ending.get(end, sites), sites))
        new = sites[self._order_ends.take(sites) == 0]
        self._count(new, 1)
        self._order(new, step)

    def _renew_or_release(self, sites: np.ndarray, step: int) -> None:
        sites = sites[self._order_ends.take(sites) == step]
        prolonged = self._until.take(sites) > step
        self._order(sites[prolonged], step)
        self._order_ends[sites[~prolonged]] = 0
        self._count(sites[~prolonged], -1)

    def _order(self, sites: np.ndarray, step: int) -> None:
        if len(sites):
            ends = self._order_ends[sites] = self._until.take(sites)
            days = (ends - step) * self.model.step_days
            each = days.repeat(self._sites.residents.take(sites)) if np.ptp(ends) else days[0]
            self.quarantine(self._sites.people_at(sites), each)

    def _count(self, sites: np.ndarray, sign: int) -> None:
        residents = self._sites.residents.take(sites).astype(np.int64)
        np.add.at(self._contained_by_ward, self._sites.ward.take(sites), sign * residents)

    @cached_property
    def _sites(self) -> HomeSites:
        return HomeSites(self.model.city)


def _count_reached(model: Model, policies: list[NeighbourhoodContainment]) -> np.ndarray:
    everyone = model.people
    inside = [p.contained_homes.take(everyone.household) & p.reaches(everyone) for p in policies]
    living = reduce(np.logical_or, inside) & ~everyone.is_in("dead")
    return group_sums(living.astype(np.int64), model.city.ward_start)
