"""No real row is dropped, and nobody is counted twice."""

import numpy as np
import pandas as pd
import pytest

from covidabm.basics.errors import InputError


def rows(header, *days):
    """Each day's rows are split by spaces."""
    lines = [f"2021-03-{k:02},{row}" for k, day in enumerate(days, 1) for row in day.split()]
    return " / ".join([f"date,{header}", *lines])


def places(header, series):
    table = pd.DataFrame(
        series, pd.date_range("2021-03-01", periods=len(next(iter(series.values()))))
    )
    lines = [f"{day:%Y-%m-%d},{name},{count}" for (day, name), count in table.stack().items()]
    return " / ".join([f"date,{header},new cases", *lines])


def counts(parts, days=6):
    return np.random.default_rng(1).integers(5, 90, (parts, days))


@pytest.mark.parametrize("heading", ["new cases", "cases", "AnzahlFall"])
@pytest.mark.parametrize(
    ("header", "days"),
    [
        ("{}", ["1 1 1", "", "1", "1 1"]),
        ("sex,{}", ["F,1 F,1 M,1", "", "M,1", "F,1 F,1"]),
        ("sex,age,{}", ["F,9,1 F,20,1 M,9,1", "", "M,9,1", "F,9,1 F,31,1"]),
        ("case id,{}", ["a,1 b,1 c,1", "", "d,1", "e,1 f,1"]),
        ("sex,{}", ["F,1 F,2", "", "M,1", "F,1 F,1"]),
    ],
)
def test_a_row_for_each_case(read_text, heading, header, days):
    table = read_text(rows(header.format(heading), *days))
    assert table["new_cases"].tolist() == [3, 0, 1, 2]
    assert "lists cases one by one" in table.attrs["warnings"]


def test_a_list_with_no_counts(read_text):
    text = rows("sex,age", "F,30 F,30 M,4", "", "M,61")
    with pytest.raises(InputError, match="--column new_cases=rows"):
        read_text(text)
    assert read_text(text, columns={"new_cases": "rows"})["new_cases"].tolist() == [3, 0, 1]


def test_deaths_in_a_list_of_cases(read_text):
    text = rows("cases,deaths", "1,1 1,1 1,0", "1,0", "1,0 1,1")
    assert read_text(text)["new_deaths"].tolist() == [2, 0, 1]


def test_a_repeated_row_is_read_once_unless_all_are_asked_for(read_text):
    text = rows("new cases", "4", "7 7", "5")
    table = read_text(text)
    assert table["new_cases"].tolist() == [4, 7, 5]
    assert "row 4 repeats" in table.attrs["warnings"] and "'all rows'" in table.attrs["warnings"]
    assert read_text(text, place="all rows")["new_cases"].tolist() == [4, 14, 5]
    assert read_text(rows("cum cases", "4", "7 7"), place="all")["cases"].tolist() == [4, 7]


def test_a_copied_row_in_a_full_table_of_places(read_text):
    text = rows("state,new cases", "A,4 B,9", "A,7 A,7 B,2", "A,5 B,3")
    assert read_text(text, place="all")["new_cases"].tolist() == [13, 9, 8]


@pytest.mark.parametrize("days", [["A,2 B,2", "A,3 B,3"], ["A,2 B,2 C,0 D,0", "A,3 B,3 C,0 D,0"]])
def test_parts_that_happen_to_agree(read_text, days):
    text = rows("clinic,new deaths", *days)
    with pytest.raises(InputError, match="--place all"):
        read_text(text)
    assert read_text(text, place="all")["new_deaths"].tolist() == [4, 6]


@pytest.mark.parametrize(
    ("header", "days"),
    [("new cases", ["2 2", "3 3"]), ("pincode,new cases", ["41,5", "41,3 42,3", "42,4"])],
)
def test_equal_rows_that_may_be_places_are_asked_about(read_text, header, days):
    with pytest.raises(InputError, match=r"may not be copies.*--place 'all rows'"):
        read_text(rows(header, *days))
    assert read_text(rows(header, *days), place="all rows")["new_cases"][1] == 6


def test_small_running_totals_are_no_list_of_cases(read_text):
    text = rows("county,cases", "A,1", "A,1 B,1", "A,1 B,1 C,1", "A,2 B,1 C,1")
    assert read_text(text, place="all")["cases"].tolist() == [1, 2, 3, 4]


