"""Finding a city's data: built in, downloaded or in a folder."""

from dataclasses import replace
from pathlib import Path

from covidabm.basics.errors import InputError, nearest
from covidabm.city import builtin
from covidabm.city.data import CityData
from covidabm.files.folders.owner import LOCK
from covidabm.files.output import StrPath, users_path

CITY_NAMES = (*builtin.NAMES, *(f"{name}-real" for name in builtin.NAMES))
_IN_RESULTS = (LOCK, "summary.json")


def load_city_data(source: StrPath) -> CityData:
    """Read and check a city's data.

    Parameters
    ----------
    source
        ``"bengaluru"`` or ``"mumbai"``, which are built in and have schematic maps;
        ``"bengaluru-real"`` or ``"mumbai-real"``, which are downloaded once; or a city folder.
        A name wins over a folder of that name, which ``"./name"`` reaches.

    Raises
    ------
    InputError
        If the city cannot be used. For a folder it is a `Problems`, which holds every fault.
    """
    name, path = str(source).strip().casefold(), users_path(source)
    if is_built_in(source):
        data = builtin.load_builtin(name)
        if not path.is_dir() or any((path / name).exists() for name in _IN_RESULTS):
            return data
        note = f"This is the built-in city. For the folder of the same name, write ./{source}."
        return replace(data, notes=(*data.notes, note))

    from covidabm.city.folder import read_folder

    if name in CITY_NAMES and (isinstance(source, str) or not path.is_dir()):
        from covidabm.city.fetch import fetch_city

        return read_folder(fetch_city(name))
    try:
        if name and path.is_dir():
            return read_folder(path)
        raise InputError(_why_not(source, path))
    except OSError as error:
        raise InputError(f"Cannot read the city {source}: {error.strerror or error}.") from None


def is_built_in(source: StrPath) -> bool:
    named = str(source).strip().casefold() in builtin.NAMES
    return named and (isinstance(source, str) or not users_path(source).is_dir())


def _why_not(source: StrPath, path: Path) -> str:
    if path.is_file():
        return f"{path} is a file. Give the folder that holds the city's map and tables."
    folders = [str(other) for other in path.parent.glob("*") if other.is_dir()]
    if len(path.parts) > 1:
        match = nearest(path.name, [Path(folder).name for folder in folders])
        advice = f"Did you mean '{path.parent / match}'?" if match else "Check the path."
        return f"There is no city folder {path}. {advice}"
    match = nearest(source, [*folders, *CITY_NAMES])
    advice = f"Did you mean '{match}'?" if match else f"Give a folder, or {', '.join(CITY_NAMES)}."
    return f"There is no city or folder '{source}'. {advice}"
