import pandas as pd
import pytest

from covidabm.basics.errors import InputError
from covidabm.files.tables import match_wards
from covidabm.files.tables.wards import split_label, ward_references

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


def test_a_number_that_was_made_up_is_refused_and_codes_serve():
    wards = pd.DataFrame(
        {
            "number": [5, 6, 7, 8],
            "name": ["05 Fort", "Abbey", "Abbey", "Ward 8"],
            "own_number": [True, False, False, False],
            "code": ["", "X01", "X03", "shape 2"],
        }
    )

    def rows(*labels):
        return match_wards(pd.DataFrame({"ward": labels}), wards, "x", repeats=True).tolist()

    assert rows(*ward_references(wards), "fort") == [0, 1, 2, 3, 0]
    for label, message in [(6, "made up"), ("Ward 8", "made up"), ("Abbey", "'X01', 'X03'")]:
        with pytest.raises(InputError, match=message):
            rows(label)


@pytest.mark.parametrize(
    ("label", "parts"),
    [
        ("Ward 3 Cedar", ("3", "Cedar")),
        ("09 NARANPURA", ("9", "NARANPURA")),
        ("W3", ("3", "")),
        ("Pune (M Corp.) WARD NO.-0012", ("12", "Pune (M Corp")),
        ("Cedar (3)", ("3", "Cedar")),
        ("5th Block", ("", "5th Block")),
        ("E09000021", ("", "E09000021")),
        ("Ward 12A", ("", "Ward 12A")),
    ],
)
def test_a_number_inside_a_label(label, parts):
    assert split_label(label) == parts
