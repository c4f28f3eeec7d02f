import shlex

import pandas as pd
import pytest

from covidabm.basics.errors import CovidabmWarning, InputError
from covidabm.observed import read_observed


def long(header, **rows):
    """Two days of total deaths: each row's number, then twice that."""
    lines = [
        f"2020-04-1{day + 2},{labels.replace('_', ',')},{day * deaths}"
        for day in (1, 2)
        for labels, deaths in rows.items()
    ]
    return " / ".join([f"date,{header},total deaths", *lines])


COUNTIES = long("county,state", Kent_Ash=1, Elm_Ash=2, Kent_Elm=10, Oak_Elm=20, Yew_Fir=100)
WIDE = (
    "Province/State,Country/Region,Lat,4/13/20,4/14/20 / ,Ash,1.5,1,2 / Isle,Elm,2,1,2 / "
    ',Elm,3,10,20 / North,Fir,4,5,10 / South,Fir,5,7,14 / ,"Oak, South",6,9,18'
)


@pytest.mark.parametrize(
    ("text", "place", "first", "warning"),
    [
        (COUNTIES, "oak", 20, ""),
        (COUNTIES, "Kent, Elm", 10, ""),
        (COUNTIES, "county=Elm", 2, ""),
        (COUNTIES, "Ash", 3, "added up over 'county'"),
        (COUNTIES, "all", 133, "added up"),
        (WIDE, "Ash", 1, ""),
        (WIDE, "Oak, South", 9, ""),
        (WIDE, "Isle", 1, ""),
        (WIDE, "Elm", 10, "'Province/State' is blank"),
        (WIDE, "Elm, all", 11, "added up"),
        (WIDE, "Fir", 12, "added up"),
        (long("fips", **{"01": 1, "02": 2}), 2, 2, ""),
        (long("code", NA=1, NZ=2), "NA", 1, ""),
        (long("state", Ash=1, Elm=2, Total=3), "Total", 3, ""),
        (long("state", Ash=1, Elm=2, Fir=4, Land=7), "all", 7, "sum of the others"),
        (long("sex,age", F_young=1, M_young=2, F_old=4, M_old=8), None, 15, "added up"),
        (long("state,sex", Ash_F=1, Ash_M=2, Ash_All=4, Elm_All=9), "Ash", 4, ""),
        (long("sex", **{"0": 3, "1": 1, "2": 2}), None, 3, "sum of the others"),
        ("state,43934,43935,43936 / Ash,1,2, / Elm,4,8,", "Elm", 4, ""),
        ("date,Ash,Elm / 2020-04-13,1,4 / 2020-04-14,2,8", "Elm", 4, ""),
    ],
)
def test_choosing_a_place(read_text, text, place, first, warning):
    table = read_text(text, "cumulative_deaths.csv", place=place)
    assert table["deaths"].dropna().tolist() == [first, 2 * first]
    assert warning in table.attrs["warnings"]
    assert bool(warning) == bool(table.attrs["warnings"])


@pytest.mark.parametrize(
    ("text", "place", "advice"),
    [
        (long("county", Ash=1, Elm=1), None, "--place Ash"),
        (long("Landeskreis", Ash=1, Elm=2), None, "--place Ash"),
        (WIDE, None, "--place Isle"),
        (COUNTIES, "Kent", "--place 'Kent, Ash'"),
        (COUNTIES, "Elm", "--place county=Elm"),
        (COUNTIES, "Oaks", "--place Oak"),
        (long("state,source", Ash_lab=1, Ash_press=2), "Ash", "--place 'Ash, lab'"),
        (long("age", **{"0-59": 5, "50-59": 2, "60+": 9}), None, "--place 0-59"),
    ],
)
def test_doubt_is_refused_with_a_flag_that_settles_it(read_text, text, place, advice):
    with pytest.raises(InputError, match=advice):
        read_text(text, "deaths.csv", place=place)
    assert "deaths" in read_text(text, "deaths.csv", place=shlex.split(advice)[1])


def test_a_place_is_never_ignored(read_text):
    with pytest.raises(InputError, match=r"no place 'Ash'\. No column names places"):
        read_text("date,deaths / 2020-04-13,1", place="Ash")
    table = read_text("date,state,deaths / 2020-04-13,Ash,1 / 2020-04-14,Elm,2")
    assert "read as one place" in table.attrs["warnings"]


