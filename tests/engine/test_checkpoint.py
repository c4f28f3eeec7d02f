import datetime as dt
import errno
import json
import re
import zipfile
from collections import Counter, defaultdict, deque

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from same_results import assert_same, assert_same_tables

from covidabm import City, CityModel, CovidabmWarning, InputError, Policy, Scenario, State, branch
from covidabm.engine.checkpoints import format as checkpoints
from covidabm.engine.checkpoints.codec import decode, encode
from covidabm.policies import HomeQuarantine, Lockdown, SchoolClosure
from covidabm.scenarios.policy_types import builtin_policies

CITY = City.generate("mumbai", 2500)
DAYS = 16


class Restless(Policy):
    """Keeps state of many kinds, and draws from every stream within its reach."""

    def setup(self, model):
        self.visits, self.recent, self.own = Counter(), deque(maxlen=3), np.random.default_rng(5)
        self.seen = np.zeros(len(model.people), bool)

    def step(self, model):
        draws = [rng.integers(2500) for rng in (self.rng, self.own, model.rng)]
        self.recent.append(np.array([*draws, model.random.randrange(2500)]))
        self.seen[self.recent[0]] = True
        self.visits[model.date] += 1
        self.quarantine(self.recent[0], days=3)
        self.record("seen", self.seen.sum() + len(self.visits))


def model_with(*policies):
    return CityModel(CITY, rng=3, days=DAYS, policies=policies)


def after(days, *policies):
    model = model_with(*policies)
    for _ in range(days):
        model.step_day()
    return model


@pytest.mark.parametrize("steps", [0, 1, 22, 32])
def test_resuming_is_the_same_as_never_stopping(tmp_path, steps):
    policies = [Restless(start=2), HomeQuarantine(), Lockdown(when="symptomatic > 40")]
    whole, part = model_with(*policies), model_with(*policies)
    for _ in range(steps):
        part.step()
    part.save(tmp_path / "c")
    resumed = CityModel.load(tmp_path / "c")
    assert_same(resumed.run(), whole.run())
    assert_frame_equal(resumed.infections, whole.infections)
    assert resumed.steps == whole.steps
    assert_frame_equal(*(m.datacollector.get_model_vars_dataframe() for m in (resumed, whole)))


@pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
@pytest.mark.parametrize("kind", builtin_policies())
def test_every_built_in_policy_resumes_exactly(tmp_path, kind):
    try:
        policy = builtin_policies()[kind](start=2)
        part = after(10, policy)
    except InputError as error:
        pytest.skip(f"it has no default that works here: {error}")
    part.save(tmp_path / "c")
    assert_same(CityModel.load(tmp_path / "c").run(), part.run())


def test_a_branch_is_the_run_that_always_had_that_future(tmp_path):
    trunk = after(8, Restless(), SchoolClosure(start=3))
    trunk.save(tmp_path / "c")
    planned = model_with(Restless(), SchoolClosure(start=3, end=8), Lockdown(start=9)).run()
    for source in (trunk, tmp_path / "c"):
        assert_same_tables(branch(source, [Restless(), Lockdown()]).run(), planned)
    assert_same(trunk.run(), model_with(Restless(), SchoolClosure(start=3)).run())


def test_a_branch_keeps_the_state_of_a_policy_whose_compliance_changes():
    branched = branch(after(8, HomeQuarantine(compliance=0.9)), HomeQuarantine(compliance=0.2))
    planned = model_with(HomeQuarantine(compliance={0: 0.9, 9: 0.2})).run()
    assert_same_tables(branched.run(), planned)
    assert_same_tables(CityModel(settings=branched.settings).run(), planned)


def test_a_branch_says_what_it_cannot_do():
    scenario = Scenario(
        days=12,
        transmission={"school": 0},
        policies=[Lockdown(start=2), SchoolClosure(start=1, end=4)],
    )
    with pytest.warns(CovidabmWarning):
        results = branch(after(8), scenario).run()
    ignored, late, over = results.about["warnings"]
    assert "transmission cannot change" in ignored
    assert "lockdown is dated before" in late
    assert "school_closure ends by" in over
    assert [(p["first_day"], p["last_day"]) for p in results.about["policy_periods"]] == [(9, 12)]
    with pytest.raises(InputError, match="has reached day 8"):
        branch(after(8), days=8)


@pytest.mark.parametrize(
    "value",
    [
        {(1, "a"): {2, 3}, dt.date(2020, 3, 1): [None, True, 1.5, State.DEAD]},
        defaultdict(list, {1: [np.float32(2)]}),
        deque([float("inf"), 2**70], maxlen=4),
    ],
)
def test_values_come_back_with_their_types(value):
    arrays = {}
    assert repr(decode(json.loads(json.dumps(encode(value, arrays, "x"))), arrays)) == repr(value)


def test_state_that_cannot_be_saved_is_named(tmp_path):
    model = after(1, Restless())
    model.policies[0].odd = {"key": object()}
    with pytest.raises(InputError, match=r"Restless\.policy\.attributes\.odd\.key is a object"):
        model.save(tmp_path / "c")
    assert not list(tmp_path.iterdir())


def test_damaged_and_newer_files_are_refused(tmp_path, monkeypatch):
    model, file = after(1), tmp_path / "c"
    model.save(file)
    whole = file.read_bytes()
    with zipfile.ZipFile(file) as archive:
        largest = max(archive.infolist()[1:], key=lambda entry: entry.file_size)
    spot = largest.header_offset + largest.file_size // 2
    flipped = whole[:spot] + bytes([whole[spot] ^ 1]) + whole[spot + 1 :]
    for damaged in (b"", whole[: len(whole) // 2], flipped):
        file.write_bytes(damaged)
        with pytest.raises(InputError, match="cut short, damaged"):
            CityModel.load(file)
    with monkeypatch.context() as patch:
        patch.setattr(checkpoints, "FORMAT_VERSION", checkpoints.FORMAT_VERSION + 1)
        model.save(file, overwrite=True)
    with pytest.raises(InputError, match="Upgrade covidabm"):
        CityModel.load(file)


def test_a_full_disk_spoils_nothing(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    model = after(1)
    model.save(tmp_path / "c")
    model.step_day()
    with pytest.raises(InputError, match="already exists"):
        model.save(tmp_path / "c")
    monkeypatch.setattr(np.lib.format, "write_array", full)
    with pytest.raises(InputError, match="No space left"):
        model.save(tmp_path / "c", overwrite=True)
    assert [file.name for file in tmp_path.iterdir()] == ["c"]
    assert CityModel.load(tmp_path / "c").day == 1


@pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
def test_a_checkpoint_names_no_module_and_no_private_attribute(tmp_path):
    after(10, *(cls() for cls in builtin_policies().values())).save(tmp_path / "c")
    with zipfile.ZipFile(tmp_path / "c") as archive:
        header = archive.read("header.json").decode()
    assert '"levels"' in header
    assert re.findall(r'"_\w+"|covidabm\.\w+', header) == []
