"""A user's own columns, and people who are away."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from small_town import town
from still_town import outbreak, still

from covidabm import CityModel, InputError, Policy, branch
from covidabm import policies as p

pytestmark = pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")


def test_columns_of_each_kind_are_read_set_and_saved(tmp_path):
    model, given = still(), np.arange(500)
    people = model.people
    people.add_column("diabetic", given % 5 == 0)
    people.add_column("score", given)
    people.add_column("job", pd.Series(["cook"] * 500))
    given[0] = 99
    people[[1, 2]].set(score=[0.5, 2**40], job="midwife")
    model.persons[1].diabetic = True
    model.save(tmp_path / "c")
    for each in (model, CityModel.load(tmp_path / "c"), branch(model)):
        some = each.people[:4]
        assert some.diabetic.tolist() == [True, True, False, False]
        assert some.score.tolist() == [0, 0.5, 2**40, 3]
        assert (some.job.tolist()[:2], each.persons[2].job) == (["cook", "midwife"], "midwife")


def test_an_idle_column_changes_no_result():
    model = outbreak(p.Masks(compliance=0.5))
    model.people.add_column("score", 0)
    results = model.run(each_day=lambda model: model.people[:9].set(score=model.day))
    assert_frame_equal(results.daily, outbreak(p.Masks(compliance=0.5)).run().daily)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda people: people.add_column("age", 1), "already have 'age'"),
        (lambda people: people.add_column("set", 1), "already have 'set'"),
        (lambda people: people.add_column("my column", 1), "cannot name a column"),
        (lambda people: people.add_column("z", [1, 2]), "one for each of 500 people"),
        (lambda people: people.add_column("z", ["a", None] * 250), "none missing"),
        (lambda people: people[:3].add_column("z", 1), "belongs to everyone"),
        (lambda people: people.set(flag=2), "holds true or false"),
        (lambda people: people.set(flag="yes"), "holds no text"),
        (lambda people: people.set(flagg=True), "Did you mean 'flag'"),
    ],
)
def test_mistakes_are_named(attempt, message):
    people = still().people
    people.add_column("flag", False)
    with pytest.raises(InputError, match=message):
        attempt(people)


def test_a_vaccine_follows_a_column_that_a_policy_adds_and_changes():
    class Zest(Policy):
        def setup(self, model):
            model.people.add_column("frail", model.people.id < 10)

        def step(self, model):
            if model.day == 3 and model.is_new_day:
                model.people[490:].set(frail=True)

    model = still(p.Vaccination(daily_doses=10, priority=["frail", "id >= 100"]), Zest())
    model.run(1)
    assert model.people.doses.nonzero()[0].tolist() == [*range(10)]
    model.run(3)
    assert model.people.doses[490:].all() and not model.people.doses[10:100].any()
    with pytest.raises(InputError, match="no column 'frail'"):
        still(p.Vaccination(priority=["frail"])).step()


def test_people_who_are_away_meet_nobody_and_get_nothing_until_they_return(tmp_path):
    policies = [
        p.Lockdown(),
        p.ContactTracing(),
        p.HomeQuarantine(),
        p.Vaccination(daily_doses=900),
    ]
    model = outbreak(*policies, p.HospitalCapacity(beds=0))
    people, west = model.people, model.people.ward == 0
    people[west].set(away=True)
    for _ in range(8):
        model.step_day()
        assert model.yesterday["quarantined"] == people.quarantined.sum()
        assert model.yesterday["bed_overflow"] <= people[~west].is_in("hospitalised").sum() + 5
    assert not (people.tested | people.quarantined | (people.doses > 0))[west].any()
    passed_on = model.infections.query("source >= 0")[["person", "source"]].to_numpy()
    assert len(passed_on) and not west[passed_on].any()
    wards = model.results().wards
    assert not wards.query("ward == 1").filter(like="_days").any(axis=None)
    assert model.yesterday["people_away"] == (west & (people.state != "dead")).sum()

    model.save(tmp_path / "c")
    loaded = CityModel.load(tmp_path / "c")
    for each in (model, loaded):
        each.people[west].set(away=False)
        each.run(3)
        assert each.yesterday["quarantined"] == each.people.quarantined.sum()
    assert_frame_equal(loaded.results().daily, model.results().daily)
    assert people.quarantined[west].any() and model.yesterday["people_away"] == 0
    assert people.doses[west & (people.age >= 18) & (people.state != "dead")].all()


def test_no_import_is_someone_who_is_away():
    model = CityModel(town(), rng=1, seeding={"imports": {1: 200}})
    model.people[20:].set(away=True)
    model.run(1)
    assert sorted(model.infections["person"]) == [*range(20)]


def test_patients_who_are_away_take_no_bed():
    model = still(p.HospitalCapacity(beds=4))
    model.set_state(np.arange(10), "hospitalised")
    model.people[:3].set(away=True)
    assert model.run(1).daily["bed_overflow"][1] == 3
