"""The user's code in a run: finding it again, and noticing that it has changed."""

import inspect
import platform
import re
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from covidabm.basics.configurable import state_of
from covidabm.basics.moved import folders_near, relocated
from covidabm.basics.settings import Settings
from covidabm.basics.user_code.fingerprint import UserCode
from covidabm.basics.user_code.folders import import_from
from covidabm.basics.user_code.ownership import is_users_module
from covidabm.basics.user_code.sources import differing, loaded_sources
from covidabm.basics.user_code.values import EMPTY, Piece
from covidabm.basics.version import __version__
from covidabm.scenarios.scenario import Scenario

_ENVIRONMENT = [platform.python_version(), np.__version__, __version__]


def objects_in(scenario: Scenario) -> dict[str, list[Any]]:
    """By key, the objects that may be of a user's class or hold a user's function."""
    found = {}
    for name, field in type(scenario).model_fields.items():
        value = getattr(scenario, name)
        items = list(value) if isinstance(value, list | tuple) else [value]
        if any(map(_may_hold_code, items)):
            found[field.alias or name] = items
    return found


def _may_hold_code(value: Any) -> bool:
    if isinstance(value, Settings):
        is_ours = type(value).__module__.startswith("covidabm.")
        return not is_ours or any(map(_may_hold_code, dict(value).values()))
    if isinstance(value, list | tuple):
        return any(map(_may_hold_code, value))
    return hasattr(value, "to_table")


def code_of(scenario: Scenario) -> UserCode:
    """Those objects, and the code and files that they lead to."""
    objects = objects_in(scenario)
    parts = [
        (key, type(item), _state(item), _patches(type(item)))
        for key in objects
        for item in objects[key]
    ]
    return UserCode(parts)


def _patches(cls: type) -> list[Any]:
    """The user's functions that have been put in place of a built-in class's methods."""
    ours = (each for each in cls.__mro__ if each.__module__.startswith("covidabm."))
    methods = (item for each in ours for item in vars(each).items() if inspect.isfunction(item[1]))
    return [item for item in methods if is_users_module(sys.modules.get(item[1].__module__))]


def _state(item: Any) -> dict[str, Any]:
    if isinstance(item, Settings):
        return dict(item) | (item.__pydantic_private__ or {})
    return state_of(item)


def record_code(scenario: Scenario) -> dict[str, Any]:
    code = code_of(scenario)
    return {
        "environment": _ENVIRONMENT,
        "pieces": [[":".join(name), *piece] for name, piece in code.pieces.items()],
        "sources": code.module_sources(),
        "imported": loaded_sources(code.imported) | code.imported_by_text(),
    }


def changes_since(record: dict[str, Any], scenario: Scenario) -> list[str]:
    """The names of the functions, classes, variables and modules that are not as recorded."""
    code = code_of(scenario)
    now = {":".join(name): piece for name, piece in code.pieces.items()}
    unseen = {name: then for name, then in record["imported"].items() if name not in code.modules}
    # A log or a cache is empty again in a new process, which is no change to its module.
    edited = {name for name, _ in set(code.module_sources()) - set(map(tuple, record["sources"]))}
    now = {k: piece for k, piece in now.items() if piece != EMPTY or k.split(":")[0] in edited}
    is_comparable = record["environment"] == _ENVIRONMENT
    changed = [
        re.sub(r"^__main__:|[=()']|:$", "", name).replace(":", ".")
        for name, *then in record["pieces"]
        if name in now and _differs(Piece(*then), now[name], is_comparable)
    ]
    return list(dict.fromkeys(changed + differing(unseen)))


def _differs(then: Piece, now: Piece, is_comparable: bool) -> bool:
    if then.portable and now.portable:
        return then.portable != now.portable
    return is_comparable and then.exact != now.exact


def found_again(node: Any, here: Path, was_in: str | None) -> Any:
    """A checkpoint's header, with the files and classes that it names where they now are."""
    if isinstance(node, dict):
        return {key: found_again(item, here, was_in) for key, item in node.items()}
    if isinstance(node, list):
        return [found_again(item, here, was_in) for item in node]
    if not isinstance(node, str):
        return node
    # With no going back, since a ward's shape is one very long word.
    if match := re.fullmatch(r"(?!__main__)(\w++)[\w.]*+:\w+", node):
        _look_beside(match[1], here)
    return relocated(node, here, was_in) if "/" in node or "\\" in node else node


def _look_beside(package: str, here: Path) -> None:
    for folder in folders_near(here):
        if (folder / f"{package}.py").is_file() or any((folder / package).glob("*.py")):
            if find_spec(package) is None:
                import_from(folder)
            return
