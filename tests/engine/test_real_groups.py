"""A replica's outbreaks in a user's groups, against the whole town's."""

import copy

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from sixty_wards import AGENTS, ALL_ALIKE, CENSUS, NO_RATES, WARDS, Homes, mean_total, model

from covidabm import CityModel, CovidabmWarning, Policy, Space
from covidabm.policies import ContactTracing

pytestmark = pytest.mark.filterwarnings("ignore:In this replica a few")


def at_both_sizes(column, replicas, wholes, **settings):
    sizes = (AGENTS, replicas), (CENSUS, wholes)
    return [mean_total(column, population, runs, **settings) for population, runs in sizes]


def test_as_many_homes_have_an_outbreak_as_have_a_first_case():
    # A case infects about 11 here, so a home escapes unless it has a seed, and few escape in it.
    members = (model().people.age >= 85).mean() * CENSUS
    seeds = 900 * members / CENSUS
    expected = members * (1 - np.exp(-0.9 * seeds / WARDS)) - seeds
    found = mean_total("infections_homes", AGENTS, 16, seeding={"exposed": 900}, disease=ALL_ALIKE)
    assert found == pytest.approx(expected, rel=0.2)


def test_an_outbreak_spreads_mostly_in_its_own_ward_as_in_the_whole_town():
    rates = NO_RATES | {"household": 0.8, "friends": 0.1, "neighbourhood": 0.06, "workplace": 0.03}
    settings = {"transmission": rates, "seeding": {"exposed": 100}, "disease": ALL_ALIKE}
    ours, theirs = at_both_sizes("infections_homes", 20, 12, **settings)
    assert ours == pytest.approx(theirs, rel=0.3)


class ShutOnSundays(Homes):
    def groups(self, people):
        return np.where(self.day % 7 == 0, -1, super().groups(people))


class OldestStayAway(Homes):
    def groups(self, people):
        return np.where((people.age == 89) & (self.day % 2 == 0), -1, super().groups(people))


@pytest.mark.parametrize(
    "spaces",
    [[ShutOnSundays()], [OldestStayAway()], [Homes(name="one"), Homes(name="other", age=86)]],
    ids=["closing", "changing", "two"],
)
def test_one_home_stays_one_home(spaces):
    settings = {"spaces": spaces, "seeding": {"exposed": 60}, "disease": ALL_ALIKE, "days": 50}
    dailies = [model(rng=rng, **settings).run() for rng in range(1, 7)]
    one_home = (model().people.age >= 85).mean() * CENSUS / WARDS
    homes = np.array([each.daily["new_infections"].sum() - 60 for each in dailies]) / one_home
    # About two of the 60 seeds are in a home, and nothing carries it to another.
    assert 1 < homes.mean() < 3.5


class Market(Space):
    rate: float = 4.0

    def groups(self, people):
        return np.where(self.uniform(people, self.day) < 0.1, people.ward, -1)


class Residents(Homes):
    by_person = True

    def groups(self, people):
        return np.where(people.is_in("dead", "hospitalised"), -1, super().groups(people))


@pytest.mark.parametrize(
    "space", [Market(name="own"), Residents(name="own")], ids=["daily", "state"]
)
def test_one_group_a_ward_is_joined_however_its_members_are_chosen(space):
    settings = {"spaces": [space], "seeding": {"exposed": 900}, "disease": ALL_ALIKE, "days": 25}
    ours, theirs = at_both_sizes("infections_own", 10, 3, **settings)
    assert ours == pytest.approx(theirs, rel=0.25)


class Tenths(Homes):
    def groups(self, people):
        return np.where(people.age >= 60, people.ward * 10 + people.household % 10, -1)


class Clubs(Homes):
    def groups(self, people):
        return np.where(people.age >= 70, (self.uniform(people) * 100).astype(int), -1)


class OfAHundred(Homes):
    def groups(self, people):
        old = people.age >= 80
        return np.where(old, (old.cumsum() - 1) // 100, -1)


@pytest.mark.parametrize("kind", [Tenths, Clubs, OfAHundred])
def test_other_groups_have_as_many_infections_as_in_the_whole_town(kind):
    settings = {"spaces": [kind(name="own")], "seeding": {"exposed": 400}, "disease": ALL_ALIKE}
    ours, theirs = at_both_sizes("infections_own", 12, 6, days=25, **settings)
    assert ours == pytest.approx(theirs, rel=0.2)


class StayAway(Policy):
    def adjust(self, contacts):
        contacts.set_level(0)


def test_an_outbreak_under_a_lockdown_runs_through_those_who_ignore_it():
    settings = {"spaces": [Homes(rate=3, age=75)], "policies": [StayAway(compliance=0.7)]}
    settings |= {"seeding": {"exposed": 200}, "disease": ALL_ALIKE, "days": 30}
    ours, theirs = at_both_sizes("infections_homes", 16, 24, **settings)
    assert ours == pytest.approx(theirs, rel=0.2)


def test_those_who_are_immune_at_the_start_are_not_infected():
    settings = {
        "seeding": {"exposed": 9000},
        "disease": ALL_ALIKE,
        "immunity": {"prior": [{"share": 0.5}]},
    }
    ours, theirs = at_both_sizes("infections_homes", 2, 2, **settings)
    assert ours == pytest.approx(theirs, rel=0.2)


def test_a_variant_that_infects_the_immune_stays_in_the_homes_that_it_reaches():
    settings = {
        "seeding": {"exposed": 0},
        "disease": ALL_ALIKE,
        "immunity": {"prior": [{"share": 1.0, "days_ago": 400}], "waning": True},
        "variants": [{"name": "omicron", "start": 1, "end": 1, "imports": 600}],
    }
    ours, theirs = at_both_sizes("infections_homes", 16, 8, **settings)
    assert theirs > 1000 and ours == pytest.approx(theirs, rel=0.25)


def test_it_says_when_it_must_forget_the_outbreaks():
    running = model(seeding={"exposed": 300})
    running.run(days=3)
    running.spaces["homes"].age = 60
    with pytest.warns(CovidabmWarning, match="forgot which groups"):
        running.run(days=1)


TRACED = {"oldest_stay_away": 1, "clubs": 0.3}


@pytest.mark.parametrize("how", ["checkpoint", "copy"])
def test_it_goes_on_exactly(how, tmp_path):
    first = model(
        seeding={"exposed": 900},
        transmission={},
        spaces=[OldestStayAway(), Clubs()],
        policies=[ContactTracing(test_symptomatic=0.5, compliance=0.8, trace_spaces=TRACED)],
        immunity={"waning": True},
        variants=[{"name": "late", "transmission": 1.5, "start": 2, "imports": 20}],
    )
    first.run(days=9)
    first.step()
    assert all(real.holds for real in first._simulation.spread.real_groups.values())
    first.save(tmp_path / "saved")
    twin = copy.deepcopy(first) if how == "copy" else CityModel.load(tmp_path / "saved")
    assert_frame_equal(first.run(days=8).wards, twin.run(days=8).wards)
