"""A user's own space: its λ against a plain loop, its draws against λ, and its life in a run."""

import copy
import pickle

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats
from small_town import EVERY_RATE, town
from still_town import outbreak, still

from covidabm import CityModel, InputError, Policy, Results, Scenario, Space, branch, compare
from covidabm.policies import CaseIsolation, ContactTracing, Lockdown, Masks, Vaccination

pytestmark = pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")


class Clubs(Space):
    rate: float = 2.0
    count: int = 7

    def groups(self, people):
        return np.where(people.age >= 30, people.id % self.count * 1000, -1)


class Hospital(Space):
    """Patients, and one person in ten as staff."""

    rate = 3.0
    parent = "none"
    infectiousness = {"hospitalised": 1.5, "critical": 0.5}

    def groups(self, people):
        inside = people.is_in("hospitalised", "critical") | (people.id % 10 == 0)
        return np.where(inside, people.ward, -1)


class QuickHospital(Hospital):
    by_person = True


class Market(Space):
    rate = 2.0

    def groups(self, people):
        return self.uniform(people, self.day) < 0.3


class Bubbles(Space):
    rate, parent = 1.0, "household"

    def groups(self, people):
        return self.rng.permutation(people.household.max() + 1)[people.household] // 2


def with_cases(*policies, spaces):
    model = still(*policies, spaces=spaces)
    for first, state in enumerate(("infective", "symptomatic", "hospitalised", "critical")):
        model.set_state(np.arange(first, 500, 17), state)
    model.people[:].set(infectiousness=np.linspace(0.5, 2, 500))
    return model


def plain_force(model, group, rate, kappa):
    people = model.people
    shed = [
        kappa.get(int(state), 0) * rho * (2 if severe else 1)
        for state, rho, severe in zip(
            people.state, people.infectiousness, people.severe, strict=True
        )
    ]
    fellows = [[j for j in range(500) if group[j] == group[i] >= 0] for i in range(500)]
    return np.array([rate / len(js) * sum(shed[j] for j in js) if js else 0 for js in fellows])


@pytest.mark.parametrize(
    ("space", "kappa"),
    [(Clubs(), {2: 1, 3: 1.5}), (Hospital(), {2: 1, 3: 1.5, 4: 1.5, 5: 0.5})],
    ids=["clubs", "hospital"],
)
def test_lambda_is_as_stated_and_the_fast_path_draws_from_it(space, kappa):
    model = with_cases(Masks(outgoing=0.5, incoming=1), spaces=[space])
    force = 0.5 * plain_force(model, space.groups(model.people), space.rate, kappa)
    np.testing.assert_allclose(model.spaces[space.name].force_of_infection(), force, rtol=1e-5)
    dose = force * model.step_days * model.people.is_in("susceptible")
    draws, hits = 1500, np.zeros(500)
    for attempt in range(draws):
        np.add.at(hits, model._simulation.spread.draw_hits(attempt)[space.name].receivers, 1)
    mean = draws * dose
    assert mean.sum() > 3000 and not hits[mean == 0].any()
    assert abs(hits.sum() - mean.sum()) < 4 * mean.sum() ** 0.5
    some = mean > 0
    assert stats.chi2.sf(((hits - mean)[some] ** 2 / mean[some]).sum(), some.sum()) > 1e-4


@pytest.mark.parametrize(
    ("parent", "outgoing", "incoming"),
    [
        ("community", 0.2, 0.2),
        ("workplace", 0.2, 0.2),
        ("school", 0, 0),
        ("household", 2, 1),
        ("none", 0.8, 0.8),
    ],
)
def test_it_takes_its_parents_levels(parent, outgoing, incoming):
    model = still(Lockdown(), Masks(), spaces=[Clubs(parent=parent)])
    np.testing.assert_allclose(model.contact_factors("clubs"), outgoing, rtol=1e-6)
    np.testing.assert_allclose(model.contact_factors("clubs", False), incoming, rtol=1e-6)


