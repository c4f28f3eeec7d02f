import datetime as dt

import pandas as pd
import pytest

from covidabm.basics.errors import InputError
from covidabm.observed.periods import Period
from covidabm.observed.reported import reported_only


def rows(header, labels, counts=(70, 140, 35)):
    return " / ".join([header, *map("{},{}".format, labels.split("|"), counts)])


@pytest.mark.parametrize(
    ("header", "labels", "last"),
    [
        ("date", "2020-04-04|2020-04-11|2020-04-18", "2020-04-18"),
        ("week ending", "04/04/2020|11/04/2020|18/04/2020", "2020-04-18"),
        ("week beginning", "2020-03-30|2020-04-06|2020-04-13", "2020-04-19"),
        (
            "start_date,end_date",
            "2020-04-02,2020-04-08|2020-04-09,2020-04-15|2020-04-16,2020-04-22",
            "2020-04-22",
        ),
        ("date", "2020-W52|2020-W53|2021-W01", "2021-01-10"),
        ("year_week", "2020-09|2020-10|2020-11", "2020-03-15"),
        ("yearweek", "202009|202010|202011", "2020-03-15"),
        ("Year,Week", "2020,9|2020,10|2020,11", "2020-03-15"),
        ("MMWR year,MMWR week", "2020,52|2020,53|2021,1", "2021-01-09"),
    ],
)
def test_weekly_counts_are_spread_over_their_weeks(read_text, header, labels, last):
    table = read_text(rows(f"{header},new cases", labels))
    assert table["new_cases"].tolist() == [10] * 7 + [20] * 7 + [5] * 7
    assert table["date"].iloc[-1] == pd.Timestamp(last)
    assert reported_only(table, "cases").tolist() == [70, 210, 245]
    assert "a week apart" in table.attrs["warnings"]


@pytest.mark.parametrize(
    "labels", ["2020-W14|2020-W15|2020-W16", "2020-04-13|2020-04-14|2020-04-15"]
)
def test_a_plain_heading_that_may_hold_counts_is_pointed_out(read_text, labels):
    table = read_text(rows("date,cases", labels, (70, 140, 100)))
    assert "--column new_cases=cases" in table.attrs["warnings"]


def test_iso_weeks_agree_with_the_calendar():
    cells = [f"{year}-W{week:02}" for year in range(2015, 2030) for week in range(1, 54)]
    faults = []
    ends = Period("date", unit="week").parse(cells, None, lambda k, _: faults.append(cells[k]))
    for cell, end in zip(cells, pd.DatetimeIndex(ends), strict=True):
        if cell in faults:
            assert dt.date(int(cell[:4]), 12, 28).isocalendar().week == 52
        else:
            assert end.date() == dt.date.fromisoformat(f"{cell}-7")
    assert len(faults) == 12


def test_a_missing_week_is_interpolated_as_a_week(read_text):
    table = read_text(rows("date,new deaths", "2020-04-04|2020-04-11|2020-04-25", (7, 7, 21)))
    assert table["deaths"].iloc[-1] == pytest.approx(7 + 7 + 14 + 21)
    assert "2020-04-12 to 2020-04-18" in table.attrs["warnings"]


def test_a_file_that_turns_from_daily_to_weekly(read_text):
    days = [
        *pd.date_range("2022-06-01", periods=30),
        *pd.date_range("2022-07-07", periods=4, freq="7D"),
    ]
    labels = "|".join(f"{day:%Y-%m-%d}" for day in days)
    table = read_text(rows("date,new cases", labels, [3] * 30 + [21] * 4))
    assert table["new_cases"].tolist() == [3] * 58


def test_a_monday_count_covers_a_weekend_that_is_never_reported(read_text):
    days = pd.bdate_range("2022-03-01", "2022-04-22").drop(pd.Timestamp("2022-04-15"))
    counts = [5, *(5 * (days[1:] - days[:-1]).days)]
    table = read_text(rows("date,daily cases", "|".join(days.astype(str)), counts))
    assert table["new_cases"].tolist() == [5] * 53
    assert "skip days every week" in table.attrs["warnings"]


@pytest.mark.parametrize(
    "labels",
    ["2020-01|2020-02|2020-03", "Jan 2020|Feb 2020|Mar 2020", "2020-01-01|2020-02-01|2020-03-01"],
)
def test_monthly_counts(read_text, labels):
    table = read_text(rows("month,new deaths", labels, (31, 58, 93)))
    assert table["new_deaths"].tolist() == [1] * 31 + [2] * 29 + [3] * 31


