import numpy as np
import pandas as pd
import pytest

from covidabm import regional
from covidabm.basics.errors import CovidabmWarning, InputError

POLICIES = {
    "india-rail": {"type": "travel_ban", "level": 0.1},
    "kerala": {"type": "lockdown", "level": 0},
    "india-ages": {"type": "distancing", "home": 0.2, "work": 0, "school": 0, "other": 0},
}


def run(name, *policies, days=150):
    return regional.run(name, {"policy": list(policies), "days": days})


def spells(results):
    return [(p["first_day"], p["last_day"]) for p in results.summary["policy_periods"]]


@pytest.mark.parametrize("name", POLICIES)
def test_when_acts_from_the_day_after_its_condition_first_holds(name):
    reached = run(name).daily.query("cumulative_infections > 50000")["day"].min()
    switched = run(name, POLICIES[name] | {"when": "cumulative_infections > 50000"})
    dated = run(name, POLICIES[name] | {"start": reached + 1})
    assert spells(switched) == [(reached + 1, 150)]
    pd.testing.assert_frame_equal(switched.breakdown, dated.breakdown, check_exact=True)
    assert not switched.breakdown.equals(run(name).breakdown)


@pytest.mark.parametrize("name", POLICIES)
def test_until_alone_stops_a_policy_for_good(name):
    policy = POLICIES[name] | {"start": 40, "until": "recovered > 0"}
    with pytest.warns(CovidabmWarning, match="'recovered > 0' holds from its start"):
        assert run(name, policy).daily.equals(run(name).daily)
    recovered = run(name, POLICIES[name]).daily["recovered"]
    threshold = f"{recovered[30:32].mean():.6f}"
    switched = run(name, POLICIES[name] | {"until": f"recovered > {threshold}"})
    assert spells(switched) == [(1, 31)]
    assert switched.daily.equals(run(name, POLICIES[name] | {"end": 31}).daily)


@pytest.mark.parametrize("name", ["kerala", "india-ages"])
def test_when_and_until_switch_a_policy_on_and_off_again(name):
    both = {"when": "new_infections > 2000", "until": "new_infections < 300"}
    results = run(name, POLICIES[name] | both, days=300)
    new, periods = results.daily["new_infections"].to_numpy(), spells(results)
    assert len(periods) > 1
    for first, last in periods[:-1]:
        assert new[first - 2] <= 2000 < new[first - 1]
        assert new[last] < 300 <= new[first:last].min(initial=300)
    dated = [POLICIES[name] | {"start": first, "end": last} for first, last in periods]
    assert results.daily.equals(run(name, *dated, days=300).daily)


def test_conditions_that_cannot_work_are_refused_or_warned_of():
    lockdown = POLICIES["kerala"]
    with pytest.raises(InputError, match="gravity model has no daily column 'dead'"):
        run("kerala", lockdown | {"when": "dead > 5", "start": 900})
    with pytest.raises(InputError, match="must compare a daily column"):
        run("kerala", lockdown | {"until": "soon"})
    with pytest.warns(CovidabmWarning, match="never holds"):
        run("kerala", lockdown | {"when": "red_zones > 0"})


def test_the_network_reports_a_share_of_infections_after_a_delay():
    settings = {"days": 30, "reporting_delay_days": 4}
    daily = regional.run("india-air", settings | {"reported_share": 0.25}).daily
    expected = 0.25 * daily["new_infections"].shift(4, fill_value=0)
    np.testing.assert_allclose(daily["new_positives"], expected)
    with pytest.raises(InputError, match="needs reported_share"):
        regional.run("india-air", settings)
