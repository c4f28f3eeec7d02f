"""A replica that stands for its city, against a city that is small enough to simulate whole."""

import copy
import dataclasses
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from small_town import bins, town_data

from covidabm import City, CityModel, CovidabmWarning, InputError, Policy, Results, Space, State
from covidabm import policies as p
from covidabm.policies.shared.home_sites import HomeSites

STATES = [state.name.lower() for state in State]
CENSUS, AGENTS = 400_000, 20_000
FACTOR = CENSUS / AGENTS
RATES = {"household": 0.8, "school": 0.6, "workplace": 0.4, "community": 0.35, "team": 0.3}


@cache
def city(population=AGENTS, seed=1):
    wards = town_data().wards.assign(population=[150_000, 100_000, 50_000, 100_000])
    data = town_data(wards=wards, kernel=(5.0, 2.0), school_size=bins((300, 500, 1)))
    return City.generate(data, population, seed)


def standing(rng=1, **settings):
    settings = {"transmission": RATES, "steps_per_day": 2} | settings
    return CityModel(city(seed=rng), scale="city", rng=rng, **settings)


def whole(rng=1, **settings):
    settings = {"transmission": RATES, "steps_per_day": 2} | settings
    return CityModel(city(CENSUS), rng=rng, **settings)


def mean_of(make, runs, **settings):
    dailies = [make(rng, **settings).run().daily for rng in range(1, runs + 1)]
    return pd.concat(dailies).drop(columns="date").groupby("day").mean()


def test_it_follows_the_whole_city_from_a_few_first_infections():
    settings = {"days": 70, "seeding": {"exposed": 200}, "policies": [p.HomeQuarantine(start=18)]}
    ours, theirs = mean_of(standing, 5, **settings), mean_of(whole, 2, **settings)
    assert ours["exposed"][0] == pytest.approx(200)
    assert abs(ours["hospitalised"].idxmax() - theirs["hospitalised"].idxmax()) <= 4
    for column in ("new_infections", "new_critical", "quarantine_days", "work_days_lost"):
        assert ours[column].sum() == pytest.approx(theirs[column].sum(), rel=0.15), column


def test_thinning_keeps_the_mean_of_a_branching_process():
    # Far from saturation, those infected by day t number about what the whole city's do.
    settings = {"days": 16, "seeding": {"exposed": 300}}
    ours, theirs = mean_of(standing, 20, **settings), mean_of(whole, 6, **settings)
    assert theirs["cumulative_infections"][16] > 10 * AGENTS**0.5
    assert ours["cumulative_infections"][16] == pytest.approx(
        theirs["cumulative_infections"][16], rel=0.2
    )


def test_a_dwindling_epidemic_lasts_as_it_would_in_the_city():
    rates = {"household": 0, "school": 0, "workplace": 0, "community": 0.085}
    settings = {"days": 50, "seeding": {"exposed": 5000}, "transmission": rates}
    theirs = mean_of(whole, 3, **settings)["new_infections"][40:].sum()
    logs = [(model := standing(rng, **settings), model.run())[0].infections for rng in range(1, 7)]
    late = pd.concat(logs).query("day >= 40")["stands_for"]
    assert late.sum() / len(logs) == pytest.approx(theirs, rel=0.5)
    assert late.mean() < FACTOR / 4


def test_the_tables_add_up_to_the_census():
    model = standing(days=70, policies=[p.ContactTracing(), p.NeighbourhoodContainment(radius=5)])
    results = model.run()
    daily, last = results.daily, results.daily.iloc[-1]
    assert daily[STATES].sum(axis=1).to_numpy() == pytest.approx(CENSUS, abs=1)
    assert (results.wards[STATES] >= 0).all(axis=None)
    assert results.map["population"].sum() == results.about["city"]["population"] == CENSUS
    assert results.wards.groupby("day")["dead"].sum().to_numpy() == pytest.approx(
        daily["dead"], abs=0.01
    )
    ages = results.ages.sum(numeric_only=True)
    assert [ages["people"], ages["dead"], ages["infected"]] == pytest.approx(
        [CENSUS, last["dead"], last["cumulative_infections"]], rel=1e-3
    )
    assert CENSUS - last["susceptible"] == pytest.approx(last["cumulative_infections"], rel=0.02)
    assert model.infections["stands_for"].sum() == pytest.approx(ages["infected"], rel=1e-3)
    assert model.count("recovered") == round(last["recovered"])
    assert model.people.stands_for.sum() == pytest.approx(CENSUS, rel=0.01)
    assert "20,000 agents standing for 400,000 people" in results.describe().splitlines()[0]


