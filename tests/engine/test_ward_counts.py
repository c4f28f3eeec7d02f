"""Policies that go by a ward's cases, where a replica's ward has one ill agent or none."""

import numpy as np
import pandas as pd
import pytest
from sixty_wards import AGENTS, ALL_ALIKE, CENSUS, NO_RATES, WARDS, model

from covidabm import CovidabmWarning, InputError, Policy
from covidabm.engine.chains import Chains
from covidabm.engine.ward_counts import shrink
from covidabm.policies import HardWardContainment

pytestmark = pytest.mark.filterwarnings("ignore:.*(too few to stand|never touched)")


def test_shrinking_comes_near_the_bayes_estimate_of_a_gamma_poisson_mixture():
    rng, lump, shape = np.random.default_rng(1), 50, 4
    people = rng.uniform(20_000, 80_000, 5000)
    counts = lump * rng.poisson(rng.gamma(shape, 0.002 / shape, 5000) * people / lump)
    best = (counts / lump + shape) / (people / lump + shape / 0.002) * people
    smooth = shrink(counts.astype(float), people, lump)
    assert smooth == pytest.approx(best, rel=0.08)
    assert smooth.sum() == pytest.approx(counts.sum())


def test_an_outbreak_in_one_ward_stays_there():
    running = model(seeding={"symptomatic": 3000, "wards": {"W7": 1}})
    counts = running.count_by_ward("symptomatic")
    assert counts[7] > 0.97 * 3000 and counts.sum() == pytest.approx(running.count("symptomatic"))


def test_a_chain_ends_at_the_wards_edge_and_when_its_cases_stand_for_twice_as_many():
    chains, one = Chains(ward=np.array([0, 0, 0, 1, 0])), np.ones(1)
    for person, source, weight in ((0, -1, 10), (1, 0, 10), (2, 1, 19), (3, 1, 10), (4, 2, 20)):
        chains.note_infections(np.array([person]), source, weight * one)
    assert chains.lump(np.arange(5), np.ones(5)) == pytest.approx((3**2 + 1 + 1) / 5)


def test_an_outbreak_that_spreads_in_one_ward_is_still_seen_there():
    rates = NO_RATES | {"household": 0.8, "friends": 0.4}
    running = model(seeding={"exposed": 300, "wards": {"W7": 1}}, transmission=rates, spaces=[])
    running.run(days=20)
    assert running.count_by_ward("symptomatic")[7] > 0.75 * running.count("symptomatic") > 0


def test_nothing_is_smoothed_at_full_size():
    running, own = model(CENSUS, seeding={"symptomatic": 90}), np.arange(WARDS) % 2
    wards = running.people.ward[running.people.is_in("symptomatic")]
    assert (running.count_by_ward("symptomatic") == np.bincount(wards, None, WARDS)).all()
    assert (running.smooth_by_ward(own) == own).all()
    with pytest.raises(InputError, match="each of 60 wards"):
        running.smooth_by_ward([1, 2])


class ShutOnCases(Policy):
    def step(self, model):
        self.is_shut = self.count(model) > 10

    def count(self, model):
        return model.count_by_ward("symptomatic")

    def adjust(self, contacts):
        contacts.set_level(0.25, where=self.is_shut[contacts.people.ward])


class CountsForItself(ShutOnCases):
    def count(self, model):
        ill = model.people[model.people.is_in("symptomatic")]
        return np.bincount(ill.ward, ill.stands_for, WARDS)


class Smooths(CountsForItself):
    def count(self, model):
        return model.smooth_by_ward(super().count(model))


@pytest.mark.parametrize("policy", [ShutOnCases(), Smooths()], ids=lambda policy: policy.label)
def test_a_low_threshold_holds_the_epidemic_as_in_the_whole_town(policy):
    settings = {"transmission": NO_RATES | {"workplace": 0.5, "community": 0.5}, "spaces": []}
    settings |= {"disease": ALL_ALIKE, "policies": [policy], "seeding": {"exposed": 500}}
    ours, theirs = (
        pd.Series(model(n, rng, **settings).run().outcomes["infected"][0] for rng in range(runs))
        for n, runs in ((AGENTS // 3, 8), (CENSUS, 2))
    )
    assert ours.mean() == pytest.approx(theirs.mean(), rel=0.2)


def test_counting_by_ward_without_smoothing_is_warned_of():
    with pytest.warns(CovidabmWarning, match="CountsForItself seems to count cases by ward"):
        model(spaces=[], policies=[CountsForItself()], days=1).run()
    assert "seems" not in str(model(spaces=[], policies=[Smooths()], days=1).run().about)


def test_a_threshold_of_one_real_patient_is_warned_of():
    with pytest.warns(CovidabmWarning, match="0.5 people in a typical real ward"):
        model(policies=[HardWardContainment(threshold=0.0001)])
