import numpy as np
import pytest
from small_town import town
from still_town import COMMUNITY, SCHOOL, WORK, Clockwork, assert_factors, still

from covidabm import InputError
from covidabm import policies as p


def with_patients(policy, patients, **settings):
    """A model with so many patients in each ward, and each ward's hospitalised share."""
    model = still(policy, city=town(4000), **settings)
    starts = model.city.ward_start
    for first, count in zip(starts, patients, strict=False):
        model.set_state(first + np.arange(count), "hospitalised")
    return model, patients / np.diff(starts)


def test_soft_containment_is_linear_down_to_the_leakage():
    model, share = with_patients(p.SoftWardContainment(threshold=0.01), [0, 5, 20, 2])
    wards = model.run(1).wards.query("day == 1")
    openness = np.maximum(1 - 75 * share, 0.25)
    attends = model.contact_factors("workplace") == 1
    theirs = openness[model.people.ward]
    both = {"community": theirs, SCHOOL + WORK: np.where(attends, 1, 0.25)}
    assert_factors(model, both, outgoing={"neighbourhood": theirs}, incoming={"friends": theirs})
    for ward, expected in enumerate(openness):
        assert attends[model.people.ward == ward].mean() == pytest.approx(expected, abs=0.06)
    np.testing.assert_allclose(wards["contained_wards"], np.minimum(share / 0.01, 1))


def test_soft_containment_multiplies_a_lockdown_and_costs_the_whole_day():
    model, _ = with_patients(p.SoftWardContainment(leakage=0), [9, 9, 9, 9])
    model.add_policy(p.Lockdown(school=0.5))
    day = model.run(1).daily.iloc[-1]
    for way in (True, False):
        np.testing.assert_allclose(model.contact_factors("team", way), 0.25 * 0.25)
        np.testing.assert_allclose(model.contact_factors("class", way), 0.5 * 0.25)
    assert day["work_days_lost"] == model.people.is_worker.sum()
    assert day["school_days_lost"] == model.people.is_student.sum()


def test_full_leakage_contains_nothing():
    model, _ = with_patients(p.SoftWardContainment(leakage=1), [9, 9, 9, 9])
    assert not model.run(1).daily["contained_wards"].any()
    assert_factors(model)


def test_hard_containment_lasts_while_the_ward_is_past_its_threshold():
    policy = p.HardWardContainment(threshold=0.01)
    model, _ = with_patients(policy, [0, 5, 20, 2], disease=Clockwork(stage_days=1))
    shut = model.people.ward == 2
    levels = {
        "household": np.where(shut, 0.75, 1),
        SCHOOL + WORK + COMMUNITY: np.where(shut, 0.25, 1),
    }
    for step in range(6):
        model.step()
        assert_factors(model, levels if step < 4 else {})


def test_zones_keep_their_grade_until_the_next_review():
    policy = p.WardZones(red_threshold=0.01, orange_threshold=0.003, review_days=3)
    model, _ = with_patients(policy, [0, 5, 20, 2], disease=Clockwork(stage_days=1))
    level = np.array([1, 0.5, 0.25, 1])[model.people.ward]
    for day in range(1, 5):
        model.step_day()
        assert_factors(model, {SCHOOL + WORK + COMMUNITY: level} if day <= 3 else {})
    daily = model.results().daily
    assert daily["red_wards"].tolist() == daily["orange_wards"].tolist() == [0, 1, 1, 1, 0]
    assert daily["contained_wards"].tolist() == [0, 1.5, 1.5, 1.5, 0]


def test_thresholds_that_make_no_sense_are_refused():
    with pytest.raises(InputError, match="above red_threshold"):
        p.WardZones(orange_threshold=0.01)
    with pytest.raises(InputError, match="threshold must be greater than 0"):
        p.SoftWardContainment(threshold=0)