def test_admissions_and_deaths_are_those_expected():
    disease = {f"{name}_by_age": [0.01] * 9 for name in ("hospitalised", "critical", "dead")}
    still = dict.fromkeys(RATES, 0)
    model = standing(days=90, transmission=still, disease=disease, seeding={"symptomatic": 100})
    totals = model.run().daily[["new_hospitalised", "new_critical", "new_deaths"]].sum()
    assert totals.tolist() == pytest.approx([1, 0.01, 0.0001], abs=6e-4)


def test_beds_tests_doses_and_thresholds_are_the_citys():
    policies = [
        p.HospitalCapacity(beds=500, send_home=True),
        p.ContactTracing(daily_tests=120),
        p.Vaccination(daily_doses=30),
        p.Masks(when="hospitalised > 1000"),
    ]
    with warnings.catch_warnings(action="error"):
        results = standing(days=70, seeding={"exposed": 2000}, policies=policies).run()
    daily = results.daily.set_index("day")
    full = daily[daily["hospitalised"] > 1000]
    assert (full["bed_capacity"] == 500).all()
    assert full["bed_overflow"].mean() == pytest.approx(full["hospitalised"].mean() - 500, rel=0.05)
    assert full["new_turned_away"].sum() > 1000
    assert full["new_tests"].mean() == pytest.approx(120, rel=0.1)
    assert daily["new_doses"].sum() == pytest.approx(30 * 70, rel=0.05)
    masks = next(each for each in results.about["policy_periods"] if each["policy"] == "masks")
    assert masks["first_day"] == full.index[0] + 1


@pytest.mark.filterwarnings("ignore:CloseSchools was in force")
def test_early_on_what_follows_cases_is_small_and_what_is_for_all_is_whole():
    class CloseSchools(Policy):
        def setup(self, model):
            self.closed = np.zeros(len(model.schools), bool)

        def step(self, model):
            cases = model.entered("symptomatic")
            self.closed[cases.school[cases.is_student]] = True

        def adjust(self, contacts):
            if contacts.parent == "school":
                contacts.set_level(0, where=self.closed[contacts.people.school])

    policies = [CloseSchools(), p.Testing(test_random=0.01, retest_days=0), p.Attendance(share=0.5)]
    settings = {"days": 6, "seeding": {"exposed": 10}, "policies": policies}
    ours, theirs = mean_of(standing, 10, **settings).sum(), mean_of(whole, 3, **settings).sum()
    assert ours["new_tests"] == pytest.approx(0.01 * 6 * CENSUS, rel=0.05)
    assert ours["work_days_lost"] == pytest.approx(theirs["work_days_lost"], rel=0.03)
    assert 0.3 < ours["school_days_lost"] / theirs["school_days_lost"] < 3


class TestsPupils(Policy):
    __test__ = False

    def step(self, model):
        self.tally("cases", model.entered("symptomatic"))
        if model.is_new_day and model.day == 3:
            self.give_tests(model.people.is_student)
            self.quarantine(model.people.age >= 60, days=1)

    def adjust(self, contacts):
        if contacts.parent == "workplace":
            contacts.set_level(0.5, where=contacts.people.age < 40)


class HoldsHomes(Policy):
    def step(self, model):
        self.quarantine(model.spaces["household"].contacts_of(model.entered("symptomatic")))


@pytest.mark.parametrize(
    ("policy", "columns"),
    [
        (TestsPupils(), ("cases", "new_tests", "quarantine_days", "work_days_lost")),
        (HoldsHomes(), ("quarantine_days",)),
        (
            p.ContactTracing(test_random=0.01, false_positive=0.05, trace_neighbourhood=0),
            ("new_traced", "quarantined"),
        ),
    ],
)
def test_each_act_is_weighed_by_whom_it_reaches(policy, columns):
    settings = {"days": 6, "seeding": {"exposed": 100}, "policies": [policy]}
    ours, theirs = mean_of(standing, 4, **settings).sum(), mean_of(whole, 2, **settings).sum()
    for column in columns:
        assert ours[column] == pytest.approx(theirs[column], rel=0.3), column


def test_a_risk_group_of_everyone_has_all_the_deaths():
    everyone = p.RiskGroups(share=1, age=0)
    policies = [everyone, p.HospitalCapacity(beds=300, send_home=True)]
    results = standing(days=35, seeding={"exposed": 50_000}, policies=policies).run()
    totals = results.daily.sum(numeric_only=True)
    assert totals["new_at_risk_deaths"] == pytest.approx(totals["new_deaths"], rel=1e-3)
    assert totals["new_at_risk_hospitalised"] == pytest.approx(totals["new_hospitalised"], rel=1e-3)
    assert (results.ages["infected"] <= results.ages["people"]).all()


