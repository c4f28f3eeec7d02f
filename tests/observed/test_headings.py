import pytest

from covidabm.basics.errors import InputError

VALUES = {
    "C": (10, 30, 45),  # running totals
    "D": (1, 3, 3),
    "c": (10, 20, 15),  # the same as counts
    "d": (1, 2, 0),
    "x": (700, 500, 600),  # anything else
    "y": (5, 6, 7),
    "t": ("2020-04-13", "2020-04-14", "2020-04-15"),
    "u": ("2020-05-01",) * 3,
    "s": ("Alder",) * 3,
    "m": ("13 April", "14 April", "15 April"),
    "n": (13, 14, 15),
    "4": (4,) * 3,
    "Y": (2020,) * 3,
}


def file(header, kinds):
    rows = zip(*(VALUES[kind] for kind in kinds), strict=True)
    return " / ".join([header, *(",".join(map(str, row)) for row in rows)])


@pytest.mark.parametrize(
    ("header", "kinds"),
    [
        ("Date_reported,Country,New_cases,Cumulative_cases,New_deaths,Cumulative_deaths", "tscCdD"),
        ("dateRep,day,cases,deaths,Cumulative_number_for_14_days_of_cases_per_100000", "tncdx"),
        (
            "location,date,total_cases,new_cases_smoothed,total_deaths_per_million,new_deaths",
            "stCxxd",
        ),
        ("Entity,Day,Total confirmed cases of COVID-19,Daily new confirmed deaths", "stCd"),
        ("areaName,date,hospitalCases,newCasesBySpecimenDate,cumDeaths28DaysByDeathDate", "stxcD"),
        ("Date,Date_YMD,Daily Confirmed,Total Recovered,Daily Deceased", "mtcxd"),
        ("date,totalconfirmed,DAILYDECEASED", "tCd"),
        ("Date,Cases - Total,Deaths - Total,Cases - Age 0-17,Deaths - Female", "tcdyy"),
        ("date_of_interest,CASE_COUNT,PROBABLE_CASE_COUNT,DEATH_COUNT,BX_DEATH_COUNT", "tcydy"),
        ("date,positive,death,deathConfirmed,positiveIncrease,dateModified", "tCDycu"),
        ("submission_date,tot_cases,conf_cases,new_case,tot_death,created_at", "tCycDu"),
        ("data,totale_positivi,nuovi_positivi,deceduti,totale_casi,casi_testati", "txcDCy"),
        ("Datum,Fälle,Todesfaelle,Fälle gesamt,Todesfaelle_gesamt", "tcdCD"),
        ("date,ncumul_conf,ncumul_deceased", "tCD"),
        ("date,cases,total cases,deaths,total deaths", "tcCdD"),
        ("date,cases per day,Fatal cases", "tcD"),
        ("year,month,day,cases,deaths", "Y4nCD"),
        ("Tarikh,cases_new,deaths_new,cases (%)", "tcdy"),
        ("Date,Cases,,Deaths, / ,New,Total,New,Total", "tcCdD"),
        ("date,cases,deaths / #date,#affected+infected,#affected+killed", "tCD"),
        ("Daily deaths / Last updated,2020-05-01 / date,cases,deaths", "tCD"),
    ],
)
def test_publishers_headings(read_text, header, kinds):
    table = read_text(file(header, kinds))
    assert table["date"].astype(str).tolist() == list(VALUES["t"])
    assert table["cases"].tolist() == [10, 30, 45]
    assert table["deaths"].tolist() == [1, 3, 3]


