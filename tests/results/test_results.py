import csv
import json
from dataclasses import replace
from pathlib import Path

import geopandas
import pandas as pd
import pytest
import shapely
from small_town import town_data
from town_results import ensemble, managed, run, untested

from covidabm import City, CityModel, InputError, Results
from covidabm.results import headline
from covidabm.scenarios.policy_types import builtin_policies
from covidabm.spaces.names import SPACES

TABLES = ("daily", "wards", "ages", "reproduction")


@pytest.fixture
def saved(tmp_path):
    ensemble().save(tmp_path / "out", report=False)
    return tmp_path / "out"


def test_loading_gives_back_what_was_saved(saved):
    before, after = ensemble(), Results.load(saved)
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(after, name), getattr(before, name))
    assert shapely.equals_exact(after.map["geometry"], before.map["geometry"]).all()
    assert after.describe() == before.describe()
    assert after.summary == json.loads((saved / "summary.json").read_text())


def test_results_of_no_days_yet_save_and_load(tmp_path):
    CityModel(population=2000, rng=1).results().save(tmp_path / "out")
    assert Results.load(tmp_path / "out").daily["day"].tolist() == [0]


def test_outcomes_equal_plain_sums_of_each_run():
    results = ensemble()
    for outcome in results.outcomes.itertuples():
        days = [row for row in results.daily.itertuples() if row.run == outcome.run]
        fullest = max(days, key=lambda row: row.hospitalised)
        assert outcome.infected == sum(row.new_infections for row in days)
        assert outcome.deaths == sum(row.new_deaths for row in days)
        assert outcome.positives == days[-1].cumulative_positives
        assert (outcome.peak_beds, outcome.peak_beds_day) == (fullest.hospitalised, fullest.day)
        assert sum(getattr(outcome, f"share_{space}") for space in SPACES) == pytest.approx(1)


def test_the_date_of_a_peak_is_one_on_which_a_run_peaks():
    outcomes = ensemble().outcomes.assign(peak_icu_day=[30, 200, 31])
    assert headline.means(outcomes, pd.Timestamp("2020-03-01"))["peak_icu_date"] == "2020-04-01"


def test_combining_numbers_the_runs_in_order():
    results = ensemble()
    assert [(r["run"], r["seed"]) for r in results.about["runs"]] == [(0, 1), (1, 2), (2, 3)]
    third = results.daily[results.daily["run"] == 2].reset_index(drop=True)
    pd.testing.assert_frame_equal(third.assign(run=0), managed(3).daily)


def test_loaded_and_fresh_results_combine(saved):
    assert Results.combine([Results.load(saved), managed(4)]).outcomes["run"].max() == 3


def test_different_scenarios_are_not_averaged():
    with pytest.raises(InputError, match="differ in policy"):
        Results.combine([untested(), managed()])
    with pytest.raises(InputError, match="no results"):
        Results.combine([])


def test_a_warning_of_only_some_runs_says_so():
    parts = [
        replace(untested(), about=untested().about | {"warnings": warnings})
        for warnings in (["Always.", "Once."], ["Always."])
    ]
    assert Results.combine(parts).about["warnings"] == ["Always.", "In some runs: Once."]


def test_geojson_opens_in_a_gis_and_joins_a_slum_to_its_ward(saved):
    wards = geopandas.read_file(saved / "wards.geojson").set_index("ward_name")
    assert wards.crs.to_epsg() == 4326
    assert wards["infected"].sum() == pytest.approx(ensemble().outcomes["infected"].mean())
    assert wards["area"].tolist() == [1, 2, 3, 2]
    east = wards.loc[["East", "East slum"]]
    together = east["infected"].sum() / east["population"].sum()
    assert east["area_infected_share"].tolist() == pytest.approx([together] * 2)


def test_a_ward_with_nobody_in_it_is_valid_json(tmp_path):
    wards = town_data().wards.assign(population=[3000, 2000, 1, 2000])
    results = run(city=City.generate(town_data(wards=wards), 500), days=5)
    features = json.loads(results.to_geojson(), parse_constant=pytest.fail)["features"]
    assert features[2]["properties"]["population"] == 0
    assert features[2]["properties"]["infected_share"] is None
    results.save(tmp_path / "out")


def test_ward_names_stay_text_in_a_spreadsheet_and_load_unchanged(tmp_path):
    names = ["=1+1", "007", "NA", "'ಕ"]
    city = City.generate(town_data(wards=town_data().wards.assign(name=names)), 500)
    run(city=city, days=2).save(tmp_path / "out", report=False)
    with (tmp_path / "out" / "wards.csv").open(encoding="utf-8") as file:
        assert next(csv.DictReader(file))["ward_name"] == "'=1+1"
    assert Results.load(tmp_path / "out").wards["ward_name"][:4].tolist() == names


def test_earlier_results_are_replaced_only_when_asked(saved):
    (saved / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        untested().save(saved)
    untested().save(saved, overwrite=True, report=False)
    assert (saved / "notes.txt").read_text() == "mine"
    assert len(Results.load(saved).about["runs"]) == 1


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        ("summary.json", lambda text: text.replace('"format": ', '"format": 9'), "newer"),
        ("summary.json", lambda text: text.replace('"city"', '"ages"', 1), "'ages' model"),
        ("summary.json", lambda text: text.replace('"warnings"', '"x"'), "no 'warnings'"),
        ("summary.json", lambda text: "[]", "whole covidabm results"),
        ("daily.csv", lambda text: text.replace(",dead,", ",died,"), "'dead'"),
        ("daily.csv", lambda text: text[:-60], "blanks"),
        ("wards.geojson", lambda text: text.replace("Polygon", "Blob"), "whole covidabm results"),
        *[
            (f"{name}.csv", lambda text: "".join(text.splitlines(True)[:-3]), f"{name}.csv has")
            for name in TABLES
        ],
    ],
)
def test_damaged_results_are_refused(saved, file, change, message):
    (saved / file).write_text(change((saved / file).read_text("utf-8")), "utf-8")
    with pytest.raises(InputError, match=message):
        Results.load(saved)


def test_a_folder_of_something_else_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"there is no summary\.json"):
        Results.load(tmp_path)


@pytest.mark.parametrize(
    ("share", "words"),
    [(0, "0%"), (1, "100%"), (0.4567, "45.7%"), (0.00002, "0.002%"), (0.99999, "99.9%")],
)
def test_a_share_is_never_rounded_to_none_or_all(share, words):
    assert headline.percent(share) == words


def test_the_manual_explains_every_column():
    manual = (Path(__file__).parents[2] / "docs" / "results.md").read_text(encoding="utf-8")
    results = managed()
    names = {name for table in TABLES for name in getattr(results, table)}
    names |= {name for policy in builtin_policies().values() for name in policy.columns}
    names |= {*results.summary, *json.loads(results.to_geojson())["features"][0]["properties"]}
    assert {name for name in names if f"`{name}`" not in manual} == set()


def test_an_edited_summary_is_refused_before_a_plot_trips_on_it(saved):
    file = saved / "summary.json"
    file.write_text(file.read_text().replace('"schematic"', '"drawn"'))
    with pytest.raises(InputError, match="no usable 'schematic' in 'city'"):
        Results.load(saved)
