"""Deciding which file in a city folder is which."""

import re
import zipfile
from dataclasses import dataclass
from pathlib import Path

from covidabm.basics.errors import InputError, nearest
from covidabm.city.folder.choices import Choices
from covidabm.city.folder.findings import Findings
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.table import fold

_USUAL_MAPS = (".geojson", ".shp", ".gpkg")
_OTHER_MAPS = (
    *(".kml", ".kmz", ".topojson", ".geojsonl", ".geojsons", ".ndjson", ".jsonl", ".gml", ".fgb"),
    *(".gdb", ".tab", ".mif", ".sqlite", ".dxf"),
)
_LOOKS_LIKE_A_MAP = re.compile(
    rb'"(Feature(Collection)?|Topology|geometryType)"|<kml|opengis.net/gml|^SQLite format 3|^fgb'
)
TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")
_STEMS = {
    "table": "demographics|wards|populations?",
    "employment": "employment",
    "commuting": "odmatrix|commuting",
    "ages": "ages?(groups|distribution)?",
    "slum_ages": "slumages?|ages?slum",
    "household_sizes": "householdsizes?",
    "slum_household_sizes": "slumhouseholdsizes?|householdsizes?slum",
    "school_sizes": "schools?sizes?",
    "workplace_sizes": "workplaces?sizes?",
    "commute_distances": "commut(e|er|ing)distances?",
}


@dataclass(frozen=True)
class Files:
    folder: Path
    map: Path | None
    tables: dict[str, Path]
    """By role, as `_STEMS` names them."""
    spare: list[Path]
    """Tables whose names say nothing. One may be the table of wards."""
    strays: list[Path]
    profile: Path | None
    points: Path | None


def find_files(folder: Path, choices: Choices, found: Findings) -> Files:
    entries = _entries(folder)
    named = {
        role: _named_file(folder, role, source.file)
        for role, source in choices
        if getattr(source, "file", None)
    }
    maps = [named.pop("map")] if "map" in named else find_maps(folder)
    tables = [file for file in entries if _is_table(file) and file not in [*maps, *named.values()]]
    if not maps and not tables and not named:
        holds = f"It holds {listed(file.name for file in entries)}. " if entries else ""
        raise InputError(
            f"{folder} is not a city folder: it needs a ward map and each ward's population. "
            f"{holds}'covidabm city FOLDER --template' writes an example."
        )

    def only(files: list[Path], what: str, section: str = "") -> Path | None:
        if len(files) > 1:
            names = [file.relative_to(folder).as_posix() for file in files]
            doubt = f"{folder} has more than one {what}: {listed(names, 15)}."
            if section in Choices.model_fields:
                found.ask(doubt, **{section: {"file": names[0]}})
            else:
                found.refuse(f"{doubt} Keep one.")
        return files[0] if files else None

    for role in _STEMS:
        files = [table for table in tables if _role(table) == role]
        if role not in named and (file := only(files, f"table for '{role}'", role)):
            named[role] = file
    # The authors' households.csv adds nothing to the distribution of household sizes.
    spare = [t for t in tables if t not in named.values() and fold(t.stem) != "households"]
    profiles = [file for file in entries if fold(file.name) == "cityprofilejson"]
    strays = [
        file
        for file in entries
        if file.suffix.lower() in (".json", *_USUAL_MAPS, *_OTHER_MAPS)
        and file not in profiles + maps
        and not file.stem.endswith(".example")
    ]
    points = [entry for entry in entries if fold(entry.name) == "presampledpoints"]
    return Files(
        folder,
        only(maps, "map", "map"),
        named,
        spare,
        strays,
        only(profiles, "profile"),
        only(points, "folder of points"),
    )


def find_maps(folder: Path) -> list[Path]:
    """The files that may be the ward map: the surest kind that there is. One called "city" wins."""
    entries = [file for file in _entries(folder) if not fold(file.stem).startswith("cityprofile")]
    # A download is often unpacked into a folder of its own. Our results have a summary.json.
    inner = [e for e in entries if e.is_dir() and not (e / "summary.json").exists()]
    for maps in (
        (file for file in entries if file.suffix.lower() in _USUAL_MAPS),
        (file for file in entries if _is_other_map(file)),
        (file for e in inner for file in _entries(e) if file.suffix.lower() in _USUAL_MAPS),
        (file for file in entries if b"POLYGON" in first_bytes(file) and _is_table(file)),
        (file for file in entries if file.suffix.lower() == ".json"),
    ):
        if found := list(maps):
            return [file for file in found if fold(file.stem) == "city"] or found
    return []


def first_bytes(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(4096)


def _is_other_map(file: Path) -> bool:
    suffixes = _USUAL_MAPS + _OTHER_MAPS
    if file.name.lower().removesuffix(".gz").endswith(suffixes):
        return True
    if file.suffix.lower() in (*TABLES, ".toml", ".py", ".md", ".html", ".qgs", ".xsd", ".qmd"):
        return False
    if (head := first_bytes(file)).startswith(b"PK\x03\x04"):
        names = _packed_names(file)
        if names is None:
            return file.suffix.lower() == ".zip"  # so that the damage is reported
        plain_json = (".json",) * (file.suffix.lower() == ".zip" and not _is_table(file))
        return any(name.lower().endswith((*suffixes, *plain_json, ".gdbtable")) for name in names)
    return bool(_LOOKS_LIKE_A_MAP.search(head))


def _packed_names(file: Path) -> list[str] | None:
    try:
        with zipfile.ZipFile(file) as archive:
            return archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, RuntimeError):
        return None


def _is_table(file: Path) -> bool:
    if file.suffix.lower() == ".zip":
        return any(name.lower().endswith(".csv") for name in _packed_names(file) or ())
    return file.name.lower().removesuffix(".gz").endswith(TABLES)


def _role(table: Path) -> str | None:
    stem = fold(Path(table.name.removesuffix(".gz")).stem)
    if stem == "households" and re.match(rb"\W*(household.?)?size", first_bytes(table), re.I):
        return "household_sizes"
    return next((role for role, stems in _STEMS.items() if re.fullmatch(stems, stem)), None)


def _named_file(folder: Path, section: str, name: str) -> Path:
    if "\0" in name or not (folder / name).exists():
        match = nearest(name, [file.name for file in _entries(folder)])
        advice = f"Did you mean {quoted(match)}?" if match else "Check the name."
        raise InputError(f"city.toml: {section}.file is {quoted(name)}, not in {folder}. {advice}")
    return folder / name


def _entries(folder: Path) -> list[Path]:
    """The folder's contents, without hidden files and the lock files of open spreadsheets."""
    return sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "~$")))
