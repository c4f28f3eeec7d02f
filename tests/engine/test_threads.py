"""Threads make a large run quicker, and change nothing else."""

import threading

import numpy as np
import pytest
from click.testing import CliRunner
from same_results import assert_same
from still_town import outbreak

from covidabm import City, CityModel, InputError, Policy, Space, run_ensemble
from covidabm import policies as p
from covidabm.city import generate
from covidabm.cli import main
from covidabm.engine import spread
from covidabm.spaces.sampler import Sampler

CALLS = []


@pytest.fixture(autouse=True)
def drawing_threads(monkeypatch):
    """Even a small town is shared out. Gives the threads that have drawn contacts."""
    monkeypatch.setattr(spread, "_WORTH_THREADS", 0)
    monkeypatch.setattr(generate, "_WORTH_THREADS", 0)
    seen, propose = set(), Sampler.propose

    def noting(*arguments):
        seen.add(threading.current_thread())
        return propose(*arguments)

    monkeypatch.setattr(Sampler, "propose", noting)
    return seen


class Careless(Policy):
    """Its answers depend on the order in which it is asked."""

    def adjust(self, contacts):
        CALLS.append(threading.current_thread())
        contacts.scale(0.5, where=contacts.people.id % 3 == len(CALLS) % 3)


class Market(Space):
    rate: float = 0.3

    def groups(self, people):
        CALLS.append(threading.current_thread())
        return np.where(people.is_in("dead"), -1, people.ward)


@pytest.mark.parametrize("own", [[], [Careless()]])
def test_the_tables_do_not_depend_on_the_threads(own, drawing_threads):
    policies = [
        p.Lockdown(start=4, end=9, compliance=0.6),
        p.Masks(compliance=0.5, where="state != 'recovered'"),
        p.Attendance(),
        p.ContactTracing(),
        *own,
    ]
    results = []
    for threads in (1, 2, 5):
        CALLS.clear()
        drawing_threads.clear()
        model = outbreak(*policies, spaces=[Market()], threads=threads, steps_per_day=2)
        results.append(model.run())
        assert (len(drawing_threads) > 1) == (threads > 1)
        assert set(CALLS) == {threading.current_thread()}
    assert results[0].daily["infections_transport"].sum() > 0
    assert_same(results[0], results[1])
    assert_same(results[0], results[2])


def test_nor_does_the_city():
    one, three = (City.generate("mumbai", 20_000, threads=threads) for threads in (1, 3))
    assert one._digest == three._digest


def test_an_ensembles_runs_take_one_core_each(drawing_threads):
    run_ensemble(city="mumbai", population=1500, days=8, runs=2, workers=1)
    assert drawing_threads == {threading.current_thread()}


@pytest.mark.parametrize("threads", [0, 1.5, True, "two", 1000])
def test_a_bad_number_is_refused(threads):
    with pytest.raises(InputError, match="threads must be a whole number from 1"):
        CityModel("mumbai", threads=threads)


@pytest.mark.parametrize("threads", [1, 2])
def test_the_flag_takes_effect_on_resuming_too(threads, drawing_threads, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for words in ("--population 1500 --days 6 --checkpoint c", "--resume c --days 9"):
        drawing_threads.clear()
        done = CliRunner().invoke(main, f"run {words} --threads {threads} --no-report")
        assert done.exit_code == 0
        assert (len(drawing_threads) > 1) == (threads > 1)


def test_the_flag_is_refused_for_an_ensemble():
    done = CliRunner().invoke(main, "run --runs 2 --threads 2")
    assert done.exit_code == 1 and "--workers shares them" in done.output
