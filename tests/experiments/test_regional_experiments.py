"""The regional models in the experiments that they share with the city model."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import optimize

import covidabm
from covidabm import InputError, regional
from covidabm.cli import main
from covidabm.experiments.loading import load_saved


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(line, status=0):
    result = CliRunner().invoke(main, shlex.split(line))
    assert result.exit_code == status, (result.output, result.exception)
    return result.output


def reports(scenario, truth):
    """Poisson counts about a run at known settings."""
    daily, rng = regional.run(scenario, truth).daily, np.random.default_rng(5)
    columns = {"cases": "new_positives", "deaths": "new_deaths"}
    counts = {k: rng.poisson(daily[v]).cumsum() for k, v in columns.items() if v in daily}
    return pd.DataFrame({"date": daily["date"], **counts})


def test_a_sweep_of_transmission_follows_the_final_size_equation():
    swept = covidabm.sweep("india-air", {"transmission": [0.15, 0.3]}, days=400, mobility=0)
    delhi = swept.results[0].totals.set_index("city")["population"]["Delhi"]
    for rate, share in zip([0.15, 0.3], swept.table["infected"] / delhi, strict=True):
        final = optimize.brentq(lambda z, r: 1 - z - np.exp(-r * z), 0.1, 1, (rate / 0.07,))
        assert share == pytest.approx(final, abs=1e-3)
    assert "deaths" not in swept.table
    assert swept.table["infected_low"].isna().all()


def test_a_sweep_is_saved_reported_and_opened_again():
    line = "run kerala-lockdown --days 60 --sweep policy.lockdown.level=0.2,0.9 --out o"
    assert "Most infectious at once" in command(line)
    alone = regional.run("kerala-lockdown", {"days": 60, "policy.lockdown.level": 0.9})
    saved = load_saved(Path("o"))
    assert saved.results[1].daily.equals(alone.daily)
    assert saved.table["infected"][1] == alone.summary["headline"]["infected"]
    assert "Student" not in Path("o/report.html").read_text(encoding="utf-8")


def test_a_comparison_sweeps_only_the_scenarios_that_a_value_changes():
    sweep = "--sweep policy.lockdown.level=0.2,1"
    command(f"compare none kerala-lockdown --days 60 {sweep} --no-report")
    table = pd.read_csv("comparison/comparison.csv")
    assert list(table["scenario"]) == ["none", *(f"kerala-lockdown level={v}" for v in (0.2, 1))]
    assert table["infected_difference"][1] < table["infected_difference"][2] == 0


def test_a_comparison_of_cities_sweeps_in_the_same_way():
    arms = ["none", [covidabm.policies.Lockdown(start=2)]]
    small = {"city": "mumbai", "population": 800, "days": 4, "runs": 2}
    found = covidabm.compare(arms, sweep={"policy.lockdown.start": [4, 2]}, **small)
    assert list(found.results) == ["none", "lockdown start=4", "lockdown start=2"]
    lost = [each.outcomes["work_days_lost"].mean() for each in found.results.values()]
    assert lost[0] < lost[1] < lost[2]


def test_ranges_are_shared_by_the_scenarios_that_have_them():
    flags = "--days 40 --runs 3 --seed 4 --no-report"
    command(f"compare none india-ages-sensitivity india-ages {flags}")
    none, drawn, plain = json.loads(Path("comparison/summary.json").read_text())[
        "scenarios"
    ].values()
    assert "draws" not in plain
    assert [len(draw["settings"]) for draw in none["draws"]] == [2, 2]
    assert none["draws"][1]["settings"].items() < drawn["draws"][1]["settings"].items()
    swept = covidabm.sweep("india-ages-sensitivity", {"contact_scale": [1]}, runs=5, days=35)
    infected, row = swept.outcomes["infected"], swept.table.iloc[0]
    assert infected.min() < row["infected_low"] < row["infected_high"] < infected.max()


@pytest.mark.parametrize(
    ("scenario", "fixed", "key", "truth", "bounds"),
    [
        ("india-air", {"reported_share": 0.01}, "transmission", 0.17, (0.1, 0.3)),
        ("kerala-lockdown", {}, "policy.lockdown.level", 0.6, (0.1, 1)),
        ("india-ages", {"steps_per_day": 4}, "policy.lockdown.other", 0.45, (0, 1)),
    ],
)
def test_a_fit_recovers_a_known_setting(scenario, fixed, key, truth, bounds):
    given = regional.running.resolve(scenario, fixed | {"days": 70})
    observed = reports(given, {key: truth})
    until = observed["date"].iloc[-15].date()
    found = covidabm.fit(given, observed, {key: bounds}, until=until, trials=20, runs=8)
    row = found.estimates.iloc[0]
    assert row["low"] <= truth <= row["high"]
    assert row["high"] - row["low"] < 0.2 * (bounds[1] - bounds[0])
    assert (found.held_out["model"] < found.held_out["same_again"]).all()
    assert found.warnings == []


def test_the_fitted_scenario_runs():
    reports("kerala", {"days": 50, "work_contacts": 18}).assign(deaths=0).to_csv("seen.csv")
    flags = "--observed seen.csv --trials 16 --runs 8 --seed 3 --out fit"
    command(f"calibrate kerala --fit work_contacts=10:25 {flags}")
    assert "no deaths, so only cases are fitted" in Path("fit/summary.json").read_text()
    again = regional.run("fit/scenario.toml").summary["scenario"]
    assert again["work_contacts"] == pytest.approx(18, abs=0.5)
    assert "Fit: the gravity model" in Path("fit/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run kerala --sweep latent_day=2,3", "Did you mean 'latent_days'"),
        ("run kerala --sweep days=2,3 --workers 2", "--workers cannot be used"),
        ("run kerala --sweep model=ages,gravity", "model cannot be swept"),
        ("compare kerala kerala-zones --sweep days=2,3", "cannot be compared"),
        ("compare none kerala --set runs=3", "no randomness"),
        ("calibrate kerala --observed seen.csv", "with --fit"),
        (
            "calibrate kerala --observed seen.csv --fit latent_days=2:5 --scale city",
            "--scale cannot be used",
        ),
        ("calibrate kerala --observed seen.csv --fit latent_days=2:5 --series deaths", "no deaths"),
        ("calibrate kerala --observed seen.csv --fit latent_days=2:5 --city mumbai", "--city can"),
        ("calibrate india-air --observed seen.csv --fit recovery=0.1:0.2", "reported_share"),
    ],
)
def test_what_cannot_work_gets_one_error(line, message):
    Path("seen.csv").write_text("date,cases,deaths\n2020-03-02,1,0\n2020-03-03,4,1\n")
    assert message in command(line, 1)


def test_python_refuses_workers_too():
    with pytest.raises(InputError, match="Leave workers out"):
        covidabm.sweep("kerala", {"days": [2]}, workers=2)
