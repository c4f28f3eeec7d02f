import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from shared_data import SHARED, needs_shared

from covidabm.basics.errors import CovidabmWarning, InputError
from covidabm.observed import read_observed


@pytest.fixture
def read(tmp_path):
    def read(column, counts):
        days = pd.date_range("2020-03-01", periods=len(counts))
        table = pd.DataFrame({"Date": days, column: counts}).dropna()
        table[::-1].to_csv(tmp_path / "o.csv", index=False)
        return read_observed(tmp_path / "o.csv")

    return read


@settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
@given(st.lists(st.integers(0, 10**5), min_size=1, max_size=20))
def test_daily_and_cumulative_files_agree(read, daily):
    table = read("Daily Confirmed", daily)
    pd.testing.assert_frame_equal(table, read("Total cases", np.cumsum(daily)))
    assert table.columns.tolist() == ["date", "cases", "new_cases"]
    assert table["new_cases"].tolist() == daily


def test_gaps_are_interpolated_and_reported(read):
    with pytest.warns(CovidabmWarning, match="2020-03-02 to 2020-03-03"):
        assert read("deaths", [1, None, None, 7])["deaths"].tolist() == [1, 3, 5, 7]
    with pytest.warns(CovidabmWarning, match="add rows with 0"):
        assert read("new_deaths", [2, None, 4])["deaths"].tolist() == [2, 5, 9]


@pytest.mark.parametrize(
    ("column", "counts"), [("cases", [5, 10, 12, 9, 15]), ("new cases", [5, 5, 2, -3, 6])]
)
def test_a_revision_lowers_only_the_totals_above_it(read, column, counts):
    with pytest.warns(CovidabmWarning, match="2020-03-04 by 3"):
        assert read(column, counts)["cases"].tolist() == [5, 9, 9, 9, 15]


@pytest.mark.parametrize(
    ("column", "counts", "message"),
    [
        ("cases", [10, 12, 11, 14, 12, 16, 15], "call the column 'new_cases'"),
        ("cases", [100, 120, 0, 130], "too far for a revision"),
        ("new_cases", [1, -2], "less than zero"),
        ("recovered", [1, 2], "no counts"),
    ],
)
def test_faults(read, column, counts, message):
    with pytest.raises(InputError, match=message):
        read(column, counts)


@pytest.mark.parametrize("slip", [0, 19, 1900])
def test_one_wild_total_in_a_long_series_is_left_out(read, slip):
    totals = list(range(100, 300, 10))
    with pytest.warns(CovidabmWarning) as caught:
        assert read("cases", [*totals[:9], slip, *totals[10:]])["cases"].tolist() == totals
    assert "2020-03-10, so those reports were left out" in str(caught[0].message)


def test_a_large_revision_that_the_series_outgrows(read):
    with pytest.warns(CovidabmWarning, match="by 210"):
        table = read("cases", [100, 200, 340, *range(130, 400, 10)])
    assert table["cases"].tolist() == [100, 130, 130, *range(130, 400, 10)]


def test_a_wave_under_a_plain_heading_is_read_as_counts(read):
    wave = [1, 4, 9, 30, 70, 60, 41, 20, 8, 2]
    with pytest.warns(CovidabmWarning, match="rise and fall"):
        assert read("deaths", wave)["new_deaths"].tolist() == wave
    with pytest.raises(InputError, match="must be a running total"):
        read("cumulative deaths", wave)


def test_two_places_in_one_file_are_refused(tmp_path):
    (tmp_path / "o.csv").write_text("date,state,cases\n2020-03-01,A,1\n2020-03-01,B,2\n")
    with pytest.raises(InputError, match="rows 2, 3"):
        read_observed(tmp_path / "o.csv")


@needs_shared
@pytest.mark.parametrize("place", ["india", "kerala", "mumbai", "bengaluru-urban"])
def test_real_series(place):
    path = SHARED / "data" / "observed" / f"{place}.csv"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = read_observed(path).set_index("date")
    raw = pd.read_csv(path, parse_dates=["date"], index_col="date")
    assert bool(caught) == (place == "mumbai")
    assert (table >= 0).all(axis=None)
    assert table["new_deaths"].sum() == pytest.approx(raw["deaths"].iloc[-1])
    assert table["cases"]["2020-07-01"] == raw["cases"]["2020-07-01"]


def beside(cases, deaths):
    rows = (
        f"2020-03-{k:02},{c},{d}" for k, (c, d) in enumerate(zip(cases, deaths, strict=False), 1)
    )
    return " / ".join(["date,cases,deaths", *rows])


def test_rising_counts_follow_a_like_column_that_was_named_as_counts(read_text):
    table = read_text(beside([5, 9, 14, 30], [1, 0, 2, 1]), columns={"new_deaths": "deaths"})
    assert table["new_cases"].tolist() == [5, 9, 14, 30]
    assert "like 'deaths'" in table.attrs["warnings"]


def test_a_long_rise_beside_plain_counts_is_asked_about(read_text):
    text = beside(range(10, 150, 10), [1, 0, 3, 1, 4, 0, 2] * 2)
    with pytest.raises(InputError, match=r"--column new_cases=cases.*--column cases=cases"):
        read_text(text)
    assert read_text(text, columns={"new_cases": "cases"})["cases"].iloc[-1] == 1050
    table = read_text(text, columns={"cases": "cases"})
    assert table[["cases", "deaths"]].iloc[-1].tolist() == [140, 22]


def test_short_counts_are_not_taken_for_revised_totals(read_text):
    with pytest.raises(InputError, match="--column new_deaths=deaths"):
        read_text(beside([3, 5, 9, 14, 20, 30], [1, 4, 2, 5, 3, 6]))
    text = beside([3, 5, 9], [1, 0, 2]).replace("deaths", "new_deaths")
    assert "--column new_cases=cases" in read_text(text).attrs["warnings"]
