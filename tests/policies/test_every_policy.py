"""What holds for all the built-in policies."""

import random
import re
from functools import cache
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal
from small_town import town
from still_town import outbreak, still

from covidabm import CityModel, CovidabmWarning, Policy, Scenario
from covidabm import policies as p
from covidabm.basics.fields import settings_model
from covidabm.scenarios.policy_types import builtin_policies

KINDS = builtin_policies()
COMMON = {"start": 5, "end": 2, "when": "dead > 0", "until": "hospitalised > 3"}
COMPLIANCE = {"compliance": 0.5, "slum_compliance": 0.1}
LEVELS = {"levels": "report", "household": 0.3, "school": 0.6, "workplace": 0.6, "community": 0.6}
SYMPTOMS = LEVELS | {"days": 2, "delay": 3}
TRACED = ("household", "team", "class", "friends", "neighbourhood")
TESTS = {"days": 2, "daily_tests": 5, "reporting_delay": 2, "retest_days": 1}
TESTS |= {"detectable_after": 0, "false_positive": 0.2, "false_negative": 0.5}
TESTS |= {"test_symptomatic": 0.8, "test_random": 0.05}

# For each policy: the settings to start from, and another value for every setting.
CHANGES = {
    "attendance": ({}, {"share": 0.1, "absent_level": 1}),
    "case_isolation": ({}, SYMPTOMS),
    "community_distancing": ({}, {"level": 0.2}),
    "contact_tracing": (
        {"trace_class": 1, "trace_neighbourhood": 0.02, "trace_spaces": {"workplace": 0.5}},
        {f"trace_{space}": 0.3 for space in TRACED}
        | {f"test_{space}": (0, 0, 0, 0) for space in TRACED}
        | {"trace_spaces": {"school": 1}, "test_spaces": {"workplace": (0, 0, 0, 0)}}
        | TESTS,
    ),
    "cyclic_exit": (
        {},
        LEVELS | {"noncompliant_household": 3, "open_days": 2, "lockdown_days": 2},
    ),
    "elderly_distancing": ({"age": 10}, LEVELS | {"age": 40}),
    "hard_ward_containment": (
        {},
        {"threshold": 0.01, "household": 0.1, "school": 0, "workplace": 1, "community": 1},
    ),
    "home_quarantine": ({}, SYMPTOMS),
    "hospital_capacity": (
        {},
        {
            "beds": 100,
            "icu_beds": 100,
            "overflow_risk": 1,
            "icu_overflow_risk": 5,
            "send_home": True,
        },
    ),
    "lockdown": ({}, LEVELS | {"noncompliant_household": 3}),
    "masks": ({}, {"outgoing": 0.3, "incoming": 0.3}),
    "neighbourhood_containment": ({}, {"radius": 20, "days": 1}),
    "odd_even": ({}, {"absent_level": 0.8}),
    "risk_groups": (
        {"share": 0.6, "shielding": 0.5},
        {"share": 0.1, "age": 60, "hospital_risk": 4, "critical_risk": 0.2, "death_risk": 3}
        | {"keep_average": True, "shielding": 0},
    ),
    "school_closure": ({}, {"open_share": 0.7}),
    "soft_ward_containment": ({}, {"threshold": 0.05, "leakage": 0.7, "absent_level": 1}),
    "testing": ({"test_symptomatic": 0.3, "test_random": 0.1}, TESTS),
    "trains": ({}, {"load": 0.8}),
    "vaccination": (
        {"daily_doses": 200, "delay": 1},
        {"daily_doses": 20, "priority": ["students"], "delay": 5}
        | {"efficacy": 1, "hospital_efficacy": 0},
    ),
    "ward_zones": (
        {"red_threshold": 0.006, "orange_threshold": 0.001, "review_days": 2},
        {"red_threshold": 0.5, "orange_threshold": 0.005, "review_days": 5}
        | {"red_level": 0.9, "orange_level": 0, "green_level": 0.3},
    ),
    "weekly_pattern": (
        {},
        {"days_off": ["friday"], "holidays": [3], "school": 1, "workplace": 1}
        | {"household": 2, "community": 2},
    ),
}
# These need a longer run or a file: see test_vaccine_courses.py.
TESTED_APART = {"vaccine", "gaps", "prefer", "boosters", "booster_gap"}
TESTED_APART |= {"doses_file", "doses_place", "doses_columns", "doses_factor"}
OUTCOMES = ["new_infections", "new_hospitalised", "new_critical", "new_deaths"]
OUTCOMES += ["new_tests", "new_positives"]


def outcome(*policies, days=12):
    return outbreak(*policies, days=days).run().daily[OUTCOMES]


def all_at_once():
    return [KINDS[kind](**usual) for kind, (usual, _) in CHANGES.items()]


def gentle():
    """All the policies, weak enough that the epidemic goes on."""
    return [
        policy.replace(compliance=0.3, slum_compliance={1: 0.1, 8: 0.4})
        if policy.voluntary
        else policy
        for policy in all_at_once()
    ]


@cache
def without_policies():
    return outcome(days=24)


@pytest.mark.parametrize("kind", KINDS)
def test_it_acts_alone_with_its_defaults(kind):
    results = outbreak(KINDS[kind]()).run()
    assert not results.daily[OUTCOMES].equals(without_policies())
    assert not [line for line in results.about["warnings"] if "never" in line]


