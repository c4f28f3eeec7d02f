"""What a user's own policy can rely on."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from small_town import town
from still_town import COMMUNITY, assert_factors, held_by_step, outbreak, still

from covidabm import CityModel, CovidabmWarning, InputError, Policy, Scenario
from covidabm import policies as p


def adjusting(function, **settings):
    class Adjusts(Policy):
        def adjust(self, contacts):
            function(contacts)

    return Adjusts(**settings)


class Remembers(Policy):
    seen = []

    def step(self, model):
        self.seen.append(model.count("symptomatic"))
        self.quarantine(self.rng.integers(len(model.people), size=len(self.seen)), 3)
        self.record("steps_seen", len(self.seen))


def test_one_object_in_two_models_is_like_two_objects():
    policy = Remembers()
    models = [outbreak(policy), outbreak(policy)]
    for _ in range(10):
        for model in models:
            model.step_day()
    fresh = outbreak(Remembers()).run(10).daily
    assert fresh["steps_seen"].tolist() == list(range(11))
    for model in (*models, outbreak(models[0].policies[0])):
        assert_frame_equal(model.run(10 - model.day or None).daily[:11], fresh)


def test_a_policy_that_touches_nobody_changes_nothing_and_is_named():
    idle = adjusting(lambda c: c.set_level(0, where=c.people.age > 120), name="idle")
    with pytest.warns(CovidabmWarning, match="idle was in force but never touched anyone"):
        daily = outbreak(idle).run().daily
    assert_frame_equal(daily, outbreak().run().daily)


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"start": 99}, "it starts on 99"), ({"when": "dead > 9999"}, "never in force")],
)
def test_a_policy_that_is_never_in_force_is_named(settings, words):
    with pytest.warns(CovidabmWarning, match=f"masks .*{words}"):
        still(p.Masks(**settings)).run(2)


@pytest.mark.parametrize(
    ("name", "meant"), [("adjsut", "adjust"), ("adjust_contacts", "adjust"), ("on_step", "step")]
)
def test_a_misspelt_hook_is_an_error(name, meant):
    with pytest.raises(InputError, match=f"not a hook.*'{meant}'"):
        type("Mine", (Policy,), {name: lambda self, argument: None})


@pytest.mark.parametrize(
    ("adjust", "words"),
    [
        (lambda c: c.set_level(0, where=np.ones(2000, bool)), r"where must .* shape \(2000,\)"),
        (lambda c: c.scale(0, where=c.people.age), "where must be true or false"),
        (lambda c: c.scale(-1), "from 0 to 100"),
        (lambda c: c.scale(float("nan")), "from 0 to 100"),
        (lambda c: c.scale(np.full(len(c), 2.0)), "at_most"),
        (lambda c: c.space == "work", "Did you mean 'workplace'"),
        (lambda c: c.people.agee, "Did you mean 'age'"),
        (lambda c: len(c) > 2 and c.scale(3), "same calls for every batch"),
    ],
)
def test_a_wrong_call_is_explained(adjust, words):
    with pytest.raises(InputError, match=words):
        outbreak(adjusting(adjust)).run()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: p.Lockdown(complience=0.5), "Did you mean 'compliance'"),
        (lambda: p.Lockdown(compliance=70), "write 0.7"),
        (lambda: p.Lockdown(start=9, end=3), "before its start"),
        (lambda: p.Lockdown(when="critical is high"), "critical > 500"),
        (lambda: still(p.Lockdown(when="critcal > 5")), "Did you mean 'critical'"),
        (lambda: p.Trains(compliance=0.5), "not a matter of choice"),
        (lambda: still(p.Lockdown), r"Write Lockdown\(\)"),
    ],
)
def test_a_wrong_setting_is_explained(make, words):
    with pytest.raises(InputError, match=words):
        make().run(2)


class Signal(Policy):
    columns = ("signal",)

    def step(self, model):
        self.record("signal", [0, 3, 6, 9, 6, 3, 0, 6, 9, 0, 0][model.day])


@pytest.mark.parametrize(
    ("settings", "days"),
    [
        ({"when": "signal > 5"}, [3, 4, 5, 8, 9]),
        ({"until": "signal >= 9"}, [1, 2, 3]),
        ({"when": "signal > 8", "until": "signal < 3"}, [4, 5, 6, 9]),
        ({"when": "signal > 5", "start": 4, "end": 8}, [4, 5, 8]),
    ],
)
def test_conditions_read_the_day_before(settings, days):
    daily = still(Signal(), p.SchoolClosure(**settings)).run(10).daily
    assert daily.query("school_days_lost > 0")["day"].tolist() == days


def test_compliance_follows_its_schedule_and_differs_in_slums():
    schedule = {2: 0.7, "2020-03-04": 0.4}
    model = still(p.CommunityDistancing(compliance=schedule, slum_compliance={1: 0.1, 4: 0.9}))
    for usual, in_slums in [(0.7, 0.1), (0.7, 0.1), (0.4, 0.1), (0.4, 0.9)]:
        model.step_day()
        complies = model.people.compliance_draw < np.where(model.people.slum, in_slums, usual)
        assert_factors(model, {COMMUNITY: np.where(complies, 0.75, 1)})


def test_compliance_follows_a_draw_that_is_changed_by_hand():
    model = still(p.CommunityDistancing(compliance=0.5))
    model.run(2)
    model.people.set(compliance_draw=0.9)
    assert_factors(model)


def test_orders_stack_and_can_be_dated_ahead():
    class Orders(Policy):
        def setup(self, model):
            self.quarantine([0, 1], days=[1, 2], start=[0.5, 0])
            self.quarantine([0], days=1, start=1)

    held = held_by_step(still(Orders()), 10)
    assert [held[:, i].nonzero()[0].tolist() for i in (0, 1)] == [[*range(2, 8)], [*range(8)]]


def test_costs_equal_a_direct_count():
    class Witness(Policy):
        def step(self, model):
            self.held, self.alive = model.people.quarantined, ~model.people.is_in("dead")

    model = outbreak(
        p.Attendance(share=0.7),
        p.SchoolClosure(open_share=0.5),
        p.HomeQuarantine(compliance=0.5),
        p.Lockdown(start=6, end=7),
        p.Masks(),
        Witness(),
        steps_per_day=2,
    )
    people, counts = model.people, np.zeros((11, 3))
    attendance, schools = model.policies[:2]
    for _ in range(20):
        model.step()
        free, alive, locked = (
            ~model.policies[-1].held,
            model.policies[-1].alive,
            model.day in (6, 7),
        )
        works = free * (attendance.uniform(people, model.day) < 0.7) * (0.25 if locked else 1)
        learns = free * (schools.uniform(people, model.day) < 0.5) * (not locked)
        lost = [(1 - works)[people.is_worker & alive], ~learns[people.is_student & alive], ~free]
        counts[model.day] += [part.sum() / 2 for part in lost]
    columns = ["work_days_lost", "school_days_lost", "quarantine_days"]
    assert counts[1:].all(axis=1).sum() >= 9
    np.testing.assert_allclose(model.results().daily[columns], counts)


def test_costs_of_a_large_city_are_estimated_closely():
    model = still(p.OddEven(), city=town(120_000))
    daily = model.run(1).daily
    direct = (model.contact_factors("workplace") == 0)[model.people.is_worker].sum()
    assert daily["work_days_lost"][1] == pytest.approx(direct, rel=0.02)


def test_a_weekend_is_not_a_lost_day():
    model = still(p.WeeklyPattern(), p.SchoolClosure())
    assert model.run(7).daily["school_days_lost"].sum() == 5 * model.people.is_student.sum()


def test_a_module_beside_the_scenario_is_found(tmp_path):
    (tmp_path / "my_module.py").write_text(
        "from covidabm import Policy\n"
        "class Curfew(Policy):\n"
        "    level: float = 0.5\n"
        "    def adjust(self, contacts):\n"
        "        if contacts.parent == 'community':\n"
        "            contacts.set_level(self.level)\n"
    )
    (tmp_path / "mine.toml").write_text('[[policy]]\ntype = "my_module:Curfew"\nlevel = 0.2\n')
    assert_factors(
        CityModel(town(), settings=Scenario.load(tmp_path / "mine.toml")), {COMMUNITY: 0.2}
    )
