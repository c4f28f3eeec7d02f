"""Which shape is which row, and which number is a ward's own."""

import pytest
import shapely
from city_folders import (
    NAMES,
    PEOPLE,
    WARDS,
    features,
    fill_template,
    make_folder,
    noted,
    people_by_square,
    square,
)

from covidabm import CityModel, Results
from covidabm.basics.errors import InputError
from covidabm.city.sources import load_city_data

RIGHT = dict(enumerate(PEOPLE))
MAP_ORDER = [2, 0, 3, 1]


def drawn(**columns):
    return [({name: values[k] for name, values in columns.items()}, square(k)) for k in MAP_ORDER]


def table(**columns):
    rows = zip(*columns.values(), strict=True)
    return "\n".join(",".join(map(str, row)) for row in [list(columns), *rows]) + "\n"


@pytest.fixture
def load(tmp_path):
    def load(text=WARDS, shapes=None, toml=None):
        files = {"wards.csv": text, "city.toml": toml}
        return load_city_data(make_folder(tmp_path, files, shapes))

    return load


COUNTER = [2, 4, 1, 3]  # 1, 2, 3, 4 in the map's order
CODES = ["E05", "E06", "E07", "E08"]


@pytest.mark.parametrize(
    ("columns", "rows", "numbers"),
    [
        ({"OBJECTID": COUNTER, "SEAT": [1, 2, 3, 4]}, {"ward": [1, 2, 3, 4]}, [1, 2, 3, 4]),
        ({"gid": COUNTER, "lbl": NAMES}, {"S.No": [1, 2, 3, 4], "Place": NAMES}, None),
        ({"AREA_ID": COUNTER, "c": CODES}, {"Rank": [1, 2, 3, 4], "k": CODES}, COUNTER),
        ({"name": [f"{k + 5:02} {x}" for k, x in enumerate(NAMES)]}, {"n": NAMES}, [5, 6, 7, 8]),
        (
            {"GEOID": [701, 702, 703, 704]},
            {"g": [f"14US0{k}" for k in range(701, 705)]},
            [701, 702, 703, 704],
        ),
        ({"NM": [f"{x} Ward" for x in NAMES]}, {"Area No": [9, 8, 7, 6], "x": NAMES}, [9, 8, 7, 6]),
        ({"ward": [1, 1, 2, 2], "SEAT_NO": [1, 2, 3, 4]}, {"ward": [1, 2, 3, 4]}, [1, 2, 3, 4]),
    ],
)
def test_values_decide_and_own_numbers_are_kept(load, columns, rows, numbers):
    data = load(table(**rows, population=PEOPLE), drawn(**columns))
    assert people_by_square(data) == RIGHT and noted(data, "matched by")
    if numbers is None:
        assert not data.wards["own_number"].any() and noted(data, "give no number")
    else:
        by_number = dict(data.wards[["number", "population"]].to_numpy().tolist())
        assert by_number == dict(zip(numbers, PEOPLE, strict=True))


def test_doubts_are_asked_once_with_samples(asked):
    shapes = drawn(SEAT_NO=[1, 2, 3, 4], OLD_NO=[4, 3, 2, 1])
    text = table(ward=[1, 2, 3, 4], USUAL=PEOPLE, HOMES=[9, 8, 7, 6])
    data = asked(r"'USUAL' \(4000, 3000, 2000\).*'OLD_NO' \(2, 4, 1\)", text, shapes)
    assert people_by_square(data) == RIGHT


def test_a_match_of_row_counters_is_not_trusted(asked):
    asked("no columns surely", table(ward=[1, 2, 3, 4], pop=PEOPLE), drawn(OBJECTID=COUNTER))


def test_zones_are_not_taken_for_the_first_wards(load):
    with pytest.raises(InputError):
        load(table(ward=[1, 2, 3, 4], pop=PEOPLE), drawn(ZONE_NO=[1, 1, 2, 2]))


def test_files_that_number_the_wards_differently(asked):
    data = asked("number their wards differently", WARDS, drawn(wardNo=COUNTER, name=NAMES))
    assert people_by_square(data) == RIGHT