def test_a_country_beside_its_provinces(read_text):
    a, b = counts(2)
    text = places("prname", {"Ontario": a, "Quebec": b, "Canada": a + b})
    table = read_text(text, place="all")
    assert table["new_cases"].tolist() == list(a + b)
    assert "'Canada' were left out" in table.attrs["warnings"]


def test_a_country_beside_some_of_its_provinces_is_asked_about(read_text):
    a, b = counts(2)
    text = places("prname", {"Ontario": a, "Quebec": b, "Canada": a + b + 40})
    with pytest.raises(InputError, match=r"--place Canada.*--place 'all rows'"):
        read_text(text, place="all")
    assert read_text(text, place="all rows")["new_cases"].tolist() == list(2 * (a + b) + 40)


def test_a_large_country_beside_its_neighbours(read_text):
    a, b = counts(2)
    table = read_text(
        places("location", {"Nepal": a, "Bhutan": b, "India": 9 * (a + b)}), place="all"
    )
    assert table["new_cases"].tolist() == list(10 * (a + b))


def test_a_place_that_may_hold_the_others_is_pointed_out(read_text):
    a, b = counts(2)
    table = read_text(places("area", {"Ash": a, "Elm": b, "Wood": 4 * (a + b)}), place="all")
    assert "If it includes them" in table.attrs["warnings"]


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("county,state", ["Kent,Delaware", "Kent,Michigan"]),
        ("county,state,fips", ["Kent,Delaware,1", "Kent,Michigan,2", "Sussex,Delaware,3"]),
        ("area,region", ["Kent,Delaware", "Kent,Michigan", "Sussex,Delaware", "Dover,Delaware"]),
        ("county,fips", ["Kent,1", "Kent,2", "Sussex,3"]),
    ],
)
def test_two_places_of_one_name(read_text, header, labels):
    text = places(header, dict(zip(labels, counts(4), strict=False)))
    with pytest.raises(InputError, match=r"--place 'Kent, (Delaware|1)'"):
        read_text(text, place="Kent")
    assert read_text(text, place=labels[0])["new_cases"].tolist() == list(counts(4)[0])


@pytest.mark.parametrize(("zones", "each", "days"), [(2, 2, 3), (3, 4, 4), (6, 7, 12)])
@pytest.mark.parametrize(
    ("header", "district", "zone"),
    [
        ("area", "D{z}x{d}", "Z{z}"),
        ("zone,district", "Z{z},D{z}x{d}", "Z{z},Z{z}"),
        ("zone,district", "Z{z},D{z}x{d}", "Z{z},"),
        ("level,area", "district,D{z}x{d}", "zone,Z{z}"),
    ],
)
def test_districts_beside_their_zones(read_text, zones, each, days, header, district, zone):
    values = counts(zones * each, days).reshape(zones, each, days)
    series = {district.format(z=z, d=d): values[z, d] for d in range(each) for z in range(zones)}
    series |= {zone.format(z=z): values[z].sum(axis=0) for z in range(zones)}
    table = read_text(places(header, series), place="all")
    assert table["new_cases"].tolist() == values.sum(axis=(0, 1)).tolist()


def test_levels_that_disagree_are_asked_about(read_text):
    a, b, c = counts(3)
    text = places("areaType,areaName", {"ltla,A": a, "ltla,B": b, "region,N": a + 9, "region,S": c})
    with pytest.raises(InputError, match=r"--place 'areaType=ltla, all'.*'all rows'"):
        read_text(text, place="all")
    assert read_text(text, place="areaType=ltla, all")["new_cases"].tolist() == list(a + b)
    assert read_text(text, place="all rows")["cases"].iloc[-1] == sum(2 * a + b + c + 9)


@pytest.mark.parametrize(("parts", "days", "mean"), [(14, 2, 20), (14, 30, 0.1), (60, 90, 0.05)])
def test_chance_sums_are_not_taken_for_zones(read_text, parts, days, mean):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        values = rng.poisson(mean * rng.uniform(0.1, 3, (parts, 1)), (parts, days))
        text = places("area", {f"D{k}": row for k, row in enumerate(values)})
        assert read_text(text, place="all")["cases"].iloc[-1] == values.sum()