def test_a_variant_comes_on_time_from_a_few_imports():
    settings = {
        "days": 70,
        "seeding": {"exposed": 4000},
        "transmission": {name: rate / 2 for name, rate in RATES.items()},
        "immunity": {"waning": True, "prior": [{"share": 0.3}]},
        "variants": [
            {"name": "mine", "transmission": 5, "escape": 0.9, "start": 20, "imports": 10}
        ],
    }
    ours, theirs = mean_of(standing, 4, **settings), mean_of(whole, 2, **settings)
    assert abs(ours["variant_mine"].idxmax() - theirs["variant_mine"].idxmax()) <= 4
    for column in ("variant_mine", "new_reinfections", "new_deaths"):
        assert ours[column].sum() == pytest.approx(theirs[column].sum(), rel=0.12), column


def test_groups_have_their_real_sizes():
    real = City.generate("bengaluru", 1_500_000)
    replica = CityModel("bengaluru", population=100_000, scale="city", rng=1).city

    def typical(city, space):
        sizes = np.diff(city.groups(space)[0]).astype(float)
        return sizes @ sizes / sizes.sum()

    for space in ("school", "class", "team"):
        assert typical(replica, space) == pytest.approx(typical(real, space), rel=0.2), space
    in_the_city = typical(real, "neighbourhood") * real.census_population / real.population
    assert typical(replica, "neighbourhood") == pytest.approx(in_the_city, rel=0.25)


@pytest.mark.parametrize("how", ["checkpoint", "copy", "scenario"])
def test_it_goes_on_exactly(how, tmp_path):
    policies = [p.ContactTracing(reporting_delay=2), p.HospitalCapacity(beds=5, send_home=True)]
    model = CityModel(
        "mumbai",
        population=10_000,
        scale="city",
        rng=3,
        policies=policies,
        immunity={"waning": True},
    )
    model.run(days=14)
    model.step()
    if how == "checkpoint":
        model.save(tmp_path / "saved")
        twin = CityModel.load(tmp_path / "saved")
    else:
        twin = copy.deepcopy(model) if how == "copy" else CityModel(settings=model.settings)
    results = model.run(days=12)
    assert_frame_equal(twin.run(days=26 - twin._simulation.days_done).wards, results.wards)
    results.save(tmp_path / "results", report=False)
    assert_frame_equal(Results.load(tmp_path / "results").daily, results.daily)


def test_at_full_size_it_changes_nothing():
    plain, scaled = (whole(days=8, **more).run().daily for more in ({}, {"scale": "city"}))
    assert_frame_equal(plain, scaled)


def test_a_patient_who_is_cured_by_hand_frees_a_bed():
    model = standing(seeding={"exposed": 100_000})
    model.run(days=15)
    assert model.count("hospitalised") > 1000
    model.set_state(model.people.is_in("hospitalised"), "recovered")
    assert model.count("hospitalised") == 0
    model.set_state(model.people[model.people.is_in("susceptible")][:2], "hospitalised")
    assert model.count("hospitalised") == 2 * FACTOR


class IsolationCentre(Policy):
    def step(self, model):
        if model.is_new_day:
            self.tally("moved", self.choose(model.entered("symptomatic")))

    def choose(self, cases):
        return self.take_first(cases, 200)


class SlicedCentre(IsolationCentre):
    def choose(self, cases):
        return cases[:2000]


@pytest.mark.parametrize(("make", "error"), [(whole, 0), (standing, 0.05)])
def test_a_days_places_go_to_so_many_real_people(make, error):
    results = make(days=20, seeding={"exposed": 5000}, policies=[IsolationCentre()]).run()
    assert results.daily["moved"][5:].mean() == pytest.approx(200, rel=error)
    assert not results.about["warnings"]


def test_a_slice_of_agents_is_warned_of():
    with pytest.warns(CovidabmWarning, match="SlicedCentre takes a slice.*take_first"):
        standing(days=5, seeding={"exposed": 5000}, policies=[SlicedCentre()]).run()


def test_a_plain_replica_says_first_that_it_is_early():
    first = CityModel("mumbai", population=10_000, rng=1).run(days=1).describe().splitlines()[0]
    assert "6 weeks early" in first and "--scale city" in first
    assert "early" not in whole(days=1).run().describe()


def test_code_that_counts_agents_is_warned_of():
    class Alarm(Policy):
        def step(self, model):
            self.record("share", model.count("exposed") / len(model.people))

    with pytest.warns(CovidabmWarning, match="Alarm seems to count agents"):
        standing(days=1, policies=[Alarm()]).run()