def test_city_toml_names_the_columns(load):
    shapes = drawn(A=CODES, B=CODES[::-1], LABEL=NAMES, USUALRES=PEOPLE, W=[4, 3, 2, 1])
    data = load(None, shapes, '[map]\nward="b"\nname="LABEL"\npopulation="USUALRES"\nemployed="W"')
    assert data.wards["code"].tolist() == [CODES[::-1][k] for k in MAP_ORDER]
    assert people_by_square(data) == RIGHT and (data.wards["employed_share"] == 0.001).all()
    data = load(table(k=CODES, n=PEOPLE), shapes, '[map]\nward="B"\n[table]\npopulation="n"')
    assert people_by_square(data) == dict(enumerate(PEOPLE[::-1]))


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ('[map]\nwrad = "x"', "Did you mean 'ward'"),
        ('[table]\npopulation = "populaton"', "Did you mean 'population'"),
        ('[map]\nfile = "cty.geojson"', "Did you mean 'city.geojson'"),
        ('[map]\nleave_out = ["Docks"]', "'Docks', which city.geojson does not"),
        ('[table]\nkeep = {"ward no" = 9}', "has none"),
        ('[ages]\ncount = "x"', "no such table"),
        ("[map", "not valid TOML"),
    ],
)
def test_faults_in_city_toml(load, toml, message):
    with pytest.raises(InputError, match=message):
        load(toml=toml)


def test_a_made_up_number_is_refused_and_a_name_survives_saving(load, tmp_path):
    load(table(name=NAMES, population=PEOPLE), drawn(name=NAMES))
    with pytest.raises(InputError, match="made up"):
        CityModel(tmp_path, population=200, seeding={"exposed": 5, "wards": {1: 1}})
    model = CityModel(tmp_path, population=200, seeding={"exposed": 5, "wards": {"hill": 1}})
    model.run(1).save(tmp_path / "out", report=False)
    again = CityModel(settings=tmp_path / "out/scenario.toml").run(1)
    for results in (Results.load(tmp_path / "out"), again):
        assert results.wards.query("day == 0 and exposed > 0")["ward_name"].tolist() == ["Hill"]
    (tmp_path / "commuting.csv").write_text(
        "x,1,2,3,4\n" + "".join(f"{k},1,0,0,0\n" for k in "1234")
    )
    with pytest.raises(InputError, match="made up"):
        load_city_data(tmp_path)


def test_a_ward_with_no_number_takes_nothing_from_the_others(load):
    data = load(None, drawn(ward_no=[7, "12A", 3, None], population=PEOPLE))
    assert data.wards[["number", "own_number", "code"]].to_numpy().tolist() == [
        [3, True, ""],
        [7, True, ""],
        [8, False, "shape 3"],
        [9, False, "12A"],
    ]


FAR = [({"ward": label}, square(k)) for label, k in [(1, 0), (2, 1), (1, 30), (3, 31)]]


@pytest.mark.parametrize("labels", [[1, 2, 1, 3], ["Abbey", "Mill", "Abbey", "Quay"]])
def test_distant_wards_with_one_label_are_not_merged(load, tmp_path, labels):
    shapes = [({"ward": label}, shape) for label, (_, shape) in zip(labels, FAR, strict=True)]
    text = table(ward=[labels[k] for k in (0, 1, 3)], population=[10, 20, 30])
    with pytest.raises(InputError, match="65 km apart"):
        load(text, shapes)
    assert len(load(text, shapes, f'[map]\njoin = ["{labels[0]}"]').wards) == 3
    for name in ("wards.csv", "city.toml"):
        (tmp_path / name).unlink()
    fill_template(tmp_path, lambda row: 100 * int(row["shape number"]))
    assert people_by_square(load_city_data(tmp_path)) == {0: 100, 1: 200, 30: 300, 31: 400}


def test_namesakes_are_told_apart_by_their_borough_and_islets_are_joined(load):
    names, boroughs = ["Abbey", "Mill", "Abbey", "Mill"], ["East", "East", "West", "West"]
    shapes = drawn(name=names, LA=boroughs)
    shapes.append((shapes[0][0], shapely.box(78, 13, 78.001, 13.001)))
    data = load(table(name=names, Borough=boroughs, population=PEOPLE), shapes)
    assert people_by_square(data) == RIGHT and noted(data, "told apart")


