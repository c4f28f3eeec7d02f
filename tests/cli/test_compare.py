import html
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from covidabm.cli import main
from covidabm.scenarios.source import read_scenario, scenario_text

LOCK = 'city = "mumbai"\npopulation = 1500\ndays = 15\n[[policy]]\ntype = "lockdown"\nstart = 3'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lock.toml").write_text(LOCK)
    Path("long.toml").write_text(LOCK.replace("days = 15", "days = 30"))


def compare(line, status=0):
    result = CliRunner().invoke(main, ["compare", *shlex.split(line)])
    assert result.exit_code == status, (result.output, result.exception)
    return result.output


def test_a_comparison_gives_a_table_and_a_report_that_repeats_it():
    said = compare("none lock.toml")
    assert "10 runs of each scenario" in said
    table = pd.read_csv("comparison/comparison.csv").set_index(["scenario", "measure"])
    assert table.loc[("lock", "infected"), "high"] < 0
    assert Path("comparison/plots/cost-benefit.png").is_file()

    page = html.unescape(Path("comparison/report.html").read_text(encoding="utf-8"))
    for number, arm in enumerate(sorted(Path("comparison/arms").iterdir()), 1):
        text = (arm / "scenario.toml").read_text()
        assert text.strip() in page
        Path(f"scenario-{number}.toml").write_text(text)
    command = re.search(r"covidabm compare ([^<]*)", page)[1]
    compare(f"{command} --out again --no-report")
    assert Path("again/comparison.csv").read_text() == Path("comparison/comparison.csv").read_text()


def test_another_arm_costs_only_its_own_runs():
    flags = "--runs 2 --days 5 --out o --no-report"
    compare(f"none lock.toml {flags}")
    assert "Reused 4" in compare(f"none lock.toml {flags}")
    Path("late.toml").write_text(LOCK.replace("start = 3", "start = 4"))
    assert "Reused 4" in compare(f"none lock.toml late.toml {flags} --overwrite")


def test_regional_scenarios_are_compared_exactly():
    compare("none kerala-lockdown --days 60 --no-report")
    table = pd.read_csv("comparison/comparison.csv")
    assert table["scenario"].tolist() == ["none", "kerala-lockdown"]
    assert table["infected_difference"][1] < 0


def test_a_regional_policy_is_changed_where_there_is_one():
    Path("mild.toml").write_text(
        scenario_text(read_scenario("kerala-lockdown", {"policy.lockdown.level": 0.9}))
    )
    compare("none kerala kerala-lockdown --days 60 --no-report --set policy.lockdown.level=0.9")
    compare("none kerala mild.toml --days 60 --no-report --out by-file")
    assert Path("comparison/daily.csv").read_text() == Path("by-file/daily.csv").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("lock.toml", "put 'none' first"),
        ("lock.toml long.toml", "--days"),
        ("lock.toml kerala", "Compare scenarios of one model"),
        ("kerala kerala-lockdown --runs 3", "--runs cannot be used"),
        ("none lokc.toml", "no scenario file"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(line, message):
    (said,) = compare(line, 1).splitlines()
    assert message in said
    assert not Path("comparison").exists()
