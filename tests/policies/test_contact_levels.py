"""Who is affected, in which spaces and on which days, by the policies that set levels."""

import numpy as np
import pytest
from small_town import town
from still_town import COMMUNITY, OUTSIDE, SCHOOL, WORK, assert_factors, still

from covidabm import policies as p


def lockdown_factors(complies):
    both = {SCHOOL: 0, WORK: 0.25, COMMUNITY: np.where(complies, 0.25, 1)}
    return {"both": both, "outgoing": {"household": np.where(complies, 2, 1.25)}}


def test_lockdown_acts_in_every_step_of_its_days_and_no_other():
    model = still(p.Lockdown(start=2, end="2020-03-04", compliance=0.7, slum_compliance=0.3))
    complies = model.people.compliance_draw < np.where(model.people.slum, 0.3, 0.7)
    for step in range(16):
        model.step()
        assert_factors(model, **lockdown_factors(complies) if 4 <= step < 12 else {})


def test_elderly_distancing_only_protects_at_the_simulators_levels():
    model = still(p.ElderlyDistancing())
    assert_factors(model, incoming={WORK + COMMUNITY: np.where(model.people.age >= 65, 0.25, 1)})


def test_elderly_distancing_at_the_reports_levels():
    model = still(p.ElderlyDistancing(levels="report"))
    who = (model.people.age >= 65) & (model.people.compliance_draw < 0.75)
    both = {WORK: np.where(who, 0.5, 1), COMMUNITY: np.where(who, 0.25, 1)}
    assert_factors(model, both, outgoing={"household": np.where(who, 1.25, 1)})


def test_masks_multiply_on_top_of_a_level():
    model = still(p.Masks(incoming=0.9, compliance=0.5), p.CommunityDistancing())
    wears = model.people.compliance_draw < 0.5
    out, in_ = np.where(wears, 0.8, 1), np.where(wears, 0.9, 1)
    assert_factors(
        model,
        outgoing={OUTSIDE: out, COMMUNITY: out * 0.75},
        incoming={OUTSIDE: in_, COMMUNITY: in_ * 0.75},
    )


def test_the_lowest_level_wins():
    model = still(p.CommunityDistancing(level=0.5), p.CommunityDistancing(), p.SchoolClosure())
    assert_factors(model, {COMMUNITY: 0.5, SCHOOL: 0})


@pytest.mark.parametrize(
    ("policy", "spaces", "absent_level"),
    [
        (p.Attendance(share=0.3), WORK, 0.25),
        (p.SchoolClosure(open_share=0.3), SCHOOL, 0),
        (p.Trains(load=0.3), ("transport",), 0),
    ],
)
def test_a_share_is_drawn_afresh_each_day_and_holds_all_day(policy, spaces, absent_level):
    model, days = still(policy, city=town(4000)), []
    for _ in range(2):
        model.step()
        days.append(model.contact_factors(spaces[0]) == 1)
        model.step_day()
        assert_factors(model, {spaces: np.where(days[-1], 1, absent_level)})
    assert np.mean(days, axis=1) == pytest.approx(0.3, abs=0.025)
    assert (days[0] & days[1]).mean() == pytest.approx(0.09, abs=0.015)


def test_odd_even_alternates_and_day_zero_shows_day_one():
    model = still(p.OddEven())
    first_half = model.contact_factors("workplace") == 1
    assert 0.4 < first_half.mean() < 0.6
    for attends in (first_half, ~first_half, first_half):
        model.step_day()
        assert_factors(model, {WORK: attends})


def test_trains_stop_and_the_absent_do_not_ride():
    model = still(p.Trains(end=1), p.Attendance(share=0.4))
    riders = model.people.rides.nonzero()[0]
    model.step_day()
    assert not model.spaces["transport"].riding(riders).any()
    model.step_day()
    attends = model.contact_factors("workplace")[riders] == 1
    np.testing.assert_array_equal(model.spaces["transport"].riding(riders), attends)


def test_cyclic_exit_counts_from_its_start():
    model = still(p.CyclicExit(start=2, open_days=2, lockdown_days=3))
    for day in range(1, 13):
        model.step_day()
        assert_factors(model, **lockdown_factors(True) if day in (4, 5, 6, 9, 10, 11) else {})


def test_weekly_pattern_follows_the_calendar_and_costs_nothing():
    model = still(p.WeeklyPattern(holidays=["2020-03-10", 3], workplace=0.1, community=1.5))
    for _ in range(14):
        model.step_day()
        if model.date.day in (4, 7, 8, 10, 14, 15):
            assert_factors(model, {SCHOOL: 0, WORK: 0.1}, outgoing={COMMUNITY: 1.5})
        else:
            assert_factors(model)
    assert not model.results().daily[["work_days_lost", "school_days_lost"]].any(axis=None)
