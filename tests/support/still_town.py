"""A town in which nothing happens by chance, for seeing exactly what a policy does."""

import numpy as np
from small_town import EVERY_RATE, town

from covidabm import CityModel, Disease, Policy, State
from covidabm.spaces.names import SPACES

SCHOOL, WORK = ("school", "class"), ("workplace", "team")
COMMUNITY = ("community", "neighbourhood", "friends")
OUTSIDE = (*SCHOOL, *WORK, *COMMUNITY, "transport")


class Clockwork(Disease):
    """Every stage lasts `stage_days`, and ends in recovery wherever it can."""

    stage_days: float = 100.0
    worsening: float = 0.0

    def durations(self, state, count, rng):
        return np.full(count, self.stage_days)

    def chance_of_worsening(self, state, age):
        return np.full(age.shape, 1.0 if state is State.EXPOSED else self.worsening)


def still(*policies, city=None, disease=None, **settings):
    """A model with no seeds and no transmission."""
    return CityModel(
        city or town(),
        rng=1,
        policies=policies,
        seeding={"exposed": 0},
        transmission=dict.fromkeys(SPACES, 0),
        disease=disease or Clockwork(),
        **settings,
    )


def outbreak(*policies, days=24, **settings):
    """A model of a quick and severe epidemic, in which every policy has something to do."""
    disease = {
        "hospitalised_by_age": [0.25],
        "critical_by_age": [0.4],
        "dead_by_age": [0.3],
        "symptomatic_days": 2,
        "hospital_days": 2,
        "critical_days": 2,
    }
    settings = {"steps_per_day": 1, "rng": 3} | settings
    return CityModel(
        town(2000),
        policies=policies,
        days=days,
        disease=disease,
        transmission={space: rate / 2 for space, rate in EVERY_RATE.items()},
        seeding={"exposed": 40, "symptomatic": 20},
        **settings,
    )


def assert_factors(model, both=None, outgoing=None, incoming=None):
    """Every factor is 1, but for those given by a space or a tuple of spaces."""
    for way, given in ((True, outgoing), (False, incoming)):
        expected = dict.fromkeys(SPACES, 1)
        for spaces, factor in ((both or {}) | (given or {})).items():
            expected |= dict.fromkeys([spaces] if isinstance(spaces, str) else spaces, factor)
        for space, factor in expected.items():
            found = model.contact_factors(space, way)
            np.testing.assert_allclose(found, factor, rtol=1e-6, err_msg=f"{space}, out={way}")


def held_by_step(model, steps, admit=None):
    """Who is in quarantine in each of the next steps, as an array of steps by people.

    `admit` maps a step to the people who go to hospital just before it.
    """
    rows = []
    for step in range(steps):
        if admit and step in admit:
            model.set_state(admit[step], "hospitalised")
        model.step()
        rows.append(model.people.quarantined.copy())
    return np.array(rows)


class Wane(Policy):
    """Every tenth day, the recovered can be infected again."""

    def step(self, model):
        if model.day % 10 == 0:
            model.set_state(model.people.is_in("recovered"), "susceptible")
