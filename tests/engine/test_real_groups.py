"""A replica's joined groups, against a town whose sixty care homes can be simulated whole."""

import copy
from functools import cache

import numpy as np
import pandas as pd
import pytest
import shapely
from pandas.testing import assert_frame_equal
from small_town import EVERY_RATE, town_data

from covidabm import City, CityModel, CovidabmWarning, Space

pytestmark = pytest.mark.filterwarnings("ignore:This replica joins")
WARDS, CENSUS, AGENTS = 60, 300_000, 15_000
NO_RATES = dict.fromkeys(EVERY_RATE, 0)
ALL_ALIKE = {"infectiousness_shape": 100, "infectiousness_scale": 0.01}


class Homes(Space):
    rate: float = 2.0
    age: int = 85

    def groups(self, people):
        return np.where(people.age >= self.age, people.ward, -1)


@cache
def city(population):
    east, north = np.divmod(np.arange(WARDS), 6)
    wards = pd.DataFrame({"number": np.arange(WARDS) + 1, "name": [f"W{k}" for k in range(WARDS)]})
    data = town_data(
        wards=wards.assign(population=CENSUS // WARDS, employed_share=0.4, slum=False),
        shapes=shapely.box(*(np.array([east, north, east + 1, north + 1]) / 100 + 20)),
        commuting=np.full((WARDS, WARDS), 1 / WARDS),
    )
    return City.generate(data, population, 1)


def model(population=AGENTS, rng=1, **settings):
    usual = {"transmission": NO_RATES, "spaces": [Homes()], "steps_per_day": 2, "days": 40}
    return CityModel(city(population), scale="city", rng=rng, **usual | settings)


def mean_total(column, population, runs, **settings):
    made = (model(population, rng, **settings) for rng in range(1, runs + 1))
    return np.mean([each.run().daily[column].sum() for each in made])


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
    ours, theirs = (
        mean_total("infections_homes", population, runs, **settings)
        for population, runs in ((AGENTS, 20), (CENSUS, 12))
    )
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
    ours, theirs = (
        mean_total("infections_own", population, runs, **settings)
        for population, runs in ((AGENTS, 10), (CENSUS, 3))
    )
    assert ours == pytest.approx(theirs, rel=0.25)


def test_small_groups_that_cannot_be_joined_are_warned_of():
    class Tenths(Space):
        rate: float = 1.0

        def groups(self, people):
            return people.ward * 10 + people.household % 10

    with pytest.warns(CovidabmWarning, match="many times too few"):
        model(spaces=[Tenths()], days=1).run()


def test_those_who_are_immune_at_the_start_are_not_infected():
    settings = {
        "seeding": {"exposed": 9000},
        "disease": ALL_ALIKE,
        "immunity": {"prior": [{"share": 0.5}]},
    }
    ours, theirs = (mean_total("infections_homes", n, 2, **settings) for n in (AGENTS, CENSUS))
    assert ours == pytest.approx(theirs, rel=0.2)


def test_a_variant_that_infects_the_immune_stays_in_the_homes_that_it_reaches():
    settings = {
        "seeding": {"exposed": 0},
        "disease": ALL_ALIKE,
        "immunity": {"prior": [{"share": 1.0, "days_ago": 400}], "waning": True},
        "variants": [{"name": "omicron", "start": 1, "end": 1, "imports": 600}],
    }
    ours, theirs = (
        mean_total("infections_homes", population, runs, **settings)
        for population, runs in ((AGENTS, 16), (CENSUS, 8))
    )
    assert theirs > 1000 and ours == pytest.approx(theirs, rel=0.25)


def test_it_says_when_it_must_forget_the_outbreaks():
    running = model(seeding={"exposed": 300})
    running.run(days=3)
    running.spaces["homes"].age = 60
    with pytest.warns(CovidabmWarning, match="forgot which groups"):
        running.run(days=1)


@pytest.mark.parametrize("how", ["checkpoint", "copy"])
def test_it_goes_on_exactly(how, tmp_path):
    first = model(
        seeding={"exposed": 900},
        transmission={},
        spaces=[OldestStayAway()],
        immunity={"waning": True},
        variants=[{"name": "late", "transmission": 1.5, "start": 2, "imports": 20}],
    )
    first.run(days=9)
    first.step()
    first.save(tmp_path / "saved")
    twin = copy.deepcopy(first) if how == "copy" else CityModel.load(tmp_path / "saved")
    assert_frame_equal(first.run(days=8).wards, twin.run(days=8).wards)
