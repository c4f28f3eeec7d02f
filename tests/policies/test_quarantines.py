"""Case isolation, home quarantine and neighbourhood containment."""

from dataclasses import replace

import numpy as np
import pytest
from small_town import town
from still_town import COMMUNITY, SCHOOL, WORK, assert_factors, held_by_step, still

from covidabm import policies as p


def in_a_family(model):
    return int(np.argmax(np.bincount(model.people.household)[model.people.household] >= 4))


@pytest.mark.parametrize(("kind", "days"), [(p.CaseIsolation, 7), (p.HomeQuarantine, 14)])
def test_quarantine_runs_from_a_day_after_onset(kind, days):
    model = still(kind())
    case = in_a_family(model)
    model.set_state([case], "symptomatic")
    who = model.people.household == model.people.household[case]
    if kind is p.CaseIsolation:
        who = model.people.id == case
    assert not held_by_step(model, 4).any()
    assert (held_by_step(model, 4 * days) == who).all()
    levels = {"household": 0.75, SCHOOL + WORK: 0, COMMUNITY: 0.1}
    assert_factors(model, {spaces: np.where(who, x, 1) for spaces, x in levels.items()})
    assert not held_by_step(model, 4).any()
    assert model.results().daily["quarantine_days"].sum() == days * who.sum()


def test_the_reports_levels_and_compliances():
    model = still(p.CaseIsolation(levels="report", delay=0))
    model.set_state(model.people, "symptomatic")
    model.step()
    level = np.where(model.people.compliance_draw < 0.7, 0.25, 1)
    assert_factors(model, {SCHOOL + WORK + COMMUNITY: level})

    model = still(p.HomeQuarantine(levels="report", delay=0))
    model.set_state(model.people, "symptomatic")
    model.step()
    who = model.people.compliance_draw < 0.5
    both = {SCHOOL + WORK: ~who, COMMUNITY: np.where(who, 0.25, 1)}
    assert_factors(model, both, outgoing={"household": np.where(who, 2, 1)})


def test_isolation_reaches_earlier_cases_and_lapses_with_the_policy():
    model = still(p.CaseIsolation(start=3, end=4))
    model.set_state([0], "symptomatic")
    assert held_by_step(model, 20)[:, 0].nonzero()[0].tolist() == list(range(8, 16))


def on_shared_points(city):
    """The city with its homes moved onto a coarse grid, as presampled points do."""
    x, y = (np.round(km / 0.06) * np.float32(0.06) for km in (city.home_x, city.home_y))
    return replace(city, home_x=x, home_y=y)


@pytest.mark.parametrize("city", [town(), on_shared_points(town())], ids=["apart", "shared"])
@pytest.mark.parametrize(("radius", "steps_per_day"), [(100, 4), (0, 4), (170, 3)])
def test_containment_equals_a_search_of_all_distances(city, radius, steps_per_day):
    policy = p.NeighbourhoodContainment(radius=radius, days=2, compliance=0.8)
    model = still(policy, city=city, steps_per_day=steps_per_day)
    rng, people = np.random.default_rng(0), model.people
    x, y = people.x.astype(float), people.y.astype(float)
    patients = iter(rng.permutation(len(people)))
    until, contained_ever = np.zeros(len(people)), 0
    for step in range(24 * steps_per_day):
        for _ in range(rng.poisson(0.8) if step < 20 * steps_per_day else 0):
            model.set_state([patient := next(patients)], "hospitalised")
            near = 1000 * np.hypot(x - x[patient], y - y[patient]) <= radius
            until[near] = step + 2 * steps_per_day
        model.step()
        inside = until > step
        contained_ever += inside.sum()
        np.testing.assert_array_equal(people.quarantined, inside & (people.compliance_draw < 0.8))
        np.testing.assert_array_equal(model.policies[0].contained_homes[people.household], inside)
        if (step + 1) % steps_per_day == 0:
            assert model.yesterday["contained_people"] == inside.sum()
        if step + 1 == 10 * steps_per_day:
            by_ward = model.results().wards.query("day == 10")["contained_people"]
            assert by_ward.tolist() == np.bincount(people.ward, inside).tolist()
    assert contained_ever > 100


def test_containment_forgets_its_circles_when_it_is_switched_off():
    model = still(p.NeighbourhoodContainment(when="hospitalised < 2"))
    held = held_by_step(model, 12, admit={0: [0], 4: [1]})
    assert held[:, 0].tolist() == [True] * 8 + [False] * 4
    assert not model.policies[0].contained_homes.any()
    model.set_state([0, 1], "recovered")
    held = held_by_step(model, 12, admit={6: [2]})
    assert held[:, 2].tolist() == [False] * 6 + [True] * 6


def test_no_index_is_built_until_someone_is_admitted():
    model = still(p.NeighbourhoodContainment())
    model.run(2)
    assert not model.policies[0].contained_homes.any()
    assert "_sites" not in vars(model.policies[0])
