"""Files written by earlier versions keep opening.

v1/ holds a town of 300 people, run for 12 of scenario.toml's 20 days, and in every-policy/ a
town of 600 on day 12 of 24. v3/waves/ has the same town with variants and a user's space and
column: a checkpoint of format 3, with results and a scenario of format 2. v4/standing/ has 400
agents who stand for the town's 8,000 people: a checkpoint of format 4, and the rest in format 3.
v5/joined/ is a checkpoint of format 5, of such a replica with a user's groups by ward, and
v6/traced/ one of format 6, in which some real groups of a user's space are in quarantine.
Each regional/ has the age model's results, of formats 1 and 2.
Once released they are never remade: a new format gets its own folder.
"""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from covidabm import (
    City,
    CityModel,
    CovidabmWarning,
    InputError,
    Results,
    Scenario,
    State,
    branch,
    regional,
)

HERE = Path(__file__).parent
STATES = [state.name.lower() for state in State]


@pytest.fixture
def stored():
    return HERE / "v1"


@pytest.fixture
def crowded(stored, monkeypatch):
    """Every built-in policy in force, and the user's own classes."""
    monkeypatch.syspath_prepend(stored / "every-policy")
    return stored / "every-policy"


def test_a_scenario_opens(stored):
    scenario = Scenario.load(stored / "scenario.toml")
    assert (scenario.days, scenario.seeding.exposed, scenario.transmission.community) == (
        20,
        30,
        0.3,
    )
    assert [p.label for p in scenario.policies] == ["home_quarantine", "contact_tracing", "first"]
    assert (scenario.policies[2].start, scenario.policies[2].end) == (dt.date(2020, 3, 8), 16)


def test_a_city_opens_and_runs(stored):
    city = City.load(stored / "town.city")
    assert (city.population, city.wards["name"].tolist()[0]) == (300, "West")
    daily = CityModel(city, settings=stored / "scenario.toml").run().daily
    assert (daily[STATES].sum(axis=1) == 300).all()
    assert daily["cumulative_infections"].iloc[-1] > 30


def test_a_wide_city_with_made_up_numbers_opens_and_runs(tmp_path):
    city = City.load(HERE / "v2" / "islands.city")
    assert city.plane.wide and city.ward_x[2] - city.ward_x[0] == pytest.approx(640, abs=2)
    with pytest.raises(ValueError, match="made up"):
        CityModel(city, seeding={"exposed": 5, "wards": {3: 1}})
    results = CityModel(city, seeding={"exposed": 5, "wards": {"N/1": 1}}).run(1)
    assert results.wards["exposed"][:4].tolist() == [0, 0, 5, 0]
    results.save(tmp_path, report=False)
    assert "-178.0" in (tmp_path / "wards.geojson").read_text("utf-8")
    assert Results.load(tmp_path).map["geometry"][2].equals(results.map["geometry"][2])


def test_results_open_whole_and_save_again(stored, tmp_path):
    results = Results.load(stored / "results")
    assert (len(results.daily), len(results.wards), len(results.map)) == (13, 13 * 4, 4)
    assert results.ages["people"].sum() == 300
    assert len(Scenario.load(stored / "results" / "scenario.toml").policies) == 3
    results.save(tmp_path, report=False)
    assert_frame_equal(Results.load(tmp_path).wards, results.wards)


def test_a_checkpoint_has_its_past_and_goes_on(stored):
    model, then = CityModel.load(stored / "day-12.checkpoint"), Results.load(stored / "results")
    assert model.day == 12
    assert len(model.infections) == then.daily["cumulative_infections"].iloc[-1]
    daily = model.run(days=8).daily
    assert_frame_equal(daily.loc[:12, then.daily.columns], then.daily, check_dtype=False)
    assert (daily[STATES].sum(axis=1) == 300).all()
    assert daily["recovered"].iloc[-1] > daily["recovered"][12]
    assert daily["quarantined"][13] > 0
    assert (daily["school_days_lost"][13:17] > daily["school_days_lost"][17:].max()).all()
    people = pd.Series(model.people.state).value_counts().reindex(list(State), fill_value=0)
    assert people.tolist() == daily[STATES].iloc[-1].tolist()


