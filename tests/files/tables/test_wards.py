import pandas as pd
import pytest

from covidabm.basics.errors import InputError
from covidabm.files.tables import match_wards

WARDS = pd.DataFrame({"number": [3, 7, 8, 9], "name": ["Lake View", "ಹೂಡಿ", "Fort", "Fort"]})


def match(table, **options):
    return match_wards(pd.DataFrame(table), WARDS, "seeds.csv", **options).tolist()


def test_numbers_and_names_in_any_spelling():
    assert match({"ward": ["Ward No. 007", "LAKE-VIEW", "9.0", "8E+00"]}) == [1, 0, 3, 2]
    assert match({"number": [9, 3], "name": ["Fort", "Lakeside"]}) == [3, 0]
    assert match({"name": ["ಹೂಡಿ", "ಹೂಡಿ"]}, repeats=True) == [1, 1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"ward": ["Lake Veiw"]}, "Did you mean 'Lake View'"),
        ({"ward": ["ಹಾಡಿ"]}, "has no ward"),
        ({"ward": ["4"]}, "has no ward 4"),
        ({"name": ["Fort"]}, "several wards"),
        ({"number": [7], "name": ["Lake View"]}, "the name is that of ward 3"),
        ({"ward": ["3", "Lake View"]}, "both ward 3"),
        ({"place": ["3"]}, "which ward is which"),
    ],
)
def test_faults(table, message):
    with pytest.raises(InputError, match=message):
        match(table)


def test_complete_names_the_missing_ward():
    with pytest.raises(InputError, match=r"no row for ward 3 \(Lake View\)"):
        match({"number": [7, 8, 9]}, complete=True)
