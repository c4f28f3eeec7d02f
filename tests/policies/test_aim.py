"""`wards`, `where` and an overridden `complies`."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from still_town import Clockwork, outbreak, still

from covidabm import CityModel, InputError, Policy, Scenario, branch
from covidabm import policies as p
from covidabm.scenarios.policy_types import builtin_policies
from covidabm.spaces.names import SPACES

pytestmark = pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
KINDS = builtin_policies()
STRONG = {
    "risk_groups": {"share": 1, "age": 0, "shielding": 0.5},
    "vaccination": {"daily_doses": 100, "delay": 0},
    "elderly_distancing": {"age": 0},
    "weekly_pattern": {"holidays": range(20)},
    "cyclic_exit": {"open_days": 1},
    "hospital_capacity": {"beds": 0, "icu_beds": 0},
}


@pytest.mark.parametrize("kind", KINDS)
def test_people_outside_are_left_wholly_alone(kind):
    model = outbreak(KINDS[kind](wards=[1, "east slum"], where="age >= 10", **STRONG.get(kind, {})))
    people = model.people
    outside = ~(np.isin(people.ward, [0, 3]) & (people.age >= 10))
    for _ in range(12):
        model.step_day()
        assert not (people.quarantined | people.tested | (people.doses > 0))[outside].any()
        for space in SPACES:
            for outgoing in (True, False):
                assert (model.contact_factors(space, outgoing)[outside] == 1).all()
    results = model.results()
    assert not [line for line in results.about["warnings"] if "never" in line]
    own = [name for name in model.policies[0].columns if name in results.wards]
    costs = ["work_days_lost", "school_days_lost", "quarantine_days", *own]
    assert not results.wards.query("ward in (2, 3)")[costs].any(axis=None)


@pytest.mark.parametrize("kind", KINDS)
def test_an_aim_at_everyone_changes_nothing_and_at_nobody_does_nothing(kind):
    def run(*policies):
        return outbreak(*policies, days=10).run().daily

    cls, settings = KINDS[kind], STRONG.get(kind, {})
    without, nobody = run(), run(cls(where="age < 0", **settings))
    assert_frame_equal(nobody[without.columns], without)
    unaimed, everyone = run(cls(**settings)), run(cls(wards=range(1, 5), **settings))
    if kind in ("trains", "weekly_pattern", "lockdown", "cyclic_exit", "school_closure", "masks"):
        # A space that is shut or thinned for all skips draws, so only the first day must agree.
        columns = ["work_days_lost", "school_days_lost"]
        assert_frame_equal(everyone[columns][:2], unaimed[columns][:2])
    else:
        assert_frame_equal(everyone, unaimed)


def test_inside_it_acts_as_it_would_on_all():
    aimed, whole = (
        still(p.Lockdown(wards="North", compliance=0.5)),
        still(p.Lockdown(compliance=0.5)),
    )
    north = aimed.people.ward == 2
    for space in SPACES:
        expected = np.where(north, whole.contact_factors(space), 1)
        np.testing.assert_array_equal(aimed.contact_factors(space), expected)


def test_a_users_policy_is_aimed_in_all_that_it_does():
    class Meddler(Policy):
        columns = ("seen",)

        def step(self, model):
            everyone = model.people
            everyone.set(infectiousness=everyone.id / 100)
            model.set_state(everyone, "recovered")
            self.quarantine(everyone, everyone=True)
            self.give_tests(everyone, everyone=True)
            self.tally("seen", everyone, once=True)

    model = still(Meddler(where="age >= 60"), steps_per_day=1)
    people, before = model.people, model.people.infectiousness.copy()
    old = people.age >= 60
    assert model.run(1).daily["seen"][1] == old.sum()
    for changed in (people.state == "recovered", people.quarantined, people.tested):
        np.testing.assert_array_equal(changed, old)
    np.testing.assert_allclose(people.infectiousness, np.where(old, people.id / 100, before), 1e-6)


def test_where_follows_the_people():
    model = still(p.Masks(where="state == 'symptomatic'"))
    model.set_state([4, 9], "symptomatic")
    assert (model.contact_factors("team") < 1).nonzero()[0].tolist() == [4, 9]


def test_beds_that_are_kept_for_a_ward():
    def deaths(*policies):
        disease = Clockwork(stage_days=8, worsening=0.5)
        model = still(*policies, disease=disease)
        model.set_state(model.people, "critical")
        results = model.run(9)
        return results.daily, results.wards.query("day == 9")["dead"].to_numpy(), model

    daily, dead, model = deaths(p.HospitalCapacity(wards=[1], icu_beds=0))
    size, usual = np.bincount(model.people.ward), deaths()[1]
    assert dead.tolist() == [size[0], *usual[1:]] and daily["icu_overflow"][1] == size[0]
    daily, dead, _ = deaths(
        p.HospitalCapacity(icu_beds=0), p.HospitalCapacity(wards=1, icu_beds=999)
    )
    assert dead.tolist() == [usual[0], *size[1:]] and daily["icu_overflow"][1] == size[1:].sum()


@pytest.mark.parametrize(
    ("cls", "space"), [(p.Masks, "team"), (p.Lockdown, "friends"), (p.SchoolClosure, "class")]
)
def test_overriding_complies_takes_effect(cls, space):
    class Narrow(cls):
        def complies(self, people):
            return super().complies(people) & (people.age < 10)

    model = still(Narrow())
    np.testing.assert_array_equal(model.contact_factors(space) < 1, model.people.age < 10)


def test_overriding_complies_reaches_quarantine_and_is_checked():
    class Narrow(p.CaseIsolation):
        def complies(self, people):
            return people.id < 5 if self.days == 7 else True

    model = still(Narrow(delay=0))
    model.set_state([1, 9], "symptomatic")
    model.step()
    assert model.people.quarantined.nonzero()[0].tolist() == [1]
    with pytest.raises(InputError, match="complies must give true or false for each"):
        outbreak(Narrow(days=3)).step()


class Declares(Policy):
    wards: tuple[int, ...] = (0,)
    where = "community"

    def adjust(self, contacts):
        if contacts.space == self.where:
            contacts.scale(0.5, np.isin(contacts.people.ward, self.wards))


class Takes(Policy):
    def __init__(self, wards=(0,), **settings):
        super().__init__(**settings)
        self.rows = wards

    def adjust(self, contacts):
        contacts.scale(0.5, np.isin(contacts.people.ward, self.rows))


class Stores(Policy):
    def setup(self, model):
        self.wards = np.array([False, True, False, False])

    def adjust(self, contacts):
        contacts.scale(0.5, self.wards[contacts.people.ward])


@pytest.mark.parametrize("policy", [Declares(wards=[1]), Takes(wards=[1]), Takes([1]), Stores()])
def test_a_class_that_uses_the_names_keeps_its_meaning(policy, tmp_path):
    model = still(policy)
    assert "never reads" not in str(model.run(1).about["warnings"])
    model.save(tmp_path / "c")
    for each in (model, CityModel.load(tmp_path / "c")):
        np.testing.assert_array_equal(each.contact_factors("community") < 1, model.people.ward == 1)


def test_a_class_can_give_a_default_aim_and_is_told_if_that_is_not_taken():
    class ForElders(p.Masks):
        where = "age >= 60"

    class Unread(ForElders):
        def setup(self, model):
            pass

    model = still(ForElders())
    np.testing.assert_array_equal(model.contact_factors("team") < 1, model.people.age >= 60)
    assert "never reads it" in still(Unread()).run(1).about["warnings"][0]


def test_an_aim_goes_through_a_file_a_checkpoint_and_a_branch(tmp_path):
    model = outbreak(p.Lockdown(wards=np.array([1, 2]), where="not slum"), days=8)
    (tmp_path / "s.toml").write_text(model.settings.replace(city="mumbai").to_toml())
    policy = Scenario.load(tmp_path / "s.toml").policies[0]
    assert (policy.wards, policy.where) == ((1, 2), "not slum")
    model.run(4)
    model.save(tmp_path / "c")
    moved = branch(model, [p.Lockdown(wards=[3])]).run().wards.query("work_days_lost > 0")
    assert moved.groupby("ward")["day"].agg(["min", "max"]).to_numpy().tolist() == [[1, 4]] * 2 + [
        [5, 8]
    ]
    assert_frame_equal(CityModel.load(tmp_path / "c").run().daily, model.run().daily)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"wards": [9]}, "masks: wards.*no ward 9"),
        ({"wards": ["Nort"]}, "Did you mean 'North'"),
        ({"wards": []}, "must list ward numbers or names"),
        ({"wards": [1.5]}, "must list ward numbers or names"),
        ({"where": "age >"}, "masks: where: in 'age >'"),
        ({"where": "diabetic", "start": 50}, "masks: where: .* no column 'diabetic'"),
    ],
)
def test_a_bad_aim_is_refused_by_the_first_step(settings, message):
    with pytest.raises(InputError, match=message):
        still(p.Masks(**settings)).step()


def test_ward_in_a_condition_is_queried():
    assert "not the ward's number" in still(p.Masks(where="ward == 3")).run(1).about["warnings"][0]