def test_a_checkpoint_branches(stored):
    daily = branch(stored / "day-12.checkpoint", [], days=15).run().daily
    assert daily["work_days_lost"][12] > 0
    assert not daily["work_days_lost"][13:].any()


@pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
@pytest.mark.parametrize("version", ["v1", "v2"])
def test_every_policy_goes_on_from_a_checkpoint(crowded, version):
    model = CityModel.load(HERE / version / "every-policy" / "day-12.checkpoint")
    then = Results.load(crowded / "results")
    own = {policy.label: policy for policy in model.policies}
    assert len(own) == len(then.about["scenario"]["policy"]) == 23
    assert type(model.settings.disease).__name__ == "Harsh"
    assert model.settings.disease.shortest == 1.5
    assert model.schools[0].openness == 0.5
    assert own["Curfew"]._steps == 48
    assert own["Curfew"].kept[-1].hospital_days == 3
    assert own["Curfew"].kept[0] == model.settings.transmission
    assert (own["Curfew"].elders.age >= 85).all()
    assert (own["vaccination"].protected_from < 99).sum() == then.daily["new_doses"].sum()
    assert own["neighbourhood_containment"].contained_homes.any()

    daily = model.run().daily
    assert_frame_equal(daily.loc[:12, then.daily.columns], then.daily, check_dtype=False)
    assert (daily[STATES].sum(axis=1) == 600).all()
    assert (own["vaccination"].protected_from < 99).sum() == daily["new_doses"].sum()
    assert daily["new_doses"][13:].sum() == 126
    assert sum(own["Curfew"].by_date.values()) == daily["curfew_cases"].sum()
    assert daily["new_tests"][13] > 0


def test_a_scenario_with_every_policy_opens(crowded):
    scenario = Scenario.load(crowded / "results" / "scenario.toml")
    assert [p.label for p in scenario.policies[-3:]] == ["Curfew", "schools", "idle"]
    assert scenario.policies[-3].held.workplace == 0.5


@pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
def test_waves_spaces_and_columns_go_on_from_a_checkpoint(monkeypatch):
    monkeypatch.syspath_prepend(HERE / "v1" / "every-policy")
    monkeypatch.syspath_prepend(folder := HERE / "v3" / "waves")
    model, then = CityModel.load(folder / "day-12.checkpoint"), Results.load(folder / "results")
    assert len(model.policies) == len(then.about["scenario"]["policy"]) > 20
    assert model.spaces["night_market"].rate == 0.4
    assert set(model.people.trade) == {"porter", "none"}
    assert model.people.away.sum() == 10
    assert model.people.doses.sum() == then.daily["new_doses"].sum() > 0
    assert (
        0 < model.protection("infection", "omicron").mean() < model.protection("infection").mean()
    )

    daily = model.run().daily
    assert_frame_equal(daily.loc[:12, then.daily.columns], then.daily, check_dtype=False)
    assert (daily[STATES].sum(axis=1) == 600).all()
    for column in ("infections_night_market", "new_doses", "new_reinfections"):
        assert daily[column][13:].sum() > 0


