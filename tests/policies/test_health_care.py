"""Hospital capacity, risk groups and vaccination."""

import numpy as np
import pytest
from small_town import town
from still_town import COMMUNITY, OUTSIDE, SCHOOL, WORK, Clockwork, assert_factors, still

from covidabm import CityModel, InputError
from covidabm import policies as p

COURSE = Clockwork(stage_days=2, hospital_days=2, critical_days=2, worsening=0.2)


def worsened(policy, state, days=3):
    """A model in which everyone was in `state`, and who went on to the next stage."""
    model = still(*[policy] if policy else [], city=town(20_000), disease=COURSE)
    model.set_state(model.people, state)
    model.run(days)
    return model, ~model.people.is_in("recovered")


@pytest.mark.parametrize(
    ("state", "setting", "kind"), [("hospitalised", "beds", "bed"), ("critical", "icu_beds", "icu")]
)
def test_patients_without_a_bed_fare_worse(state, setting, kind):
    usual = worsened(None, state)[1]
    assert (worsened(p.HospitalCapacity(**{setting: 20_000}), state)[1] == usual).all()
    # A quarter go without on the first day of the stay, and three quarters on the second.
    policy = p.HospitalCapacity(
        **{setting: {1: 15_000, 2: 5000}}, overflow_risk=3, icu_overflow_risk=3
    )
    model, worse = worsened(policy, state)
    assert worse.mean() == pytest.approx(0.5 * 0.2 + 0.5 * 0.6, abs=0.012)
    daily = model.results().daily
    assert daily[f"{kind}_capacity"].tolist() == [0, 15_000, 5000, 5000]
    assert daily[f"{kind}_overflow"].tolist() == [0, 5000, 15_000, 0]


@pytest.mark.parametrize("where", [None, "slum"])
def test_new_patients_are_turned_away_once_the_beds_are_full(where):
    policy = p.HospitalCapacity(beds=1000, overflow_risk=4, send_home=True, where=where)
    model = still(policy, city=town(20_000), disease=COURSE)
    first = model.people.id % 10 == 0
    reached = model.policies[0].reaches(model.people)
    model.set_state(first, "hospitalised")
    model.run(1)
    early = model.people.turned_away.copy()
    assert early.sum() == max((first & reached).sum() - 1000, 0)
    model.set_state(~first, "hospitalised")
    daily = model.run(1).daily
    late = model.people.turned_away & ~first
    assert late.sum() == reached.sum() - 1000 - early.sum()
    assert not late[~reached].any()
    assert daily["new_turned_away"].tolist() == [0, early.sum(), late.sum()]
    assert daily["bed_overflow"].iloc[-1] == reached.sum() - 1000
    model.run(1)
    worse = ~model.people.is_in("recovered")
    assert worse[early | late].mean() == pytest.approx(0.8, abs=0.02)
    assert worse[~(early | late)].mean() == pytest.approx(0.2, abs=0.04)
    assert not model.people.turned_away.any()


def test_those_turned_away_infect_their_households_alone_and_only_for_that_stage(tmp_path):
    model = CityModel(
        town(20_000),
        rng=1,
        policies=[p.HospitalCapacity(beds=500, send_home=True)],
        seeding={"symptomatic": 2000},
        transmission={"household": 0.3, "school": 0, "workplace": 0, "community": 0},
        disease=Clockwork(stage_days=4, worsening=1),
    )
    model.run(4)
    model.save(tmp_path / "before.checkpoint")
    susceptible = model.people.is_in("susceptible")
    model.step()
    model.save(tmp_path / "after.checkpoint")
    at_home = model.people.turned_away.nonzero()[0]
    assert len(at_home) == 1500
    dose = model.spaces["household"].force_of_infection()[susceptible] * 0.25
    model.run(6)
    log = model.infections
    late = log[(log["time"] > 4) & log["source"].isin(log["person"][:2000])]
    assert late["source"].isin(at_home).all()
    assert late["time"].max() == 7.875
    assert (late["time"] == 4.125).sum() == pytest.approx((1 - np.exp(-dose)).sum(), rel=0.25)
    for name in ("before", "after"):
        resumed = CityModel.load(tmp_path / f"{name}.checkpoint")
        resumed.run(6)
        assert resumed.infections.equals(log)


