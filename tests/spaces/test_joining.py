"""A replica's groups have the size of the whole town's, however `groups` makes them."""

import warnings

import numpy as np
import pandas as pd
import pytest
from sixty_wards import AGENTS, CENSUS, model

from covidabm import CovidabmWarning, Policy, Space
from covidabm.policies import HomeQuarantine


def old(people):
    return people.age >= 60


def in_order_in_the_ward(people):
    return pd.Series(old(people)).groupby(people.ward).cumsum().to_numpy() - 1


def by_a_selection(space, people):
    groups = np.full(len(people), -1)
    groups[old(people)] = people[old(people)].household // 30
    return groups


CUT_SMALL = {
    "ward and household": lambda _, p: p.ward * 10 + p.household % 10,
    "all wards but some": lambda _, p: np.where(p.ward % 20 > 0, p.ward * 10 + p.id % 10, -1),
    "ward and id": lambda _, p: p.ward * 10 + p.id % 10,
    "ward and chance": lambda s, p: p.ward * 20 + (s.uniform(p) * 20).astype(int),
    "ward and rng": lambda s, p: p.ward * 20 + s.rng.integers(20, size=len(p)),
    "ward and work": lambda s, p: p.ward * 20 + p.is_worker * 10 + p.age % 5,
    "chance": lambda s, p: (s.uniform(p) * 400).astype(int),
    "chance, by household": lambda s, p: (s.uniform(p.household) * 400).astype(int),
    "mostly empty": lambda s, p: (s.uniform(p) * 4000).astype(int),
    "squares": lambda _, p: ((p.x + 50) // 0.4 * 1000 + (p.y + 50) // 0.4).astype(int),
    "a hundred in each ward": lambda _, p: p.ward * 1000 + in_order_in_the_ward(p) // 100,
}
OF_A_SET_SIZE = {
    "forty": lambda _, p: (old(p).cumsum() - 1).clip(0) // 40,
    "households": lambda _, p: p.household // 30,
    "a selection": by_a_selection,
    "shuffled": lambda s, p: s.rng.permutation(len(p)) // 200,
    "teams": lambda _, p: np.where(p.is_worker, p.team // 5, -1),
    "households in a ward": lambda _, p: p.ward * 100_000 + p.household // 15,
}


def made_by(label):
    class Own(Space):
        rate: float = 0.01

        def groups(self, people):
            return np.where(old(people), label(self, people), -1)

    return Own()


def typical_size(running):
    sizes = np.diff(running.spaces["own"]._groups.layout()[0])
    return np.average(sizes, weights=sizes)


@pytest.mark.parametrize("name", [*CUT_SMALL, *OF_A_SET_SIZE])
def test_a_group_has_as_many_agents_as_a_real_one_has_people(name):
    space = made_by((CUT_SMALL | OF_A_SET_SIZE)[name])
    replica, whole = (model(population, spaces=[space]) for population in (AGENTS, CENSUS))
    assert typical_size(replica) == pytest.approx(typical_size(whole), rel=0.3)
    with warnings.catch_warnings(action="error"):
        replica.run(days=1)


class Rooms(Policy):
    def setup(self, model):
        model.people.add_column("room", self.rng.permutation(len(model.people)) // 50)


ROOMS = np.random.default_rng(1).permutation(AGENTS) // 50


@pytest.mark.parametrize(
    "label",
    [lambda _, p: p.room, lambda _, p: ROOMS[p.id], lambda _, p: p.ward * 1000 + ROOMS[p.id] % 5],
    ids=["column", "table", "table and ward"],
)
def test_groups_that_were_made_beforehand_are_left_alone_and_warned_of(label):
    replica = model(spaces=[made_by(label)], policies=[Rooms()], days=1)
    with pytest.warns(CovidabmWarning, match="cannot tell whether the real city's are larger"):
        replica.run()
    assert typical_size(replica) < 15


@pytest.mark.parametrize(
    "label",
    [
        lambda _, p: np.where(in_order_in_the_ward(p) < 100, p.ward, -1),
        lambda _, p: np.where(old(p).cumsum() <= 500, 0, -1),
    ],
    ids=["in each ward", "in all"],
)
def test_a_set_number_of_members_is_warned_of(label):
    with pytest.warns(CovidabmWarning, match="set number of members"):
        model(spaces=[made_by(label)], days=1).run()


def test_a_space_of_people_in_quarantine_is_warned_of():
    centres = made_by(lambda _, p: np.where(p.quarantined, p.ward, -1))
    settings = {"policies": [HomeQuarantine()], "seeding": {"symptomatic": 900}, "days": 8}
    running = model(spaces=[centres], **settings)
    running.spaces["own"].rate = 1
    with pytest.warns(CovidabmWarning) as caught:
        running.run()
    assert any("gathers people in quarantine" in str(each.message) for each in caught)


def test_a_space_of_few_agents_is_warned_of():
    prison = made_by(lambda s, p: np.where(s.uniform(p) < 0.03, 0, -1))
    running = model(spaces=[prison], days=1)
    running.spaces["own"].rate = 1
    with pytest.warns(CovidabmWarning, match="weeks late"):
        running.run()
