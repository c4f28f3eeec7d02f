"""Small city folders for tests to vary."""

import json

import shapely

NAMES = ["Fort", "Lake View", "Market", "Hill"]
PEOPLE = [4000, 3000, 2000, 1000]
WARDS = "ward no,ward name,population\n1,Fort,4000\n2,Lake View,3000\n3,Market,2000\n4,Hill,1000\n"


def square(k):
    return shapely.box(77 + k / 50, 13, 77 + (k + 1) / 50, 13.02)


def features():
    return [({"wardNo": k + 1, "wardName": name}, square(k)) for k, name in enumerate(NAMES)]


def geojson(drawn, **more):
    entries = [
        {"type": "Feature", "properties": about, "geometry": shape and shape.__geo_interface__}
        for about, shape in drawn
    ]
    return json.dumps({"type": "FeatureCollection", "features": entries, **more})


def make_folder(folder, files=None, drawn=None):
    """Four square wards in a row. `files` adds or replaces files, and None leaves one out."""
    contents = {"city.geojson": geojson(drawn or features()), "wards.csv": WARDS} | (files or {})
    for name, text in contents.items():
        if text is not None:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            text = text if isinstance(text, str) else json.dumps(text)
            (folder / name).write_text(text, encoding="utf-8")
    return folder