def test_default_capacity_follows_the_population():
    daily = still(p.HospitalCapacity(), city=town(20_000)).run(1).daily
    assert daily.loc[1, ["bed_capacity", "icu_capacity"]].tolist() == [20, 2]


@pytest.mark.parametrize(
    ("state", "risk"),
    [("infective", 1), ("symptomatic", 2), ("hospitalised", 1.5), ("critical", 3)],
)
def test_only_the_risk_group_fares_worse(state, risk):
    model, worse = worsened(p.RiskGroups(share=0.4, death_risk=3, compliance=0), state)
    group, age = model.policies[0].includes(model.people), model.people.age
    assert not group[age < 30].any()
    assert group[age >= 30].mean() == pytest.approx(0.4, abs=0.02)
    assert worse[group].mean() == pytest.approx(0.2 * risk, abs=0.025)
    assert (worse == worsened(None, state)[1])[~group].all()


def test_a_risk_group_can_keep_the_average_at_every_stage():
    policy = p.RiskGroups(age=0, hospital_risk=4, critical_risk=4, keep_average=True)
    model, _ = worsened(policy, "symptomatic", days=5)
    daily = model.results().daily
    assert daily["new_hospitalised"].sum() == pytest.approx(4000, abs=200)
    assert daily["new_critical"].sum() == pytest.approx(800, abs=90)
    assert daily["new_at_risk_hospitalised"].sum() == pytest.approx(2000, abs=150)


def test_named_risk_groups_are_independent_and_can_shield():
    groups = [p.RiskGroups(name=name, age=0, share=0.5) for name in "ab"]
    model = still(groups[0], groups[1].replace(shielding=0.3), city=town(4000))
    a, b = (policy.includes(model.people) for policy in model.policies)
    assert (a & b).mean() == pytest.approx(0.25, abs=0.03)
    assert_factors(model, {SCHOOL + WORK + COMMUNITY: np.where(b, 0.3, 1)})


def dosed(model):
    return np.isfinite(model.policies[0].protected_from)


def test_doses_go_to_one_group_after_another():
    model = still(p.Vaccination(daily_doses=10, priority=["70+", "workers", "5-9"], compliance=0.8))
    people = model.people
    groups = [people.age >= 70, people.is_worker, (people.age >= 5) & (people.age <= 9)]
    groups = [group & (people.compliance_draw < 0.8) for group in groups]
    wanted = np.any(groups, axis=0)
    for day in range(1, 30):
        model.step_day()
        left = 10 * day
        for group in groups:
            assert dosed(model)[group].sum() == np.clip(left, 0, group.sum())
            left -= group.sum()
    assert (dosed(model) == wanted).all()
    assert model.results().daily["new_doses"].sum() == wanted.sum()


def test_protection_begins_after_the_delay_and_outlasts_the_campaign():
    model = still(p.Vaccination(daily_doses=50, delay=2, end=1))
    for step in range(12):
        model.step()
        factor = np.where(dosed(model) & (step >= 8), 0.4, 1)
        assert_factors(model, incoming={("household", *OUTSIDE): factor})
    assert dosed(model).sum() == 50


def test_vaccination_keeps_people_out_of_hospital():
    policy = p.Vaccination(daily_doses=20_000, priority=["0-39"], delay=0, hospital_efficacy=0.75)
    model, worse = worsened(policy, "symptomatic")
    assert worse[model.people.age < 40].mean() == pytest.approx(0.05, abs=0.01)
    assert worse[model.people.age >= 40].mean() == pytest.approx(0.2, abs=0.02)


def test_those_who_declined_are_asked_again_and_the_dead_are_not():
    model = still(p.Vaccination(daily_doses=999, priority=["0+"], compliance={1: 0.5, 3: 1}))
    model.set_state([0], "dead")
    early = (model.people.compliance_draw[1:] < 0.5).sum()
    assert model.run(4).daily["new_doses"].tolist() == [0, early, 0, 499 - early, 0]


@pytest.mark.parametrize("group", ["60", "60-40"])
def test_an_unknown_priority_group_is_refused(group):
    with pytest.raises(InputError, match="ages such as"):
        p.Vaccination(priority=[group])
