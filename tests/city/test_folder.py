import io
import tempfile
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from city_folders import NAMES, PEOPLE, WARDS, features, geojson, make_folder, noted, square
from hypothesis import given, settings
from hypothesis import strategies as st
from shared_data import SHARED, needs_shared

from covidabm.basics.errors import InputError
from covidabm.city import City
from covidabm.city.sources import load_city_data
from covidabm.files.tables import Problems

COMMUTING = "from,1,2,3,4\n1,1,0,0,0\n2,.5,.5,0,0\n3,0,0,1,0\n4,0,0,.25,.75\n"
SLIVER = shapely.Polygon([(77, 13), (77.1, 13.1), (77.1, 13.1000001)])
AGES = {"bins": ["0-19", "20-79"], "weights": [0.25, 0.75]}


@pytest.fixture
def load(tmp_path):
    return lambda files=None, drawn=None: load_city_data(make_folder(tmp_path, files, drawn))


def assert_is_the_clean_city(data):
    assert data.wards["number"].tolist() == [1, 2, 3, 4]
    assert data.wards["name"].tolist() == NAMES
    assert data.wards["population"].tolist() == PEOPLE
    assert shapely.hausdorff_distance(data.shapes, [square(k) for k in range(4)]).max() < 1e-7


def frame():
    about, shapes = zip(*features(), strict=True)
    return geopandas.GeoDataFrame(list(about), geometry=list(shapes), crs=4326)


def test_a_map_and_populations_are_enough(load):
    data = load()
    assert_is_the_clean_city(data)
    assert (data.commuting == 0.25).all() and not data.schematic
    for default in ("employment", "commuting", "ages", "household", "school", "kernel"):
        assert noted(data, default)
    assert City.generate(data, 1000).wards["population"].tolist() == [400, 300, 200, 100]


@pytest.mark.parametrize("suffix", ["geojson", "shp", "gpkg"])
@pytest.mark.parametrize("projection", [4326, 32643, 3857])
def test_formats_and_projections(load, tmp_path, suffix, projection):
    frame().assign(Pop_2011=PEOPLE).to_crs(projection).to_file(tmp_path / f"map.{suffix}")
    assert_is_the_clean_city(load({"city.geojson": None, "wards.csv": None}))


def test_a_shapefile_with_missing_parts(load, tmp_path):
    frame().to_crs(32643).to_file(tmp_path / "map.shp")
    for part, message in [("prj", "not in degrees"), ("shx", "needs its .shx")]:
        (tmp_path / f"map.{part}").unlink()
        with pytest.raises(InputError, match=message):
            load({"city.geojson": None})


def test_a_census_workbook_matched_by_an_unknown_column_of_names(load, tmp_path):
    table = pd.DataFrame({"Name": NAMES, "TOT_P": PEOPLE})[::-1]
    table.to_excel(tmp_path / "census 2011.xlsx", index=False, startrow=2)
    drawn = [({"WARD_NM": name.upper()}, square(k)) for k, name in enumerate(NAMES)]
    data = load({"wards.csv": None}, drawn)
    assert_is_the_clean_city(data)
    assert noted(data, "WARD_NM")


def test_wards_with_codes(load):
    codes = ["A", "F/N", "F/S", "B"]
    drawn = [({"name": code}, square(k)) for k, code in enumerate(codes)]
    table = pd.DataFrame({"ward code": codes, "ward name": NAMES, "population": PEOPLE})[::-1]
    commuting = pd.DataFrame(np.eye(4)[[1, 1, 2, 3]], codes, codes)
    data = load({"wards.csv": table.to_csv(), "commuting.csv": commuting.to_csv()}, drawn)
    assert_is_the_clean_city(data)
    assert data.commuting.argmax(axis=1).tolist() == [1, 1, 2, 3]


