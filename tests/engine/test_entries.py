"""`model.entered` misses nobody, however often it is asked."""

import pytest
from still_town import outbreak

from covidabm import CityModel, Policy
from covidabm.policies import CaseIsolation, RiskGroups

pytestmark = pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")


class Asks(Policy):
    """Notes the time of onset of each case that it is told of."""

    every: int = 1
    offset: int = 0
    pause: tuple[int, int] = (0, 0)
    in_setup: bool = False

    def setup(self, model):
        self.seen, self.last = [], 0.0
        if self.in_setup:
            model.entered("symptomatic")

    def step(self, model):
        step = int(model.now / model.step_days)
        if step % self.every == self.offset and step not in range(*self.pause):
            ill = model.entered("symptomatic")
            assert ill.id.tolist() == model.entered("symptomatic").id.tolist()
            self.seen += ill.id.tolist()
            self.last = model.now


def run(*policies):
    model = outbreak(*policies, days=15, steps_per_day=4)
    return model, model.run().about["warnings"]


def onsets(model, since, until):
    onset = model.people.symptom_onset
    return model.people.id[(onset > since) & (onset <= until)].tolist()


@pytest.mark.parametrize(("every", "offset"), [(1, 0), (4, 0), (4, 3), (28, 0), (28, 24)])
def test_a_policy_sees_each_case_once(every, offset):
    model, warnings = run(Asks(every=every, offset=offset, in_setup=offset > 0), Asks(name="rival"))
    policy = model.policies[0]
    assert sorted(policy.seen) == onsets(model, -1, policy.last)
    assert not [line for line in warnings if "now and then" in line]


def test_a_policy_that_starts_late_is_not_given_the_past():
    model, _ = run(Asks(every=4, start=6))
    assert sorted(model.policies[0].seen) == onsets(model, 4.875, 14.125)


def test_a_policy_that_looks_away_for_days_takes_up_from_the_present():
    model, _ = run(Asks(pause=(8, 20)))
    expected = onsets(model, -1, 1.875) + onsets(model, 4.875, 14.875)
    assert sorted(model.policies[0].seen) == sorted(expected)


def test_a_late_first_look_is_pointed_out():
    assert any("now and then" in line for line in run(Asks(every=28, offset=24))[1])


def test_what_is_kept_survives_a_checkpoint(tmp_path):
    model = outbreak(Asks(every=28), days=15, steps_per_day=4)
    model.run(5)
    model.save(tmp_path / "c")
    resumed = CityModel.load(tmp_path / "c")
    model.run(), resumed.run()
    assert resumed.policies[0].seen == model.policies[0].seen


def test_a_script_can_ask_at_the_end_of_each_day():
    seen = []
    model = outbreak(days=10, steps_per_day=4)
    daily = model.run(each_day=lambda m: seen.append(len(m.entered("hospitalised")))).daily
    assert seen == daily["new_hospitalised"][1:].tolist()


class AsksTwice(Policy):
    def step(self, model):
        model.entered("symptomatic")
        if model.is_new_day:
            self.tally("seen", model.entered("symptomatic"))


def test_a_daily_question_is_not_cut_short_by_another_in_every_step():
    class Counts(CaseIsolation):
        def step(self, model):
            super().step(model)
            if model.is_new_day:
                self.tally("seen", model.entered("symptomatic"))

    model, warnings = run(Counts())
    assert model.results().daily["seen"].sum() == len(onsets(model, -1, 14.125))
    assert "occasional question" not in str(warnings)
    assert "occasional question" in str(run(AsksTwice())[1])


def test_a_risk_group_of_everyone_has_the_citys_counts_each_day(tmp_path):
    model = outbreak(RiskGroups(share=1, age=0), days=9, steps_per_day=2)
    model.run(5)
    model.save(tmp_path / "c")
    daily = CityModel.load(tmp_path / "c").run().daily
    for name in ("hospitalised", "deaths"):
        assert daily[f"new_at_risk_{name}"].tolist() == daily[f"new_{name}"].tolist()
