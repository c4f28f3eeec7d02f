"""Real worker processes, all on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import psutil
import pytest
from same_results import assert_same
from users_projects import WAYS, forget_modules, own_modules_forgotten, write_project  # noqa: F401

from covidabm import City, InputError, Policy, Scenario, run_ensemble
from covidabm.basics.plugins import users_frames
from covidabm.ensembles import Workers, cluster, processes
from covidabm.ensembles.cities import Cities
from covidabm.ensembles.shipping import pack

SMALL = Scenario(city="mumbai", population=1500, days=6, runs=2)
UNGUARDED_SCRIPT = """
from __future__ import annotations
import covidabm, helpers
from covidabm.basics.settings import Share

print("began")

class Quiet(covidabm.Policy):
    share: Share = 0.5
    def adjust(self, contacts):
        contacts.scale(self.share * helpers.LEVEL)

settings = dict(population=1500, days=6, runs=2, policies=[Quiet(share=0.8)])
apart, here = (covidabm.run_ensemble(workers=n, **settings) for n in (2, 1))
print(apart.daily.equals(here.daily), apart.about == here.about)
"""


class Quiet(Policy):
    @cached_property
    def level(self):
        return 0.5

    def adjust(self, contacts):
        contacts.scale(self.level)


class DiesOnce(Policy):
    marker: str

    def step(self, model):
        self.record("steps", 1)
        if model.seed == 2 and model.day == 3 and not Path(self.marker).exists():
            Path(self.marker).touch()
            os._exit(9)


class Fails(Policy):
    def step(self, model):
        raise ZeroDivisionError("in a worker")


@pytest.fixture(scope="module")
def pool():
    with Workers(2) as shared:
        yield shared


def test_results_do_not_depend_on_the_workers(pool):
    scenarios = [SMALL.replace(cities=2), SMALL.replace(policies=[Quiet()])]
    for apart, scenario in zip(pool.run(scenarios), scenarios, strict=True):
        assert_same(apart, run_ensemble(scenario, workers=1))
    assert len(pool._processes.running) == 2


def test_everything_listens_on_loopback_only(pool):
    pool.run([SMALL])
    ours = [psutil.Process(), *(psutil.Process(p.pid) for p in pool._processes.running)]
    hosts = {c.laddr.ip for p in ours for c in p.net_connections() if c.status == "LISTEN"}
    assert hosts == {"127.0.0.1"}


def test_a_killed_workers_run_is_made_again(pool, tmp_path):
    scenario = SMALL.replace(runs=3, policies=[DiesOnce(marker=str(tmp_path / "died"))])
    (results,) = pool.run([scenario])
    assert (tmp_path / "died").exists()
    assert_same(results, run_ensemble(scenario, workers=1))


@pytest.mark.parametrize("way", WAYS)
def test_workers_run_the_code_as_it_now_is(pool, tmp_path, way):
    for level in (111, 222):
        forget_modules(tmp_path)
        scenario = Scenario.load(write_project(tmp_path, way, level)).replace(runs=2)
        (results,) = pool.run([scenario], keep=tmp_path / "kept")
        assert results.daily.groupby("run")["level"].last().tolist() == [level, level]


def test_a_saved_city_that_is_replaced_is_taken_up(pool, tmp_path):
    scenario = Scenario(city=tmp_path / "my.city", days=3, runs=2)
    for name in ("mumbai", "bengaluru", "mumbai"):
        City.generate(name, 1500, 1).save(scenario.city, overwrite=True)
        (results,) = pool.run([scenario], keep=tmp_path / "kept")
        assert_same(results, run_ensemble(scenario, workers=1))
        assert len(results.map) == {"mumbai": 48, "bengaluru": 198}[name]


def test_a_policys_error_arrives_with_its_line_and_stops_the_workers(pool):
    pool.run([SMALL])
    started = list(pool._processes.running)
    with pytest.raises(ZeroDivisionError, match="in a worker") as caught:
        pool.run([SMALL.replace(policies=[Fails()])])
    assert users_frames(caught.value)[-1].name == "step"
    assert all(process.poll() is not None for process in started)


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "study.py").write_text(UNGUARDED_SCRIPT)
    (tmp_path / "helpers.py").write_text("LEVEL = 0.5")
    done = subprocess.run(
        [sys.executable, "study.py"], cwd=tmp_path, capture_output=True, text=True, timeout=600
    )
    assert (done.stdout, done.stderr) == ("began\nTrue True\n", "")


def test_workers_that_cannot_start_give_an_error_rather_than_a_hang(monkeypatch):
    popen = subprocess.Popen
    broken = [sys.executable, "-S", "-c", "raise SystemExit(3)"]
    monkeypatch.setattr(processes.subprocess, "Popen", lambda _, **more: popen(broken, **more))
    with pytest.raises(InputError, match=r"keep dying \(exit code 3\)"):
        run_ensemble(SMALL, workers=2)


def test_a_policy_that_cannot_be_sent_is_refused():
    policy = Quiet()
    policy.numbers = (n for n in range(3))
    with pytest.raises(InputError, match="cannot be sent"):
        pack(SMALL.replace(policies=[policy]), {})


def test_an_address_without_a_scheduler_is_refused(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="Cannot reach"):
            run_ensemble(SMALL, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """A `dask scheduler` with two `dask worker`s, in a folder of their own."""
    folder = tmp_path_factory.mktemp("cluster")
    file = folder / "scheduler.json"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", "--no-nanny", "--nthreads", "1", "--local-directory", folder]
    started = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *words, *common, "--scheduler-file", file],
            cwd=folder,
            stderr=subprocess.DEVNULL,
        )
        for words in (["scheduler", "--port", "0"], worker, worker)
    ]
    try:
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert started[0].poll() is None
            time.sleep(0.1)
        yield json.loads(file.read_text())["address"]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_an_existing_cluster_gives_the_same_results(address, tmp_path):
    scenario = SMALL.replace(cities=2, policies=[Quiet()])
    results = run_ensemble(scenario, scheduler=address, keep=tmp_path)
    assert_same(results, run_ensemble(scenario, workers=1))
    assert len(list(tmp_path.iterdir())) == 4


def test_workers_that_cannot_see_our_files_are_sent_the_city(address, tmp_path, monkeypatch):
    # Paths relative to our working folder lead nowhere from the workers'.
    monkeypatch.chdir(tmp_path)
    Path("imports.csv").write_text("date,imported\n2020-03-02,5\n")
    usual = Cities.file

    def hidden(self, member):
        file = usual(self, member)
        return replace(file, path=os.path.relpath(file.path) + ".elsewhere")

    monkeypatch.setattr(Cities, "file", hidden)
    scenario = SMALL.replace(seeding={"imports_file": "imports.csv"})
    with Workers(scheduler=address) as pool:
        assert_same(pool.run([scenario])[0], run_ensemble(scenario, workers=1))
        assert len(pool._cluster._sent) == 1
