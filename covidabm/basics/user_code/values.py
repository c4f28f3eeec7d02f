"""What one value, function or class is made of."""

import dis
import hashlib
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import pairwise
from types import CodeType, FunctionType, MappingProxyType, SimpleNamespace
from typing import Any, NamedTuple

from covidabm.basics.user_code.sources import nested

CachedFunction: Any = type(lru_cache(len))
_CACHES = ("_abc_impl", "_reference")
_PLAIN = (type(None), bool, int, float, complex, bytes, list, tuple, dict, range)


class Piece(NamedTuple):
    """The fingerprints of one function, class or variable."""

    exact: str | None
    """Good with the same Python and libraries. None if it cannot be described."""
    portable: str | None
    """Good with any, where there is one."""


EMPTY = Piece("empty", "empty")
"""A collection with nothing in it."""


def describe(value: Any, stand_in: Callable[[Any], Any]) -> Piece:
    """`stand_in` gives what describes a part of the value in its place, or None."""
    # Pickle's memo tells equal objects from identical ones, so it is used only for circles.
    for without_memo in (True, False):
        describer = _Describer(stand_in, without_memo)
        with suppress(Exception):
            describer.dump(value)
            found = describer.sha.hexdigest()[:32]
            return Piece(found, found if describer.is_plain else None)
    return Piece(None, None)


class _Describer(pickle.Pickler):
    """Pickle's walk over a value. Nothing reads the bytes back."""

    def __init__(self, stand_in: Callable[[Any], Any], without_memo: bool) -> None:
        self.sha = hashlib.sha256()
        super().__init__(SimpleNamespace(write=self.sha.update), protocol=4)
        self.fast, self._stand_in = without_memo, stand_in
        self.is_plain = True

    def persistent_id(self, value: Any) -> Any:
        if type(value) in _PLAIN:
            return None
        if type(value) in (set, frozenset):
            return sorted(value, key=repr)
        if isinstance(value, MappingProxyType):
            return [dict(value)]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, staticmethod | classmethod | CachedFunction):
            return [value.__wrapped__]
        if type(value).__name__ == "ndarray" and not value.dtype.hasobject:
            content = hashlib.sha256(value.tobytes()).digest()
            return [str(value.dtype).encode(), value.shape, content]
        found = self._stand_in(value)
        self.is_plain &= isinstance(found, bytes)
        if isinstance(value, CodeType):
            names = ascii([value.co_names, value.co_varnames]).encode()
            return [value.co_code, value.co_exceptiontable, value.co_consts, names]
        return found


def dispatched_by(function: FunctionType) -> dict[type, Any]:
    """The function for each type, if it was made by `singledispatch`."""
    attributes = vars(function)
    return dict(attributes.get("registry", {})) if "dispatch" in attributes else {}


def is_named(name: str) -> bool:
    return not name.startswith("__")


def is_content(name: str, value: Any) -> bool:
    """As opposed to the bookkeeping that Python and pydantic keep in a class or module."""
    if is_named(name):
        return name not in _CACHES
    is_written = isinstance(value, FunctionType) and not name.startswith("__annotat")
    return is_written or name == "__private_attributes__"


def captured(function: FunctionType) -> list[Any]:
    if registry := dispatched_by(function):
        return [registry]
    cells = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # It has no value yet.
            cells.append(cell.cell_contents)
    attributes = {name: value for name, value in vars(function).items() if is_named(name)}
    return [function.__defaults__, function.__kwdefaults__, cells, attributes]


def written_to(function: FunctionType) -> set[str]:
    """The files of its `open(name, "a")` and the like, which are not inputs."""
    return {
        str(function.__globals__.get(name.argval) if "GLOBAL" in name.opname else name.argval)
        for code in nested(function.__code__)
        for name, mode in pairwise(dis.get_instructions(code))
        if mode.opname == "LOAD_CONST" and re.fullmatch("[awx][bt]?", str(mode.argval))
        if name.opname in ("LOAD_CONST", "LOAD_GLOBAL")
    }
