"""Whatever is wrong, a command ends with a line that names the cause."""

import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from covidabm.cli import main

LONG = "ಮ" * 300
FIT = "calibrate s.toml --observed deaths.csv --fit seeding.exposed=1:9 --scale 1"
MINE = """
from covidabm import Policy

class Level(Policy):
    def __init__(self, level=1):
        self.level = level
    def step(self, model):
        return 1 / 0
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small = 'city = "mumbai"\npopulation = 300\ndays = 3\n'
    Path("s.toml").write_text(small + '[[policy]]\ntype = "lockdown"')
    Path("own.toml").write_text(small + '[[policy]]\ntype = "levels:Level"')
    Path("levels.py").write_text(MINE)
    Path("deep.toml").write_text("a = " + "[" * 3000 + "]" * 3000)
    days = (f"2020-03-{day:02},{day * day}\n" for day in range(1, 32))
    Path("deaths.csv").write_text("date,deaths\n" + "".join(days))


def covidabm(line):
    words = shlex.split(line.replace("LONG", LONG))
    return CliRunner().invoke(main, words, catch_exceptions=False)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run s.toml --set policy.lockdown.complience=0.5", "Did you mean 'compliance'"),
        ("compare none s.toml --set policy.1.complience=0.5", "Did you mean 'compliance'"),
        ("run own.toml --set policy.1.levle=0.5", "Did you mean 'level'"),
        ("run kerala-lockdown --set policy.lockdown.levle=0.5", "Did you mean 'level'"),
        ("run s.toml --set seeding.exposd=5", "'seeding.exposd'. Did you mean 'exposed'"),
        ("compare kerala kerala-lockdown --set policy.lockdwn.level=1", "Did you mean 'lockdown'"),
        ("run s.toml --out LONG", "Cannot write"),
        ("run LONG", "There is no scenario"),
        ("run --city LONG", "city"),
        ("city LONG --template", "Cannot"),
        ("run ~nobody9.toml", "There is no scenario file"),
        ("city ~nobody9", "There is no city"),
        ("run deep.toml", "not valid TOML"),
        ("run s.toml --set transmission.severe_factor=1e308", "must be smaller"),
        ("run s.toml --set city_rules.workplace_exponent=999", "workplace_exponent must be"),
        ("run s.toml --set transmission.slum_factor=1e99", "slum_factor must be"),
        (f"{FIT} --until 0001-01-01", "until must be in the years"),
        ("run s.toml --out ''", "--out is empty"),
        ("run s.toml --workers -3", "workers must be"),
        ("city mumbai --seed -1 --out a", "--seed must be"),
        ("run s.toml --days 5 --set days=6", "disagree"),
        (f"{FIT} --seed 5 --set seed=6", "disagree"),
        (f"{FIT} --set seeding.exposed=3", "both set and fitted"),
        (f"{FIT} --horizon 2", "after --until"),
        ("plot results beds --format pdf --out x.png", "disagree"),
        ("plot results animation --format pdf", "--format is for still plots"),
        ("city mumbai --overwrite", "--overwrite is for"),
        ("scenarios --full", "Give its name"),
        ("serve s.toml --set runs=3", "one run"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(line, message):
    before = set(Path().glob("[!_]*"))
    result = covidabm(line)
    (said,) = result.output.splitlines()
    assert result.exit_code == 1 and message in said
    assert set(Path().glob("[!_]*")) == before


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("--workers 2", "One run uses one process"),
        ("--days 1 --days=2", "--days is given more than once"),
        ("--set days=1 --set days=2", "--set gives days more than once"),
    ],
)
def test_a_flag_that_scripts_may_give_in_vain_is_warned_of(flags, warning):
    result = covidabm(f"run s.toml --no-report {flags}")
    assert result.exit_code == 0 and warning in result.stderr


def test_a_fit_points_at_the_users_line():
    result = covidabm(FIT.replace("s.toml", "own.toml") + " --workers 1")
    assert result.output.startswith("Error: ZeroDivisionError in your code")
    assert result.output.count("File ") == 1


def test_the_command_that_city_prints_can_be_pasted():
    made = covidabm("""city mumbai --population 1,000 --out "my 'town'.city" """)
    pasted = made.output.partition("Run it with: covidabm ")[2]
    assert "1,000 people" in covidabm(f"{pasted} --days 1 --no-report").output
