import json

import pandas as pd
import pytest

from covidabm import regional
from covidabm.basics.errors import CovidabmWarning, InputError
from covidabm.regional.running import resolve
from covidabm.scenarios.source import builtin_scenarios

NAMES = ["india-air-ban", "kerala-combined", "india-ages-4a"]
BUILT_IN = [name for name, path in builtin_scenarios().items() if path.parent.name == "regional"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_scenario_runs_and_says_it_is_illustrative(name):
    results = regional.run(name, {"runs": 3} if resolve(name).ranges else {})
    assert results.summary["scenario"]["description"]
    assert results.summary["headline"]["infected"] > 100
    assert "illustrative" in results.describe()


@pytest.mark.parametrize("name", NAMES)
def test_the_tables_agree(name):
    results = regional.run(name)
    daily = results.daily
    assert list(daily.columns[:4]) == ["run", "day", "date", "susceptible"]
    assert daily["date"][0].date() == resolve(name).start
    shared = [column for column in daily.columns[3:] if column in results.breakdown]
    pd.testing.assert_frame_equal(
        results.breakdown.groupby("day")[shared].sum().reset_index(drop=True), daily[shared]
    )
    assert results.totals["infected"].sum() == pytest.approx(daily["new_infections"].sum())


@pytest.mark.parametrize("name", NAMES)
def test_saved_results_load_exactly_and_their_summary_repeats_the_run(tmp_path, name):
    results = regional.run(name, {"days": 60})
    results.save(tmp_path / "out", report=False)
    loaded = regional.RegionalResults.load(tmp_path / "out")
    for table in ("daily", "breakdown", "totals"):
        pd.testing.assert_frame_equal(
            getattr(loaded, table), getattr(results, table), check_exact=True
        )
    assert loaded.summary == results.summary
    again = regional.run(regional.load_scenario(loaded.summary["scenario"]))
    pd.testing.assert_frame_equal(again.daily, results.daily, check_exact=True)


def test_saving_never_overwrites_and_loading_refuses_what_it_cannot_trust(tmp_path):
    results = regional.run("india-air", {"days": 5})
    results.save(tmp_path, report=False)
    with pytest.raises(InputError, match="already exists"):
        results.save(tmp_path, report=False)
    daily = tmp_path / "daily.csv"
    daily.write_text("".join(daily.read_text().splitlines(keepends=True)[:3]))
    with pytest.raises(InputError, match="cut short"):
        regional.RegionalResults.load(tmp_path)
    (tmp_path / "summary.json").write_text(json.dumps(results.summary | {"format": 99}))
    with pytest.raises(InputError, match="Upgrade"):
        regional.RegionalResults.load(tmp_path)
    with pytest.raises(InputError, match="Check the path"):
        regional.RegionalResults.load(tmp_path / "absent")


def test_a_peak_that_is_not_reached_is_not_reported():
    results = regional.run("kerala", {"days": 40})
    assert results.summary["headline"]["peak_day"] is None
    assert "still rising" in results.describe()


def test_compare_gives_differences_from_the_first(tmp_path):
    comparison = regional.compare(["kerala", "kerala-break-the-chain", "kerala"])
    table = comparison.table
    free, careful = (regional.run(name).summary["headline"] for name in table["scenario"][:2])
    assert list(table["scenario"]) == ["kerala", "kerala-break-the-chain", "kerala (2)"]
    assert list(table["infected_difference"]) == [
        0,
        careful["infected"] - free["infected"],
        0,
    ]
    assert f"({careful['peak_day'] - free['peak_day']:+})" in comparison.describe()
    comparison.save(tmp_path, report=False)
    assert list(pd.read_csv(tmp_path / "daily.csv")["scenario"].unique()) == list(table["scenario"])


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        (["kerala"], "at least two"),
        (["kerala", "india-air"], "one model"),
        (["kerala", regional.GravityScenario(days=9)], "kerala has days 300 and scenario has 9"),
    ],
)
def test_compare_refuses_unlike_scenarios(scenarios, message):
    with pytest.raises(InputError, match=message):
        regional.compare(scenarios)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": "gravty"}, "Did you mean 'gravity'"),
        ({"seed": 3}, "no randomness"),
        ({"model": "city"}, "city model"),
        ({"latent_day": 2}, "kerala-zones: unknown key 'latent_day'. Did you mean 'latent_days'"),
        (
            {"policy.zones.red_case": 2},
            "unknown key 'policy.1.red_case'. Did you mean 'red_cases'",
        ),
        ({"policy.zones.red_level": 30}, "For 30%, write 0.3"),
        ({"policy.zones.type": "hotspot"}, "Did you mean 'hotspots'"),
        ({"policy.zones.end": "2020-03-02"}, "ends .* before it starts"),
        ({"policy": [{"start": 3}]}, "must be a table with a type"),
        ({"days": 10**6}, "days must be less than or equal to 3650"),
        ({"data_folder": "no/such"}, "there is no folder"),
        ({"data_folder": "."}, "has no local-bodies.csv"),
    ],
)
def test_bad_settings_get_one_clear_line(changes, message):
    with pytest.raises(InputError, match=message) as caught:
        regional.run("kerala-zones", changes)
    assert "\n" not in str(caught.value)


def test_a_policy_outside_the_run_warns():
    with pytest.warns(CovidabmWarning, match="does nothing"):
        regional.run("kerala-lockdown", {"days": 10})
