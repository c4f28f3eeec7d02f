"""λ against plain loops, and the fast path against λ."""

import numpy as np
import pytest
from plain_equations import plain_force
from scipy import stats
from small_town import EVERY_RATE, town

from covidabm import CityModel, Policy, State
from covidabm.policies import CaseIsolation, ElderlyDistancing, HospitalCapacity, Lockdown, Masks

RANDOM = np.random.default_rng(5)
MIXING = {
    s: RANDOM.uniform(0.1, 2, (16, 16)).tolist() for s in ("household", "school", "workplace")
}
OUTSIDE = ("community", "neighbourhood", "friends")


class Uneven(Policy):
    """Factors above and below 1, different at the two ends."""

    def adjust(self, contacts):
        age = contacts.people.age
        if contacts.incoming:
            contacts.scale(1.5, where=age % 2 == 0)
        else:
            contacts.scale(0.5 + age % 3 * 0.4, at_most=1.3)
        if contacts.parent in ("school", "transport"):
            contacts.set_level(0.6, where=age % 4 == 1)


def uneven_factor(p, space, outgoing):
    level = 0.6 if space in ("school", "class") and p["age"] % 4 == 1 else 1
    return level * (0.5 + p["age"] % 3 * 0.4 if outgoing else 1.5 if p["age"] % 2 == 0 else 1)


def isolating(p):
    # Symptoms began at time 0, and the last step's middle is at 1.125.
    return p["symptom_onset"] <= 0.125 and p["compliance_draw"] < 0.5


def published_factor(p, space, outgoing):
    draw, levels = p["compliance_draw"], []
    locked_down = draw < (0.3 if p["slum"] else 0.7)
    if space == "household" and outgoing:
        levels.append(2 if locked_down else 1.25)
    if space in ("school", "class"):
        levels.append(0)
    if space in ("workplace", "team") or (space in OUTSIDE and locked_down):
        levels.append(0.25)
    if space in OUTSIDE and not outgoing and p["age"] >= 65:
        levels.append(0.25)
    if isolating(p) and space != "transport":
        levels.append(0.75 if space == "household" else 0.1 if space in OUTSIDE else 0)
    return min(levels, default=1) * (0.8 if space != "household" and draw < 0.6 else 1)


CASES = {
    "no policy": ([], lambda *_: 1, lambda p: 1, None),
    "age mixing": ([], lambda *_: 1, lambda p: 1, MIXING),
    "uneven": ([Uneven()], uneven_factor, lambda p: 0.6 if p["age"] % 4 == 1 else 1, MIXING),
    "full hospital": ([HospitalCapacity(beds=5, send_home=True)], lambda *_: 1, lambda p: 1, None),
    "published": (
        [
            Lockdown(compliance=0.7, slum_compliance=0.3),
            Masks(compliance=0.6),
            ElderlyDistancing(),
            CaseIsolation(compliance=0.5),
        ],
        published_factor,
        lambda p: 0 if isolating(p) else 0.25,
        None,
    ),
}


def mid_epidemic(case, scale=1):
    policies, _, _, mixing = CASES[case]
    model = CityModel(
        town(500 * scale),
        rng=2,
        policies=policies,
        transmission=EVERY_RATE,
        age_mixing=mixing or {},
        seeding={"infective": 40 * scale, "symptomatic": 110 * scale},
        disease={"infective_days": 3, "infectiousness_shape": 1, "infectiousness_scale": 1},
    )
    for _ in range(5):
        model.step()
    if case == "full hospital":
        model.set_state(model.people.is_in("symptomatic"), "hospitalised")
        model.step()
        assert model.people.turned_away.sum() > 70 * scale
    model.set_state(model.people.is_in("exposed", "recovered"), "susceptible")
    model.set_state(np.arange(0, 500, 25), "hospitalised")
    return model