def test_what_cannot_stand_for_a_city_is_refused():
    with pytest.raises(InputError, match="400,000 people"):
        standing(seeding={"exposed": 400_001})
    with pytest.raises(InputError, match="Give that scale here too"):
        CityModel(standing().city)


def test_light_agents_do_not_get_in_one_anothers_way():
    class Wards(Space):
        rate: float = 0.3

        def groups(self, people):
            return people.ward

    # The real ward is far from saturated, but a sixth of its agents are soon light.
    settings = {"days": 40, "steps_per_day": 1, "seeding": {"exposed": 150, "wards": {"North": 1}}}
    settings |= {"transmission": dict.fromkeys(RATES, 0), "spaces": [Wards()]}
    settings["disease"] = {"infectiousness_shape": 100, "infectiousness_scale": 0.01}
    ours, theirs = (
        mean_of(make, runs, **settings)["new_infections"][30:].sum()
        for make, runs in ((standing, 8), (whole, 4))
    )
    assert ours == pytest.approx(theirs, rel=0.2)


class ByWardAndAge(Space):
    rate: float = 0.1

    def groups(self, people):
        chosen = (people.age >= 75) & (people.ward != 5)
        return np.where(chosen, people.ward * 2 + (people.age >= 80), -1)


def test_a_users_groups_by_ward_are_joined_to_their_real_size():
    plain, scaled = (
        CityModel("bengaluru", population=50_000, rng=1, spaces=[ByWardAndAge(name="old")], **more)
        for more in ({}, {"scale": "city"})
    )
    people = scaled.people
    member = people[(people.age >= 80) & (people.ward != 5)][:1]
    alone, joined = (model.spaces["old"].contacts_of(member.id) for model in (plain, scaled))
    assert len(alone) < 10 and len(joined) > 30 * len(alone)
    assert set(alone.id) <= set(joined.id)
    assert (joined.age >= 80).all() and (joined.ward != 5).all()
    with warnings.catch_warnings(action="error"):
        scaled.run(days=1)


def test_circles_of_containment_cover_as_much_of_a_city_of_bunched_homes():
    rng = np.random.default_rng(1)
    spots = rng.uniform(0, 4, (40, 2))

    def covered(built, times, runs):
        homes = len(built.home_x)
        # A third live in 40 dense spots, and the rest are scattered.
        bunched = spots[rng.integers(40, size=homes)] + rng.normal(0, 0.06, (homes, 2))
        x, y = np.where(rng.random((homes, 1)) < 1 / 3, bunched, rng.uniform(0, 4, (homes, 2))).T
        sites = HomeSites(dataclasses.replace(built, home_x=x, home_y=y))
        found = []
        for _ in range(runs):
            patients = rng.integers(homes, size=rng.poisson(400 / times))
            reached = sites.near_in_the_city(patients, 0.1, np.full(len(patients), times))
            found.append(sites.residents[reached].sum() / built.population)
        return np.mean(found)

    assert covered(city(), FACTOR, 200) == pytest.approx(covered(city(CENSUS), 1, 5), abs=0.04)


def test_joined_groups_are_warned_of_where_they_mislead():
    class OnceAWard(Policy):
        def step(self, model):
            ill = model.entered("symptomatic")
            if len(ill) and len(ill.ward) > 0:
                self.quarantine(model.spaces["old"].contacts_of(ill), days=7)

    class Counting(Policy):
        def step(self, model):
            self.tally("met", model.spaces["old"].contacts_of(model.entered("symptomatic")))

    with pytest.warns(CovidabmWarning) as caught:
        standing(
            days=1,
            policies=[OnceAWard(), Counting(), p.ContactTracing(trace_spaces={"old": 1})],
            spaces=[ByWardAndAge(name="old", rate=1)],
        ).run()
    text = " ".join(str(each.message) for each in caught)
    assert "outbreaks come in lumps" in text and "If Counting keeps" in text
    assert "OnceAWard" not in text and "contact_tracing keeps" not in text
    assert "seems to count" not in text


def test_a_peak_that_chance_could_move_by_weeks_is_noted():
    results = standing(days=60).run()

    def notes(patients):
        daily = results.daily.assign(hospitalised=patients)
        return " ".join(dataclasses.replace(results, daily=daily).caveats)

    days = np.arange(61)
    assert "2020-03-11 to 2020-04-20" in notes(
        np.where((days >= 10) & (days <= 50), 2000 + days, 0)
    )
    assert "chance decides" not in notes(2000 - 60 * abs(days - 30))
