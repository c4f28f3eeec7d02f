"""Tracing in a replica's joined groups reaches the real groups of a case, and no others."""

import numpy as np
import pandas as pd
import pytest
from sixty_wards import AGENTS, ALL_ALIKE, CENSUS, WARDS, Homes, model

from covidabm import CovidabmWarning, Policy, Space
from covidabm.policies import ContactTracing, Vaccination

pytestmark = pytest.mark.filterwarnings("ignore:In this replica a few")


def totals(population, runs, **settings):
    made = (model(population, rng, disease=ALL_ALIKE, **settings) for rng in range(1, runs + 1))
    return pd.DataFrame(each.run().daily.sum(numeric_only=True) for each in made).mean()


class ShutAtOnce(Policy):
    """Shuts the homes of the first infections."""

    def step(self, model):
        if model.now < model.step_days:
            cases = model.people[model.people.is_in("exposed")]
            self.quarantine(model.spaces["homes"].contacts_of(cases), days=10)


@pytest.mark.parametrize("rate", [0, 2])
def test_as_many_homes_are_shut_as_have_a_case(rate):
    members = (model().people.age >= 85).mean() * CENSUS
    expected = members * (1 - np.exp(-900 * members / CENSUS / WARDS))
    settings = {"spaces": [Homes(rate=rate)], "policies": [ShutAtOnce()], "days": 12}
    found = totals(AGENTS, 16, seeding={"exposed": 900}, **settings)
    assert found["quarantine_days"] == pytest.approx(10 * expected, rel=0.2)


def test_the_homes_open_when_the_policy_ends():
    running = model(policies=[ShutAtOnce(end=3)], seeding={"exposed": 3000}, days=5)
    held = running.run().daily["quarantined"]
    assert held[3] > 1000 and held[4] == 0 and not running.people.quarantined.any()


@pytest.mark.parametrize(
    ("parent", "share", "compliance"), [("community", 1, 0.7), ("workplace", 0.2, 1)]
)
def test_tracing_costs_and_saves_as_much_as_in_the_whole_town(parent, share, compliance):
    tracing = ContactTracing(
        trace_spaces={"homes": share},
        test_symptomatic=0.3,
        compliance=compliance,
        **{f"trace_{space}": 0 for space in ("household", "team", "friends", "neighbourhood")},
    )
    settings = {"spaces": [Homes(parent=parent, age=80)], "policies": [tracing], "days": 30}
    ours, theirs = (
        totals(population, runs, seeding={"exposed": 500}, **settings)
        for population, runs in ((AGENTS, 12), (CENSUS, 8))
    )
    columns = ["infections_homes", "quarantine_days", "new_tests", "new_positives"]
    assert ours[columns].to_numpy() == pytest.approx(theirs[columns], rel=0.25)


class Ring(Vaccination):
    def step(self, model):
        self.vaccinate(model.spaces["homes"].contacts_of(model.entered("symptomatic")))


def test_a_ring_takes_as_many_doses_as_in_the_whole_town():
    settings = {"spaces": [Homes(rate=0)], "policies": [Ring()], "seeding": {"exposed": 1500}}
    ours, theirs = (totals(n, 10, days=12, **settings)["new_doses"] for n in (AGENTS, CENSUS))
    assert ours == pytest.approx(theirs, rel=0.2)


class Fair(Space):
    rate: float = 0.0

    def groups(self, people):
        return people.age >= 20


def test_a_share_of_one_great_group_is_a_share_of_its_real_people():
    others = {f"trace_{space}": 0 for space in ("household", "team", "friends", "neighbourhood")}
    tracing = ContactTracing(trace_spaces={"fair": 1e-4}, test_symptomatic=1, **others)
    settings = {"spaces": [Fair()], "policies": [tracing], "seeding": {"exposed": 900}, "days": 12}
    ours, theirs = (totals(n, 3, **settings)["new_traced"] for n in (AGENTS, CENSUS))
    assert ours == pytest.approx(theirs, rel=0.15)


class Market(Space):
    rate: float = 0.0

    def groups(self, people):
        return (self.uniform(people, self.day) * 30).astype(int)


class SendHome(Policy):
    def step(self, model):
        self.quarantine(model.spaces["market"].contacts_of(model.entered("hospitalised")), days=1)


def test_a_case_who_stands_for_several_is_at_several_of_the_days_markets():
    settings = {"spaces": [Market()], "policies": [SendHome()], "seeding": {"exposed": 4000}}
    ours, theirs = (totals(n, 6, days=14, **settings)["quarantine_days"] for n in (AGENTS, CENSUS))
    assert ours == pytest.approx(theirs, rel=0.35)


class WithFamilies(Policy):
    def step(self, model):
        contacts = model.spaces["clubs"].contacts_of(model.entered("symptomatic"))
        self.quarantine(model.spaces["household"].contacts_of(contacts), days=5)


class Clubs(Space):
    rate: float = 0.0

    def groups(self, people):
        return np.where(people.age >= 60, (self.uniform(people) * 3000).astype(int), -1)


def test_the_contacts_families_stand_for_as_many_as_the_contacts():
    settings = {"spaces": [Clubs()], "policies": [WithFamilies()], "seeding": {"exposed": 300}}
    ours, theirs = (totals(n, 8, days=15, **settings)["quarantine_days"] for n in (AGENTS, CENSUS))
    assert ours == pytest.approx(theirs, rel=0.25)


def test_picking_out_a_group_by_hand_is_warned_of():
    class ByHand(Policy):
        def step(self, model):
            group = model.spaces["homes"].groups(model.people)
            self.quarantine((group >= 0) & np.isin(group, group[model.entered("symptomatic").id]))

    with pytest.warns(CovidabmWarning) as caught:
        model(policies=[ByHand()], days=1).run()
    assert any("ByHand picks out" in str(each.message) for each in caught)
