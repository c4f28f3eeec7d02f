"""Importing from beside a scenario file. Two folders may each hold a module of one name."""

import importlib
import importlib.util
import sys
import zlib
from collections import defaultdict
from pathlib import Path
from types import ModuleType

from covidabm.basics.user_code.ownership import file_of, is_users_file
from covidabm.basics.user_code.sources import is_edited, source_as_loaded

FILE_MODULE = "_covidabm_user_"

_added: list[str] = []
"""The folder that we have put on `sys.path`, if any."""
_set_aside: defaultdict[Path, dict[str, ModuleType]] = defaultdict(dict)


def import_file(path: Path) -> ModuleType:
    """The module in a file, run afresh if it or a helper beside it has been edited."""
    path = path.resolve()
    source, folder = path.read_bytes(), path.parent
    import_from(folder)
    if str(folder) in _added:  # Otherwise the helpers are also those of the user's own session.
        forget_edited(folder)
    name = f"{FILE_MODULE}{zlib.crc32(bytes(path) + source):08x}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        sys.path.insert(0, str(folder))
        try:
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        finally:
            sys.path.remove(str(folder))
        for loaded in _modules_in(folder).values():
            source_as_loaded(loaded)
    return sys.modules[name]


def import_from(folder: Path) -> None:
    """From now on, an import finds this folder's modules rather than another folder's."""
    if _added and _added[0] in sys.path:
        sys.path.remove(_added[0])
    _added.clear()
    if not any(Path(entry).resolve() == folder for entry in sys.path):
        _added.append(str(folder))
        sys.path.append(str(folder))  # Last, so that no file there stands in for a library.
    for name, module in sys.modules.copy().items():
        package = folder / name.partition(".")[0]
        if (home := home_of(module)) in (None, folder) or name.startswith("__"):
            continue
        if home and (package.with_suffix(".py").is_file() or any(package.glob("*.py"))):
            _set_aside[home][name] = sys.modules.pop(name)
    sys.modules.update(_set_aside.pop(folder, {}))


def forget_edited(folder: Path) -> None:
    """If one of a folder's modules has been edited, have them all imported again."""
    modules = _modules_in(folder)
    if any(map(is_edited, modules.values())):
        for name in modules:
            del sys.modules[name]
    importlib.invalidate_caches()


def home_of(module: ModuleType | None) -> Path | None:
    """The folder from which a module of the user's was imported."""
    if module is None or not (file := file_of(module)) or not is_users_file(file):
        return None
    path = Path(file).resolve()
    depth = module.__name__.count(".") + (path.stem == "__init__")
    return path.parents[min(depth, len(path.parents) - 1)]


def _modules_in(folder: Path) -> dict[str, ModuleType]:
    return {
        name: module
        for name, module in sys.modules.copy().items()
        if not name.startswith("__") and (home := home_of(module)) and home.is_relative_to(folder)
    }
