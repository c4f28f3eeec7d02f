"""Reading every other format of map, with GeoPandas."""

import codecs
import html
import re
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any

import shapely

from covidabm.basics.errors import InputError
from covidabm.city.folder.choices import MapChoices
from covidabm.city.folder.findings import Findings, Question
from covidabm.city.folder.maps.geojson import MAX_FEATURES, Features, check_count
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.table import fold
from covidabm.files.tables.text import check_size

_SIGNATURES = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3"}
_POINTERS = re.compile(rb'<OGR(VRT|WFS)|WFS_Capabilities|gdal_streamed_alg|"(href|url)"\s*:', re.I)
_KML_STYLE = {"altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon"}
_HTML_PAIR = re.compile(r"<t[dh][^<>]*>([^<>]+)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>", re.IGNORECASE)
_BYTE_FOR_BYTE = "ISO-8859-1"


def read_with_gdal(path: Path, choices: MapChoices, found: Findings) -> Features:
    damaged = f"{path} cannot be read as a map. Download or export it again"
    if path.suffix.lower() == ".shp":
        damaged += "; a Shapefile needs its .shx, .dbf and .prj files beside it"
    head = b""
    if path.is_file():
        check_size(path)
        with path.open("rb") as file:
            head = file.read(65_536)
    if not head.startswith(_SIGNATURES.get(path.suffix.lower(), b"")):
        raise InputError(f"{damaged}.")
    if path.suffix.lower() not in _SIGNATURES and _POINTERS.search(head):
        raise InputError(f"{path} only points to a map that is elsewhere. Give the map itself.")
    try:
        with warnings.catch_warnings(), tempfile.TemporaryDirectory() as scratch:
            warnings.simplefilter("ignore")  # GDAL remarks on repeated ids and open rings
            source, options = path.resolve(), dict[str, Any]()
            if b"<kml" in head:  # GDAL goes by the suffix
                shutil.copy(path, source := Path(scratch, "map.kml"))
            elif b"opengis.net/gml" in head:  # GDAL would write an index beside it
                shutil.copy(path, source := Path(scratch, "map.gml"))
            elif path.suffix.lower() in (".csv", ".tsv"):
                options = {"GEOM_POSSIBLE_NAMES": "*geom*,wkt,shape", "KEEP_GEOM_COLUMNS": "NO"}
            elif path.suffix.lower() == ".shp":
                return _read_shapefile(path, choices, found)
            return _read_layers(source, path, choices, options)
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError, shapely.errors.ShapelyError):
        raise InputError(f"{damaged}.") from None


def _read_layers(
    source: Path, path: Path, choices: MapChoices, options: dict[str, Any]
) -> Features:
    import geopandas
    import pyogrio

    pyogrio.set_gdal_config_options({"GML_DOWNLOAD_SCHEMA": "NO", "GML_DOWNLOAD_WFS_SCHEMA": "NO"})
    layers = {}
    names = [name for name, _ in pyogrio.list_layers(source)]
    if choices.layer:
        if not (chosen := [name for name in names if fold(name) == fold(choices.layer)]):
            raise InputError(f"{path} has no layer {quoted(choices.layer)}, only {listed(names)}.")
        names = chosen[:1]
    # Opening a file again for each of its layers would take the square of its size.
    if len(names) > 50:
        raise Question(f"{path} has many layers: {listed(names)}.", map={"layer": names[0]})
    for name in names:
        frame = geopandas.read_file(
            source, layer=name, rows=MAX_FEATURES + 1, on_invalid="fix", **options
        )
        if isinstance(frame, geopandas.GeoDataFrame) and len(frame):
            layers[name] = frame
    areas = [name for name in layers if shapely.area(layers[name].geometry.array).any()]
    if any(len(layers[name]) > 1 for name in areas):
        areas = [name for name in areas if "ward" in name.casefold()] or areas
        if len(areas) > 1:
            sizes = listed((f"{quoted(n)} ({len(layers[n]):,} shapes)" for n in areas), 15)
            raise Question(f"{path} has several layers: {sizes}.", map={"layer": areas[0]})
    shapes, records, projection = [], list[dict[str, Any]](), None
    for frame in (layers[name] for name in areas or list(layers)[:1]):
        check_count(len(frame), path)
        attributes = frame.drop(columns=frame.geometry.name).astype(object)
        rows = attributes.where(attributes.notna(), None).to_dict("records") or [{}] * len(frame)
        shapes += list(frame.geometry)
        records += map(_from_kml, rows) if source.suffix == ".kml" else rows
        projection = frame.crs
    return Features(shapes, records, projection)


def _from_kml(record: dict[str, Any]) -> dict[str, Any]:
    """Some programs write a KML's attributes only as a table in each shape's description."""
    pairs = _HTML_PAIR.findall(str(record.get("description") or record.get("Description")))
    described = {html.unescape(key).strip(): html.unescape(value) for key, value in pairs}
    own = {k: v for k, v in record.items() if k not in _KML_STYLE and v is not None}
    return described | {k: v for k, v in own.items() if not pairs or fold(k) != "description"}


def _read_shapefile(path: Path, choices: MapChoices, found: Findings) -> Features:
    parts = {p.suffix.lower(): p for p in path.parent.iterdir() if p.stem == path.stem}
    text = b""
    if ".dbf" in parts:
        check_size(parts[".dbf"])
        text = parts[".dbf"].read_bytes()
        text = text[int.from_bytes(text[8:10], "little") :]
    encoding = choices.encoding or ("utf-8" if _is_utf8(text) else None)
    if encoding is None:
        features = _read_layers(path.resolve(), path, choices, {})
        values = (str(value) for record in features.records for value in record.values())
        if ".cpg" not in parts and (sample := next((v for v in values if not v.isascii()), None)):
            found.note(
                f"{path.name} has no .cpg file to name its encoding. If {quoted(sample)} looks "
                'wrong, give one under [map] in city.toml, such as encoding = "cp1251".'
            )
        return features
    try:
        b"a".decode(codecs.lookup(encoding).name, "ignore")
    except LookupError:
        raise InputError(f"city.toml: the encoding {quoted(encoding)} is not known.") from None

    def decoded(value: Any) -> Any:
        # A field of fixed width may end in the middle of a letter.
        is_text = isinstance(value, str)
        return value.encode(_BYTE_FOR_BYTE).decode(encoding, "ignore") if is_text else value

    features = _read_layers(path.resolve(), path, choices, {"encoding": _BYTE_FOR_BYTE})
    records = [{decoded(k): decoded(v) for k, v in row.items()} for row in features.records]
    return features._replace(records=records)


def _is_utf8(data: bytes) -> bool:
    """Other encodings all but never happen to form UTF-8's sequences, whatever a .cpg says."""
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken > broken
