"""Deciding which file in a city folder is which."""

from dataclasses import dataclass
from pathlib import Path

from covidabm.basics.errors import InputError
from covidabm.city.folder.findings import Findings
from covidabm.files.tables.problems import listed
from covidabm.files.tables.table import fold

_MAPS = (".geojson", ".shp", ".gpkg")
_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")
_STEMS = {
    "wards": ("demographics", "wards", "population", "populations"),
    "employment": ("employment",),
    "commuting": ("odmatrix", "commuting"),
}


@dataclass(frozen=True)
class Files:
    folder: Path
    map: Path | None
    wards: Path | None
    employment: Path | None
    commuting: Path | None
    profile: Path | None
    points: Path | None


def find_files(folder: Path, found: Findings) -> Files:
    entries = _entries(folder)
    tables = [file for file in entries if file.suffix.lower() in _TABLES]
    roles = {role: [t for t in tables if fold(t.stem) in stems] for role, stems in _STEMS.items()}
    # The authors' households.csv adds nothing to the distribution of household sizes.
    known = {"households"}.union(*_STEMS.values())
    spare = [table for table in tables if fold(table.stem) not in known]
    maps = find_maps(folder)
    if not maps and not tables:
        raise InputError(
            f"{folder} is not a city folder: it needs a ward map (.geojson, .shp or .gpkg) and "
            "each ward's population. 'covidabm city FOLDER --template' writes an example."
        )
    if not maps:
        found.refuse(f"{folder} has no ward map. Add a .geojson, .shp or .gpkg file.")
    if not roles["wards"] and len(spare) == 1:
        roles["wards"], spare = spare, []
    profiles = [file for file in entries if fold(file.name) == "cityprofilejson"]
    spare += [
        file
        for file in entries
        if file.suffix.lower() == ".json"
        and file not in profiles + maps
        and not file.stem.endswith(".example")
    ]
    if spare:
        found.note(
            f"Not read: {listed(file.name for file in spare)}. The names known are wards, "
            "employment and commuting (.csv or .xlsx), and cityProfile.json."
        )
    points = [entry for entry in entries if fold(entry.name) == "presampledpoints"]

    def only(files: list[Path], what: str) -> Path | None:
        if len(files) > 1:
            names = listed(file.name for file in files)
            found.refuse(f"{folder} has more than one {what}: {names}. Keep one.")
        return files[0] if files else None

    return Files(
        folder,
        only(maps, "map"),
        only(roles["wards"], "table of wards"),
        only(roles["employment"], "table of employment"),
        only(roles["commuting"], "commuting matrix"),
        only(profiles, "profile"),
        only(points, "folder of points"),
    )


def find_maps(folder: Path) -> list[Path]:
    """The files that may be the ward map. One called "city" wins."""
    entries = _entries(folder)
    maps = [file for file in entries if file.suffix.lower() in _MAPS] or [
        file
        for file in entries
        if file.suffix.lower() == ".json" and not fold(file.stem).startswith("cityprofile")
    ]
    return [file for file in maps if fold(file.stem) == "city"] or maps


def _entries(folder: Path) -> list[Path]:
    """The folder's contents, without hidden files and the lock files of open spreadsheets."""
    return sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "~$")))
