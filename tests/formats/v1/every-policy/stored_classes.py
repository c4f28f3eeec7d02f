"""The user's own classes that the stored checkpoints name."""

from collections import Counter

import numpy as np

from covidabm import Disease, Policy, State
from covidabm.policies import ContactTracing, Levels


class Harsh(Disease):
    """Nobody's symptoms last less than `shortest` days."""

    shortest: float = 1.0

    def durations(self, state, count, rng):
        days = super().durations(state, count, rng)
        return np.maximum(days, self.shortest) if state is State.SYMPTOMATIC else days


class Curfew(Policy):
    """Keeps state of many kinds, some of it in covidabm's own classes."""

    level: float = 0.9
    held: Levels = Levels(school=0, workplace=0.5)

    columns = ("curfew_cases",)

    def setup(self, model):
        self.by_date, self._steps = Counter(), 0
        self.elders = model.people[model.people.age >= 85]
        settings = model.settings
        self.kept = [
            settings.transmission,
            settings.seeding,
            settings.disease,
            settings.age_mixing,
            settings.city_rules,
            Disease(hospital_days=3),
        ]

    def step(self, model):
        ill = model.entered("symptomatic")
        self._steps += 1
        self.by_date[model.date] += len(ill)
        self.tally("curfew_cases", ill)
        self.quarantine(ill, days=2, levels=self.held)

    def adjust(self, contacts):
        if contacts.parent == "community":
            contacts.scale(self.level)


class SchoolTracing(ContactTracing):
    """A built-in policy's state, under a class of the user's."""

    trace_class = 1.0
