"""Real files, read as their publishers left them."""

import shutil

import pytest
from city_folders import fill_template, noted
from shared_data import SHARED, needs_shared

from covidabm.basics.errors import InputError
from covidabm.city.sources import load_city_data

PUBLISHED = SHARED / "data" / "published"
pytestmark = needs_shared


@pytest.mark.parametrize(
    ("name", "people", "wards", "first", "town"),
    [
        ("chicago", 2_695_598, 77, ["Rogers Park", 54_991], "Chicago"),
        ("london-boroughs", 8_835_400, 33, ["Kingston upon Thames", 175_400], "London"),
        ("mumbai-wards", 12_442_373, 24, ["A", 185_014], "Mumbai"),
        ("mumbai-topojson", 12_442_373, 24, ["A", 185_014], "Mumbai"),
        ("mumbai-census", 12_442_373, 24, ["A", 185_014], "Mumbai"),
        ("bengaluru-kml", 5_840_155, 198, ["Kempegowda Ward", 21_866], "Bengaluru"),
    ],
)
def test_two_downloads_are_a_city(name, people, wards, first, town):
    data = load_city_data(PUBLISHED / name)
    assert (data.wards["population"].sum(), len(data.wards)) == (people, wards)
    assert data.wards.loc[0, ["name", "population"]].tolist() == first
    assert noted(data, "lies at", town)


@pytest.mark.parametrize(
    ("name", "wards", "numbered"),
    [("ahmedabad", 48, 48), ("kochi", 77, 71), ("kanpur", 58, 55), ("coimbatore", 72, 72)],
)
def test_a_map_alone_gives_a_table_to_fill_in(tmp_path, name, wards, numbered):
    folder = shutil.copytree(PUBLISHED / name, tmp_path / "town", copy_function=shutil.copyfile)
    folder.chmod(0o755)
    fill_template(folder, lambda row: 1000 + int(row["ward number"] or 0))
    data = load_city_data(folder)
    own = data.wards[data.wards["own_number"]] if numbered < wards else data.wards
    assert (len(data.wards), len(own)) == (wards, numbered)
    assert (own["population"] == 1000 + own["number"]).all()
    assert noted(data, "lies at", name.title())


def test_faults_at_the_source_are_named():
    with pytest.raises(InputError, match=r"ward 5 comes more than once.*blank.*'reserve', ward 9"):
        load_city_data(PUBLISHED / "chandigarh-zip")
