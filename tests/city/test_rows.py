"""Rows that must not be added up, and labels that must not be trusted."""

import openpyxl
import pytest
from city_folders import NAMES, PEOPLE, WARDS, answer, make_folder, noted, people_by_square, square

from covidabm.basics.errors import InputError
from covidabm.city.sources import load_city_data

RIGHT = dict(enumerate(PEOPLE))


@pytest.fixture
def load(tmp_path):
    return lambda text, drawn=None: load_city_data(
        make_folder(tmp_path, {"wards.csv": text}, drawn)
    )


def shapes(**columns):
    return [({name: values[k] for name, values in columns.items()}, square(k)) for k in range(4)]


def parts(heading, percents):
    return f"ward,{heading},population\n" + "".join(
        f"{k + 1},{label},{people * percent // 100}\n"
        for k, people in enumerate(PEOPLE)
        for label, percent in percents.items()
    )


@pytest.mark.parametrize("serial", ["Number", "Ward No", "No.", "Sl. No."])
def test_names_that_contradict_the_numbers(load, tmp_path, serial):
    rows = enumerate(sorted(zip(NAMES, PEOPLE, strict=True)), 1)
    text = f"{serial},Name of the Ward,Population\n" + "".join(
        f"{k},{name},{people}\n" for k, (name, people) in rows
    )
    try:
        data = load(text, shapes(WARD_NM=NAMES, WARD_NO=[1, 2, 3, 4]))
    except InputError as error:
        answer(error, tmp_path)
        data = load_city_data(tmp_path)
    assert people_by_square(data) == RIGHT


def test_a_few_names_spelt_alike_are_enough_to_doubt_the_numbers(load):
    text = "No,Locality,Population\n1,Hill,1000\n2,Fort,4000\n3,Lakevue,3000\n4,Bazaar,2000\n"
    with pytest.raises(InputError, match="number their wards differently"):
        load(text, shapes(WARD_NM=NAMES, WARD_NO=[1, 2, 3, 4]))


@pytest.mark.parametrize(
    ("heading", "percents"),
    [
        ("Age", {"0-4": 9, "5-9": 10, "10-14": 11, "0-14": 30, "15-59": 55, "60+": 15}),
        ("Age group", {"0-59": 85, "60-64": 6, "60+": 15}),
        ("Age", {"All ages": 100, "0-14": 30, "15-59": 55, "60+": 15, "18+": 64}),
        ("Group", {"0-4": 9, "5-14": 21, "0-14": 30, "15-99": 70}),
        ("Age", {"Total": 100, "0-6": 12}),
        ("Group", {"Total": 100, "SC": 12, "ST": 3}),
    ],
)
def test_overlapping_rows_of_a_ward_are_not_summed(load, heading, percents):
    assert people_by_square(load(parts(heading, percents))) == RIGHT


@pytest.mark.parametrize("percents", [{"0-17": 35, "15+": 70}, {"0-4": 9, "5-9": 10}])
def test_ages_that_do_not_make_up_a_ward(load, percents):
    with pytest.raises(InputError, match="each age once"):
        load(parts("Age", percents))


def test_a_population_repeated_on_finer_rows(asked):
    text = "ward,locality,population,workers\n" + "".join(
        f"{k + 1},{name} {side},{PEOPLE[k]},{PEOPLE[k] * tenths // 10}\n"
        for k, name in enumerate(NAMES)
        for side, tenths in (("East", 1), ("West", 3))
    )
    data = asked("same population", text + ",Smalltown,10000,4000\n")
    assert people_by_square(data) == RIGHT and (data.wards["employed_share"] == 0.4).all()


@pytest.mark.parametrize("text", [WARDS, parts("block", {"A": 30, "B": 70})])
def test_a_table_pasted_twice(load, text):
    data = load(text + text)
    assert people_by_square(data) == RIGHT and noted(data, "copies")


def test_a_table_pasted_again_with_changes(load):
    with pytest.raises(InputError, match="lists its wards again") as caught:
        load(WARDS + WARDS.replace("000", "100"))
    assert "sum" not in str(caught.value)


def test_merged_cells(tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    sheet.append(["Ward No", "Locality", "Population"])
    sheet.append([None, None, "Male", "Female", "Total"])
    for k, people in enumerate(PEOPLE):
        sheet.append([k + 1, f"{NAMES[k]} East", 100, 200, 300])
        sheet.append([None, f"{NAMES[k]} West", 100, people - 400, people - 300])
        sheet.merge_cells(f"A{2 * k + 3}:A{2 * k + 4}")
    for cells in ("A1:A2", "B1:B2", "C1:E1"):
        sheet.merge_cells(cells)
    book.save(make_folder(tmp_path, {"wards.csv": None}) / "wards.xlsx")
    assert people_by_square(load_city_data(tmp_path)) == RIGHT


def test_rows_that_were_under_a_merged_cell_are_not_left_out(asked):
    text = "name,block,population\n" + "".join(f"{x},a,510\n,b,320\n,c,170\n" for x in NAMES)
    assert asked("merged", text + ",,4000\n").wards["population"].tolist() == [1000] * 4


TRACTS = ["101.01", "101.02", "101.10", "102"]


@pytest.mark.parametrize(
    ("column", "labels"),
    [
        ({"NAME": TRACTS}, TRACTS),
        ({"TRACT": [101.01, 101.02, 101.1, 102]}, TRACTS),
        ({"TRACTCE": ["010101", "010102", "010110", "010200"]}, TRACTS),
        ({"NAME20": TRACTS}, [f"Census Tract {x}; Kent County" for x in TRACTS]),
    ],
)
def test_census_tracts(load, column, labels):
    lines = [f"{label},{people}\n" for label, people in zip(labels, PEOPLE, strict=True)]
    data = load("Census Tract,Population\n" + "".join(lines[::-1]), shapes(**column))
    assert people_by_square(data) == RIGHT
