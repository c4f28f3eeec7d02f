"""A short name for all that determines a run, so that a finished one is reused only rightly.

Equal fingerprints mean equal runs. The reverse may fail for odd objects, which costs a rerun.
"""

import hashlib
import pickle
import sys
import uuid
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from pydantic import BaseModel

from covidabm.basics.plugins import is_users_module
from covidabm.basics.version import __version__
from covidabm.engine.policies.tenure import state_of
from covidabm.files.output import StrPath
from covidabm.scenarios.scenario import Scenario

_MODEL_CODE = ("basics", "city", "agents", "spaces", "policies", "scenarios", "results", "engine")
_LABELS = ("name", "description")
_CLASS_MACHINERY = ("__pydantic", "__dict__", "__weakref__", "__signature__", "__firstlineno__")
_CLASS_CACHES = ("_abc_impl", "__slotnames__", "_reference")


def run_key(member: Scenario, city_data: str) -> str:
    table = {key: value for key, value in member.to_table().items() if key not in _LABELS}
    policies = [(type(policy), state_of(policy)) for policy in member.policies]
    return digest([_version(), city_data, table, _files_in(table), policies, type(member.disease)])


def digest(value: Any) -> str:
    """A fingerprint of any value. For a user's class it covers its code and the globals it uses."""
    sha = hashlib.sha256()
    try:
        _Describer(SimpleNamespace(write=sha.update), protocol=4).dump(value)
    except (pickle.PicklingError, TypeError, AttributeError, ValueError, RecursionError):
        return uuid.uuid4().hex  # What cannot be described is never taken for anything else.
    return sha.hexdigest()[:32]


def file_digest(path: StrPath) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def _version() -> list[str]:
    """Code changes without a new version number in a working copy, so the code counts too."""
    root = Path(__file__).parents[1]
    files = [file for name in _MODEL_CODE for file in sorted((root / name).rglob("*.py"))]
    return [__version__, np.__version__, *map(file_digest, files)]


def _files_in(node: Any, key: str = "") -> list[str]:
    if isinstance(node, dict):
        return [found for name, item in node.items() for found in _files_in(item, name)]
    if isinstance(node, list):
        return [found for item in node for found in _files_in(item, key)]
    named = isinstance(node, str) and key.split("_")[-1] in ("file", "path")
    return [file_digest(Path(node).expanduser())] if named and _is_file(node) else []


def _is_file(path: str) -> bool:
    return Path(path).expanduser().is_file()


class _Describer(pickle.Pickler):
    """Pickle's walk over a value, with users' code spelt out. Nothing reads the bytes back."""

    def __init__(self, file: Any, protocol: int) -> None:
        super().__init__(file, protocol)
        self._seen: dict[Any, int] = {}

    def persistent_id(self, value: Any) -> Any:
        if type(value) is str:
            # Pickle would otherwise tell equal strings from identical ones.
            return b"text " + value.encode(errors="backslashreplace")
        if type(value) in (set, frozenset):
            return sorted(value, key=repr)
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, ModuleType):
            return self._once(value, _module) if is_users_module(value) else [value.__name__]
        is_code = isinstance(value, type | FunctionType)
        if is_code and is_users_module(sys.modules.get(value.__module__)):
            return self._once(value, _class if isinstance(value, type) else _function)
        return None

    def _once(self, value: Any, describe: Any) -> Any:
        if value in self._seen:
            return [self._seen[value]]
        self._seen[value] = len(self._seen)
        return describe(value)


def _module(module: ModuleType) -> list[Any]:
    return [(name, item) for name, item in vars(module).items() if not name.startswith("__")]


def _class(cls: type) -> list[Any]:
    skipped = (*_CLASS_MACHINERY, *_CLASS_CACHES, "__annotat", "__module__")
    body = {name: item for name, item in vars(cls).items() if not name.startswith(skipped)}
    if issubclass(cls, BaseModel):
        body = {name: item for name, item in body.items() if not name.startswith("__")}
    return [cls.__name__, cls.__bases__, body]


def _function(function: FunctionType) -> list[Any]:
    known = function.__globals__
    used = {name: known[name] for name in _names_in(function.__code__) if name in known}
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, used, closure]


def _names_in(code: CodeType) -> list[str]:
    inner = (name for c in code.co_consts if isinstance(c, CodeType) for name in _names_in(c))
    return [*code.co_names, *inner]
