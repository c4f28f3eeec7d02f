"""`covidabm calibrate`."""

import signal

import pytest
from click.testing import CliRunner

from covidabm import CityModel, Scenario
from covidabm.cli import main

TOWN = Scenario(
    population=10_000,
    days=49,
    steps_per_day=1,
    seeding={"exposed": 10},
    disease={"hospitalised_by_age": [1], "critical_by_age": [1], "dead_by_age": [0.3]},
)
SMALL = "town.toml --observed deaths.csv --population 10000 --workers 1 --no-report"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "town.toml").write_text(TOWN.to_toml())
    daily = CityModel(settings=TOWN, rng=2020).run().daily
    daily[["date", "dead"]].to_csv("deaths.csv", index=False)
    return tmp_path / "calibration"


def covidabm(words):
    return CliRunner().invoke(main, words.split())


def test_it_shows_progress_and_writes_a_scenario_that_runs():
    result = covidabm(f"calibrate {SMALL} --deaths 20:180 --tolerance 0.05")
    assert result.exit_code == 0, result.output
    assert "step  household" in result.stderr
    assert covidabm("run calibration/scenario.toml --days 2 --no-report").exit_code == 0


def test_missing_the_tolerance_exits_non_zero(folder):
    result = covidabm(f"calibrate {SMALL} --slope 0.05 --max-steps 1 --runs 1")
    assert result.exit_code == 1
    assert result.output.count("Not calibrated") == 1
    assert sorted(file.name for file in folder.glob("[!.]*.*")) == ["steps.csv", "summary.json"]


def test_a_date_can_be_fitted(folder):
    fitting = "--fit start=2020-02-10:2020-03-25 --scale 1 --trials 15 --runs 8"
    result = covidabm(f"calibrate {SMALL} {fitting}")
    assert result.exit_code == 0, result.output
    assert "No weeks were held out" in result.stdout
    assert abs((Scenario.load(folder / "scenario.toml").start - TOWN.start).days) <= 6


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--slope 0.2 --scale 1", "--scale needs --fit"),
        ("--fit seeding.exposed=1:9 --slope 0.2", "--slope does not go with --fit"),
        ("--fit seeding.exposed=1:9", "needs --observed"),
        ("--fit seeding.exposed --observed deaths.csv", "needs a range LOW:HIGH"),
        ("--observed deaths.csv --until April", "until must be a date"),
        ("--observed missing.csv", "missing.csv"),
    ],
)
def test_bad_input_gets_one_line(words, message):
    result = covidabm(f"calibrate {words}")
    assert result.exit_code == 1
    assert message in result.stderr
    assert len(result.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    ("words", "table", "number"),
    [
        ("--deaths 20:180 --tolerance 0.05 --runs 2", "steps.csv", signal.SIGINT),
        (
            "--fit seeding.exposed=5:50 --scale 1 --trials 15 --runs 8 --until 2020-04-05 "
            "--horizon 0",
            "trials.csv",
            signal.SIGTERM,
        ),
    ],
)
def test_a_repeat_goes_on_from_the_finished_runs(folder, monkeypatch, words, table, number):
    begun, run = [], CityModel.run

    def stop_the_fourth(model, *arguments, **keywords):
        begun.append(model.seed)
        if len(begun) == 4:
            signal.raise_signal(number)
        return run(model, *arguments, **keywords)

    monkeypatch.setattr(CityModel, "run", stop_the_fourth)
    stopped = covidabm(f"calibrate {SMALL} {words}")
    assert stopped.exit_code == 130, stopped.output
    assert "3 finished runs kept" in stopped.stderr
    assert covidabm(f"calibrate {SMALL} {words} --out calibration").exit_code == 0
    in_two_goes = len(begun)
    assert covidabm(f"calibrate {SMALL} {words} --out whole").exit_code == 0
    assert in_two_goes == len(begun) - in_two_goes + 1
    for name in (table, "scenario.toml", "summary.json"):
        assert (folder / name).read_text() == (folder.parent / "whole" / name).read_text()
