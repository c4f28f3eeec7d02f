"""Forecasts, backtests, updates and plans from today."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from made_up_reports import SMALL, as_totals, wave, written
from pandas.testing import assert_frame_equal

from covidabm import City, CovidabmWarning, InputError, Scenario, compare, forecast
from covidabm.agents.disease import WORSE
from covidabm.cli import main
from covidabm.experiments.forecasting import following, plans
from covidabm.experiments.forecasting.compared import _interval
from covidabm.experiments.forecasting.course import plan_course
from covidabm.experiments.forecasting.ensemble import Ensemble
from covidabm.experiments.forecasting.reporting import Reporting
from covidabm.experiments.forecasting.reports import Published, reports_on
from covidabm.experiments.forecasting.trend import Trend
from covidabm.experiments.loading import load_saved
from covidabm.policies import Lockdown

FORMATS = Path(__file__).parents[2] / "formats"
RECENT, LATE = wave()[35:], SMALL | {"start": "2021-01-20"}
pytestmark = pytest.mark.filterwarnings("ignore:.* (agents|runs) are too few")


def medians(found, target="cases"):
    return found.table.query("target == @target and output_type_id == 0.5")["value"].to_numpy()


@pytest.fixture(scope="module")
def first():
    return forecast(observed=RECENT, until="2021-03-11", **LATE)


@pytest.fixture(scope="module")
def updated(first, tmp_path_factory):
    first.save(folder := tmp_path_factory.mktemp("first"), report=False)
    return forecast(observed=RECENT, until="2021-03-18", start_from=folder)


def test_the_runs_follow_the_reports_and_the_table_is_a_hub_s(first):
    fit = first.fit.query("target == 'cases'").tail(4)
    assert fit["median"].sum() == pytest.approx(fit["reported"].sum(), rel=0.2)
    table = first.table
    assert len(table) == 4 * 4 * 23 and set(table["reference_date"]) == {pd.Timestamp(first.date)}
    assert (table["target_end_date"] - table["reference_date"]).dt.days.equals(7 * table["horizon"])
    assert (table.groupby(["target", "horizon"])["value"].diff().dropna() >= 0).all()
    assert medians(first)[0] == pytest.approx(wave()["new_cases"][70:77].sum(), rel=0.25)
    assert not first._ensemble.doubts and "2 runs are too few" in " ".join(first.warnings)
    assert (first.daily["immune"] <= first.daily["ever_infected"] + 1e-9).all()


def test_a_fast_rise_gives_its_true_deaths_for_each_case(first):
    setting, city = first._ensemble.scenario, first._city
    rng, days = np.random.default_rng(0), np.arange(70)
    to_death = sum(setting.disease.durations(stage, 5000, rng) for stage in WORSE)
    cases, deaths = (
        share * np.exp(0.1 * np.subtract.outer(days, delays)).mean(axis=1)
        for share, delays in ((200, rng.gamma(6, 8 / 6, 5000)), (4, to_death))
    )
    table = wave(70, start="2021-02-20").assign(new_cases=cases.round(), new_deaths=deaths.round())
    trend = Trend.of(reports_on(Published(table), None), 7)
    course = plan_course(trend, setting, city, Reporting(deaths_reported=1), 0.002, None, None)
    assert course.deaths_each[-1] == pytest.approx(4 / 200, rel=0.1)
    of_all_ages = np.prod([setting.disease.chance_of_worsening(k, city.age) for k in WORSE], axis=0)
    assert 0.5 < first._ensemble.course.fatality / of_all_ages.mean() < 0.9


@pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
def test_later_rows_change_no_earlier_forecast(tmp_path):
    totals = as_totals(wave(49).assign(new_doses=20_000)).assign(hospital_occupied=500.0)
    totals.loc[33:36, "deaths"] = np.nan  # A gap across the date of a forecast.
    other = totals.copy()
    other.loc[35:, ["cases", "deaths", "doses", "hospital_occupied"]] *= [0.8, 3, 2, 5]
    ours, theirs = (
        forecast(
            observed=written(table, tmp_path / "city.csv"),
            backtest=("2021-02-04", "2021-02-11"),
            weeks=1,
            **SMALL,
        ).table.set_index("reference_date")
        for table in (totals, other)
    )
    assert_frame_equal(ours.loc["2021-02-04"], theirs.loc["2021-02-04"], check_exact=True)
    assert not ours.equals(theirs)


def test_an_update_goes_on_as_a_backtest_does_even_if_that_is_interrupted(
    first, updated, tmp_path, monkeypatch
):
    calls, advance = [], following.advance

    def stopping_once(member, courses):
        calls.append(member.rank)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return advance(member, courses)

    monkeypatch.setattr(following, "advance", stopping_once)
    asked = {"observed": RECENT, "backtest": ("2021-03-11", "2021-03-18"), "keep": tmp_path / "k"}
    with pytest.raises(KeyboardInterrupt):
        forecast(**asked, **LATE)
    whole = forecast(**asked, **LATE)
    assert calls == [0, 1, 1]
    assert_frame_equal(whole.table, pd.concat([first.table, updated.table], ignore_index=True))
    scores = whole.scores.query("horizon == 'all' and target == 'cases'").set_index("model")
    assert scores["relative_wis"]["baseline"] == 1 and scores["forecasts"]["simulator alone"] == 3


def test_an_update_keeps_the_beds_and_says_that_they_are_passed(tmp_path):
    used = written(wave(42)[["date"]].assign(hospital_occupied=9000), tmp_path / "beds.csv")
    before = forecast(observed=wave(42), occupancy=used, beds=4000, icu_beds=70, weeks=1, **SMALL)
    assert "4,000 hospital beds are already passed, with about 9,000" in before.describe()
    before.save(tmp_path / "before", report=False)
    after = forecast(observed=wave(45), start_from=tmp_path / "before", icu_beds=3999, weeks=1)
    assert after.beds["beds"].tolist() == [4000, 3999]
    assert "only hospital_occupied was reported" in " ".join(after.caveats)
    assert "3,999 ICU beds by" in after.describe()
    notes = " ".join(after.caveats)
    assert "went on from the runs" in notes and "which end on 2021-02-11" in notes


def test_reported_beds_scale_the_icus_and_the_plans_too():
    found = forecast(observed=wave(42).assign(hospital_occupied=20), weeks=1, **SMALL)
    assert medians(found, "icu_occupied") < medians(found, "hospital_occupied") < 60
    assert (found.daily["icu_occupied"] <= found.daily["hospital_occupied"]).all()
    plans = compare({"as now": "none", "again": []}, start_from=found, days=1, workers=1)
    today = plans.results["as now"].daily.query("day == 0")
    ours = found.daily[found.daily["date"] == pd.Timestamp(found.date)]["hospital_occupied"]
    assert (today["hospitalised"] + today["critical"]).mean() == pytest.approx(ours.mean())


def test_a_dask_cluster_gives_the_same_forecast(first, updated):
    from distributed import Client

    with Client(processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None) as dask:
        found = forecast(observed=RECENT, until="2021-03-18", start_from=first, scheduler=dask)
    assert_frame_equal(found.table, updated.table)


@pytest.mark.parametrize("series", ["cases", "deaths"])
def test_one_series_that_starts_mid_wave_is_enough(series):
    totals = as_totals(wave(42))[["date", series]]
    totals[series] += {"cases": 150_000, "deaths": 5000}[series]
    found = forecast(observed=totals, weeks=1, **{k: SMALL[k] for k in SMALL if k != "start"})
    assert set(found.table["target"]) == {series, "hospital_occupied", "icu_occupied"}
    assert medians(found, series) == pytest.approx(wave()[f"new_{series}"][42:49].sum(), rel=0.4)
    assert 0.15 < found.today["median"]["ever_infected"] < 0.5


def test_it_says_when_it_cannot_follow():
    immune = {"prior": {"share": 0.995}}
    with pytest.warns(CovidabmWarning, match="cannot follow"):
        forecast(observed=wave(28), weeks=1, immunity=immune, **SMALL)
    with pytest.warns(CovidabmWarning, match="more infections than the city has people"):
        forecast(observed=wave(28, first=90_000), weeks=1, **SMALL)


def test_a_known_lockdown_lowers_the_forecast(first):
    policies = [Lockdown(start=dt.date(2021, 3, 8))]
    found = forecast(observed=RECENT, until="2021-03-11", policies=policies, **LATE)
    assert medians(found)[-1] < 0.6 * medians(first)[-1]
    assert "simulator's alone" in " ".join(found.caveats)


def test_a_deadlier_variant_has_fewer_infections_behind_its_deaths(first):
    deadly = {"variants": [{"name": "deadly", "severity": 3}], "seeding": {"variant": "deadly"}}
    found = forecast(Scenario(**deadly), observed=wave(28), weeks=1, **SMALL)
    each, usual = (k.today["median"]["infections_per_report"] for k in (found, first))
    assert 0.2 < each / usual < 0.55


def test_occupancy_doses_surveys_and_ward_counts_are_used(first, tmp_path):
    counts = RECENT[:35].assign(new_doses=100_000, hospital_occupied=40_000)
    names = list(City.generate("mumbai", 2000, 1).wards["name"][:24])
    daily = pd.DataFrame(1, counts["date"], names)
    daily[names[:12]] = 10
    (tmp_path / "survey.csv").write_text("end,percent\n2021-02-09,4\n")
    found = forecast(
        observed=counts,
        ward_cases=written(daily.cumsum().reset_index(), tmp_path / "wards.csv"),
        serosurveys=tmp_path / "survey.csv",
        beds=20_000,
        weeks=1,
        **LATE,
    )

    def south_over_north(each):
        shares = each.wards["ever_infected"].to_numpy().reshape(2, 2, 12).mean(axis=(0, 2))
        return shares[0] / shares[1]

    today, before = found.today["median"], first.today["median"]
    assert today["hospital_occupied"] == pytest.approx(40_000, rel=0.4)
    assert found.beds["chance"]["hospital_occupied"] > 0.7
    assert today["ever_infected"] > 1.5 * before["ever_infected"]
    assert today["immune"] > today["ever_infected"] + 0.05
    # By chance alone, two small runs give 0.7 to 1.5.
    assert south_over_north(found) > 1.8 > south_over_north(first)


def test_plans_count_from_today_are_paired_and_are_kept(first, tmp_path, monkeypatch):
    arms = {"as now": "none", "again": [], "lockdown": [Lockdown(start=3)]}
    asked = {"start_from": first, "days": 7, "workers": 1, "keep": tmp_path / "runs"}
    compared = compare(arms, **asked)
    monkeypatch.delattr(plans, "up_to_today")
    assert_frame_equal(compare(arms, **asked).table, compared.table)
    infected = compared.table.query("measure == 'infected'").set_index("scenario")
    assert infected["verdict"]["again"] == "same" and infected["difference"]["lockdown"] < 0
    daily = compared.results["lockdown"].daily.query("run == 0")
    assert daily["date"].iloc[0].date() == first.date and daily["dead"].iloc[0] == 0
    assert daily["day"][daily["work_days_lost"] > 0].min() == 3
    assert daily["cumulative_infections"].iloc[-1] == pytest.approx(daily["new_infections"].sum())
    monkeypatch.setattr(
        "covidabm.experiments.forecasting.compared._interval", lambda *_: (-1e12, 1e12)
    )
    widest = compare(arms, **asked).table.query("measure == 'infected'").iloc[-1]
    people = compared.results["lockdown"].about["city"]["population"]
    assert (widest["low"], widest["high"]) == (-people, people)


def test_a_plan_s_interval_holds_doubt_about_today_and_not_a_replica_s_chance():
    rng = np.random.default_rng(1)
    of_states, of_runs = rng.normal(size=2000).repeat(3), rng.normal(size=6000)
    assert _interval(of_states + of_runs, 0 * of_runs, False) == pytest.approx([-2, 2], abs=0.15)
    assert abs(_interval(of_runs, 0 * of_runs, False)).max() < 0.7
    assert _interval(0.5 * np.exp(of_states), np.exp(of_states), True).max() < 0


def test_the_commands_write_reports(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written(as_totals(wave(49)), "city.csv")
    Path("plan.toml").write_text('[[policy]]\ntype = "lockdown"\n')
    for command in (
        "forecast --observed city.csv --city mumbai --population 2000 --runs 2 --weeks 1 "
        "--backtest 2021-02-11:2021-02-11 --set reporting.deaths_reported=0.9 --out then",
        "compare none plan.toml --from then --days 2 --out plans",
        "plot then fit --out again",
    ):
        done = CliRunner().invoke(main, command.split(), catch_exceptions=False)
        assert done.exit_code == 0, done.output
    assert "90% of deaths are reported" in Path("then/report.html").read_text(encoding="utf-8")
    assert len(pd.read_csv("then/scores.csv")) == 2 * 2 * 5 and not Path("then/runs").exists()
    assert Path("again/fit.png").exists() and "today" in load_saved(Path("plans")).key
    assert "doubt about today" in Path("plans/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({}, "which city"),
        ({"city": "mumbai", "weeks": 0}, "from 1 to 12"),
        ({"city": "mumbai", "until": "3/4/2021"}, "not a date"),
        ({"city": "mumbai", "beds": 900, "icu_beds": 3000}, "swapped"),
        ({"city": "mumbai", "runs": 1}, "at least 2 runs"),
        ({"city": "mumbai", "policies": [Lockdown(start=20)]}, "day numbers"),
        ({"city": "mumbai", "start": "2021-03-20"}, "too late"),
    ],
)
def test_mistakes_get_one_line(asked, words):
    with pytest.raises(InputError, match=words):
        forecast(observed=wave(), **asked)


@pytest.mark.filterwarnings("ignore:The runs cannot follow")
def test_a_stored_ensemble_of_format_1_goes_on():
    found = forecast(observed=wave(49), weeks=1, start_from=FORMATS / "forecast-1")
    assert len(found._ensemble.members) == 2 and "could not go on" not in " ".join(found.caveats)
    stored = Ensemble.of(FORMATS / "forecast-1").members[0].history
    np.testing.assert_array_equal(found._ensemble.members[0].history[: len(stored)], stored)
    # Its 600 agents follow the reports only roughly.
    assert 0.4 < medians(found) / wave()["new_cases"][49:56].sum() < 2.5
