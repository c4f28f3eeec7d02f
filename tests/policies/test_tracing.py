import numpy as np
import pytest
from small_town import town
from still_town import held_by_step, still

from covidabm.policies import ContactTracing
from covidabm.policies.shared.traced_contacts import find_contacts

SPACES = ("household", "team", "class", "friends", "neighbourhood")
CITY = town()
WORKER, PUPIL = int(CITY.workers[5]), int(CITY.students[5])
FAMILY = np.flatnonzero(CITY.household == np.argmax(np.diff(CITY.household_start)))


def only(space, test=(0, 0, 0, 0), **settings):
    shares = {f"trace_{other}": float(other == space) for other in SPACES}
    return ContactTracing(**shares | {f"test_{space}": test} | settings)


def contacts_of(people, case, space):
    if space == "friends":
        home = people.household[case]
        friends = CITY.friends[CITY.friend_start[home] : CITY.friend_start[home + 1]]
        return np.isin(people.household, friends)
    group = getattr(people, "school_class" if space == "class" else space)
    return (group == group[case]) & (group >= 0)


def totals(model, days):
    daily = model.run(days).daily
    return daily["new_tests"].sum(), daily["new_positives"].sum()


@pytest.mark.parametrize("case", [WORKER, PUPIL])
@pytest.mark.parametrize("space", SPACES)
def test_contacts_are_held_from_the_report_for_fourteen_days(space, case):
    model = still(only(space, reporting_delay=1))
    held = held_by_step(model, 64, admit={2: [case]})
    who = contacts_of(model.people, case, space) | (model.people.id == case)
    assert (held[6:62] == who).all()
    assert not held[:6].any() and not held[62:].any()
    daily = model.results().daily
    assert daily["new_tests"][:3].tolist() == [0, 1, 0]
    assert daily["new_positives"][:3].tolist() == [0, 0, 1]
    assert daily["new_traced"].sum() == daily["quarantined"].max() == who.sum()


def test_positives_are_traced_in_turn():
    model = still(only("household", (1, 1, 1, 1), trace_team=1, test_team=(1, 1, 1, 1)))
    people = model.people
    ill = np.random.default_rng(2).random(len(people)) < 0.5
    model.set_state(ill, "infective")
    model.set_state([WORKER], "hospitalised")
    positives, reached, untraced = {WORKER}, {WORKER}, [WORKER]
    while untraced:
        case = untraced.pop()
        met = contacts_of(people, case, "household") | contacts_of(people, case, "team")
        reached |= set(np.flatnonzero(met))
        untraced += set(np.flatnonzero(met & ill)) - positives
        positives |= set(untraced)
    assert len(positives) > 20
    assert totals(model, 6) == (len(reached), len(positives))
    assert set(np.flatnonzero(people.quarantined)) == reached


@pytest.mark.parametrize(
    ("chances", "tests"),
    [
        ((1, 0, 0, 0), 3),
        ((0, 1, 0, 0), len(FAMILY) - 2),
        ((0, 0, 1, 1), 1),
        ((1, 0, 0, 1), len(FAMILY)),
    ],
)
def test_the_four_chances_of_a_test(chances, tests):
    model = still(only("household", chances))
    model.set_state(FAMILY[:1], "hospitalised")
    model.set_state(FAMILY[1:3], "symptomatic")
    assert totals(model, 2)[0] == tests


@pytest.mark.parametrize("start", [None, 3])
@pytest.mark.parametrize(("days_since", "positives"), [(2, 1), (3, 2)])
def test_the_exposed_test_positive_from_three_days(start, days_since, positives):
    model = still(only("household", (1, 1, 1, 1), start=start))
    model.step_day()
    model.set_state(FAMILY[1:2], "exposed")
    model.run(days_since)
    model.set_state(FAMILY[:1], "hospitalised")
    assert totals(model, 2) == (len(FAMILY), positives)


def test_nobody_is_tested_twice_in_a_week_and_a_patient_waits():
    model = still(only("household", (1, 1, 1, 1)))
    held_by_step(model, 36, admit={0: FAMILY[:1], 8: FAMILY[1:2]})
    size = len(FAMILY)
    assert model.results().daily["new_tests"].tolist() == [0, size, *[0] * 6, size - 1, 0]


def test_the_budget_goes_to_patients_and_then_to_symptoms():
    model = still(only("household", (1, 1, 0, 0), daily_tests=3))
    model.set_state(FAMILY[:1], "hospitalised")
    model.set_state(FAMILY[-2:], "symptomatic")
    assert totals(model, 2) == (3, 3)

    model = still(only("class", daily_tests={1: 2, 3: 0.5, 5: 10}))
    model.set_state(np.arange(9), "hospitalised")
    assert model.run(6).daily["new_tests"].tolist() == [0, 2, 2, 0, 1, 4, 0]


def test_false_results_come_at_their_rates():
    model = still(only("class", false_negative=0.3), city=town(4000))
    model.set_state(model.people, "hospitalised")
    assert totals(model, 1) == (4000, pytest.approx(2800, abs=100))

    model = still(only("household", (1, 1, 0, 0), false_positive=0.2), city=town(4000))
    heads = model.city.household_start[:-1]
    model.set_state(heads, "hospitalised")
    tests, positives = totals(model, 1)
    assert tests == 4000
    assert (positives - len(heads)) / (tests - len(heads)) == pytest.approx(0.2, abs=0.025)


def test_those_who_do_not_comply_are_tested_but_not_held():
    model = still(only("household", (1, 1, 1, 1), compliance=0))
    model.set_state(FAMILY[:1], "hospitalised")
    assert totals(model, 1) == (len(FAMILY), 1)
    assert not model.people.quarantined.any()


@pytest.mark.parametrize("share", [0.005, 0.09, 0.5])
def test_each_neighbour_is_found_with_the_stated_chance(share):
    people, repeats = still().people, 40_000
    cases = people[np.full(repeats, WORKER)]
    case, found = find_contacts(
        still().spaces["neighbourhood"], cases, share, np.random.default_rng(1)
    )
    neighbours = contacts_of(people, WORKER, "neighbourhood")
    assert len(set(zip(case, found, strict=True))) == len(found)
    rate = np.bincount(found, minlength=len(people)) / repeats
    error = np.sqrt(share * (1 - share) / repeats)
    np.testing.assert_allclose(rate, share * neighbours, atol=4 * error)
    assert rate[neighbours].mean() == pytest.approx(share, abs=4 * error / neighbours.sum() ** 0.5)
