"""A comparison says when a scenario moves the epidemic in time."""

from functools import cache

import pytest
from town_results import run

from covidabm import Comparison, Results, Sweep
from covidabm.policies import Lockdown


@cache
def runs(locked, days=70):
    policies = [Lockdown(start=1, end=20)] * locked
    return Results.combine([run(seed, policies=policies, days=days) for seed in (1, 2, 3)])


def peak_days(results):
    return results.daily.query("day > 0").set_index("day").groupby("run")["new_infections"].idxmax()


def test_a_delay_is_in_the_table_the_terminal_and_the_report(tmp_path):
    comparison = Comparison({"none": runs(False), "brief": runs(True)})
    delay = (peak_days(runs(True)) - peak_days(runs(False))).mean()
    row = comparison.table.set_index(["scenario", "measure"]).loc["brief", "peak_infections_day"]
    assert row["difference"] == pytest.approx(delay) and delay > 10
    comparison.save(tmp_path / "out")
    for text in (comparison.describe(), (tmp_path / "out/report.html").read_text("utf-8")):
        assert f"New infections peak {round(delay, 1):g} days later than in none." in text
    assert "days earlier" in Comparison({"brief": runs(True), "none": runs(False)}).describe()


def test_a_peak_that_the_run_may_not_have_reached_is_only_a_bound():
    cut_short = Comparison({"none": runs(False, 35), "brief": runs(True, 35)})
    assert "peak at least" in cut_short.describe()
    assert "Infections may peak after the last day in: brief." in cut_short.caveats


def test_no_shift_is_claimed_where_there_is_none():
    assert "infections peak" not in Comparison({"a": runs(False), "b": runs(False)}).describe()


def test_a_sweep_warns_of_such_a_peak_too():
    for days, warned in ((35, True), (70, False)):
        swept = Sweep([{"days": days}], [runs(True, days)])
        assert any("may peak after" in caveat for caveat in swept.caveats) == warned
