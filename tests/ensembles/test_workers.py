import gc
import os
import subprocess
import sys
import textwrap
import weakref
from types import SimpleNamespace

import mesa
import pytest
from pandas.testing import assert_frame_equal
from same_results import assert_same

import covidabm
from covidabm import City, CityModel, CovidabmWarning, InputError, Policy, Scenario
from covidabm.ensembles import Workers, members, workers
from covidabm.policies import Lockdown

SMALL = Scenario(city="mumbai", population=1500, days=8)


def test_any_run_can_be_repeated_alone():
    results = covidabm.run_ensemble(SMALL, runs=2, cities=2, seed=7)
    seeds = [(run["seed"], run["city_seed"]) for run in results.about["runs"]]
    assert seeds == [(7, 7), (8, 7), (9, 8), (10, 8)]
    for run, (seed, city_seed) in enumerate(seeds):
        alone = CityModel(settings=SMALL, rng=seed, city_seed=city_seed).run().daily
        own = results.daily[results.daily["run"] == run].reset_index(drop=True)
        assert_frame_equal(own.assign(run=0), alone)
    assert results.outcomes["infected"].nunique() > 1


def test_the_recorded_scenario_repeats_the_ensemble():
    results = covidabm.run_ensemble(SMALL, runs=2, cities=2, policies=[Lockdown(start=3)])
    assert_same(covidabm.run_ensemble(Scenario(**results.about["scenario"])), results)


def test_each_city_is_built_once_for_the_life_of_a_pool(monkeypatch):
    built, generate = [], City.generate
    monkeypatch.setattr(City, "generate", lambda *a, **_: built.append(a[1:3]) or generate(*a))
    with Workers(1) as pool:
        pool.run([SMALL.replace(runs=2, cities=2), SMALL.replace(days=3)])
        pool.run([SMALL.replace(transmission={"school": 0}), SMALL.replace(population=1000)])
    assert built == [(1500, 1), (1500, 2), (1000, 1)]


def test_a_large_city_is_mapped_and_its_file_deleted(monkeypatch):
    usual = covidabm.run_ensemble(SMALL)
    monkeypatch.setattr("covidabm.ensembles.cities._MAPPED_FROM", 1)
    with Workers(1) as pool:
        assert_same(pool.run([SMALL])[0], usual)
        (file,) = pool._cities._files.values()
        assert os.path.isfile(file.path)
    assert not os.path.exists(file.path)


def test_a_saved_city_serves_many_runs_but_not_many_cities(tmp_path):
    City.generate("mumbai", 1500).save(tmp_path / "m.city")
    saved = covidabm.run_ensemble(city=tmp_path / "m.city", days=8, runs=2)
    assert_frame_equal(saved.daily, covidabm.run_ensemble(SMALL, runs=2).daily)
    with pytest.raises(InputError, match="one saved city"):
        covidabm.run_ensemble(city=tmp_path / "m.city", cities=2)


def test_finished_models_are_freed(monkeypatch):
    models = []

    class Watch(Policy):
        def setup(self, model):
            models.append(weakref.ref(model))
            self.record("models_alive", sum(each() is not None for each in models))

    monkeypatch.setattr(members, "_PEOPLE_WORTH_COLLECTING", 1500)
    gc.disable()
    try:
        results = covidabm.run_ensemble(SMALL, runs=3, workers=1, policies=[Watch()])
    finally:
        gc.enable()
    assert results.daily["models_alive"].max() == 1
    assert [each() for each in models] == [None] * 3


def test_a_warning_is_given_once_for_all_runs():
    with pytest.warns(CovidabmWarning, match="has no effect") as seen:
        results = covidabm.run_ensemble(SMALL, runs=3, policies=[Lockdown(start=50)])
    assert len(seen) == len(results.about["warnings"]) == 1


def test_small_work_never_imports_dask():
    script = """
        import sys, covidabm
        small = dict(population=1000, days=2)
        covidabm.run_ensemble(workers=4, **small)
        covidabm.run_ensemble(runs=3, **small)
        assert not {"dask", "distributed"} & set(sys.modules)
    """
    subprocess.run([sys.executable, "-c", textwrap.dedent(script)], check=True, timeout=300)


@pytest.mark.parametrize(("free_gb", "expected"), [(1, 1), (5, 2), (500, 8)])
def test_workers_are_limited_by_memory_and_cores(monkeypatch, free_gb, expected):
    memory = SimpleNamespace(available=free_gb * 10**9)
    monkeypatch.setattr(workers.psutil, "virtual_memory", lambda: memory)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    assert workers.workers_that_fit(12_000_000) == expected


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Workers(0), "from 1 to"),
        (lambda: Workers(2, scheduler=object()), "not both"),
        (lambda: Workers().run(SMALL), "list of scenarios"),
        (lambda: Workers().run([SMALL.replace(runs=10_000, cities=100)]), "limit"),
        (lambda: covidabm.run_ensemble(SMALL, rnus=3), "Did you mean 'runs'"),
    ],
)
def test_bad_requests_are_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
@pytest.mark.parametrize("processes", [1, 2])
def test_mesas_batch_run_gives_the_models_own_numbers(processes):
    rows = mesa.batch_run(
        CityModel,
        {"city": "mumbai", "population": 1500, "days": 5, "seed": [1, 2]},
        number_processes=processes,
        max_steps=1000,
        data_collection_period=-1,
        display_progress=False,
    )
    assert len(rows) == 2
    for row in rows:
        daily = CityModel("mumbai", population=1500, rng=row["seed"]).run(5).daily
        assert row["day"] == 5
        assert row["cumulative_infections"] == daily["cumulative_infections"].iloc[-1]


def test_the_parts_of_mesa_that_a_worker_leaves_out_load_when_they_are_used():
    code = (
        "import sys; from covidabm.basics.imports import import_mesa_lightly as go; go(); "
        "assert 'networkx' not in sys.modules; import mesa; "
        "grid = mesa.discrete_space.Network(mesa.space.nx.path_graph(3)); "
        "import networkx; assert networkx.__file__ and len(grid.all_cells) == 3"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