@settings(derandomize=True, deadline=None, database=None, max_examples=25)
@given(
    orders=st.lists(st.permutations(range(4)), min_size=5, max_size=5),
    keys=st.lists(st.sampled_from(["ward no", "ward name"]), min_size=3, max_size=3),
)
def test_order_and_the_choice_of_number_or_name_never_matter(orders, keys):
    wards = pd.read_csv(io.StringIO(WARDS)).assign(employed=[400, 600, 600, 400])
    flows = np.arange(1.0, 17).reshape(4, 4)
    matrix = pd.DataFrame(flows, wards[keys[2]], wards[keys[2]])
    files = {
        "wards.csv": wards.loc[orders[0], [keys[0], "population"]].to_csv(index=False),
        "employment.csv": wards.loc[orders[1], ["employed", keys[1]]].to_csv(index=False),
        "ODMatrix.csv": matrix.iloc[orders[2], orders[3]].to_csv(),
    }
    with tempfile.TemporaryDirectory() as folder:
        data = load_city_data(make_folder(Path(folder), files, [features()[k] for k in orders[4]]))
    assert_is_the_clean_city(data)
    assert data.wards["employed_share"].tolist() == [0.1, 0.2, 0.3, 0.4]
    assert data.commuting == pytest.approx(flows / flows.sum(axis=1, keepdims=True))


def test_shapes_are_repaired_with_a_note(load):
    drawn = features()
    drawn[0] = (drawn[0][0], shapely.Polygon([(77, 13), (77.02, 13.02), (77.02, 13), (77, 13.02)]))
    drawn.append(({"wardNo": "3", "wardName": "Hill"}, square(5)))
    data = load(drawn=drawn)
    assert shapely.is_valid(data.shapes).all()
    assert shapely.area(data.shapes) / square(0).area == pytest.approx([0.5, 1, 2, 1])
    assert noted(data, "Fort", "crossed") and noted(data, "Market", "several parts")


def test_a_ward_drawn_as_a_speck_is_widened(load):
    data = load({"city.geojson": with_hill(shapely.box(77.07, 13.01, 77.070001, 13.010001))})
    assert data.shapes[3].area == pytest.approx(square(0).area, rel=0.01)
    assert noted(data, "Hill", "speck")


def test_tables_are_repaired_with_a_note(load):
    data = load(
        {
            "wards.csv": WARDS.replace("1000", "0").replace("4000", "3999.6"),
            "commuting.csv": "x,1,2,3,4\n1,0,0,0,0\n2,30,10,,\n3,0,0,1,0\n4,0,0,0,1\n",
            "cityProfile.json": {"age": AGES | {"weights": [25, 75]}},
            "employement.csv": "a\n1\n",
        }
    )
    assert data.commuting[:2].tolist() == [[0.25] * 4, [0.75, 0.25, 0, 0]]
    assert data.age.weights.tolist() == [0.25, 0.75] and not data.age_by_household_size
    assert noted(data, "Nobody lives", "Hill") and noted(data, "no commutes", "Fort")
    assert noted(data, "Lake View", "scaled") and noted(data, "'age'", "100")
    assert noted(data, "Not read", "employement.csv")
    assert City.generate(data, 900).wards["population"].tolist() == [400, 300, 200, 0]


def test_more_workers_than_people_of_working_age(load):
    data = load({"employment.csv": "ward,employed\n1,3900\n2,1\n3,1\n4,1\n"})
    assert noted(data, "in ward 1 (Fort) than are aged 15-64")


def test_slum_rows_share_their_parents_shape_and_commutes(load):
    wards = WARDS.replace("population", "population,slum,parent")
    data = load(
        {
            "wards.csv": wards + "5,Lake View_hd,500,1,\n6,Canal,500,yes,4\n",
            "commuting.csv": COMMUTING,
            "presampled_points/4.csv": "13.01,77.03\n13.011,77.031\n14,78\n",
        }
    )
    assert data.wards["slum"].tolist() == [False] * 4 + [True] * 2
    assert shapely.equals(data.shapes[4:], [square(1), square(3)]).all()
    assert data.commuting[4].tolist() == [0.5, 0.5, 0, 0, 0, 0]
    assert data.home_points[4].tolist() == [[77.03, 13.01], [77.031, 13.011]]


def test_keys_of_the_profile_that_have_no_effect_are_named(load):
    profile = {"city": "x", "_why": [], "maxWorkplaceDistance": 35, "age": AGES | {"unit": "y"}}
    notes = load({"cityProfile.json": profile}).notes
    assert "Not used, in cityProfile.json: 'maxWorkplaceDistance', 'age.unit'." in notes


