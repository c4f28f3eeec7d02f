"""A run that is steered by hand can be repeated from its settings."""

import pytest
from pandas.testing import assert_frame_equal
from still_town import COMMUNITY, assert_factors, outbreak, still

from covidabm import CityModel, InputError
from covidabm import policies as p
from covidabm.scenarios.policy_types import builtin_policies


def assert_repeats(model):
    steered = model.run()
    repeated = CityModel(model.city, settings=model.settings).run()
    assert_frame_equal(repeated.daily, steered.daily, check_exact=True)
    assert_frame_equal(repeated.wards, steered.wards, check_exact=True)


@pytest.mark.parametrize("kind", builtin_policies().values())
def test_any_policy_can_be_added_changed_and_ended(kind):
    model = outbreak(days=14, steps_per_day=2)
    for _ in range(5):
        model.step()
    policy = model.add_policy(kind())
    for _ in range(6):
        model.step_day()
    if kind.voluntary:
        model.change_policy(policy, compliance=0.5, slum_compliance=0.2)
    for _ in range(3):
        model.step_day()
    model.end_policy(policy)
    assert_repeats(model)
    periods = model.results().about["policy_periods"]
    assert [(period["first_day"], period["last_day"]) for period in periods] == [(4, 11)]


def test_settings_that_vary_over_time_can_be_changed_again_and_again():
    model = outbreak(p.Attendance(), p.Vaccination(daily_doses=5), p.SoftWardContainment(end=4))
    attendance, vaccination, containment = model.policies
    for value in (0.9, 0.1, {1: 0.6, 15: 1}):
        for _ in range(4):
            model.step_day()
        model.change_policy(attendance, share=value)
        model.change_policy(vaccination, daily_doses=10 * model.day)
        model.change_policy(containment, leakage=value, end=model.day + 4)
    assert_repeats(model)


def test_a_change_acts_from_tomorrow():
    model = still(p.CommunityDistancing())
    model.step()
    model.change_policy(model.policies[0], level=0.5)
    model.step_day()
    assert_factors(model, {COMMUNITY: 0.75})
    model.step()
    assert_factors(model, {COMMUNITY: 0.5})


def test_anything_can_change_before_a_policy_begins_even_after_a_look():
    model = outbreak(p.Vaccination(delay=0), p.HardWardContainment(), p.Masks(), p.OddEven(start=9))
    vaccination, containment, masks, odd_even = model.policies
    model.contact_factors("community")
    model.change_policy(vaccination, priority=["students"], daily_doses=100)
    model.change_policy(containment, community=0.9)
    model.change_policy(masks, start=5)
    model.step_day()
    model.end_policy(odd_even)
    assert model.policies == [vaccination, containment, masks]
    assert_repeats(model)


def test_the_past_cannot_change():
    model = still(p.Masks())
    model.run(3)
    with pytest.raises(InputError, match="has begun, so its outgoing cannot change"):
        model.change_policy(model.policies[0], outgoing=0.5)
    with pytest.raises(InputError, match="an end in the past"):
        model.change_policy(model.policies[0], end=1)
    with pytest.raises(InputError, match="cannot start on 2"):
        model.add_policy(p.Lockdown(start=2))
    with pytest.raises(InputError, match="not one of this model's policies"):
        model.end_policy(p.Masks())
    assert [policy.to_table() for policy in model.policies] == [p.Masks().to_table()]
