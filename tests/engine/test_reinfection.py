"""A second infection is an infection of its own, of a person who is counted once."""

import json
from collections import Counter

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from same_results import assert_same
from small_town import town
from still_town import Clockwork, Wane, outbreak, still

from covidabm import CityModel, Results, branch
from covidabm.policies import ContactTracing

pytestmark = pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")


@pytest.fixture(scope="module")
def waned():
    model = outbreak(Wane(), days=50)
    return model, model.run()


def test_people_and_infections_are_told_apart(waned):
    model, results = waned
    log = model.infections
    people, again = log["person"].nunique(), len(log) - log["person"].nunique()
    assert again > 1000
    assert log["reinfection"].sum() == model.people.reinfections.sum() == again
    for table in (results.daily, results.wards):
        assert table["new_reinfections"].sum() == again
        assert table.query("day == 50")["cumulative_reinfections"].sum() == again
    assert results.ages[["infected", "reinfections"]].sum().tolist() == [people, again]
    outcome = results.outcomes.iloc[0]
    assert outcome[["infected", "reinfections"]].tolist() == [people, again]
    assert outcome["infected_share"] == people / 2000
    assert outcome.filter(like="share_").sum() == pytest.approx(1)
    wards = [ward["properties"] for ward in json.loads(results.to_geojson())["features"]]
    assert sum(ward["infected"] for ward in wards) == people
    assert f"{again:,}" in results.describe()


def test_each_infection_has_its_own_offspring(waned):
    model, results = waned
    day_of, offspring = {}, Counter()
    for row in model.infections.itertuples():
        if row.source >= 0:
            offspring[day_of[row.source]] += 1
        day_of[row.person] = row.day
    assert results.reproduction["infected_by_them"].tolist() == [offspring[d] for d in range(51)]


def test_they_survive_saving_and_branching(waned, tmp_path):
    part = outbreak(Wane(), days=50)
    part.run(25)
    part.save(tmp_path / "c")
    assert_same(CityModel.load(tmp_path / "c").run(), waned[1])
    waned[1].save(tmp_path / "results", report=False)
    assert_frame_equal(Results.load(tmp_path / "results").outcomes, waned[1].outcomes)


def test_a_second_illness_has_its_own_luck_and_does_not_erase_the_first():
    model = still(city=town(4000), disease=Clockwork(stage_days=1, worsening=0.5))
    courses = []
    for _ in range(2):
        model.set_state(model.people, "infective")
        model.run(2)
        courses.append(
            ~np.isnan(model.people.symptom_onset) & (model.people.symptom_onset > model.now - 2)
        )
        model.set_state(model.people, "susceptible")
    first, second = courses
    assert second[first].mean() == pytest.approx(0.5, abs=0.04)
    ages = model.results().ages
    assert ages[["infected", "symptomatic"]].sum().tolist() == [4000, (first | second).sum()]


def test_someone_infected_again_can_be_a_case_again():
    model = still(ContactTracing(retest_days=1, trace_household=0, trace_team=0, trace_friends=0))
    for _ in range(2):
        model.set_state([0], "hospitalised")
        model.run(2)
        model.set_state([0], "recovered")
    assert branch(model).results().daily["new_positives"].tolist() == [0, 1, 0, 1, 0]


def test_those_made_immune_or_dead_by_hand_were_never_infected():
    model = still()
    model.set_state([0, 1], "recovered")
    model.set_state([2], "dead")
    model.set_state([1], "exposed")
    results = model.run(1)
    counts = results.ages[["infected", "symptomatic", "hospitalised", "dead"]].sum()
    assert counts.tolist() == [1, 0, 0, 1]
    assert "new_reinfections" not in results.daily