@pytest.mark.parametrize("kind", KINDS)
def test_every_setting_changes_the_epidemic(kind):
    usual, changes = CHANGES[kind]
    cls = KINDS[kind]
    own = set(settings_model(cls).model_fields) - set(settings_model(Policy).model_fields)
    assert set(changes) == own - TESTED_APART
    if cls.voluntary:
        usual, changes = usual | {"compliance": 0.8}, changes | COMPLIANCE
    if issubclass(cls, p.Lockdown):
        # Both published sets have the same levels, and differ only in their compliance.
        del changes["levels"]
        assert (cls(levels="report").compliance, cls().compliance) == (0.9, 1)
    before = outcome(cls(**usual))
    changes = changes | {"wards": [1, 4], "where": "age < 12 or 30 < age < 50"}
    changes = changes | COMMON | ({"start": 8, "when": "dead > 9"} if cls.routine else {})
    idle = [key for key, to in changes.items() if outcome(cls(**usual | {key: to})).equals(before)]
    assert not idle


@pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
def test_remembering_what_built_in_policies_do_changes_nothing():
    """A user's subclass is asked afresh in every step, so it shows what the answer should be."""

    def run(as_users):
        policies = [
            p.Lockdown(start=3, end=5, compliance={0: 0.5, 4: 1.0}),
            p.CyclicExit(start=6, open_days=2, lockdown_days=1, community=1.5),
            p.SchoolClosure(open_share={0: 0, 7: 0.5, 12: 0}),
            p.CommunityDistancing(level={0: 0, 2: 0.9}),
            p.RiskGroups(shielding={0: 1, 9: 0.2}, share=0.5),
            p.WeeklyPattern(household=1.5),
            p.HomeQuarantine(levels="report", start=4),
            p.Masks(outgoing=0),
        ]
        if as_users:
            policies = [
                type(type(each).__name__, (type(each),), {})(**each._stated) for each in policies
            ]
        model = outbreak(*policies, steps_per_day=2)
        model.run(days=2)
        model.step()
        model.policies[-1].outgoing = 0.9
        model.run(days=1)
        model.step()
        model.policies[2].open_share[0] = 0.8
        model.run(days=5)
        model.change_policy(model.policies[3], level=0)
        return model.run(days=10).wards

    assert_frame_equal(run(as_users=False), run(as_users=True))


@pytest.mark.parametrize("how", ["type", "patch"])
def test_a_users_adjust_is_never_remembered_however_it_is_attached(how):
    def mornings(self, contacts):
        contacts.set_level(float(self.model.now % 1 > 0.5))

    class Written(Policy):
        adjust = mornings

    made = type("Made", (Policy,), {"adjust": mornings})() if how == "type" else p.Masks()
    model = outbreak(made, steps_per_day=2, days=4)
    if how == "patch":
        model.policies[0].adjust = lambda contacts: mornings(model.policies[0], contacts)
    expected = outbreak(Written(), steps_per_day=2, days=4).run().daily["new_infections"]
    assert model.run().daily["new_infections"].tolist() == expected.tolist()
    assert expected[1:].all()


def test_their_order_changes_nothing_and_objects_can_be_used_again():
    policies = gentle()
    first = outbreak(*policies).run()
    assert first.daily["cumulative_infections"].iloc[-1] > 150
    for seed in range(2):
        random.Random(seed).shuffle(policies)
        again = outbreak(*policies).run()
        assert_frame_equal(again.daily, first.daily, check_exact=True)
        assert_frame_equal(again.wards, first.wards, check_exact=True)


@pytest.mark.parametrize("steps", [0, 13, 24])
def test_a_checkpoint_resumes_exactly(steps, tmp_path):
    delayed = p.ContactTracing(name="slow", reporting_delay=2, daily_tests=2.5)
    model = outbreak(*gentle(), delayed, days=20, steps_per_day=2)
    for _ in range(steps):
        model.step()
    model.save(tmp_path / "run.checkpoint")
    resumed = CityModel.load(tmp_path / "run.checkpoint")
    for table in ("daily", "wards"):
        expected = getattr(model.run(), table)
        assert_frame_equal(getattr(resumed.run(), table), expected, check_exact=True)
    assert_frame_equal(resumed.infections, model.infections, check_exact=True)


def test_they_survive_a_scenario_file(tmp_path):
    (tmp_path / "all.toml").write_text(Scenario(policies=gentle()).to_toml())
    loaded = Scenario.load(tmp_path / "all.toml").policies
    assert [p._settings() for p in loaded] == [p._settings() for p in gentle()]


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        (p.SoftWardContainment(), "threshold is 0.12 people"),
        (p.HardWardContainment(), "use at least 12,000 people"),
        (p.WardZones(), "red_threshold is"),
        (p.NeighbourhoodContainment(), "1 in 16 of its people"),
        (p.ContactTracing(daily_tests={1: 5, 9: 100}), "100 is like 1,600"),
        (p.HospitalCapacity(icu_beds=10), "10 is like 160"),
        (p.Vaccination(daily_doses=10), "10 is like 160"),
    ],
)
def test_a_small_replica_gets_a_caution_and_the_whole_town_none(policy, words):
    with pytest.warns(CovidabmWarning, match=words):
        still(policy)
    assert not still(policy, city=town(8000))._simulation.cautions


def test_a_policy_names_what_it_lacks():
    with pytest.warns(CovidabmWarning, match="transmission.transport is 0"):
        still(p.Trains())
    with pytest.warns(CovidabmWarning, match="nobody in the group '100-110'"):
        still(p.Vaccination(priority=["100-110"]))


@pytest.mark.parametrize("kind", KINDS)
def test_the_manual_has_every_setting(kind):
    manual = (Path(__file__).parents[2] / "docs" / "policies.md").read_text(encoding="utf-8")
    assert f"`{kind}`" in manual
    assert set(settings_model(KINDS[kind]).model_fields) <= set(re.findall(r"`(\w+)`", manual))
