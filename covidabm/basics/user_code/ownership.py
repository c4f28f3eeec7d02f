"""Telling the user's own modules from libraries."""

import sys
import sysconfig
from functools import cache
from importlib import metadata
from itertools import pairwise
from pathlib import Path
from types import ModuleType

_INSTALLED = {"site-packages", "dist-packages"}


def file_of(module: ModuleType | None) -> str | None:
    """Read from its dictionary, since a lazy module would load itself on being asked."""
    return object.__getattribute__(module, "__dict__").get("__file__") if _is(module) else None


def _is(module: object) -> bool:
    return issubclass(type(module), ModuleType)


def is_users_module(module: ModuleType | None) -> bool:
    """Whether it is a script, notebook or file of the user's, rather than anything installed."""
    if module is None or module.__name__ == "__main__":
        return True
    places = [file] if (file := file_of(module)) else list(vars(module).get("__path__", ()))
    return any(map(is_users_file, places))


@cache
def is_users_file(file: str) -> bool:
    path = Path(file).resolve()
    if file.startswith("<frozen") or _INSTALLED & set(path.parts):
        return False
    libraries = (Path(__file__).parents[2], Path(sysconfig.get_path("stdlib")))
    return not any(path.is_relative_to(library.resolve()) for library in libraries)


def is_own(name: str, file: str) -> bool:
    """Whether a module is the user's, even if installed: no published version says what it does."""
    package = name.partition(".")[0]
    if is_users_file(file):
        return True
    parts = Path(file).parts
    if package == "covidabm" or package in sys.stdlib_module_names or not _INSTALLED & set(parts):
        return False
    # A compiled part of a library may register itself under a bare name of its own.
    folders = [inner for outer, inner in pairwise(parts[:-1]) if outer in _INSTALLED]
    return all(published_version(each) is None for each in (*folders, package))


@cache
def published_version(package: str) -> str | None:
    """Its version, if it was installed from an index rather than from a folder or by hand."""
    try:
        found = metadata.distribution(package)
    except (metadata.PackageNotFoundError, ValueError):
        if not (names := _distributions().get(package)):
            return None
        found = metadata.distribution(names[0])
    by_conda = "conda" in (found.read_text("INSTALLER") or "")
    return found.version if by_conda or not found.read_text("direct_url.json") else None


_distributions = cache(metadata.packages_distributions)