@pytest.mark.parametrize("case", CASES)
def test_every_space_equals_a_plain_loop(case):
    _, factor, riding, mixing = CASES[case]
    model = mid_epidemic(case)

    def rides_today(p):
        return riding(p) * (p["state"] not in (State.HOSPITALISED, State.CRITICAL, State.DEAD))

    for name, space in model.spaces.items():
        expected = plain_force(model, name, factor, rides_today, mixing)
        assert any(expected) or (case == "published" and name in ("school", "class"))
        np.testing.assert_allclose(space.force_of_infection(), expected, rtol=1e-4, err_msg=name)


def agreement(hit, draws, dose):
    """The smaller p-value of two tests: of the total, and of the people one by one."""
    chance = 1 - np.exp(-dose)
    mean, variance = draws * chance, draws * chance * (1 - chance)
    total = 2 * stats.norm.sf(abs((hit - mean).sum()) / np.sqrt(variance.sum()))
    enough = variance > 5
    each = stats.chi2.sf(((hit - mean)[enough] ** 2 / variance[enough]).sum(), enough.sum())
    return min(total, each)


@pytest.mark.parametrize("case", ["no policy", "uneven", "full hospital", "published"])
def test_the_fast_path_infects_each_person_as_often_as_lambda_says(case):
    model = mid_epidemic(case, scale=5)
    model._simulation.spread.draw_hits()
    susceptible = model.people.is_in("susceptible")
    for name, space in model.spaces.items():
        if case == "full hospital" and name != "household":
            continue
        sampler = model._simulation.spread.sites[name].sampler
        dose = space.force_of_infection() * model.step_days * susceptible
        if not dose.any():
            assert not len(sampler.draw_hits().receivers)
            continue
        if case == "published" and name in ("workplace", "team", "transport"):
            draws = 1500  # Lockdown leaves too few hits here to see 5%; "uneven" does see it.
        else:
            draws = int(30_000 / (dose * np.exp(-2 * dose)).sum())
        hit = np.zeros(len(dose))
        for attempt in range(draws):
            hit[sampler.draw_hits(attempt).receivers] += 1
        assert not hit[dose == 0].any(), name
        assert agreement(hit, draws, dose) > 1e-4, name
        if draws != 1500:
            assert agreement(hit, draws, dose * 1.05) < 1e-4, name
            assert agreement(hit, draws, dose * 0.95) < 1e-4, name


def test_a_whole_step_infects_by_the_sum_and_credits_each_space_its_share():
    observed, expected = np.zeros(9), np.zeros(9)
    for seed in range(150):
        # Stages too long to end in the step, so λ before it is λ during it.
        settings = {"seeding": {"symptomatic": 150}, "disease": {"symptomatic_days": 1e6}}
        model = CityModel(town(), rng=seed, transmission=EVERY_RATE, **settings)
        susceptible = model.people.is_in("susceptible")
        force = np.array([s.force_of_infection()[susceptible] for s in model.spaces.values()])
        total = force.sum(axis=0)
        expected += (force / total * (1 - np.exp(-total * model.step_days))).sum(axis=1)
        model.step()
        observed += model.infections["space"].value_counts()[list(model.spaces)].to_numpy()
    assert expected.min() > 100
    assert stats.chi2.sf(((observed - expected) ** 2 / expected).sum(), 9) > 1e-3


def test_each_infection_is_from_an_earlier_case_in_the_same_group():
    model = CityModel(town(2000), rng=1, transmission=EVERY_RATE, seeding={"exposed": 20})
    model.run(30)
    log = model.infections
    assert log["person"].is_unique
    infected_at = log.set_index("person")["time"]
    for space, rows in log[log["source"] >= 0].groupby("space", observed=True):
        source, person = model.people[rows["source"]], model.people[rows["person"]]
        assert (infected_at[rows["source"]].to_numpy() < rows["time"]).all()
        if space == "friends":
            pairs = zip(source.household, person.household, strict=True)
            assert all(b in model.city.friends_of(a) for a, b in pairs)
        elif space == "transport":
            assert source.rides.all() and person.rides.all()
        elif space != "community":
            column = "school_class" if space == "class" else space
            np.testing.assert_array_equal(getattr(source, column), getattr(person, column))
    assert set(log["space"]) == {*EVERY_RATE, "seed"}