@pytest.mark.parametrize(
    ("heading", "series"),
    [
        ("total_tests", "tests"),
        ("totalTestResults", "tests"),
        ("total_vaccinations", "doses"),
        ("cumPeopleVaccinatedFirstDoseByPublishDate", "dose1"),
        ("people_fully_vaccinated", "dose2"),
        ("total_boosters", "dose3"),
        ("hosp_patients", "hospital_occupied"),
        ("hospitalizedCurrently", "hospital_occupied"),
        ("inIcuCurrently", "icu_occupied"),
        ("terapia_intensiva", "icu_occupied"),
        ("hospital_beds", None),
        ("weekly_icu_admissions", None),
        ("hospitalizedCumulative", None),
        ("tests_per_case", None),
    ],
)
def test_other_series(read_text, heading, series):
    table = read_text(file(f"date,cases,deaths,{heading}", "tCDy"))
    assert table.columns[5:6].tolist() == [series] * bool(series)
    assert not series or table[series].tolist() == [5, 6, 7]


def test_occupancy_may_fall_and_keeps_its_gaps(read_text):
    table = read_text("date,icu_occupied / 2020-04-13,9 / 2020-04-15,2")
    assert table["icu_occupied"].fillna(-1).tolist() == [9, -1, 2]


def test_a_fault_in_another_series_leaves_cases_and_deaths(read_text):
    table = read_text("date,cases,cum tests / 2020-04-13,1,900 / 2020-04-14,2,3")
    assert table.columns.tolist() == ["date", "cases", "new_cases"]
    assert "tests were left out" in table.attrs["warnings"]


@pytest.mark.parametrize("heading", ["zgony", "deths", "deaths in care homes"])
def test_a_column_that_may_be_deaths_is_never_dropped_in_silence(read_text, heading):
    text = file(f"date,cases,{heading}", "tCD")
    assert f"deaths={heading}" in read_text(text).attrs["warnings"]
    table = read_text(text, columns={"deaths": heading.upper()})
    assert table["deaths"].tolist() == [1, 3, 3]
    assert not table.attrs["warnings"]
    assert f"deaths from '{heading}' (a running total)" in table.attrs["reading"]


@pytest.mark.parametrize(
    ("header", "kinds", "message"),
    [
        (
            "date,newCasesBySpecimenDate,newCasesByPublishDate",
            "tcx",
            r"\(10, 20, 15\).*\(700, 500, 600\).*--column new_cases=newCasesBySpecimenDate or",
        ),
        ("date,deaths,deaths", "tDy", "several columns could be deaths"),
        ("date,a,b", "tCD", r"'a' \(10, 30, 45\).*--column deaths=a"),
        ("date,cases,deaths", "tcd", "--column new_deaths=deaths"),
        ("when,cases", "mC", "no column holds dates"),
    ],
)
def test_what_is_ambiguous_is_asked(read_text, header, kinds, message):
    with pytest.raises(InputError, match=message):
        read_text(file(header, kinds))


def test_two_different_dates(read_text):
    text = "onset,reported,cases / 2020-04-01,2020-04-13,1 / 2020-04-02,2020-04-14,2"
    with pytest.raises(InputError, match="--column date=onset or --column date=reported"):
        read_text(text)
    assert read_text(text, columns={"date": "reported"})["date"].dt.day.tolist() == [13, 14]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"death": "a"}, "Did you mean 'deaths'"),
        ({"a": "deaths"}, "deaths=a"),
        ({"deaths": "aa"}, "no column 'aa'.*Did you mean 'a'"),
        ({"deaths": "a", "new_deaths": "b"}, "not for both"),
        ({"deaths": "a", "cases": "a"}, "of its own"),
        ({"date": "a"}, "'10' is not a date"),
        (["a"], "must be a dict"),
    ],
)
def test_columns_named_wrongly(read_text, columns, message):
    with pytest.raises(InputError, match=message):
        read_text(file("date,a,b", "tCD"), columns=columns)


def test_a_named_column_is_read_as_it_was_named(read_text):
    text = file("date,cases,new_cases", "tyc")
    assert read_text(text, columns={"new_cases": "cases"})["cases"].tolist() == [5, 11, 18]
    assert read_text(text, columns={"new_cases": "new_cases"})["cases"].tolist() == [10, 30, 45]