@pytest.mark.parametrize(
    ("header", "labels", "message"),
    [
        ("date,daily cases", "2020-04-04|2020-04-11|2020-04-18", "says daily.*new_cases=daily"),
        ("date,new cases", "2020-04-04|2020-04-07|2020-04-12", "uneven steps"),
        ("date,weekly cases", "2020-04-04|2020-04-05|2020-04-06", "says weekly"),
        ("date,new cases", "2021-W51|2021-W52|2021-W53", "row 4.*not a week"),
    ],
)
def test_counts_whose_period_is_in_doubt_are_refused(read_text, header, labels, message):
    with pytest.raises(InputError, match=message):
        read_text(rows(header, labels))


def test_undated_rows_are_left_out_and_counted(read_text):
    table = read_text(
        rows("date,new cases", "2020-04-04||2020-04-05|Unknown|Total", (1, 5, 2, 4, 12))
    )
    assert table["cases"].tolist() == [1, 3]
    assert "row 3, 5 has no date, so its 9" in table.attrs["warnings"]


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("Meldewoche", "2021-01|2021-02|2021-03"),
        ("Meldejahr,Meldewoche", "2021,1|2021,2|2021,3"),
        ("reportweek", "202101|202102|202103"),
        ("w/c", "04/01/2021|11/01/2021|18/01/2021"),
        ("W/C date", "2021-01-04|2021-01-11|2021-01-18"),
        ("Wochenbeginn", "2021-01-04|2021-01-11|2021-01-18"),
        ("w/e", "2021-01-10|2021-01-17|2021-01-24"),
        ("week", "w/c 04/01/2021|w/c 11/01/2021|w/c 18/01/2021"),
        ("when", "Week ending 10 Jan 2021|Week ending 17 Jan 2021|Week ending 24 Jan 2021"),
    ],
)
def test_other_ways_to_write_a_week(read_text, header, labels):
    table = read_text(rows(f"{header},new cases", labels))
    assert table["new_cases"].tolist() == [10] * 7 + [20] * 7 + [5] * 7
    assert table["date"].iloc[0] == pd.Timestamp("2021-01-04")


@pytest.mark.parametrize(
    "header",
    ["area,w/c 4 Jan 2021,w/c 11 Jan 2021", "Week commencing / area,2021-01-04,2021-01-11"],
)
def test_weeks_commencing_across_the_top(read_text, header):
    table = read_text(f"{header} / Ash,7,14", "new_cases.csv")
    assert table["new_cases"].tolist() == [1] * 7 + [2] * 7
    assert table["date"].iloc[0] == pd.Timestamp("2021-01-04")


@pytest.mark.parametrize(
    ("text", "heading"),
    [
        (rows("tydzien,new cases", "2021-01|2021-02|2021-03"), "tydzien"),
        ("area,2021-01,2021-02,2021-03 / Ash,70,140,35", "2021-01"),
    ],
)
def test_weeks_or_months_is_asked(read_text, text, heading):
    with pytest.raises(InputError, match=f"--column week={heading} or --column month={heading}"):
        read_text(text, "new_cases.csv")
    assert len(read_text(text, "new_cases.csv", columns={"week": heading})) == 21
    assert len(read_text(text, "new_cases.csv", columns={"month": heading})) == 90


@pytest.mark.parametrize("style", ["%y-%m-%d", "%y/%m/%d", "%d-%m-%y", "%d.%m.%y", "%m/%d/%y"])
@pytest.mark.parametrize(("periods", "step"), [(3, "D"), (500, "D"), (9, "7D"), (48, "MS")])
def test_years_of_two_digits(read_text, style, periods, step):
    days = pd.date_range("2021-03-01" if step == "MS" else "2021-03-14", periods=periods, freq=step)
    text = rows("date,cum cases", "|".join(days.strftime(style)), range(1, periods + 1))
    try:
        table = read_text(text)
    except InputError as error:
        assert step == "MS" and "ambiguous" in str(error)
    else:
        assert reported_only(table, "cases").index.tolist() == days.tolist()
        assert ("year first" in table.attrs["warnings"]) == style.startswith("%y")


def test_a_year_that_may_come_first_or_last_is_asked(read_text):
    with pytest.raises(InputError, match="the year may come first or last"):
        read_text("date,cases / 21-03-01,5")
