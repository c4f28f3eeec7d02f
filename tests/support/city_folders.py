"""Small city folders for tests to vary."""

import json

import pandas as pd
import shapely

from covidabm.city.folder.template import write_template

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


def answer(error, folder):
    """Save the lines that an error prints as the folder's city.toml, as a user would."""
    lines = str(error).partition("city.toml:\n\n")[2]
    assert lines, error
    (folder / "city.toml").write_text(lines, encoding="utf-8")


def noted(data, *words):
    return any(all(word in note for word in words) for note in data.notes)


def people_by_square(data):
    """Each ward's population, by the `square` that it lies on."""
    places = ((shapely.bounds(data.shapes)[:, 0] - 77) * 50).round().astype(int)
    return dict(zip(places.tolist(), data.wards["population"].tolist(), strict=True))


def fill_template(folder, people):
    """Write a template, and fill in its populations with `people(row)`."""
    write_template(folder)
    table = pd.read_csv(folder / "wards.csv", dtype=str, keep_default_na=False)
    table["population"] = [people(row) for _, row in table.iterrows()]
    table.to_csv(folder / "wards.csv", index=False)
    return table
