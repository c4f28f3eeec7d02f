"""What the commands do to the folder that they write, and to what else is in it."""

import json
import os
import shlex
import signal
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest
from click.testing import CliRunner
from folder_contents import contents, put
from meddling import on_day_three

from covidabm import CovidabmWarning, Results
from covidabm.cli import main

SMALL = 'city = "mumbai"\npopulation = 500\ndays = 6\n'
MINE = {"notes.txt": b"", "plots/a.png": b"", "arms/a": b"", "points/a": b"", "runs/a.run": b""}
KILLED = """
import os, meddling, covidabm.cli
with meddling.on_day_three(lambda: os._exit(9), seed={seed}):
    covidabm.cli.main()
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plain.toml").write_text(SMALL)
    Path("steps.csv").write_text("date,deaths\n2020-03-01,1\n2020-03-02,3\n")


def covidabm(line, status=0, do=None):
    words = shlex.split(line)
    quick = ["--no-report"] * (words[0] not in ("plot", "city") and "--no-report" not in words)
    with on_day_three(do) if do else nullcontext():
        result = CliRunner().invoke(main, words + quick, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def test_each_command_replaces_all_of_the_last_ones_files_and_none_of_the_users():
    put("o", MINE)
    for number, line in enumerate(
        [
            "run plain.toml --sweep days=2,3",
            "compare none plain.toml --runs 1",
            "run kerala --days 5",
            "run plain.toml --runs 2",
            "compare none kerala-lockdown --days 30",
            "run plain.toml",
        ]
    ):
        covidabm(f"{line} --out o --overwrite")
        covidabm(f"{line} --out fresh-{number}")
        assert contents("o").keys() == contents(f"fresh-{number}").keys() | MINE.keys()


def test_a_repeat_leaves_what_was_added_and_asks_before_replacing_an_edit():
    line = "run plain.toml --runs 2 --out o"
    covidabm(line)
    covidabm("plot o deaths --out o --overwrite")
    put("o", MINE)
    before = contents("o")
    covidabm(line)
    assert contents("o") == before
    put("o", {"daily.csv": b"edited"})
    assert "daily.csv has been changed" in covidabm(line, 1)


def test_a_scenario_in_the_folder_stands_for_the_results_own():
    text = "# My notes\n" + SMALL
    Path("scenario.toml").write_text(text)
    covidabm("run scenario.toml --out . --overwrite")
    assert Results.load(".").about["scenario"]["days"] == 6
    assert "is an input" in covidabm("run scenario.toml --days 3 --out . --overwrite", 1)
    assert "is in the way" in covidabm("run plain.toml --out . --overwrite", 1)
    assert Path("scenario.toml").read_text() == text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run plain.toml --checkpoint plain.toml", "is an input"),
        ("run --resume c --days 9 --checkpoint ./c", "is an input"),
        ("run o/scenario.toml --runs 2 --out o", "is an input"),
        ("run plain.toml --set seeding.imports_file=o/daily.csv --out o", "is an input"),
        ("calibrate plain.toml --observed steps.csv --out .", "is an input"),
        ("run plain.toml --out o --checkpoint o/daily.csv", "a name that the results need"),
    ],
)
def test_an_input_is_never_overwritten(line, message):
    covidabm("run plain.toml --out o --checkpoint c")
    before = contents(".", hidden=True)
    assert message in covidabm(f"{line} --overwrite", 1)
    assert contents(".", hidden=True) == before


def test_a_citys_own_files_and_the_users_picture_are_safe():
    covidabm("city town --template")
    put(".", {"t.png": b"mine"})
    before = contents("town")
    assert "is an input" in covidabm("run --city town --population 500 --out town --overwrite", 1)
    assert "is an input" in covidabm("city town --out town/wards.csv --overwrite", 1)
    for _ in range(2):
        assert "t.city.png compares" in covidabm(
            "city town --population 500 --out t.city --overwrite"
        )
    assert contents("town") == before and Path("t.png").read_bytes() == b"mine"


def test_plots_of_other_results_are_replaced_and_of_the_same_are_joined():
    covidabm("run plain.toml --out a")
    covidabm("run plain.toml --out b --seed 2")
    put("plots", {"mine.svg": b""})
    for words in ("a beds", "a icu"):
        covidabm(f"plot {words} --format svg --overwrite")
    assert contents("plots").keys() == {"mine.svg", "beds.svg", "icu.svg"}
    covidabm("plot b icu --format svg --overwrite")
    assert contents("plots").keys() == {"mine.svg", "icu.svg"}


def test_a_second_command_is_refused_while_the_first_owns_the_folder():
    words = [sys.executable, *["-m", "covidabm", "run", "plain.toml", "--out", "o", "--overwrite"]]
    others = []
    covidabm(
        "run plain.toml --out o",
        do=lambda: others.append(subprocess.run(words, capture_output=True)),
    )
    assert others[0].returncode == 1 and b"Another covidabm is writing o" in others[0].stderr


def test_work_is_not_lost_to_a_file_that_gets_in_the_way():
    assert "the results are in results" in covidabm(
        "run plain.toml --out o", 1, do=lambda: put("o", {"daily.csv": b"mine"})
    )
    assert contents("o") == {"daily.csv": b"mine"}
    assert Results.load("results").daily["day"].max() == 6


def test_partial_results_say_so_until_they_are_finished():
    said = covidabm(
        "run plain.toml --out 'my o'", 130, do=lambda: signal.raise_signal(signal.SIGTERM)
    )
    with pytest.warns(CovidabmWarning, match="partial.*after day 3 of 6"):
        assert "partial" in Results.load("my o").describe()
    covidabm(said.partition("  covidabm ")[2])
    assert "partial" not in json.loads(Path("my o/summary.json").read_text())


@pytest.mark.parametrize("source", ["plain.toml", "o/scenario.toml"])
def test_an_interrupted_run_leaves_complete_results(source):
    covidabm("run plain.toml --out o")
    complete = contents("o")
    said = covidabm(
        f"run {source} --out o --overwrite", 130, do=lambda: signal.raise_signal(signal.SIGINT)
    )
    assert complete.items() < contents("o").items()
    assert "partial" in json.loads(Path("o/partial/summary.json").read_text())
    assert "already exists" in covidabm(f"run {source} --out o", 1)
    assert "Going on from day 3" in covidabm(said.partition("  covidabm ")[2])
    assert contents("o").keys() == complete.keys()
    assert contents("o")["daily.csv"] == complete["daily.csv"]


@pytest.mark.parametrize("flags", ["", "--runs 2 --out results"])
def test_a_repeat_clears_what_a_kill_left(flags):
    line = f"run plain.toml --no-report {flags}"
    words = [sys.executable, "-c", KILLED.format(seed=2 if flags else 1), *line.split()]
    assert (
        subprocess.run(words, env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}).returncode
        == 9
    )
    said = covidabm(line)
    assert said.endswith("Results are in results\n") and ("Reused 1" in said) == bool(flags)
    covidabm(f"{line.removesuffix('--out results')} --out fresh")
    assert contents("results", hidden=True).keys() == contents("fresh", hidden=True).keys()


def test_overwriting_keeps_the_stored_runs_that_it_used():
    covidabm("run plain.toml --runs 3 --out o")
    assert "Reused 2" in covidabm("run plain.toml --runs 2 --out o --overwrite")
    assert len(contents("o/runs")) == 2


def test_a_damaged_stored_run_is_made_again():
    covidabm(line := "run plain.toml --runs 2 --out o")
    next(Path("o/runs").iterdir()).write_bytes(b"cut")
    assert "Reused 1" in covidabm(line)
