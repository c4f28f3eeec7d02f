"""A short name for all that determines a run, so that a finished one is reused only rightly."""

import hashlib
import os
import platform
import sys
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from covidabm.basics.moved import absolute_path
from covidabm.basics.user_code.files import content_of
from covidabm.basics.user_code.fingerprint import digest
from covidabm.basics.version import __version__
from covidabm.engine.checkpoints.users_code import code_of, objects_in
from covidabm.scenarios.scenario import Scenario

_NOT_IN_A_RUN = ("cli", "experiments", "observed", "regional", "viz")
_LABELS = ("name", "description")
_SEEDS = ("seed", "city_seed", "runs", "cities")


class Inputs:
    """What a scenario's runs depend on, as it is now, wherever the files are kept."""

    def __init__(self, scenario: Scenario, city_data: str) -> None:
        self.code = code_of(scenario)
        self._city_data, self._in_code = city_data, set(objects_in(scenario))
        table = scenario.to_table()
        self._settings = {k: v for k, v in table.items() if k not in (*_LABELS, *_SEEDS)}
        self._city = os.path.realpath(os.path.expanduser(self._settings.pop("city")))
        named = _texts_in(self._settings, only_files=True)
        self._files = self.code.files | {file: content_of(file) for file in named}

    def key(self, member: Scenario) -> str:
        return digest([self._common, [getattr(member, name) for name in _SEEDS]])

    @cached_property
    def _common(self) -> str:
        settings = {k: v for k, v in self._settings.items() if k not in self._in_code}
        return digest([environment(), self._city_data, settings, self.code.digest])

    @property
    def places(self) -> list[str]:
        """The paths that results mention, and which change when a folder is moved."""
        return [self._city, *filter(absolute_path, _texts_in(self._settings))]

    def beside_code(self, path: str) -> str | None:
        """Its path from the folder of the user's code, if it is in there."""
        home = self.code.home
        if home and os.path.isabs(path) and Path(path).is_relative_to(home):
            return Path(path).relative_to(home).as_posix()
        return None

    def files_are_unchanged(self) -> bool:
        return all(content_of(file) == then for file, then in self._files.items())


def run_key(member: Scenario, city_data: str) -> str:
    return Inputs(member, city_data).key(member)


@cache
def environment() -> dict[str, str]:
    """Code changes without a new version number in a working copy, so the code counts too."""
    root, sha = Path(__file__).parents[1], hashlib.sha256()
    # In one order, and with one kind of line end, on every system.
    for name in sorted(file.relative_to(root).as_posix() for file in root.rglob("*.py")):
        if name.partition("/")[0] not in _NOT_IN_A_RUN:
            sha.update((root / name).read_bytes().replace(b"\r\n", b"\n"))
    return {
        platform.python_implementation().removeprefix("C"): "{}.{}".format(*sys.version_info),
        "numpy": np.__version__,
        "covidabm": f"{__version__} (code {sha.hexdigest()[:12]})",
    }


def _texts_in(node: Any, only_files: bool = False, key: str = "") -> list[str]:
    if isinstance(node, dict):
        return [text for name, item in node.items() for text in _texts_in(item, only_files, name)]
    if isinstance(node, list):
        return [text for item in node for text in _texts_in(item, only_files, key)]
    return [node] if isinstance(node, str) and (key.endswith("file") or not only_files) else []


environment()  # Of the code that was imported, rather than of a later edit.
