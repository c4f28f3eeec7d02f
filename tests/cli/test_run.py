import shlex
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from covidabm import CityModel
from covidabm.cli import main
from covidabm.cli.experiments import parse_sweeps

SMALL = 'city = "mumbai"\npopulation = 1500\ndays = 10\n'
MINE = """
import signal
from pathlib import Path
from covidabm import Policy

class CtrlC(Policy):
    seed: int = 1
    def step(self, model):
        self.record("steps", 1)
        if model.seed == self.seed and model.day == 4 and not Path("pressed").exists():
            Path("pressed").mkdir()  # A file that the code names would count as its input.
            signal.raise_signal(signal.SIGINT)

class Divides(Policy):
    def step(self, model):
        return 1 / 0

class Misuses(Policy):
    def step(self, model):
        model.count("zombie")
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MINE)
    Path("plain.toml").write_text(SMALL)
    Path("lock.toml").write_text(SMALL + '[[policy]]\ntype = "lockdown"\nstart = 6')
    for name in ("CtrlC", "Divides", "Misuses"):
        Path(f"{name}.toml").write_text(SMALL + f'[[policy]]\ntype = "mine:{name}"')


def run(line, status=0):
    result = CliRunner().invoke(main, ["run", *shlex.split(line), "--no-report"])
    assert result.exit_code == status, (result.output, result.exception)
    assert result.exception is None or isinstance(result.exception, SystemExit)
    return result.output


def same_tables(first, second):
    names = ("daily.csv", "wards.csv", "ages.csv", "reproduction.csv")
    return all(Path(first, n).read_bytes() == Path(second, n).read_bytes() for n in names)


def test_a_run_is_the_first_of_an_ensemble():
    assert "seed 1" in run("plain.toml")
    assert "of 4 runs" in run("plain.toml --runs 2 --cities 2")
    many = pd.read_csv("results-2/daily.csv")
    assert many[many["run"] == 0].equals(pd.read_csv("results/daily.csv"))
    run("results-2/scenario.toml --out again")
    assert same_tables("results-2", "again")


def test_a_repeated_command_redoes_nothing_and_another_must_ask():
    assert "Reused" not in run("plain.toml --runs 2 --out o")
    assert "Reused 2" in run("plain.toml --runs 2 --out o")
    assert "already exists" in run("plain.toml --runs 3 --out o", 1)
    assert "Reused 2" in run("plain.toml --runs 3 --out o --overwrite")
    run("lock.toml --out o --overwrite")
    assert "already exists" in run("plain.toml --runs 3 --out o", 1)


def test_an_interrupted_ensemble_keeps_its_finished_runs():
    line = "CtrlC.toml --runs 4 --set policy.1.seed=3"
    assert "2 finished runs kept" in (said := run(line, 130))
    assert "repeat the command with --out results" in said
    assert "Reused 2" in run(f"{line} --out results")
    run(f"{line} --out whole")
    assert same_tables("results", "whole")


@pytest.mark.parametrize("as_told", [True, False])
def test_ctrl_c_keeps_the_days_done(as_told):
    line = "CtrlC.toml --out o --checkpoint c --checkpoint-day 7"
    said = run(line, 130)
    assert "Stopped after day 4 of 10" in said
    assert pd.read_csv("o/daily.csv")["day"].max() == 4
    assert "already exists" in run("plain.toml --out o", 1)
    assert "Going on from day 4" in run(said.partition("covidabm run")[2] if as_told else line)
    run("CtrlC.toml --out whole")
    assert same_tables("o", "whole")
    assert not Path("o/interrupted.checkpoint").exists()
    assert CityModel.load("c").day == 7


def test_a_finished_run_can_be_lengthened():
    run("lock.toml --days 7 --checkpoint short/c --out short")
    assert "--days 37" in run("--resume short/c", 1)
    run("--resume short/c --days 10 --out longer")
    run("lock.toml --out whole")
    assert same_tables("longer", "whole")


def test_a_checkpoint_is_saved_on_the_last_day_of_a_lengthened_run():
    model = CityModel(settings="plain.toml", rng=1)
    model.run(days=3)
    model.save("early")
    run("--resume early --checkpoint planned")
    run("--resume planned --days 14 --checkpoint later")
    assert [CityModel.load(file).day for file in ("planned", "later")] == [10, 14]


def test_a_checkpoint_branches_under_a_scenario_or_settings():
    run("plain.toml --checkpoint c --checkpoint-day 2020-03-06")
    assert "Warning" not in run("lock.toml --resume c --out branch")
    run("lock.toml --out whole --checkpoint locked --checkpoint-day 7")
    assert same_tables("branch", "whole")
    run("--resume locked --set policy.lockdown.end=8 --out lifted")
    run("lock.toml --set policy.lockdown.end=8 --out planned")
    assert same_tables("lifted", "planned")
    assert not same_tables("lifted", "whole")


def test_a_sweep_gives_a_row_for_each_combination():
    run("lock.toml --sweep policy.lockdown.start=2,2020-03-09 --sweep seeding.exposed=5,500")
    table = pd.read_csv("results/sweep.csv")
    assert table["seeding.exposed"].tolist() == [5, 500, 5, 500]
    assert table["work_days_lost"][0] > table["work_days_lost"][2]


def test_swept_values_are_toml_or_text():
    parsed = parse_sweeps(("city=mumbai, bengaluru", "a=[1,2],[3]", "b=true,0.5"))
    assert parsed == {"city": ["mumbai", "bengaluru"], "a": [[1, 2], [3]], "b": [True, 0.5]}


@pytest.mark.parametrize("flags", ["", "--runs 2", "--runs 2 --workers 2"])
def test_an_error_in_a_policy_points_at_its_line(flags):
    lines = run(f"Divides.toml {flags}", 1).splitlines()
    heading, place, line = [each for each in lines if "weeks early" not in each][:3]
    assert heading == "Error: ZeroDivisionError in your code: division by zero"
    assert place.endswith('mine.py", line 16, in step')
    assert line.strip() == "return 1 / 0"


def test_misuse_and_broken_modules_name_the_line():
    assert "mine.py, line 20: " in run("Misuses.toml", 1)
    Path("mine.py").write_text("\nimport math\nmath.nothing")
    assert "(mine.py, line 3)" in run("Misuses.toml", 1)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("kerala --population 5 --runs 2", "--population and --runs cannot be used with the 'gr"),
        ("kerala --checkpoint c", "--checkpoint cannot be used"),
        ("--set model=gravty", "Did you mean 'gravity'"),
        ("--runs 0", "runs must be"),
        ("--runs 2 --workers 0", "workers must be"),
        ("--runs 2 --checkpoint c", "several runs"),
        ("--checkpoint-day 3", "needs a file"),
        ("--checkpoint c --checkpoint-day 500", "outside this run"),
        ("--checkpoint c --checkpoint-day soon", "must be a date"),
        ("--checkpoint lock.toml", "already exists"),
        ("--checkpoint mine.py --overwrite", "is an input"),
        ("--resume nothing", "no checkpoint file"),
        ("--resume mine.py", "not a whole covidabm checkpoint"),
        ("--resume c --seed 2", "--seed cannot be used with --resume"),
        ("--resume c --set transmission.school=1", "cannot change in mid-run"),
        ("--sweep days", "KEY=V1,V2"),
        ("--sweep days=1,2 --sweep days=3", "swept twice"),
        ("--sweep days=1,2 --days 3", "both set and swept"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(line, message):
    (said,) = run(line, 1).splitlines()
    assert message in said
    assert not Path("results").exists()