def test_nobody_is_infected_through_a_perfect_vaccine_or_from_perfect_isolation():
    vaccine = Vaccination(daily_doses=500, priority=["50+"], efficacy=1, delay=0)
    model = with_cases(vaccine, spaces=[Clubs(rate=20)])
    daily = model.run(5).daily
    caught = model.infections.query("space == 'clubs'")
    assert len(caught) == daily["infections_clubs"].sum() > 20 and not daily["new_seeds"][2:].any()
    assert model.people.age[caught["person"]].max() < 50
    assert (caught["person"] % 7 == caught["source"] % 7).all()

    model = with_cases(CaseIsolation(delay=0, community=0), spaces=[Clubs(rate=20)])
    model.run(2)
    sources = model.infections.query("space == 'clubs'")["source"]
    assert set(model.people.state[sources].tolist()) == {2}


def test_it_is_open_on_its_days_alone_and_disturbs_nothing_before():
    without = outbreak().run().daily
    daily = outbreak(spaces=[Clubs(start=4, end="2020-03-07", rate=9)]).run().daily
    assert daily.query("infections_clubs > 0")["day"].tolist() == [4, 5, 6]
    assert_frame_equal(daily[without.columns][:4], without[:4])
    assert daily.filter(like="infections_").sum().sum() + 60 == daily["new_infections"].sum()


def test_going_by_person_gives_the_same_run_with_fewer_questions(monkeypatch):
    asked, groups = [], Hospital.groups
    slow = outbreak(spaces=[Hospital(name="h")]).run().daily
    monkeypatch.setattr(Hospital, "groups", lambda s, p: (asked.append(len(p)), groups(s, p))[1])
    model = outbreak(spaces=[QuickHospital(name="h")])
    assert_frame_equal(model.run().daily, slow)
    assert asked[0] == 2000 > 2 * max(asked[1:])
    assert slow["infections_h"].sum() > 10


def test_patients_infect_in_the_hospital_alone():
    model = outbreak(spaces=[Hospital()])
    model.set_state(model.people.is_in("exposed", "symptomatic"), "hospitalised")
    model.step()
    assert set(model.infections["space"]) == {"seed", "hospital"}


def test_groups_follow_the_day_a_written_column_a_setting_and_regroup():
    class Listed(Space):
        rate = 1.0
        members = [1, 2]

        def groups(self, people):
            return np.isin(people.id, self.members)

    model = still(spaces=[Market(), Clubs(), Listed()])
    market, clubs, listed = (model.spaces[name] for name in ("market", "clubs", "listed"))
    crowds = []
    for _ in range(2):
        model.step_day()
        crowds.append(set(market.contacts_of(model.people).id))
    assert 100 < len(crowds[0]) < 200 and len(crowds[0] & crowds[1]) < 80
    model.people[:].set(age=np.where(model.people.id < 14, 40, 10))
    assert clubs.contacts_of(0).id.tolist() == [0, 7]
    clubs.count = 5
    assert clubs.contacts_of(0).id.tolist() == [0, 5, 10]
    assert listed.contacts_of(1).id.tolist() == [1, 2]
    listed.members.append(3)
    listed.regroup()
    assert listed.contacts_of(1).id.tolist() == [1, 2, 3] and Listed.members == [1, 2]


@pytest.mark.parametrize(("dates", "traced"), [({}, True), ({"start": 9}, False)])
def test_it_is_traced_once_it_has_opened(dates, traced):
    off = {f"trace_{space}": 0 for space in ("household", "team", "friends", "neighbourhood")}
    model = still(ContactTracing(trace_spaces={"clubs": 1}, **off), spaces=[Clubs(rate=0, **dates)])
    club = (model.people.age >= 30) & (model.people.id % 7 == 3)
    model.set_state(club.argmax(), "hospitalised")
    model.step()
    assert model.people.quarantined.sum() == (club.sum() if traced else 1)
    assert club[model.people.quarantined].all()


def test_policies_name_it_and_watch_its_column():
    class Close(Policy):
        def adjust(self, contacts):
            if contacts.space == "clubs":
                contacts.set_level(0)

    daily = outbreak(Close(when="infections_clubs > 0"), spaces=[Clubs(rate=9)]).run().daily
    caught = daily["infections_clubs"].to_numpy() > 0
    assert caught.sum() > 2 and not (caught[1:] & caught[:-1]).any()
    with pytest.raises(InputError, match="no space 'clubs'"):
        outbreak(Close()).run()