def test_a_scenario_and_results_with_waves_and_spaces_open(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(HERE / "v1" / "every-policy")
    monkeypatch.syspath_prepend(folder := HERE / "v3" / "waves")
    scenario = Scenario.load(folder / "results" / "scenario.toml")
    assert [variant.name for variant in scenario.variants] == ["omicron"]
    assert scenario.immunity.waning and scenario.spaces[0].label == "night_market"
    assert scenario.policies[-1].where == "trade == 'porter'"
    results = Results.load(folder / "results")
    assert results.variants["new_infections"].sum() == results.daily["new_infections"].sum()
    results.save(tmp_path, report=False)
    assert_frame_equal(Results.load(tmp_path).wards, results.wards)


def test_a_replica_that_stands_for_its_town_goes_on():
    folder = HERE / "v4" / "standing"
    model, then = CityModel.load(folder / "day-12.checkpoint"), Results.load(folder / "results")
    assert model.scale.factor == 20 and model.people.stands_for.min() < 20
    daily = model.run().daily
    assert_frame_equal(daily.loc[:12, then.daily.columns], then.daily, check_dtype=False)
    assert daily[STATES].sum(axis=1).to_numpy() == pytest.approx(8000, abs=0.01)
    assert daily["new_hospitalised"][13:].sum() > 0
    again = CityModel(folder / "town.city", settings=folder / "results" / "scenario.toml")
    assert again.scale.population == 8000 and again.run().daily["test_positivity"].max() > 0


@pytest.mark.filterwarnings("ignore:homes has only")
def test_a_replica_remembers_the_outbreaks_in_its_joined_groups(monkeypatch):
    monkeypatch.syspath_prepend(folder := HERE / "v5" / "joined")
    model = CityModel.load(folder / "day-12.checkpoint")
    (homes,) = model._simulation.spread.outbreak.followed()
    assert homes.snapshot()["people"][0].round().tolist() == [[595, 390, 199], [240, 0, 0]]
    assert model.run().daily["infections_homes"][13:].sum() > 0


@pytest.mark.filterwarnings("ignore:In this replica a few")
def test_a_replica_remembers_which_real_groups_are_in_quarantine(monkeypatch):
    monkeypatch.syspath_prepend(folder := HERE / "v6" / "traced")
    model = CityModel.load(folder / "day-12.checkpoint")
    (clubs,) = model._simulation.spread.outbreak.followed()
    assert len(clubs.holds) == 1 and model.people.quarantined.sum() == 133
    assert model.run().daily["quarantined"][13] > 0


@pytest.mark.filterwarnings("ignore:400 agents")
def test_a_replica_remembers_the_thinned_outbreaks_in_its_schools():
    model = CityModel.load(HERE / "v7" / "schools" / "day-12.checkpoint")
    schools = model._simulation.spread.outbreak.snapshot()["in_groups"]["school"]
    assert schools["unseen"].sum() == pytest.approx(17.00, abs=0.01)
    assert model.run(days=8).daily["infections_school"][13:].sum() > 0


def test_a_city_of_version_1_must_be_made_again_to_stand_for_its_census(stored):
    with pytest.raises(InputError, match="Make the city again"):
        CityModel(stored / "town.city", scale="city")


@pytest.mark.filterwarnings("ignore:Policy .* does nothing")
@pytest.mark.parametrize(("version", "runs"), [("v1", 1), ("v4", 3)])
def test_regional_results_and_their_scenario_open(version, runs):
    results = regional.RegionalResults.load(folder := HERE / version / "regional")
    assert len(results.daily) == 6 * runs
    again = regional.run(folder / "scenario.toml").daily
    assert again["new_infections"].to_numpy() == pytest.approx(results.daily["new_infections"])


def test_a_list_by_age_of_version_1_may_run_past_the_oldest_age(tmp_path):
    text = f"[disease]\nhospitalised_by_age = {[k / 100 for k in range(17)]}"
    (file := tmp_path / "long.toml").write_text(f"format = 1\n{text}")
    with pytest.warns(CovidabmWarning):
        disease = Scenario.load(file).disease
    assert disease.chance_of_worsening(State.SYMPTOMATIC, np.array([35, 72])).tolist() == (
        pytest.approx([0.03, 0.07])
    )
    file.write_text(text)
    with pytest.raises(InputError, match="hospitalised_by_age"):
        Scenario.load(file)
