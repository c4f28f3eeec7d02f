"""Whatever a folder holds, it gives the right city or one clear error."""

import json
import tempfile
from pathlib import Path

import geopandas
import pandas as pd
import pytest
from city_folders import WARDS, features, geojson, make_folder, people_by_square, square
from hypothesis import given, settings
from hypothesis import strategies as st

from covidabm import City
from covidabm.basics.errors import InputError
from covidabm.city.folder.template import write_template
from covidabm.city.sources import load_city_data

pytestmark = pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)

NAMES = ["Fort", "Lake View", "Market", "Hill", "Sector 5", "St Mary's", "ಹೂಡಿ", "F/N", "Quay"]
LABELS = {
    "number": (["ward", "Ward No", "SEAT_NO", "area_numbe", "WD"], ["{n}", "{n:03}", "W{n}"]),
    "name": (["name", "NAME_2", "community", "Ward_Alphabet"], ["{name}", "{upper}"]),
    "both": (["Name", "label"], ["Ward {n} {name}", "{n:02} {upper}"]),
    "code": (["Code", "GSS_CODE", "geo"], ["E0900{code}"]),
}
KINDS = st.lists(st.sampled_from(list(LABELS)), min_size=1, max_size=2, unique=True)


@st.composite
def columns(draw, kinds, wards, counter):
    """Labels under any heading, in any order, among columns that mean nothing."""
    order = draw(st.permutations(range(len(wards))))
    table = pd.DataFrame(index=order)
    if draw(st.booleans()):
        table[counter] = range(1, len(wards) + 1)
    if draw(st.booleans()):
        table["Zone"] = [k % 3 + 1 for k in order]
    for kind in kinds:
        heading, form = (draw(st.sampled_from(choices)) for choices in LABELS[kind])
        table[heading] = [form.format(**wards[k]) for k in order]
    return table


@seeded
@given(st.data())
def test_published_files_are_read_rightly_or_not_at_all(data):
    count = data.draw(st.integers(4, len(NAMES)))
    numbers = data.draw(st.permutations(range(1, count + 1)))
    people = [400 * p for p in data.draw(st.permutations([3, 7, 11, 19, 29, 41, 53, 67, 83]))]
    wards = [
        {"n": n, "name": name, "upper": name.upper(), "code": 50 + 7 * k}
        for k, (n, name) in enumerate(zip(numbers, NAMES, strict=False))
    ]
    kinds = data.draw(KINDS), data.draw(KINDS)
    about = data.draw(columns(kinds[0], wards, "OBJECTID"))
    table = data.draw(columns(kinds[1], wards, "S.No"))
    heading = data.draw(st.sampled_from(["population", "TOT_P", "Pop_Estimate_2017"]))
    table[heading] = [people[k] for k in table.index]
    if data.draw(st.booleans()):
        quarter = table.assign(block="a", **{heading: table[heading] // 4})
        table = pd.concat([quarter, quarter.assign(block="b", **{heading: 3 * quarter[heading]})])
    text = table.to_csv(index=False)
    for total in data.draw(st.lists(st.sampled_from([1, 9]), max_size=2, unique=True)):
        cells = {
            heading: str(total * sum(people[:count])),
            table.columns[0]: f"Region{'s' * total}",
        }
        text += ",".join(cells.get(column, "") for column in table.columns) + "\n"
    drawn = [(row, square(k)) for k, row in about.to_dict("index").items()]
    with tempfile.TemporaryDirectory() as folder:
        try:
            city = load_city_data(make_folder(Path(folder), {"wards.csv": text}, drawn))
        except InputError:
            assert not set(kinds[0]) & set(kinds[1]) - {"number"}
            return
    assert people_by_square(city) == dict(enumerate(people[:count]))
    own = city.wards[city.wards.get("own_number", city.wards["number"] > 0)]
    for number, population in own[["number", "population"]].to_numpy():
        assert people[numbers.index(number)] == population


@pytest.fixture(scope="module")
def sound_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    about, shapes = zip(*features(), strict=True)
    frame = geopandas.GeoDataFrame(list(about), geometry=list(shapes), crs=4326)
    frame.to_file(folder / "m.kml", driver="KML")
    frame.to_file(folder / "m.shp.zip", driver="ESRI Shapefile")
    texts = {
        "city.geojson": geojson(features(), crs="EPSG:4326"),
        "wards.csv": WARDS,
        "centres.csv": "ward,lat,lon,area km2\n" + "".join(f"{k},13,77.{k},4\n" for k in "1234"),
        "ages.csv": "place,age,persons\nP,0-19,1\nP,20+,3\n",
        "commute distances.csv": "km,share\n0-2,0.5\n2+,0.5\n",
        "commuting.csv": "x,1,2,3,4\n1,9,1,0,0\n2,1,9,1,0\n3,0,1,9,1\n4,0,0,1,9\n",
        "employment.csv": "ward,employed\n1,5\n2,1\n3,1\n4,1\n",
        "city.toml": '[map]\ncrs = "EPSG:4326"\nleave_out = [4]\n[table]\nward = "ward no"\n',
        "cityProfile.json": json.dumps({"workplacesSize": {"bins": ["1-9"], "weights": [1]}}),
    }
    files = {file.name: file.read_bytes() for file in folder.iterdir()}
    return files | {name: text.encode() for name, text in texts.items()}


SCRAPS = st.sampled_from(
    [
        *["0", "1", "9", "-", ".", ",", '"', "[", "]", "{", "}", "e999", "null", "Total"],
        "",
        "\n",
        "\0",
        "é",
    ]
)


@seeded
@given(st.data())
def test_a_damaged_folder_gives_a_city_or_a_clear_error(sound_files, data):
    name = data.draw(st.sampled_from(sorted(sound_files)))
    content = bytearray(sound_files[name])
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(content)))
        content[at : at + data.draw(st.sampled_from([0, 1, 3, 30]))] = data.draw(SCRAPS).encode()
    is_map = name.startswith(("m.", "centres"))
    with tempfile.TemporaryDirectory() as scratch:
        folder = make_folder(Path(scratch), {"city.geojson": None} if is_map else {})
        (folder / name).write_bytes(content)
        try:
            city = City.generate(folder, 100)
        except InputError as error:
            assert scratch in str(error) or "city" in str(error)
            return
        assert city.population == 100 and city.wards["number"].is_unique
        assert (abs(city.home_x) < 3000).all()
        if is_map and name != "centres.csv":
            (folder / "wards.csv").unlink()
            assert "wards.csv" in write_template(folder)[0]
