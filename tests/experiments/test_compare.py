import warnings

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

from covidabm import Comparison, CovidabmWarning, InputError, Policy, Results, Scenario, compare
from covidabm.experiments.comparison.arms import plan_arms
from covidabm.experiments.comparison.differences import paired
from covidabm.policies import Lockdown, SchoolClosure, WeeklyPattern

LOCKED = Scenario(
    name="locked", city="mumbai", population=2000, days=25, policies=[Lockdown(start=6)]
)
ODD_NAME = "=<b>schools</b> $x$"


@pytest.fixture(scope="module")
def comparison():
    arms = {"none": "none", "locked": LOCKED, ODD_NAME: [SchoolClosure(start=24)], "again": None}
    return compare(arms, runs=2, cities=2)


def row_of(comparison, scenario, measure):
    return comparison.table.set_index(["scenario", "measure"]).loc[scenario, measure]


def test_arms_are_identical_until_they_first_differ(comparison):
    none, locked = (comparison.results[name].daily for name in ("none", "locked"))
    assert_frame_equal(none[none["day"] < 6], locked[locked["day"] < 6])
    assert not none[none["day"] == 6].equals(locked[locked["day"] == 6])


@pytest.mark.parametrize("measure", ["infected", "peak_beds"])
def test_intervals_are_those_of_a_paired_t_test(comparison, measure):
    none, locked = (comparison.results[name].outcomes[measure] for name in ("none", "locked"))
    row = row_of(comparison, "locked", measure)
    assert row["difference"] == pytest.approx(locked.mean() - none.mean())
    expected = stats.ttest_rel(locked, none).confidence_interval()
    assert (row["low"], row["high"]) == pytest.approx(tuple(expected))


def test_verdicts(comparison):
    assert row_of(comparison, "locked", "infected")["verdict"] == "lower"
    assert row_of(comparison, "locked", "work_days_lost")["verdict"] == "higher"
    assert set(comparison.table.query("scenario == 'again'")["verdict"]) == {"same"}
    assert any("not over" in caveat for caveat in comparison.caveats)


def test_chance_alone_is_called_a_difference_one_time_in_twenty():
    draws = np.random.default_rng(1).normal(size=(4000, 5))
    verdicts = pd.Series([paired(each, is_count=True)["verdict"] for each in draws])
    assert (verdicts != "within noise").mean() == pytest.approx(0.05, abs=0.012)


def test_too_few_runs_never_convince():
    assert paired(np.array([-9.0]), True)["verdict"] == "one run"
    assert paired(np.array([-1.0, -1.0]), True)["verdict"] == "within noise"
    assert paired(np.array([50.0, 50.0]), False)["verdict"] == "higher"


def test_the_plot_sets_cost_against_benefit(comparison):
    lines = comparison.plot("infected").axes[0].lines
    (point,) = (line.get_xydata()[0] for line in lines if line.get_label() == "locked")
    cost = sum(row_of(comparison, "locked", f"{s}_days_lost")["mean"] for s in ("work", "school"))
    assert point == pytest.approx([cost, -row_of(comparison, "locked", "infected")["difference"]])


def test_a_saved_comparison_keeps_names_as_text(comparison, tmp_path):
    comparison.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;schools" in page
    assert "<b>schools" not in page
    assert f"'{ODD_NAME}" in (tmp_path / "comparison.csv").read_text("utf-8")
    arms = {name: Results.load(tmp_path / "arms" / name) for name in ("1-none", "2-locked")}
    again = row_of(Comparison(arms), "2-locked", "infected")
    assert again.tolist() == row_of(comparison, "locked", "infected").tolist()


@pytest.mark.parametrize(
    ("settings", "runs"), [({}, 10), ({"cities": 2}, 5), ({"runs": 1}, 1), ({"runs": 3}, 3)]
)
def test_there_are_ten_runs_unless_told_otherwise(settings, runs):
    assert [arm.runs for arm in plan_arms(["none", LOCKED], settings)] == [runs, runs]


def test_no_intervention_keeps_ordinary_life():
    none, _ = plan_arms(["none", LOCKED.replace(policies=[WeeklyPattern(), Lockdown()])], {})
    assert [type(policy) for policy in none.policies] == [WeeklyPattern]


def test_a_policys_setting_changes_in_the_arms_that_have_it():
    arms = plan_arms([LOCKED, "none", LOCKED], {"policy.lockdown.compliance": 0.3})
    assert [arm.name for arm in arms] == ["locked", "none", "locked (2)"]
    assert [[p.compliance for p in arm.policies] for arm in arms] == [[0.3], [], [0.3]]
    with pytest.raises(InputError, match="Did you mean 'lockdown'"):
        plan_arms(["none", LOCKED], {"policy.lockdwn.compliance": 0.3})


@pytest.mark.parametrize(
    "change", [{"city": "bengaluru"}, {"population": 3000}, {"days": 9}, {"start": "2020-04-01"}]
)
def test_unlike_arms_are_refused_unless_made_alike(change):
    arms = [LOCKED, LOCKED.replace(**change)]
    with pytest.raises(InputError, match=f"has {next(iter(change))} .* cannot be compared"):
        compare(arms)
    assert len(plan_arms(arms, change)) == 2


def test_other_differences_are_pointed_out():
    first = LOCKED.replace(seed=3, days=7)
    with pytest.warns(CovidabmWarning, match="differ in seed"):
        both = compare([first, first.replace(seed=4, transmission={"school": 0})], runs=1)
    assert "locked (2) also differs from locked in transmission." in both.caveats
    assert any("One run gives no interval" in caveat for caveat in both.caveats)


def test_unpaired_results_are_refused(comparison):
    with pytest.raises(InputError, match="at least two"):
        compare([LOCKED])
    whole = comparison.results["none"]
    with pytest.raises(InputError, match="same city, dates and random seeds"):
        Comparison({"a": whole, "b": Results.combine([whole, whole])})


def test_no_intervention_keeps_the_hospitals_and_the_risk_groups():
    kinds = [{"type": "hospital_capacity"}, {"type": "risk_groups", "shielding": 0.2}]
    plan = Scenario(population=500, days=2, policies=[*kinds, {"type": "masks"}])
    with warnings.catch_warnings(action="ignore"):
        baseline = next(iter(compare(["none", plan], runs=2).results.values()))
    kept = [(p["type"], p.get("shielding")) for p in baseline.about["scenario"]["policy"]]
    assert kept == [("hospital_capacity", None), ("risk_groups", 1)]


def test_leaving_out_a_policy_that_describes_people_gets_a_warning():
    class Diabetes(Policy):
        def setup(self, model):
            model.people.add_column("diabetic", True)

    class Described(Diabetes):
        routine = True

    with pytest.warns(CovidabmWarning, match="Diabetes gives people a column"):
        assert not plan_arms(["none", Scenario(policies=[Diabetes()])], {})[0].policies
    with warnings.catch_warnings(action="error"):
        assert plan_arms(["none", Scenario(policies=[Described()])], {})[0].policies
