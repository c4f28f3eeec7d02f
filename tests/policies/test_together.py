"""Every built-in policy twice over, and changed in a branch."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from small_town import town
from still_town import Clockwork, assert_factors, outbreak, still

from covidabm import CityModel, Policy, branch
from covidabm import policies as p
from covidabm.scenarios.policy_types import builtin_policies

KINDS = builtin_policies()
SURE_TRACING = {f"test_{space}": (1, 1, 1, 1) for space in ("household", "team", "friends")}
USUAL = {
    "contact_tracing": SURE_TRACING | {"trace_neighbourhood": 0, "reporting_delay": 1},
    "neighbourhood_containment": {"radius": 20},
    "risk_groups": {"keep_average": True},
    "vaccination": {"daily_doses": 2000, "delay": 3},
    "ward_zones": {"review_days": 4},
    "weekly_pattern": {"household": 2, "community": 0.5},
    "cyclic_exit": {"open_days": 3, "lockdown_days": 2},
}
# A setting that cannot change in mid-run, so that a branch must end the policy and start another.
# The change is too slight to matter, so the run must go on as if there had been none.
SLIGHT = 1e-7
NUDGED = {
    "attendance": {"absent_level": 0.25 + SLIGHT},
    "case_isolation": {"community": 0.1 + SLIGHT},
    "community_distancing": {"level": 0.75 + SLIGHT},
    "contact_tracing": {"false_negative": SLIGHT},
    "testing": {"false_negative": SLIGHT},
    "cyclic_exit": {"community": 0.25 + SLIGHT},
    "elderly_distancing": {"community": 0.25 + SLIGHT},
    "hard_ward_containment": {"community": 0.25 + SLIGHT},
    "home_quarantine": {"community": 0.1 + SLIGHT},
    "hospital_capacity": {"overflow_risk": 2 + SLIGHT},
    "lockdown": {"community": 0.25 + SLIGHT},
    "masks": {"incoming": 0.8 + SLIGHT},
    "neighbourhood_containment": {"radius": 20 + SLIGHT},
    "odd_even": {"absent_level": SLIGHT},
    "risk_groups": {"death_risk": 1 + SLIGHT},
    "school_closure": {"open_share": SLIGHT},
    "soft_ward_containment": {"absent_level": 0.25 + SLIGHT},
    "trains": {"load": SLIGHT},
    "vaccination": {"efficacy": 0.6 + SLIGHT},
    "ward_zones": {"orange_level": 0.5 + SLIGHT},
    "weekly_pattern": {"community": 0.5 + SLIGHT},
}


def usual(kind, **changes):
    return KINDS[kind](**USUAL.get(kind, {}) | changes)


def wards(model):
    return model.run().wards


@pytest.mark.parametrize("kind", KINDS)
def test_two_alike_do_what_one_does(kind):
    two, one = outbreak(usual(kind), usual(kind), days=16), outbreak(usual(kind), days=16)
    assert_frame_equal(wards(two), wards(one))
    assert_frame_equal(two.results().daily, one.results().daily)


@pytest.mark.parametrize("kind", KINDS)
def test_a_branch_that_barely_changes_it_loses_nothing(kind):
    trunk = outbreak(usual(kind), days=16)
    trunk.run(days=7)
    changed = branch(trunk, usual(kind, **NUDGED[kind]))
    assert changed.settings.policies != trunk.settings.policies
    assert_frame_equal(wards(changed), wards(trunk), atol=1e-3)
    assert_frame_equal(changed.results().daily, trunk.results().daily, atol=1e-3)
    assert_frame_equal(wards(CityModel(trunk.city, settings=changed.settings)), wards(changed))


def test_a_branch_keeps_a_policy_between_its_thresholds_in_force():
    lockdown = p.Lockdown(when="infective > 5", until="recovered > 5")
    model = still(lockdown, days=5)
    model.set_state(np.arange(9), "infective")
    model.run(2)
    model.set_state(np.arange(9), "exposed")
    model.run(1)
    lost = branch(model, lockdown.replace(workplace=0.5)).run().daily["work_days_lost"]
    assert (lost[4:] == 0.5 * model.people.is_worker.sum()).all()


def test_the_better_of_two_masks_counts():
    model = still(p.Masks(), p.Masks(name="N95", outgoing=0.2, incoming=0.9, compliance=0.5))
    better = model.people.compliance_draw < 0.5
    np.testing.assert_allclose(model.contact_factors("school"), np.where(better, 0.2, 0.8))
    np.testing.assert_allclose(model.contact_factors("school", outgoing=False), 0.8)


def patients(*policies):
    course = Clockwork(stage_days=2, hospital_days=2, worsening=0.2)
    model = still(*policies, city=town(4000), disease=course)
    model.set_state(np.arange(1000), "hospitalised")
    return model.run(3).daily


def test_a_field_hospital_adds_its_beds():
    both = patients(p.HospitalCapacity(beds=300), p.HospitalCapacity(name="field", beds=500))
    assert_frame_equal(both, patients(p.HospitalCapacity(beds=800)))
    assert both["bed_overflow"][1] == 200


@pytest.mark.parametrize(
    ("own", "field", "beds"),
    [
        ({}, {"beds": 100}, [120, 2]),
        ({"beds": 50, "icu_beds": 7}, {"beds": 100}, [150, 7]),
        ({"beds": 50}, {"icu_beds": 1}, [50, 3]),
        ({"name": "own"}, {"beds": 100}, [120, 2]),
    ],
)
def test_the_usual_beds_are_counted_once(own, field, beds):
    policies = p.HospitalCapacity(name="field", **field), p.HospitalCapacity(**own)
    day = still(*policies, city=town(20_000)).run(1).daily.iloc[-1]
    assert day[["bed_capacity", "icu_capacity"]].tolist() == beds


def test_a_users_policy_can_add_beds():
    class Tents(Policy):
        def step(self, model):
            self.provide_beds(500)

    both = patients(p.HospitalCapacity(beds=300), Tents())
    assert_frame_equal(both, patients(p.HospitalCapacity(beds=800)))


def test_two_programmes_share_the_people_and_each_dose_keeps_its_own_effect():
    first = p.Vaccination(daily_doses=30, delay=0, priority=["0+"])
    model = still(first, first.replace(name="other", efficacy=0.9), days=12)
    model.run(5)
    later = branch(model, first.replace(priority=["workers", "0+"], efficacy=0.2))
    assert later.run().daily["new_doses"].sum() == 500
    assert (later.people.doses == 1).all()
    factors = later.contact_factors("household", outgoing=False).round(3)
    assert np.unique(factors, return_counts=True)[1].tolist() == [150, 150, 200]


def test_two_tracers_never_test_or_report_anyone_twice():
    tracers = [p.ContactTracing(retest_days=99, name=name) for name in "ab"]
    model = outbreak(*tracers)
    model.run(10)
    model = branch(model, p.ContactTracing(retest_days=99, name="c"))
    daily = model.run().daily
    assert daily["new_tests"].sum() == model.people.tested.sum() > 100
    assert daily["new_positives"].sum() == model.people.positive.sum() > 50


def test_a_result_is_reported_after_its_policy_has_ended():
    model = still(p.ContactTracing(reporting_delay=2, end=1))
    model.set_state([0], "hospitalised")
    assert model.run(4).daily["new_positives"].tolist() == [0, 0, 0, 1, 0]


def test_people_in_two_kinds_of_circle_are_counted_once():
    circles = [p.NeighbourhoodContainment(radius=r, days=d) for r, d in ((30, 2), (10, 9))]
    model = outbreak(*circles, days=12)
    daily = model.run().daily
    inside = np.any([policy.contained_homes for policy in model.policies], axis=0)
    assert daily["contained_people"].iloc[-1] == pytest.approx(
        (inside[model.people.household] & ~model.people.is_in("dead")).sum(),
        abs=int(daily["new_deaths"].iloc[-1]),
    )


def test_the_dead_are_not_held_and_lose_no_days():
    class HoldAll(Policy):
        def setup(self, model):
            self.quarantine(model.people, days=3)

    model = still(HoldAll())
    model.step_day()
    model.set_state(np.arange(200), "dead")
    model.step_day()
    assert model.people.quarantined.tolist() == [False] * 200 + [True] * 300
    model = branch(model)
    model.set_state(np.arange(50), "recovered")
    daily = model.run(2).daily
    assert daily["quarantined"].tolist() == [0, 500, 300, 350, 0]
    assert daily["quarantine_days"].tolist() == [0, 500, 300, 350, 0]
    assert daily["work_days_lost"][2] == model.people.is_worker[200:].sum()
    assert_factors(model)


@pytest.mark.parametrize("kind", ["attendance", "odd_even", "soft_ward_containment"])
def test_names_do_not_make_two_rules_for_attendance_multiply(kind):
    two = outbreak(usual(kind, name="a"), usual(kind, name="b"), days=8)
    assert_frame_equal(wards(two), wards(outbreak(usual(kind), days=8)))
