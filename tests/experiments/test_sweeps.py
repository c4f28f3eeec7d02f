import numpy as np
import pandas as pd
import pytest
from same_results import assert_same_tables
from scipy import stats

from covidabm import InputError, Policy, Results, Scenario, run_ensemble, sweep
from covidabm.policies import Lockdown
from covidabm.scenarios.variants import variant

SMALL = Scenario(city="mumbai", population=1500, days=8, policies=[Lockdown(start=2)])
KEY = "policy.lockdown.compliance"


@pytest.fixture(scope="module")
def swept():
    return sweep(SMALL, {KEY: np.array([0.2, 0.9]), "seeding.exposed": [10, 200]}, runs=3)


def test_each_point_is_the_ensemble_with_those_settings(swept):
    assert [tuple(p.values()) for p in swept.points] == [
        (0.2, 10),
        (0.2, 200),
        (0.9, 10),
        (0.9, 200),
    ]
    by_hand = SMALL.replace(policies=[Lockdown(start=2, compliance=0.9)], seeding={"exposed": 10})
    assert_same_tables(swept.results[2], run_ensemble(by_hand, runs=3))


def test_the_table_has_students_intervals(swept):
    infected, row = swept.results[1].outcomes["infected"], swept.table.iloc[1]
    low, high = stats.ttest_1samp(infected, 0).confidence_interval()
    assert row[["infected_low", "infected_high"]].tolist() == pytest.approx([low, high])
    assert list(swept.outcomes.columns[:3]) == [KEY, "seeding.exposed", "run"]
    assert len(swept.daily) == 4 * 3 * 9


def test_a_saved_sweep_has_tables_points_and_a_report(swept, tmp_path):
    swept.save(tmp_path)
    assert pd.read_csv(tmp_path / "sweep.csv")["deaths"].tolist() == swept.table["deaths"].tolist()
    point = Results.load(tmp_path / "points" / "3-0.9-10")
    assert point.outcomes["infected"].equals(swept.results[2].outcomes["infected"])
    assert f"--sweep {KEY}=0.2,0.9" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_any_setting_can_be_swept():
    cities = sweep(None, {"city": ["mumbai", "bengaluru"], "days": [2, 3]}, population=1000)
    assert [(r.about["city"]["name"], len(r.daily)) for r in cities.results] == [
        ("Mumbai", 3),
        ("Mumbai", 4),
        ("Bengaluru", 3),
        ("Bengaluru", 4),
    ]
    assert "may be chance" in cities.caveats[-1]
    assert [t.get_text() for t in cities.plot().axes[0].get_xticklabels()] == [
        "mumbai",
        "bengaluru",
    ]


def test_a_users_objects_survive_a_change_of_settings():
    class Mine(Policy):
        level: float = 1.0
        table: pd.DataFrame

    policy = Mine(name="mine", table=pd.DataFrame({"x": [1]}))
    changed = variant(None, {"policies": [policy], "policy.mine.level": 0.5, "seeding.exposed": 3})
    assert (changed.policies[0].level, changed.seeding.exposed) == (0.5, 3)
    assert changed.policies[0].table.equals(policy.table)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({}, "Give the settings"),
        ({KEY: 0.5}, "list of values"),
        ({KEY: [0.5, 70]}, "between 0 and 1"),
        ({"transmission.scool": [1]}, "Did you mean 'school'"),
        ({"runs": [1]}, "both set and swept"),
        ({"seed": range(200), "days": range(200)}, "limit"),
    ],
)
def test_bad_sweeps_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        sweep(SMALL, values, runs=2)
