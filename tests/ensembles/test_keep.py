import sys
import threading
from contextlib import suppress
from types import ModuleType

import pandas as pd
import pytest
from same_results import assert_same

from covidabm import InputError, Policy, Scenario, run_ensemble
from covidabm.city.folder.template import write_template
from covidabm.ensembles import Workers, fingerprint
from covidabm.policies import Lockdown, Masks

SMALL = Scenario(city="mumbai", population=1500, days=6)
NOTEBOOK_CELL = """
from covidabm import Policy
LEVEL = {level}
def level():
    return LEVEL * {times}
class Quiet(Policy):
    def __init__(self, table=None):
        super().__init__()
        self.table = table
    def adjust(self, contacts):
        if contacts.space in {{"school", "community"}}:
            contacts.scale(level())
"""


def reused(scenario, folder):
    with Workers(1) as pool:
        pool.run([scenario], keep=folder)
    return pool.reused


def notebook_policy(monkeypatch, level=0.5, times=1):
    module = ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", module)
    exec(NOTEBOOK_CELL.format(level=level, times=times), vars(module))
    return module.Quiet


def test_kept_runs_are_the_same_as_fresh_ones(tmp_path):
    scenario = SMALL.replace(runs=3, policies=[Lockdown(start=2)])
    assert reused(scenario.replace(runs=2, name="earlier"), tmp_path) == 0
    with Workers(1) as pool:
        assert_same(pool.run([scenario], tmp_path)[0], run_ensemble(scenario))
    assert pool.reused == 2


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 5},
        {"city_seed": 5},
        {"days": 7},
        {"population": 1501},
        {"transmission": {"school": 0.1}},
        {"policies": [Lockdown()]},
    ],
)
def test_a_changed_setting_is_run_again(tmp_path, change):
    reused(SMALL, tmp_path)
    assert reused(SMALL.replace(**change), tmp_path) == 0


def test_another_version_is_run_again(tmp_path, monkeypatch):
    reused(SMALL, tmp_path)
    monkeypatch.setattr(fingerprint, "environment", lambda: {"covidabm": "99"})
    assert reused(SMALL, tmp_path) == 0


def test_a_damaged_run_is_made_again(tmp_path):
    first = run_ensemble(SMALL, runs=2, keep=tmp_path)
    file = next(tmp_path.iterdir())
    file.write_bytes(file.read_bytes()[:5000])
    assert_same(run_ensemble(SMALL, runs=2, keep=tmp_path), first)
    assert reused(SMALL.replace(runs=2), tmp_path) == 2


def test_a_notebooks_policy_is_known_by_its_code_and_globals(tmp_path, monkeypatch):
    def again(table=None, **cell):
        policy = notebook_policy(monkeypatch, **cell)(table)
        return reused(SMALL.replace(policies=[policy]), tmp_path)

    assert [again(), again(), again(level=0.4), again(times=2)] == [0, 1, 0, 0]
    long, other = pd.DataFrame({"x": range(500)}), pd.DataFrame({"x": range(500)})
    other.loc[250, "x"] = 0
    assert str(long) == str(other)
    assert [again(long), again(long), again(other)] == [0, 1, 0]


def test_an_edited_policy_file_is_run_again(tmp_path):
    (tmp_path / "s.toml").write_text('population = 1500\ndays = 3\n[[policy]]\ntype = "mine:Quiet"')
    counts = []
    for level in (0.5, 0.5, 0.4):
        (tmp_path / "mine.py").write_text(NOTEBOOK_CELL.format(level=level, times=1))
        counts.append(reused(Scenario.load(tmp_path / "s.toml"), tmp_path / "kept"))
    assert counts == [0, 1, 0]


def test_edited_data_files_are_run_again(tmp_path):
    write_template(tmp_path / "town")
    wards, imports = tmp_path / "town" / "wards.csv", tmp_path / "imports.csv"
    imports.write_text("date,imported\n2020-03-02,5\n")
    scenario = SMALL.replace(city=tmp_path / "town", seeding={"imports_file": str(imports)})
    assert [reused(scenario, tmp_path / "kept") for _ in range(2)] == [0, 1]
    wards.write_text(wards.read_text().replace("42000", "52000"))
    assert reused(scenario, tmp_path / "kept") == 0
    imports.write_text("date,imported\n2020-03-02,50\n")
    assert reused(scenario, tmp_path / "kept") == 0


def test_what_cannot_be_described_is_never_reused():
    lock = threading.Lock()
    assert fingerprint.digest(lock) != fingerprint.digest(lock)


def test_keep_must_be_a_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="is a file"):
        run_ensemble(SMALL, keep=tmp_path / "file")


def test_a_patched_built_in_or_a_file_that_appears_is_run_again(tmp_path, monkeypatch):
    class Optional(Policy):
        def step(self, model):
            with suppress(FileNotFoundError), open(f"level-{model.day * 0}") as file:
                self.record("level", int(file.read()))

    def run():
        settings = {"city": "mumbai", "population": 500, "days": 3, "runs": 1, "workers": 1}
        return run_ensemble(
            policies=[Optional(), Masks()], keep=tmp_path / "runs", **settings
        ).daily

    monkeypatch.chdir(tmp_path)
    assert "level" not in run()
    (tmp_path / "level-0").write_text("7")
    assert run()["level"][3] == 7 and run()["new_infections"][1:].any()
    monkeypatch.setattr(Masks, "adjust", lambda self, contacts: contacts.scale(0))
    assert not run()["new_infections"][1:].any()
