import subprocess
import sys

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from shared_data import SHARED, needs_shared

from covidabm.basics.errors import InputError
from covidabm.city import builtin
from covidabm.city.builtin.draw import draw_map
from covidabm.city.sources import load_city_data


def in_metres(shapes):
    return geopandas.GeoSeries(shapes, crs=4326).to_crs(32643)


def distances_km(data):
    centres = shapely.get_coordinates(in_metres(data.shapes).centroid) / 1000
    return np.hypot(*(centres[:, None] - centres).T)


@pytest.mark.parametrize(
    ("name", "rows", "people"), [("Bengaluru", 198, 9_360_116), ("MUMBAI", 48, 12_442_373)]
)
def test_totals_and_map(name, rows, people):
    data = load_city_data(name)
    assert (len(data.wards), data.wards["population"].sum()) == (rows, people)
    assert data.schematic and f"{name.lower()}-real" in data.notes[0]
    assert data.commuting.sum(axis=1) == pytest.approx(1)
    areas = builtin.read_wards(name.lower())["area_km2"].to_numpy()
    cells = in_metres(data.shapes[: len(areas)])
    assert cells.is_valid.all()
    assert cells.area.to_numpy() / 1e6 == pytest.approx(areas, rel=0.01)
    assert cells.union_all().area / 1e6 == pytest.approx(areas.sum(), rel=0.005)


def test_a_folder_with_a_built_in_name_is_noted_unless_it_holds_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mumbai").mkdir()
    assert "./mumbai" in load_city_data("mumbai").notes[-1]
    (tmp_path / "mumbai" / "summary.json").touch()
    assert "./mumbai" not in " ".join(load_city_data("mumbai").notes)


def test_slums_live_inside_their_wards():
    data = load_city_data("mumbai")
    assert list(data.home_points) == np.flatnonzero(data.wards["slum"]).tolist()
    for row, points in data.home_points.items():
        assert shapely.contains_xy(data.shapes[row], *points.T).all()


@pytest.mark.parametrize("name", builtin.NAMES)
def test_the_stored_map_is_what_the_figures_draw(name):
    stored = shapely.from_wkt(pd.read_csv(builtin.FOLDER / f"{name}-map.csv")["cell"])
    drawn = shapely.from_wkt(draw_map(name)["cell"])
    assert shapely.hausdorff_distance(stored, drawn).max() < 5e-4


@needs_shared
@pytest.mark.parametrize("name", builtin.NAMES)
def test_a_built_in_city_resembles_the_real_one(name):
    ours, real = load_city_data(name), load_city_data(SHARED / "data" / "cities" / name)
    facts = ["number", "population", "employed_share", "slum"]
    pd.testing.assert_frame_equal(ours.wards[facts], real.wards[facts])
    for table in ("age", "slum_age", "household_size", "school_size"):
        assert getattr(ours, table).probabilities() == pytest.approx(
            getattr(real, table).probabilities()
        )
    assert ours.kernel == real.kernel
    assert np.abs(distances_km(ours) - distances_km(real)).mean() < 1
    workers = (real.wards["population"] * real.wards["employed_share"]).to_numpy()
    trips = [workers @ (d.commuting * distances_km(d)).sum(axis=1) for d in (ours, real)]
    assert trips[0] == pytest.approx(trips[1], rel=0.01)
    assert workers @ ours.commuting == pytest.approx(workers @ real.commuting, rel=0.05)


def test_loading_needs_no_geopandas():
    code = (
        "import sys; from covidabm.city.sources import load_city_data as load; load('mumbai'); "
        "sys.exit('geopandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("source", "message"),
    [("bangalore", "Did you mean 'bengaluru'"), ("Pune", "Give a folder"), ("a/b", "the path")],
)
def test_unknown_cities(source, message):
    with pytest.raises(InputError, match=message):
        load_city_data(source)