@pytest.mark.parametrize("steps", [0, 7])
def test_copies_checkpoints_and_looking_change_nothing(steps, tmp_path):
    def make():
        spaces = [Clubs(start=3), Hospital(), QuickHospital(), Market(), Bubbles()]
        model = outbreak(Masks(), spaces=spaces, days=9, steps_per_day=2)
        for _ in range(steps):
            model.step()
        model.spaces["clubs"].count = 3
        return model

    expected, model = make().run().daily, make()
    for space in model.spaces.values():
        space.force_of_infection()
    model.save(tmp_path / "c")
    twins = [CityModel.load(tmp_path / "c"), branch(model), pickle.loads(pickle.dumps(model))]
    for twin in (*twins, copy.deepcopy(model), model):
        assert_frame_equal(twin.run().daily, expected)


def test_from_a_scenario_file_to_a_report(tmp_path):
    (tmp_path / "fairs.py").write_text(
        "from covidabm import Space\n"
        "class Fair(Space):\n    rate: float = 9\n"
        "    def groups(self, people):\n        return people.ward\n"
    )
    (tmp_path / "s.toml").write_text('days = 6\n[[space]]\ntype = "fairs:Fair"\nstart = 2\n')
    scenario = Scenario.load(tmp_path / "s.toml", {"space.1.end": 5}).override(
        {"space.fair.end": 4}
    )
    results = CityModel(town(), rng=1, settings=scenario).run()
    assert results.daily.query("infections_fair > 0")["day"].tolist() == [2, 3, 4]
    assert results.outcomes.filter(like="share_").sum(axis=1)[0] == pytest.approx(1)
    results.save(tmp_path / "out")
    assert "in the space fair" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert_frame_equal(Results.load(tmp_path / "out").outcomes, results.outcomes)
    again = CityModel(town(), settings=tmp_path / "out" / "scenario.toml").run()
    assert_frame_equal(again.daily, results.daily)


def test_scenarios_with_and_without_it_compare_on_workers():
    base = Scenario(city="mumbai", population=1500, days=6, transmission=EVERY_RATE)
    arms = {"no": base, "yes": base.replace(spaces=[Clubs()])}
    found = compare(arms, runs=2, workers=2, **{"space.clubs.rate": 50})
    caught = found.daily.groupby("scenario")["infections_clubs"].sum()
    assert caught["no"] == 0 < 50 < caught["yes"]


def answering(answer):
    return type("Odd", (Space,), {"rate": 1.0, "groups": lambda self, people: answer(people)})()


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: [Clubs(rate=-1)], "rate must be from 0 to 100"),
        (lambda: [Clubs(cont=1)], "Did you mean 'count'"),
        (lambda: [Clubs(name="school")], "Two spaces are called 'school'"),
        (lambda: [Clubs(), Clubs()], "Two spaces are called 'clubs'"),
        (lambda: [Clubs(name="a b")], "cannot name a space"),
        (lambda: [Clubs(start=5, end=4)], "before its start"),
        (lambda: [Clubs(infectiousness={"dead": 1})], "stages of illness"),
        (lambda: [Clubs], "is a class"),
        (lambda: [Masks()], "must be a Space"),
        (lambda: [Space(rate=1)], "Write its groups"),
        (lambda: [type("S", (Clubs,), {"step": lambda self, model: 0})()], "write a Policy"),
        (lambda: [answering(lambda people: None)], "a whole number for each of the 500"),
        (lambda: [answering(lambda people: people.age / 7)], "-1 for none or a whole number"),
        (lambda: [answering(lambda people: people.age - 50)], "returned -"),
        (lambda: [answering(lambda people: people.agee)], "odd: groups: .* Did you mean 'age'"),
    ],
)
def test_mistakes_are_named(attempt, message):
    with pytest.raises(InputError, match=message):
        still(spaces=attempt()).step()


def test_a_space_that_can_have_no_effect_is_reported():
    spaces = [Clubs(start=50), answering(lambda people: people.age > 200)]
    late, empty = still(spaces=spaces).run(2).about["warnings"]
    assert "clubs has no effect" in late and "odd has had nobody in it" in empty


def test_small_columns_do_not_overflow_in_groups():
    model = still(spaces=[answering(lambda people: people.ward * 25_600 + people.age * 128)])
    fellows = model.spaces["odd"].contacts_of(499)
    assert {*fellows.age} == {model.people.age[499]} and {*fellows.ward} == {3}
