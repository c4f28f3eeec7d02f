"""Fingerprints of source code that ignore comments, layout and the version of Python."""

import ast
import hashlib
import linecache
import sys
import warnings
import weakref
from collections.abc import Iterable, Iterator
from functools import lru_cache
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from covidabm.basics.user_code.ownership import file_of, is_own

Sources = dict[str, list[str]]
"""By the name of a module, its file and the fingerprint of its source."""

_first_seen: weakref.WeakKeyDictionary[ModuleType, tuple[ModuleSpec | None, str]]
_first_seen = weakref.WeakKeyDictionary()


def source_as_loaded(module: ModuleType) -> str:
    """Of its file when first seen here, since a later edit does not reach a loaded module."""
    if module not in _first_seen or _first_seen[module][0] is not module.__spec__:  # Reloaded.
        _first_seen[module] = module.__spec__, source_on_disk(file_of(module) or "")
    return _first_seen[module][1]


def source_on_disk(file: str) -> str:
    try:
        return _of_bytes(Path(file).read_bytes())
    except OSError:
        return ""


def is_edited(module: ModuleType) -> bool:
    return source_as_loaded(module) != source_on_disk(file_of(module) or "")


def own_modules() -> dict[str, ModuleType]:
    """Every module of the user's that has been imported by name."""
    return {
        name: module
        for name, module in sys.modules.copy().items()
        if not name.startswith(("__", "_covidabm")) and (file := file_of(module))
        if is_own(name, file)
    }


def loaded_sources(names: Iterable[str]) -> Sources:
    """The source of each of these modules that has been loaded from a file on this machine."""
    modules = {name: module for name in names if (module := sys.modules.get(name))}
    return {
        name: [file_of(module) or "", source_as_loaded(module)]
        for name, module in modules.items()
        if module.__spec__ and module.__spec__.has_location
    }


def differing(sources: Sources) -> list[str]:
    """The modules for which an import here would give other code than `sources` had."""
    now = {name: _source_now(name) or source_on_disk(file) for name, (file, _) in sources.items()}
    return [name for name, (_, then) in sources.items() if now[name] not in (then, "")]


def _source_now(name: str) -> str:
    if module := sys.modules.get(name):
        return source_as_loaded(module)
    try:
        spec = find_spec(name)
    except Exception:  # Finding a submodule runs its package.
        return ""
    return source_on_disk(spec.origin) if spec and spec.origin else ""


def source_of_function(code: CodeType) -> str | None:
    """None if its text is not at hand, or is no longer what was compiled."""
    linecache.checkcache(code.co_filename)
    compiled, written = _functions_in("".join(linecache.getlines(code.co_filename)))
    return written.get((code.co_name, code.co_firstlineno)) if code in compiled else None


@lru_cache(maxsize=64)
def _functions_in(text: str) -> tuple[set[CodeType], dict[tuple[str, int], str]]:
    if (tree := _parse(text)) is None:
        return set(), {}
    written: dict[tuple[str, int], str] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            line = min(part.lineno for part in [node, *getattr(node, "decorator_list", ())])
            place = getattr(node, "name", "<lambda>"), line
            written[place] = _short(ascii([written.get(place), _meaning(node)]).encode())
    try:
        with warnings.catch_warnings(action="ignore"):
            return set(nested(compile(tree, "", "exec", dont_inherit=True))), written
    except SyntaxError:
        return set(), {}


def nested(code: CodeType) -> Iterator[CodeType]:
    """It, and the functions, classes and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


@lru_cache(maxsize=1024)
def _of_bytes(source: bytes) -> str:
    tree = _parse(source)
    return _short(source if tree is None else ascii(_meaning(tree)).encode())


def _parse(source: str | bytes) -> ast.Module | None:
    try:
        with warnings.catch_warnings(action="ignore"):  # They were given on import.
            return ast.parse(source)
    except (SyntaxError, ValueError):
        return None


def _meaning(node: Any) -> Any:
    """Unlike `ast.dump`, it leaves out docstrings and the empty parts that vary with Python."""
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):
        return ["f", *(_meaning(v) for v in node.values if getattr(v, "value", None) != "")]
    if isinstance(node, ast.AST):
        parts = {name: _meaning(part) for name, part in ast.iter_fields(node)}
        return [type(node).__name__, *sorted((k, v) for k, v in parts.items() if v)]
    if isinstance(node, list):
        return [_meaning(part) for part in node if not _is_remark(part)]
    return node


def _is_remark(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _short(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