def with_hill(shape):
    return geojson([*features()[:3], (features()[3][0], shape)])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("wards.csv", WARDS + "5,Docks,10\n", r"no shape for ward 5 \(Docks\)"),
        ("wards.csv", WARDS.replace("4,Hill,1000\n", ""), r"no ward 4 \(Hill\)"),
        ("wards.csv", WARDS + "4,Hill,1000\n", r"4 \(Hill\) comes more than once"),
        ("wards.csv", WARDS.replace("1000", ""), r"4 \(Hill\) has no population"),
        ("wards.csv", WARDS.replace("1000", "100.012"), "whole number"),
        ("wards.csv", "ward,population\n1,0\n2,0\n3,0\n4,0\n", "nobody lives"),
        ("wards.csv", WARDS.replace("000", ".5"), "shares or lakhs"),
        ("wards.csv", "ward,population\nx,1\n", "no shape matches"),
        ("wards.csv", "ward,population\n" + "1,1\n" * 2001, "more than once"),
        ("wards.csv", None, "gives no populations"),
        ("population.csv", WARDS, "more than one table"),
        ("city.geojson", None, "no ward map"),
        ("city.geojson", "[]", "not a GeoJSON"),
        ("city.geojson", with_hill(SLIVER), r"4 \(Hill\) is missing, damaged or has no area"),
        ("city.geojson", with_hill(None), r"4 \(Hill\) is missing"),
        ("city.geojson", with_hill(shapely.Point(77, 13)), r"4 \(Hill\) is missing"),
        ("city.geojson", with_hill(shapely.box(0, 0, 1, 1)), r"km across.*4 \(Hill"),
        ("city.geojson", geojson(features(), crs="EPSG:1"), "not known"),
        ("city.geojson", geojson(features(), crs="EPSG:32643"), "look like degrees"),
        ("employment.csv", "ward,employed\n1,5000\n2,1\n3,1\n4,1\n", r"Fort\) has 5,000"),
        ("employment.csv", "ward,employed\n1,5\n2,1\n3,1\n", r"no row for ward 4 \(Hill"),
        ("commuting.csv", "x,1,2\n1,1,0\n2,0,1\n", r"no row and column for ward 3 \(Market"),
        ("commuting.csv", pd.read_csv(io.StringIO(COMMUTING), index_col=0).T.to_csv(), "Transpose"),
        ("cityProfile.json", {"ages": AGES}, "Did you mean 'age'"),
        ("cityProfile.json", {"age": {"bins": ["0-9"]}}, "'age': it needs a list"),
        ("cityProfile.json", {"age": AGES, "elderly": AGES}, "'elderly' is unknown"),
        ("cityProfile.json", {"age": AGES, "AGE": AGES}, "two spellings"),
        ("cityProfile.json", {"age_slum": AGES}, "no 'age_non_slum'"),
        ("cityProfile.json", {"distance_kernel_a": 1}, "both"),
        ("presampled-points/0.csv", "20,70\n", r"outside ward 1 \(Fort"),
        ("presampled-points/9.csv", "13,77\n", "must belong to one ward"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_refusals(load, name, text, message):
    with pytest.raises(InputError, match=message):
        load({name: text})


def test_all_problems_are_listed_at_once(load):
    files = {
        "wards.csv": WARDS.replace("3000", "many") + "5,Docks,10\n",
        "commuting.csv": COMMUTING.replace(".25", "-1"),
        "cityProfile.json": {"age": {}, "householdSize": {"bins": ["x"], "weights": [1]}},
    }
    with pytest.raises(Problems) as caught:
        load(files)
    words = ["Docks", "'many'", "'-1'", "'age'", "'householdSize'"]
    for word, problem in zip(words, caught.value.problems, strict=True):
        assert word in problem


@needs_shared
def test_the_authors_mumbai():
    folder = SHARED / "data" / "cities" / "mumbai"
    data = load_city_data(folder)
    assert data.wards.groupby("slum")["population"].sum().tolist() == [5_907_913, 6_534_460]
    assert shapely.equals(data.shapes[:24], data.shapes[24:]).all()
    assert data.commuting == pytest.approx(pd.read_csv(folder / "ODMatrix.csv", index_col=0).values)
    assert len(data.home_points) == 48
    for row, points in data.home_points.items():
        assert len(points) == 1000 and shapely.contains_xy(data.shapes[row], *points.T).all()
