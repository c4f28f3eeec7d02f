"""A stored run is reused just when the user's code, and all that it reads, is the same."""

import importlib
import shutil
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
from users_projects import WAYS, forget_modules, own_modules_forgotten, write_project  # noqa: F401

from covidabm import Scenario
from covidabm.basics.user_code.ownership import is_own
from covidabm.ensembles import Workers
from covidabm.ensembles.fingerprint import run_key

DISEASE = """
from covidabm import Disease
class Ill(Disease):
    def level(self):
        import helper
        return helper.get()
"""
KEYS = """
import sys
from covidabm import Scenario
from covidabm.ensembles.fingerprint import run_key
print([run_key(Scenario.load(file), "") for file in sys.argv[1:]])
"""


@pytest.fixture(scope="module")
def pool():
    with Workers(1) as shared:
        yield shared


@pytest.fixture
def outcome(pool, tmp_path):
    """The levels that a new process would give, and how many of its two runs it would reuse."""

    def run(file):
        forget_modules(tmp_path)
        before = pool.reused
        (results,) = pool.run([Scenario.load(file).replace(runs=2)], keep=tmp_path / "kept")
        return results.daily.groupby("run")["level"].last().tolist(), pool.reused - before

    return run


@pytest.mark.parametrize("way", WAYS)
def test_an_edit_is_run_again_and_a_move_is_not(outcome, tmp_path, way):
    assert outcome(write_project(tmp_path / "a", way)) == ([111, 111], 0)
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    assert outcome(tmp_path / "b" / "s.toml") == ([111, 111], 2)
    assert outcome(write_project(tmp_path / "b", way, 222)) == ([222, 222], 0)


def test_keys_are_the_same_in_every_process(tmp_path, monkeypatch):
    files = [write_project(tmp_path / str(k), way) for k, way in enumerate(WAYS)]
    said = []
    for seed in "12":
        monkeypatch.setenv("PYTHONHASHSEED", seed)
        said.append(subprocess.check_output([sys.executable, "-c", KEYS, *files], timeout=600))
    assert said[0] == said[1]


@pytest.mark.parametrize("way", [way for way, (*_, files) in WAYS.items() if not files])
def test_a_notebooks_code_has_a_key_of_its_own(tmp_path, monkeypatch, way):
    def key(level):
        write_project(tmp_path, way, level)
        monkeypatch.setitem(sys.modules, "__main__", notebook := ModuleType("__main__"))
        exec((tmp_path / "mine.py").read_text().replace("__file__", "'.'"), vars(notebook))
        return run_key(Scenario(policies=[notebook.Mine()]), "")

    assert key(111) == key(111) != key(222)


def test_a_users_disease_is_covered_too(tmp_path):
    def key(level):
        write_project(tmp_path, "a module", level)
        return run_key(Scenario.load(tmp_path / "disease.toml"), "")

    (tmp_path / "disease.toml").write_text('[disease]\ntype = "ill:Ill"')
    (tmp_path / "ill.py").write_text(DISEASE)
    assert key(111) == key(111) != key(222)


def test_an_installed_policy_is_covered_too(tmp_path, monkeypatch):
    def key(level):
        forget_modules(tmp_path)
        write_project(tmp_path / "site-packages", "an import in a hook", level)
        monkeypatch.syspath_prepend(tmp_path / "site-packages")
        return run_key(Scenario(policies=[importlib.import_module("mine").Mine()]), "")

    assert key(111) == key(111) != key(222)


def test_a_comment_is_no_change(outcome, tmp_path):
    outcome(file := write_project(tmp_path, "an import in a hook"))
    for source in (tmp_path / "mine.py", tmp_path / "helper.py"):
        source.write_text(f'"""Words."""\n# More words.\n{source.read_text()}')
    assert outcome(file) == ([111, 111], 2)


def test_two_folders_may_each_have_a_helper_of_one_name(pool, tmp_path):
    files = [write_project(tmp_path / str(n), "an import in a hook", n) for n in (1, 2)]
    both = pool.run([Scenario.load(file) for file in files])
    assert [results.daily["level"].iloc[-1] for results in both] == [1, 2]


def test_a_run_made_from_a_stale_cache_is_not_reused(outcome, pool, tmp_path):
    scenario = Scenario.load(file := write_project(tmp_path, "a file that is read once"))
    pool.run([scenario])
    (tmp_path / "2.txt").write_text("222")
    pool.run([scenario], keep=tmp_path / "kept")
    assert outcome(file) == ([222, 222], 0)


def with_hook(folder, hook):
    file, source = write_project(folder, "its own line"), folder / "mine.py"
    source.write_text(source.read_text().replace("level = 111", hook))
    return file


def test_a_new_file_in_a_listed_folder_is_run_again(outcome, tmp_path):
    file = with_hook(tmp_path, "level = len(list((HERE / 'data').glob('*.csv'))) + 1")
    (tmp_path / "data").mkdir()
    assert [outcome(file), outcome(file)] == [([1, 1], 0), ([1, 1], 2)]
    (tmp_path / "data" / "new.csv").touch()
    assert outcome(file) == ([2, 2], 0)


def test_a_changed_environment_variable_is_run_again(outcome, tmp_path, monkeypatch):
    file = with_hook(tmp_path, "level = int(os.environ.get('MY_LEVEL', 1))")
    assert [outcome(file), outcome(file)] == [([1, 1], 0), ([1, 1], 2)]
    monkeypatch.setenv("MY_LEVEL", "5")
    assert outcome(file) == ([5, 5], 0)


def test_a_log_that_the_policy_writes_is_no_input(outcome, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = with_hook(tmp_path, "with open('log', 'a') as log: level = log.write('x')")
    assert [outcome(file), outcome(file)] == [([1, 1], 0), ([1, 1], 2)]


def test_a_librarys_part_under_a_bare_name_is_not_the_users():
    part = Path(np.__file__).with_name("_helper.so")
    assert not is_own("_helper", str(part))
    assert is_own("_helper", str(part.parents[1] / "by_hand" / part.name))
