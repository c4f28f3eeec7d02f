"""Reading a map file into shapes in longitude and latitude, and their attributes."""

import gzip
import tempfile
import zipfile
import zlib
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Self

import numpy as np
import shapely

from covidabm.basics.errors import InputError
from covidabm.city.folder.choices import MapChoices
from covidabm.city.folder.fields import Fields, read_fields
from covidabm.city.folder.files import TABLES, find_maps, first_bytes
from covidabm.city.folder.findings import Findings, Question
from covidabm.city.folder.headings import ROLES
from covidabm.city.folder.maps.centres import draw_discs, has_centres, read_centres
from covidabm.city.folder.maps.degrees import to_degrees
from covidabm.city.folder.maps.gdal import read_with_gdal
from covidabm.city.folder.maps.geojson import Features, read_geojson
from covidabm.files.tables.cells import Sheet, to_cell
from covidabm.files.tables.problems import listed
from covidabm.files.tables.text import MAX_MEGABYTES, check_size

_MOST_UNPACKED = 3 * MAX_MEGABYTES * 1_000_000
_MOST_ATTRIBUTES = 1_000


@dataclass(frozen=True)
class WardMap:
    shapes: np.ndarray
    """A shapely geometry, or None, for each row of `fields`."""
    fields: Fields
    """Its rows are numbered as the file's shapes are, from 1."""
    choices: MapChoices
    schematic: bool = False

    def take(self, positions: list[int]) -> Self:
        return replace(self, shapes=self.shapes[positions], fields=self.fields.take(positions))


def read_map(path: Path, choices: MapChoices, found: Findings) -> WardMap:
    if path.suffix.lower() in TABLES and b"POLYGON" not in first_bytes(path):
        return from_centres(read_fields(path, "map", choices, ROLES, found), choices, found)
    geometries, records, projection = _read(path, choices, found)
    shapes = shapely.force_2d(np.array([*geometries, None], dtype=object)[:-1])
    if not np.isfinite(points := shapely.get_coordinates(shapes)).all() or not len(points):
        raise InputError(f"{path} has no sound shapes. It needs a polygon for each ward.")
    shapes = to_degrees(_close_outlines(shapes), projection, path, choices, found)
    filled = (name for record in records for name, value in record.items() if value is not None)
    if len(names := list(dict.fromkeys(filled))) > _MOST_ATTRIBUTES:
        raise InputError(f"{path} has over {_MOST_ATTRIBUTES:,} columns, the limit for a map.")
    rows = {n: [to_cell(record.get(name)) for name in names] for n, record in enumerate(records, 1)}
    fields = Fields(
        path, Sheet(str(path), rows, row_word="shape"), names, rows, "map", choices, ROLES
    )
    ward_map = WardMap(shapes, fields, choices).take(fields.kept())
    if (shapely.get_type_id(shapes) == shapely.GeometryType.POINT).all():
        discs = draw_discs(ward_map.shapes, ward_map.fields, found)
        return replace(ward_map, shapes=discs, schematic=True)
    if choices.area or choices.latitude or choices.longitude:
        raise InputError(f"city.toml gives centres or areas, but {path} has outlines. Remove them.")
    return ward_map


def from_centres(table: Fields, choices: MapChoices, found: Findings) -> WardMap:
    """A map of discs, from a table of centres and areas."""
    fields = replace(table, section="map", choices=choices)
    if not has_centres(fields):
        raise InputError(
            f"{table.path} is no map: it needs columns 'latitude' and 'longitude', or else shapes."
        )
    fields, points = read_centres(fields.take(fields.kept()))
    points = to_degrees(points, None, table.path, choices, found)
    return WardMap(draw_discs(points, fields, found), fields, choices, schematic=True)


def _read(path: Path, choices: MapChoices, found: Findings, packed: bool = False) -> Features:
    head = first_bytes(path)
    if head.startswith((b"PK\x03\x04", b"\x1f\x8b")) and not packed:
        return _read_packed(path, choices, found)
    if choices.encoding and path.suffix.lower() != ".shp":
        raise InputError(f"city.toml: map.encoding is for a Shapefile, not {path}. Remove it.")
    opens_as_json = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe\x1e \t\r\n")[:1] == b"{"
    is_json = path.suffix.lower().endswith("json") or opens_as_json
    if is_json and (features := read_geojson(path)) is not None:
        if choices.layer:
            raise InputError(f"city.toml gives map.layer, but {path} has no layers. Remove it.")
        return features
    return read_with_gdal(path, choices, found)


def _read_packed(path: Path, choices: MapChoices, found: Findings) -> Features:
    """The map in a zip, KMZ or gzip file. In a zip, `layer` may name one of several."""
    check_size(path)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        try:
            _unpack(path, scratch)
        except (OSError, EOFError, RuntimeError, ValueError, zlib.error, zipfile.BadZipFile) as why:
            if isinstance(why, InputError):
                raise
            raise InputError(f"{path} is damaged or needs a password. Get it again.") from None
        maps = find_maps(scratch)
        if chosen := [file for file in maps if file.stem == choices.layer]:
            maps, choices = chosen[:1], choices.replace(layer=None)
        maps = [file for file in maps if "ward" in file.stem.casefold()] or maps
        if not maps:
            raise InputError(f"{path} holds no map. Is it the right file?")
        if len(maps) > 1:
            names = listed((file.stem for file in maps), 15)
            raise Question(f"{path} holds several maps: {names}.", map={"layer": maps[0].stem})
        try:
            return _read(maps[0], choices, found, packed=True)
        except InputError as error:
            error.args = (str(error).replace(name, str(path)),)
            raise


def _unpack(path: Path, scratch: Path) -> None:
    too_large = InputError(f"{path} unpacks to over {_MOST_UNPACKED / 1e6:.0f} MB, the limit.")
    if not zipfile.is_zipfile(path):
        with gzip.open(path) as file:
            if len(data := file.read(_MOST_UNPACKED + 1)) > _MOST_UNPACKED:
                raise too_large
        (scratch / path.stem).write_bytes(data)
        return
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MOST_UNPACKED:
            raise too_large
        for entry in archive.infolist():
            inner = PurePosixPath(entry.filename.replace("\\", "/"))
            if entry.is_dir() or "__MACOSX" in inner.parts:
                continue
            # Folders are flattened, but for a geodatabase, which is one.
            entry.filename = "/".join(inner.parts[-2 if inner.parent.suffix == ".gdb" else -1 :])
            if (scratch / entry.filename).exists() and inner.suffix.lower() in (".shp", ".geojson"):
                raise InputError(f"{path} holds {inner.name} twice. Unpack the one that you want.")
            archive.extract(entry, scratch)


def _close_outlines(shapes: np.ndarray) -> np.ndarray:
    """Wards traced as closed lines, as is common in KML, are the areas inside them."""
    if not np.nansum(shapely.area(shapes)):
        closed = shapely.is_closed(shapes)
        shapes[closed] = shapely.build_area(shapely.node(shapes[closed]))
    return shapes
