"""A user's cluster that misbehaves. Its workers are threads here, and share no disk with us."""

import logging
import pickle
import threading
import warnings
from dataclasses import replace
from pathlib import Path

import distributed
import numpy as np
import pandas as pd
import pytest
from same_results import assert_same
from tqdm import tqdm

from covidabm import City, CovidabmWarning, InputError, Policy, Scenario, run_ensemble
from covidabm.ensembles import Workers, cluster, fingerprint, task
from covidabm.ensembles.cities import Cities
from covidabm.experiments.calibration.trials import CitySimulator

SMALL = Scenario(city="mumbai", population=800, days=3, runs=3)


@pytest.fixture(scope="module")
def expected():
    return run_ensemble(SMALL, workers=1)


@pytest.fixture
def client():
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        ) as local,
        distributed.Client(local, set_as_default=False) as connected,
    ):
        yield connected


@pytest.fixture(autouse=True)
def city_path(monkeypatch):
    """Where the workers are told to look for the city."""
    usual, path = Cities.file, [r"C:\Users\me\AppData\Local\Temp\covidabm-1\2.city"]
    monkeypatch.setattr(Cities, "file", lambda *given: replace(usual(*given), path=path[0]))
    monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 0.1)
    return path


def lose_the_worker(client):
    """Without the chance to hand over what it holds."""
    (worker,) = client.cluster.workers.values()
    client.sync(worker.close)
    client.cluster.workers.clear()
    client.cluster.worker_spec.clear()


@pytest.mark.parametrize("when", ["before", "after"])
def test_losing_the_worker_as_the_city_is_sent_costs_only_time(client, monkeypatch, expected, when):
    usual, sent = client.scatter, []

    def scatter(*given, **more):
        sent.append(when)
        if len(sent) == 1 and when == "before":
            lose_the_worker(client)
        future = usual(*given, **more)
        if len(sent) == 1:
            lose_the_worker(client)
        return future

    def add_a_worker(message, _):
        assert "no workers" in message
        client.cluster.scale(1)

    monkeypatch.setattr(client, "scatter", scatter)
    monkeypatch.setattr(cluster, "warn", add_a_worker)
    assert_same(run_ensemble(SMALL, scheduler=client), expected)
    assert len(sent) == 2


@pytest.fixture
def said_while_paused(client):
    """The worker is paused until the user has been told."""
    (worker,) = client.cluster.workers.values()
    said = []

    def set_status(status):
        worker.loop.add_callback(setattr, worker, "status", distributed.Status[status])

    def show(message, *_):
        said.append(str(message))
        set_status("running")

    set_status("paused")
    fallback = threading.Timer(60, set_status, ["running"])
    fallback.start()
    with warnings.catch_warnings(action="always", category=CovidabmWarning):
        warnings.showwarning = show
        yield said
    fallback.cancel()


def test_a_paused_worker_is_reported(expected, client, said_while_paused):
    assert_same(run_ensemble(SMALL, scheduler=client), expected)
    assert "paused 1 of the cluster's 1 workers" in said_while_paused[0]


def test_calibration_does_not_hush_it(client, said_while_paused):
    week = pd.DataFrame({"week_ending": pd.to_datetime(["2020-03-08"]), "series": ["deaths"]})
    with Workers(scheduler=client) as pool:
        CitySimulator(pool, SMALL.replace(seed=1), [], None, tqdm(disable=True)).counts(
            np.zeros((1, 0)), week
        )
    assert "paused" in said_while_paused[0]


def test_another_city_at_the_same_path_is_not_used(client, city_path, tmp_path, expected):
    city_path[0] = str(tmp_path / "stale.city")
    City.generate("mumbai", 800, 2).save(city_path[0])
    assert_same(run_ensemble(SMALL, scheduler=client), expected)


@pytest.mark.parametrize("name", ["Python", "numpy", "covidabm"])
def test_a_worker_with_another_version_is_refused(client, monkeypatch, tmp_path, name):
    monkeypatch.setattr(task, "environment", lambda: fingerprint.environment() | {name: "0.0"})
    with pytest.raises(InputError, match=f"A worker has {name} 0.0, and this machine has"):
        run_ensemble(SMALL, scheduler=client, keep=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_worker_with_another_version_of_a_file_is_refused(client, monkeypatch, tmp_path):
    class Reads(Policy):
        file: str

    (tmp_path / "levels.csv").write_text("1")
    monkeypatch.setattr(task, "content_of", lambda file: "theirs")
    with pytest.raises(InputError, match=r"another version of .*levels\.csv"):
        run_ensemble(SMALL, scheduler=client, policies=[Reads(file=str(tmp_path / "levels.csv"))])


@pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
def test_runs_on_one_worker_keep_their_own_warnings(client, monkeypatch):
    class Warns(Policy):
        def step(self, model):
            threading.both_runs.wait(60)
            model.caution(f"cautioned by {self.name}")
            warnings.warn(f"warned by {self.name}", CovidabmWarning, stacklevel=1)
            threading.both_runs.wait(60)

    # Anything of this module's would be copied to each run.
    monkeypatch.setattr(threading, "both_runs", threading.Barrier(2), raising=False)
    with Workers(scheduler=client) as pool:
        both = pool.run([SMALL.replace(runs=1, policies=[Warns(name=name)]) for name in "AB"])
    for name, results in zip("AB", both, strict=True):
        said = [text for text in results.about["warnings"] if "ed by " in text]
        assert said == [f"cautioned by {name}", f"warned by {name}"]


@pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
def test_nothing_sent_names_a_class_of_one_system(client, monkeypatch):
    class Reads(Policy):
        file: Path = Path("data", "levels.csv")

    usual, sent = client.submit, []

    def submit(function, environment, packed, city, **more):
        sent.extend([packed, pickle.dumps(city.result()) if city else b""])
        return usual(function, environment, packed, city, **more)

    monkeypatch.setattr(client, "submit", submit)
    run_ensemble(SMALL, scheduler=client, policies=[Reads()])
    assert any(b"data/levels.csv" in part for part in sent)
    assert not any(b"PosixPath" in part or b"WindowsPath" in part for part in sent)
