import pandas as pd
import pytest
from shared_data import SHARED, needs_shared

from covidabm.observed import read_observed

pytestmark = [needs_shared, pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")]
CHICAGO = "COVID-19_Daily_Cases__Deaths__and_Hospitalizations.csv"


@pytest.mark.parametrize(
    ("name", "place", "date", "totals"),
    [
        ("case_time_series.csv", None, "2020-11-03", {"cases": 8_312_870, "deaths": 123_058}),
        ("time_series_covid19_deaths_global.csv", "India", "2022-09-28", {"deaths": 528_611}),
        (
            "WHO-COVID-19-global-data.csv",
            "India",
            "2020-06-25",
            {"cases": 473_105, "deaths": 14_894},
        ),
        (CHICAGO, None, None, {"cases": 688_432, "deaths": 7_840}),
        ("COVID-19-Todesfaelle_Bundeslaender.csv", "Berlin", "2026-08-16", {"deaths": 6_475}),
    ],
)
def test_published_files_need_no_column_named(name, place, date, totals):
    table = read_observed(SHARED / "data" / "published" / "series" / name, place=place)
    table = table.set_index("date")
    assert [column for column in table if not column.startswith("new_")] == list(totals)
    assert table.loc[date or table.index[-1], list(totals)].to_dict() == totals


@pytest.mark.parametrize("name", ["delhi", "bengaluru-urban", "mumbai-bmc", "mumbai-beds"])
def test_tests_doses_and_beds(name):
    path = SHARED / "data" / "waves" / f"{name}.csv"
    table, raw = read_observed(path).set_index("date"), pd.read_csv(path, index_col="date")
    for column in raw.filter(regex="tests|dose|(icu|hospital)_occupied"):
        last = raw[column].last_valid_index()
        assert table.loc[last, column] == raw.loc[last, column]