BLOCKS = "ward,{},population\n" + "".join(
    f"{k + 1},{label},{people * quarters // 4}\n"
    for k, people in enumerate(PEOPLE)
    for label, quarters in (("A", 1), ("B", 3))
)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (WARDS + ",Total,10000\n", "totals"),
        (WARDS + "5,North,7000\n6,South,3000\n7,Nation,99000\n", "sums"),
        (WARDS.replace("3,M", ",North,7000\n3,M") + ",South,3000\n", "sums"),
        (WARDS.replace("\n", "\nNo.,Place,Persons (all)\n(1),(2),(3)\n", 1), "second header"),
        (
            "Ward No,Population,,\n,Total,Male,Female\n"
            + "".join(f"{k + 1},{n},{n - 9},9\n" for k, n in enumerate(PEOPLE)),
            "second header",
        ),
        (table(City=["P"] * 4 + ["Q"], name=[*NAMES, "Docks"], pop=[*PEOPLE, 5]), "another level"),
        (table(name=[*NAMES, *"abcde"], pop=[*PEOPLE, 1, 2, 3, 4, 5]), "covers more"),
        (BLOCKS.format("block"), "summed into 4"),
        (
            BLOCKS.format("EB") + "".join(f"{k + 1},0,{n}\n" for k, n in enumerate(PEOPLE)),
            "own total",
        ),
    ],
    ids=lambda value: value[-12:],
)
def test_rows_that_are_not_wards(load, text, words):
    data = load(text)
    assert people_by_square(data) == RIGHT and noted(data, words)


@pytest.mark.parametrize("heading", ["Year", "Town"])
def test_years_and_towns_are_never_summed(asked, heading):
    data = asked(f"differ in '{heading}'", BLOCKS.format(heading))
    assert data.wards["population"].sum() == sum(PEOPLE) * 3 / 4


def test_a_ward_in_one_file_only_can_be_left_out(asked, tmp_path):
    assert len(asked("has no ward 4", WARDS.replace("4,Hill,1000\n", "")).wards) == 3
    (tmp_path / "city.toml").unlink()
    assert people_by_square(asked("no shape for ward 5", WARDS + "5,Docks,10\n")) == RIGHT


def test_a_misspelt_name_is_not_left_out(load):
    with pytest.raises(InputError, match="Is it the map's 'Market'") as caught:
        load(table(name=NAMES, pop=PEOPLE).replace("Market", "Markett"), drawn(name=NAMES))
    assert "leave_out" not in str(caught.value)


@pytest.mark.parametrize("about", [{}, {"wardNo": 0}, {"wardNo": 9999}, {"wardName": "Lake"}])
def test_shapes_with_no_people(load, about):
    data = load(shapes=[*features(), (about, square(4))])
    assert people_by_square(data) == RIGHT and noted(data, "Left out", "no people")


def test_a_map_finer_than_its_wards(load):
    shapes = drawn(block=CODES, zone=["N", "N", "S", "S"], pop=PEOPLE)
    assert len(load(None, shapes).wards) == 4
    assert people_by_square(load(None, shapes, '[map]\nward = "zone"')) == {0: 7000, 2: 3000}


def test_the_table_of_wards_is_found_among_others(tmp_path):
    files = {"wards.csv": None, "census.csv": WARDS, "metadata.csv": "field,meaning\na,b\n"}
    data = load_city_data(make_folder(tmp_path, files))
    assert people_by_square(data) == RIGHT and noted(data, "Not read: metadata.csv")


def test_the_outline_of_the_whole_city_is_not_a_ward(load):
    whole = ({"name": "Smalltown", "pop": sum(PEOPLE)}, shapely.box(77, 13, 77.08, 13.02))
    data = load(None, [whole, *drawn(name=NAMES, pop=PEOPLE)])
    assert people_by_square(data) == RIGHT and noted(data, "sum of the others", "Smalltown")


def test_populations_in_thousands(load):
    data = load("ward,Population ('000)\n1,4\n2,3.0\n3,2\n4,1.000\n")
    assert people_by_square(data) == RIGHT and noted(data, "units of 1,000")


def test_a_count_that_both_files_hold_is_no_ward_number(load):
    men = [2100, 1400, 990, 530]
    data = load(table(TOT_M=men, pop=PEOPLE), drawn(TOT_M=men))
    assert people_by_square(data) == RIGHT and not data.wards["own_number"].any()


def test_a_named_column_that_cannot_take_effect_is_refused(load):
    with pytest.raises(InputError, match="names 'block' of wards"):
        load(BLOCKS.format("block"), toml='[table]\nward = "block"')


def test_too_many_wards(load):
    with pytest.raises(InputError, match="limit is 2,000"):
        load(None, [({"ward": k, "pop": 1}, square(k % 9)) for k in range(2001)])
