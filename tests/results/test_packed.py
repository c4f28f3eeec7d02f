"""A large ensemble's ward table is kept packed, and is the same table."""

import pickle

import pytest
from folder_contents import contents
from same_results import assert_same

from covidabm import Policy, Results, run_ensemble
from covidabm.ensembles import workers
from covidabm.results.packed import PackedRuns


class Sometimes(Policy):
    """Its columns are missing from some runs, and whole numbers in others."""

    def step(self, model):
        if model.seed > 1:
            self.record("noted", model.count_by_ward("exposed") * (0.5 if model.seed == 3 else -9))


def ensemble(**more):
    policies = [Sometimes(), {"type": "soft_ward_containment", "threshold": 0.01}]
    return run_ensemble(city="mumbai", population=3000, days=12, runs=3, policies=policies, **more)


@pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
def test_it_is_saved_and_drawn_without_being_unpacked(tmp_path, monkeypatch):
    plain = ensemble()
    plain.save(tmp_path / "plain")
    monkeypatch.setattr(workers, "_MOST_UNPACKED", 1)
    packed = ensemble(keep=tmp_path / "runs")
    packed.save(tmp_path / "packed")
    packed.plot.slums()
    assert isinstance(vars(packed)["wards"], PackedRuns)
    assert len(pickle.dumps(vars(packed)["wards"])) < plain.wards.memory_usage().sum() / 8
    assert contents(tmp_path / "packed") == contents(tmp_path / "plain")
    assert_same(Results.combine([packed, packed]), Results.combine([plain, plain]))
    assert_same(packed, plain)
    assert_same(ensemble(keep=tmp_path / "runs"), plain)
