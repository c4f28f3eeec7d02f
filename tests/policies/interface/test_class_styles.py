"""However a user writes a policy's class, the run is the one asked for, and can be repeated."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from small_town import town

from covidabm import CityModel, CovidabmWarning, InputError, Policy, Scenario, State
from covidabm.policies import CaseIsolation, Lockdown


class Cuts(Policy):
    def adjust(self, contacts):
        if contacts.space != "household":
            contacts.set_level(self.level)


class Annotated(Cuts):
    level: float = 0.9


class Unannotated(Cuts):
    level = 0.9


class NoSuper(Cuts):
    def __init__(self, level, **others):
        self.level = level


class AssignsFirst(Annotated):
    def __init__(self, level, **others):
        self.level = level
        super().__init__(**others)


class NoKeywords(Cuts):
    def __init__(self, level):
        super().__init__()
        self.level = level


@dataclass
class Data(Cuts):
    level: float = 0.9


def run(*policies, **settings):
    return CityModel(town(2000), rng=1, days=15, policies=policies, **settings).run().daily


@pytest.mark.parametrize("style", [Unannotated, NoSuper, AssignsFirst, NoKeywords, Data])
def test_every_style_runs_repeats_and_joins_in_mid_run_alike(style, tmp_path):
    expected = run(Annotated(level=0.1, start=6, compliance=0.8))
    policy = style(level=0.1, start="2020-03-07", compliance=0.8)
    pd.testing.assert_frame_equal(run(policy), expected)

    (tmp_path / "again.toml").write_text(Scenario(policies=[policy]).to_toml(), encoding="utf-8")
    pd.testing.assert_frame_equal(run(*Scenario.load(tmp_path / "again.toml").policies), expected)

    model = CityModel(town(2000), rng=1, days=15)
    model.run(5)
    model.add_policy(style(level=0.1, compliance=0.8))
    pd.testing.assert_frame_equal(model.run(10).daily, expected)
    with pytest.raises(InputError, match="Did you mean 'compliance'"):
        style(level=0.1, complaince=0.8)


def test_settings_assigned_later_or_in_the_class_body_are_checked_and_kept():
    class Dated(Unannotated):
        start = "2020-03-07"

    policy = Dated()
    policy.level, policy.notes = 0.1, ["mine"]
    (changed,) = Scenario(policies=[policy]).override({"policy.1.end": 9}).policies
    assert (changed.level, changed.notes, changed.to_table()["level"]) == (0.1, ["mine"], 0.1)
    pd.testing.assert_frame_equal(run(changed), run(Annotated(level=0.1, start=6, end=9)))
    with pytest.raises(InputError, match=r"write 0\.7"):
        policy.compliance = 70


def test_the_reports_compliance_comes_with_its_levels_by_any_route():
    change = {"policy.lockdown.levels": "report"}
    assert Scenario(policies=[Lockdown()]).override(change).policies[0].compliance == 0.9
    assert Lockdown().replace(levels="report").compliance == 0.9
    assert Lockdown(compliance=1).replace(levels="report").compliance == 1


def test_a_call_made_only_when_someone_is_affected_still_counts():
    class Plain(Policy):
        def adjust(self, contacts):
            contacts.set_level(0, where=contacts.people.is_in("symptomatic"))

    class Guarded(Policy):
        def adjust(self, contacts):
            if (ill := contacts.people.state == "symptomatic").any():
                contacts.set_level(0, where=ill)

    pd.testing.assert_frame_equal(run(Guarded()), run(Plain()))


@pytest.mark.parametrize("name", ["Arrivals", "Travellers"])
def test_every_policy_sees_the_changes_that_another_makes(name):
    def step(self, model):
        if model.day == 2 and model.is_new_day:
            model.set_state(np.arange(200), "symptomatic")

    quiet = {"household": 0, "school": 0, "workplace": 0, "community": 0}
    arrivals = type(name, (Policy,), {"step": step})()
    daily = run(arrivals, CaseIsolation(), transmission=quiet, seeding={"exposed": 0})
    assert daily["quarantine_days"].sum() == 200 * 7


def test_slips_that_would_pass_in_silence_are_refused_or_work(tmp_path):
    class KeepsColumn(Policy):
        columns = ("ill",)

        def setup(self, model):
            self.ill, self.states = model.yesterday["ill"], model.people.state

    class WrongParent(Policy):
        def adjust(self, contacts):
            if contacts.parent == "team":
                contacts.set_level(0)

    model = CityModel(town(), rng=1, policies=[KeepsColumn()])
    model.step_day()
    with pytest.raises(InputError, match="one of the model's own columns"):
        model.save(tmp_path / "c")
    with pytest.raises(InputError, match=r"people\.set\(infectiousness"):
        model.people.infectiousness = np.zeros(500)
    with pytest.raises(InputError, match="counts as 'workplace'"):
        run(WrongParent())
    with pytest.warns(CovidabmWarning, match="No imported case arrives"):
        run(seeding={"imports": {"2021-03-02": 50}})
    assert State.DEAD == "dead" and State.DEAD != "critical" and State.DEAD == 7
    assert (model.people.age * 2 >= 130).sum() == (model.people.age >= 65).sum() > 0
