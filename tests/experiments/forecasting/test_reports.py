"""Reports as published, and the statistical parts, without the simulator."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from made_up_reports import as_totals, wave, written
from pandas.testing import assert_frame_equal

from covidabm import City, CovidabmWarning, InputError
from covidabm.experiments.forecasting import scores, surveys
from covidabm.experiments.forecasting.reports import Published, reports_on
from covidabm.experiments.forecasting.trend import Trend
from covidabm.experiments.forecasting.ward_counts import read_ward_counts
from covidabm.observed import read_observed


def read(table, until=None):
    return reports_on(Published(table), until)


@pytest.fixture(scope="module")
def city():
    return City.generate("mumbai", 2000, 1)


def test_lumps_revisions_and_a_first_total_are_set_aside_and_named(tmp_path):
    counts = wave()
    counts.loc[0, "new_cases"] += 50_000
    counts.loc[40, "new_cases"] = -4000
    counts.loc[83, "new_deaths"] = 900
    reports = read(written(as_totals(counts), tmp_path / "city.csv"))
    assert reports.counts.isna().sum().to_dict() == {"cases": 2, "deaths": 1}
    assert reports.counts["cases"].iloc[39] == counts["new_cases"][39]
    assert reports.earlier["cases"] > 50_000
    notes = " ".join(reports.notes)
    assert "2021-02-10 (-4,000)" in notes and "2021-03-25 (900)" in notes and "starts with" in notes


def test_a_weekend_without_reports_is_no_fall():
    counts = wave(days=87, growth=0)
    for day in counts.index[counts["date"].dt.day_of_week >= 5]:
        if day + 1 < len(counts):
            counts.loc[day + 1, "new_cases"] += counts["new_cases"][day]
        counts.loc[day, "new_cases"] = 0
    assert counts["date"].iloc[-1].day_name() == "Sunday"
    median = Trend.of(read(counts), 7).quantiles()["cases"][0, 11]
    assert median == pytest.approx(300 * 6.6, rel=0.25)


def by_week(tmp_path, cases, deaths):
    dates = pd.date_range("2021-01-07", periods=len(cases), freq="7D")
    table = pd.DataFrame({"date": dates, "new_cases": cases, "new_deaths": deaths})
    with pytest.warns(CovidabmWarning):
        return read(written(table, tmp_path / "weekly.csv"))


@pytest.mark.parametrize(("week", "last_day"), [(3, "2021-01-28"), (6, "2021-02-18")])
def test_a_lump_in_weekly_rows_is_set_aside(tmp_path, week, last_day):
    deaths = [9, 24, 20, 25, 33, 43, 47]
    deaths[week] = 347
    reports = by_week(tmp_path, [1532, 1868, 2393, 2937, 3587, 4405, 5429], deaths)
    assert reports.counts.isna().sum().to_dict() == {"cases": 0, "deaths": 7}
    (note,) = reports.notes
    assert "Set aside the 347 deaths" in note and last_day in note


@pytest.mark.parametrize("rise", [[1700, 6500], [3700, 27_000], [3700, 21_000, 115_000, 60_000]])
def test_a_fast_wave_in_weekly_rows_is_no_lump(tmp_path, rise):
    cases = [1500, 1600, 1550, 1650, 1700, *rise]
    reports = by_week(tmp_path, cases, [count // 50 for count in cases])
    assert reports.counts.notna().all(axis=None)
    assert ("as a real rise" in " ".join(reports.notes)) == (len(rise) == 2)


@pytest.mark.parametrize("until", [None, dt.date(2021, 2, 20)])
@pytest.mark.parametrize(("series", "days"), [(["cases", "deaths"], 1), (["deaths"], 9)])
def test_zeros_at_the_end_are_not_yet_reported(series, days, until):
    counts = wave(49, first=100)
    counts.loc[49 - days :, [f"new_{name}" for name in series]] = 0
    reports = read(counts, until)
    for name in series:
        assert reports.counts[name].count() == 49 - days
        assert f"Set aside the 0 {name}" in " ".join(reports.notes)


def test_zeros_after_few_deaths_are_real():
    reports = read(wave(60).assign(new_deaths=[1] * 50 + [0] * 10))
    assert reports.counts["deaths"].count() == 60 and not reports.notes


@pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
def test_a_table_is_read_as_its_file_is(tmp_path):
    weekly = wave().set_index("date").resample("7D", label="right").sum()
    file = written(weekly.reset_index(), tmp_path / "weekly.csv")
    for table in (weekly, weekly.reset_index(), read_observed(file)):
        counts = read(table).counts
        assert counts["cases"].iloc[-1] == pytest.approx(weekly["new_cases"].iloc[-1] / 7)
        assert_frame_equal(counts, read(file).counts)


def test_rows_that_end_early_are_dated():
    reports = read(wave(), dt.date(2021, 3, 30))
    assert reports.last_reported == dt.date(2021, 3, 25) and "end on 2021-03-25" in reports.notes[0]


def test_the_curve_finds_the_growth_behind_the_weekdays():
    rates = [Trend.of(read(wave(days)), 28).growth for days in range(80, 87)]
    assert rates == pytest.approx([0.02] * 7, abs=0.015)


@pytest.mark.parametrize(
    ("table", "until", "words"),
    [
        (wave(20), None, "at least 20 over 28 days"),
        (wave(), dt.date(2021, 5, 1), "last usable report of cases is of 2021-03-25"),
        (wave().drop(columns="date"), None, "The table: no column holds dates"),
        (wave().set_axis(["date", "new_deaths", "new_cases"], axis=1), None, "swapped"),
        (wave(49).assign(new_cases=0, new_deaths=0), None, "all 49 days to 2021-02-18 have 0"),
        (wave()[["date"]], None, "no counts of cases or deaths"),
    ],
)
def test_too_little_is_refused(table, until, words):
    with pytest.raises(InputError, match=words):
        read(table, until)


def test_a_series_that_stopped_is_left_out():
    counts = wave()
    counts.loc[50:, "new_cases"] = np.nan
    reports = read(counts)
    assert reports.lead == "deaths" and "left out" in reports.notes[0]


def test_the_score_is_bracher_s_sum_over_intervals():
    quantiles, outcome = np.linspace(3, 40, 23) ** 1.2, 70
    total = abs(outcome - quantiles[11]) / 2
    for k, level in enumerate(scores.LEVELS[:11]):
        low, high, alpha = quantiles[k], quantiles[-k - 1], 2 * level
        missed = max(low - outcome, 0) + max(outcome - high, 0)
        total += alpha / 2 * (high - low + 2 / alpha * missed)
    assert scores.weighted_interval_score(quantiles, outcome) == pytest.approx(total / 11.5)


def test_the_baseline_is_last_week_give_or_take_past_changes():
    quantiles = scores.baseline(pd.Series(np.repeat([10, 11, 12, 13], 7)), 2)
    assert quantiles[:, [0, 11, -1]].tolist() == [[84, 91, 98], [77, 91, 105]]


def test_a_last_report_that_is_only_part_of_one_is_set_aside(tmp_path):
    counts = wave()
    counts.loc[counts.index[-1], "new_cases"] //= 5
    reports = read(counts)
    assert reports.counts.isna().sum().to_dict() == {"cases": 1, "deaths": 0}
    assert "only in part" in reports.notes[0]
    rise, fall = [1500, 1900, 2400, 2900, 3600, 900], [9000, 20_000, 30_000, 16_000, 7000, 2400]
    for cases, set_aside in ((rise, 7), (fall, 0)):
        assert by_week(tmp_path, cases, [20] * 6).counts["cases"].isna().sum() == set_aside


def test_more_patients_in_icus_than_in_hospital_are_refused():
    with pytest.raises(InputError, match="swapped"):
        read(wave().assign(hospital_occupied=600, icu_occupied=4000))


def test_the_plain_rule_damps_last_week_s_growth():
    daily = pd.DataFrame({"cases": np.repeat(1000 * np.exp(0.2 * np.arange(10)), 7)})
    medians = scores.plain_rule(daily, 2)["cases"][:, 11]
    assert medians == pytest.approx(7000 * np.exp(1.8 + np.array([0.12, 0.192])), rel=1e-3)


def test_only_finished_surveys_of_the_whole_city_before_vaccines_count(tmp_path, city):
    path = tmp_path / "surveys.csv"
    path.write_text(
        "place,group,start,end,percent\nmumbai,slum,2020-07-01,2020-07-11,50%\n"
        "Mumbai,non-slum,2020-07-03,2020-07-21,10\ndelhi,all,2020-07-01,2020-07-11,23\n"
        "mumbai,nurses,2020-10-01,2020-10-11,70\nmumbai,all,2021-08-01,2021-08-11,86\n"
    )
    table, notes = surveys.read_surveys(path, "Mumbai"), []
    doses = pd.Series([5e6], pd.DatetimeIndex(["2021-06-01"]))
    ((day, share),) = surveys.usable(table, dt.date(2022, 1, 1), doses, city, notes)
    assert day == pd.Timestamp("2020-07-11") and 0.25 < share < 0.35
    assert "2020-10-11" in notes[0] and "2021-08-11" in notes[0]
    assert not surveys.usable(table, dt.date(2020, 7, 20), doses, city, notes)
    assert "3 of the serosurveys' rows" in notes[-1]
    with pytest.raises(InputError, match="none is plainly Pune"):
        surveys.read_surveys(path, "Pune")


def test_ward_counts_that_fall_in_one_ward_are_no_totals(tmp_path, city):
    weeks = pd.date_range("2021-01-07", periods=8, freq="7D", name="date")
    counts = pd.DataFrame({name: np.arange(8) for name in city.wards["name"][:24]}, weeks)
    counts["Colaba"] = np.arange(8)[::-1]
    with pytest.raises(InputError, match="under 'Colaba'"):
        read_ward_counts(written(counts.reset_index(), tmp_path / "wards.csv"), city)


def test_ward_counts_need_every_ward(tmp_path, city):
    path = tmp_path / "wards.csv"
    path.write_text("date,Colaba,B,C,D\n2021-01-01,5,6,7,8\n")
    with pytest.raises(InputError, match="no column for 'Sandhurst Road'"):
        read_ward_counts(path, city)
