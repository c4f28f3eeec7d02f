"""Maps in every format, projection and encoding."""

import gzip
import json
import shutil
import zipfile

import geopandas
import numpy as np
import pytest
import shapely
from city_folders import NAMES, PEOPLE, answer, features, geojson, make_folder, noted, square

from covidabm import City
from covidabm.basics.errors import InputError
from covidabm.city.sources import load_city_data

SQUARES = np.array([square(k) for k in range(4)])


def frame(shapes=SQUARES, names=NAMES):
    columns = {"ward_no": [1, 2, 3, 4], "ward_name": names, "population": PEOPLE}
    return geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=4326)


def assert_reads(folder, shapes=SQUARES):
    data = load_city_data(folder)
    assert data.wards[["name", "population"]].T.to_numpy().tolist() == [NAMES, PEOPLE]
    assert shapely.hausdorff_distance(data.shapes, shapes).max() < 1e-6
    return data


def bare_geojson(table):
    return json.dumps({"type": "FeatureCollection", "features": list(table.iterfeatures())})


@pytest.mark.parametrize(
    ("driver", "name", "renamed"),
    [
        ("KML", "m.kml", "m.kml"),
        ("KML", "m.kml", "download"),
        ("GeoJSON", "m.geojson", "download"),
        ("GeoJSON", "m.geojson", "m.geojson.txt"),
        ("GeoJSONSeq", "m.geojsons", "m.json"),
        ("GeoJSONSeq", "m.geojsonl", "m.geojson"),
        ("GML", "m.gml", "m.gml"),
        ("FlatGeobuf", "m.fgb", "m.fgb"),
        ("MapInfo File", "m.tab", "m.tab"),
        ("OpenFileGDB", "m.gdb", "m.gdb"),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_formats(tmp_path, driver, name, renamed):
    frame().to_file(tmp_path / name, driver=driver)
    (tmp_path / name).rename(tmp_path / renamed)
    before = sorted(tmp_path.iterdir())
    assert noted(assert_reads(tmp_path), "13.01 N, 77.04 E", "India")
    assert sorted(tmp_path.iterdir()) == before


def test_packed_maps_and_shapes_in_a_table(tmp_path):
    for name in ("source/inner", "zip", "gzip", "wkt"):
        (tmp_path / name).mkdir(parents=True)
    frame().to_crs(32643).to_file(tmp_path / "source/inner/areas.shp")
    shutil.make_archive(tmp_path / "zip/download", "zip", tmp_path / "source")
    (tmp_path / "gzip/m.geojson.gz").write_bytes(gzip.compress(frame().to_json().encode()))
    frame().rename_geometry("the_geom").to_csv(tmp_path / "wkt/export.csv", index=False)
    for name in ("source", "zip", "gzip", "wkt"):
        assert_reads(tmp_path / name)


def test_a_kmz_of_closed_lines_with_its_attributes_in_descriptions(tmp_path):
    marks = "".join(
        f"<Placemark><name>{name}</name><description><![CDATA[<table><tr><td>POP</td><td>{people}"
        "</td></tr></table>]]></description><LineString><coordinates>"
        + " ".join(f"{x},{y},0" for x, y in shape.exterior.coords)
        + "</coordinates></LineString></Placemark>"
        for name, people, shape in zip(NAMES, PEOPLE, SQUARES, strict=True)
    )
    with zipfile.ZipFile(tmp_path / "m.kmz", "w") as archive:
        namespace = "http://www.opengis.net/kml/2.2"
        archive.writestr("doc.kml", f'<kml xmlns="{namespace}"><Document>{marks}</Document></kml>')
    assert_reads(tmp_path)


def test_one_of_several_layers_or_files_is_asked_for(tmp_path):
    for layer in ("areas", "zones"):
        frame().to_file(tmp_path / "a.gpkg", layer=layer)
    frame().to_file(tmp_path / "b.geojson")
    with pytest.raises(InputError, match=r"more than one map.*several layers") as caught:
        load_city_data(tmp_path)
    answer(caught.value, tmp_path)
    assert_reads(tmp_path)


@pytest.mark.parametrize(
    ("encoding", "cpg", "toml"),
    [("utf-8", None, ""), ("utf-8", "1252", ""), ("cp1251", None, 'encoding = "cp1251"')],
)
def test_a_shapefile_that_does_not_state_its_encoding(tmp_path, encoding, cpg, toml):
    names = ["Арбат", "Якиманка", "Mill", "Сокол"]
    frame(names=names).to_file(tmp_path / "m.shp", encoding=encoding)
    (tmp_path / "m.cpg").write_text(cpg) if cpg else (tmp_path / "m.cpg").unlink()
    if toml:
        assert noted(load_city_data(tmp_path), "no .cpg", "encoding =")
        (tmp_path / "city.toml").write_text(f"[map]\n{toml}")
    assert load_city_data(tmp_path).wards["name"].tolist() == names


@pytest.mark.parametrize("projection", [3857, 32643])
def test_an_unstated_projection_is_asked_for_unless_the_name_proves_it(tmp_path, projection):
    shapes = shapely.transform(SQUARES, lambda xy: xy + np.array([0.55, -0.04]))
    (tmp_path / "m.geojson").write_text(bare_geojson(frame(shapes).to_crs(projection)))
    with pytest.raises(InputError, match=f"EPSG:{projection} puts it at .*Bengaluru") as caught:
        load_city_data(tmp_path)
    answer(caught.value, tmp_path)
    assert_reads(tmp_path, shapes)
    (tmp_path / "city.toml").unlink()
    (tmp_path / "m.geojson").rename(tmp_path / "Bengaluru_wards.geojson")
    assert noted(assert_reads(tmp_path, shapes), f"EPSG:{projection}")


@pytest.mark.parametrize(
    ("town", "x", "y", "asked"),
    [
        ("London", -0.15, 51.5, False),
        ("Nairobi", 36.8, -1.29, True),
        ("Karachi", 67.0, 24.85, True),
        ("Chicago", -87.7, 41.84, False),
        ("Jakarta", 106.8, -6.22, False),
        ("Bengaluru", 77.55, 12.96, False),
    ],
)
def test_swapped_axes(tmp_path, town, x, y, asked):
    shapes = shapely.transform(SQUARES, lambda xy: xy + np.array([x - 77, y - 13]))
    frame(shapes).to_file(tmp_path / "m.geojson")
    assert not noted(assert_reads(tmp_path, shapes), "latitude first")
    frame(shapely.transform(shapes, lambda xy: xy[:, ::-1])).to_file(tmp_path / "m.geojson")
    if asked:
        with pytest.raises(InputError, match=f"latitude first, at .*{town}") as caught:
            load_city_data(tmp_path)
        answer(caught.value, tmp_path)
    data = assert_reads(tmp_path, shapes)
    assert noted(data, "lies at", town) and noted(data, "latitude first") != asked


def test_a_region_across_the_antimeridian(tmp_path):
    across = shapely.Polygon([(179, -17), (-179, -17), (-179, -16), (179, -16)])
    halves = shapely.multipolygons(shapely.box([179, -180], -18, [180, -179], -17))
    shapes = [shapely.box(177, -18, 179, -16), across, halves, shapely.box(-179, -18, -170, -16)]
    frame(shapes).to_file(tmp_path / "m.geojson")
    city = City.generate(tmp_path, 2000)
    assert noted(city, "far too long")
    assert shapely.area(city.shapes).tolist() == [4, 2, 2, 18]
    assert city.ward_x[3] - city.ward_x[0] == pytest.approx(7.5 * 106.5, rel=0.01)


def test_centres_and_areas_stand_for_a_map(tmp_path):
    table = "ward,lat,lon,Area (hectares),population,slum,parent\n"
    table += "1,59.3,18.0,400,10,,\n2,59.3,18.1,900,20,,\n3,59.4,18.0,100,30,,\n4,,,,40,1,2\n"
    data = load_city_data(make_folder(tmp_path, {"wards.csv": table, "city.geojson": None}))
    discs = geopandas.GeoSeries(data.shapes, crs=4326).to_crs(32634)
    assert (discs.area / 1e6).tolist() == pytest.approx([4, 9, 1, 9], rel=0.01)
    assert shapely.get_coordinates(shapely.centroid(data.shapes))[1] == pytest.approx([18.1, 59.3])
    assert data.schematic and City.generate(tmp_path, 100).source == str(tmp_path.resolve())
    (tmp_path / "wards.csv").write_text("ward,population\n3,30\n1,10\n2,20\n")
    (tmp_path / "centres.csv").write_text(table.replace("population", "n"))
    assert shapely.equals(load_city_data(tmp_path).shapes, data.shapes[:3]).all()
    (tmp_path / "wards.csv").write_text(table.replace(" (hectares)", "").replace("00,", "00000,"))
    with pytest.raises(InputError, match="unit in the heading"):
        load_city_data(tmp_path)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("m.zip", "PK\x03\x04 cut short", "damaged"),
        ("m.kml", "<kml", "cannot be read as a map"),
        ("m.kml", "<OGRVRTDataSource></OGRVRTDataSource>", "only points to a map"),
        ("m.json", geojson(features()).split("[", 1)[1][:450], "line 1: this feature is damaged"),
    ],
)
def test_damaged_maps(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        load_city_data(make_folder(tmp_path, {"city.geojson": None, name: text}))