def test_numbers_that_are_places_can_be_named(read_text):
    text = long("gemeinde", **{"7": 1, "8": 2})
    with pytest.raises(InputError, match=r"rows 2, 3.*--column place=HEADING"):
        read_text(text)
    assert read_text(text, place="8", columns={"place": "gemeinde"})["deaths"].tolist() == [2, 4]


def test_parts_that_report_on_different_days(read_text):
    text = (
        "date,county,deaths / 2020-04-13,A,2 / 2020-04-15,A,6 / 2020-04-14,B,10 / 2020-04-16,B,10"
    )
    assert read_text(text, place="all")["deaths"].tolist() == [2, 14, 16, 16]


def test_a_part_that_ends_up_half_of_the_whole_is_not_the_whole(read_text):
    text = "county,2020-04-13,2020-04-14 / A,9,9 / B,0,4 / C,1,4 / D,1,8"
    assert read_text(text, "deaths.csv", place="all")["deaths"].tolist() == [11, 25]


def test_a_country_whose_own_row_repeats_its_name(read_text):
    text = long("province,country", Ash_Ash=1, Fir_Fir=2, Oak_Oak=3, Elm_Elm=10, Isle_Elm=4)
    table = read_text(text, place="Elm")
    assert table["deaths"].tolist() == [10, 20]
    assert "--place 'Elm, all'" in table.attrs["warnings"]
    assert read_text(text, place="Elm, all")["deaths"].tolist() == [14, 28]


def test_a_sheet_for_each_place(tmp_path):
    with pd.ExcelWriter(tmp_path / "o.xlsx") as book:
        for name, deaths in (("Ash", 1), ("Elm", 2)):
            table = pd.DataFrame({"date": [pd.Timestamp("2020-04-13")], "deaths": deaths})
            table.to_excel(book, sheet_name=name)
    assert read_observed(tmp_path / "o.xlsx", place="elm")["deaths"].tolist() == [2]
    with pytest.warns(CovidabmWarning, match="--place Elm"):
        assert read_observed(tmp_path / "o.xlsx")["deaths"].tolist() == [1]


def test_a_tally_leaves_out_its_zeros(read_text):
    text = "date,sex,new cases / 2020-04-13,F,2 / 2020-04-13,M,1 / 2020-04-14,F,4 / 2020-04-17,M,1"
    assert read_text(text)["new_cases"].tolist() == [3, 4, 0, 0, 1]


def test_a_wide_table_that_does_not_say_what_it_counts(read_text):
    with pytest.raises(InputError, match="--column deaths=Ash"):
        read_text(WIDE, place="Ash")
    assert read_text(WIDE, place="Ash", columns={"deaths": "Ash"})["deaths"].tolist() == [1, 2]
    assert read_text(WIDE, place="Ash", columns={"new_cases": "Ash"})["cases"].tolist() == [1, 3]
    assert read_text(f"Confirmed cases / {WIDE}", place="Ash")["cases"].tolist() == [1, 2]
    with pytest.raises(InputError, match="no counts"):
        read_text(WIDE, "deaths_per_million.csv", place="Ash")


@pytest.mark.parametrize(
    "text",
    [
        "country,population,indicator,date,new_count,cumulative_count / "
        "Ash,9,cases,2020-04-13,5,5 / "
        "Ash,9,deaths,2020-04-13,1,1 / Ash,9,cases,2020-04-14,2,7 / Ash,9,deaths,2020-04-14,1,2",
        "Date,Status,Elm,Ash / 13-Apr-20,Confirmed,0,5 / 13-Apr-20,Recovered,0,9 / "
        "13-Apr-20,Deceased,0,1 / 14-Apr-20,Confirmed,0,7 / 14-Apr-20,Deceased,0,2",
        "state,metric,2020-04-13,2020-04-14,2020-04-15 / Ash,Cases,5,7, / Ash,Deaths,1,2, / "
        "Elm,Cases,0,0,",
    ],
)
def test_rows_that_say_what_they_count(read_text, text):
    table = read_text(text, place="Ash").dropna()
    assert table[["cases", "deaths"]].to_numpy().tolist() == [[5, 1], [7, 2]]
