"""A fingerprint of a value, and of all the user's code and files that it leads to.

It describes the code in memory, which is what would run, and not where that code is kept. Equal
fingerprints mean equal behaviour. The reverse may fail for odd objects, which costs a rerun.
"""

import dis
import hashlib
import os
import pickle
import re
import sys
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import islice, pairwise
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MappingProxyType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

from covidabm.basics.user_code.folders import FILE_MODULE, home_of, import_from
from covidabm.basics.user_code.imports import (
    import_own,
    import_statements,
    imports_by_text,
    names_used,
)
from covidabm.basics.user_code.ownership import file_of, is_own, is_users_module, published_version
from covidabm.basics.user_code.sources import (
    loaded_sources,
    nested,
    own_modules,
    source_as_loaded,
    source_of_function,
    source_on_disk,
)

_CACHES = ("_abc_impl", "_reference")
_PLAIN = (type(None), bool, int, float, complex, bytes, list, tuple, dict, range)
_MOST_FILES = 5000
_SETTLED_SECONDS = 2
"""File systems keep coarse times, so a newer file may change again without its times showing it."""


class Piece(NamedTuple):
    """The fingerprints of one function, class or variable."""

    exact: str | None
    """Good with the same Python and libraries. None if it cannot be described."""
    portable: str | None
    """Good with any, where there is one."""


class UserCode:
    """All of the user's that a value leads to. Modules that hooks will import are imported now."""

    def __init__(self, value: Any, folders: Iterable[str] = ()) -> None:
        """`folders` are the texts in it that may name a folder of data."""
        self.pieces: dict[tuple[str, str], Piece] = {}
        """By module and name."""
        self.files: dict[str, str] = {}
        """The fingerprint of each file that is named by a setting or in the code."""
        self.imported: dict[str, ModuleType] = {}
        """The modules that are imported only while it runs."""
        self.modules: dict[str, ModuleType] = {}
        """Those, and every other that holds some of the code."""
        self.imports_by_text = False
        """Whether more modules may turn up while it runs."""
        self.home: Path | None = None
        """The folder beside which to look for them."""
        self._folder: Path | None = None
        self._homes: dict[Any, Path | None] = {}
        self._libraries: set[str] = set()
        self._extending_us: set[str] = set()
        self._names: dict[Any, tuple[str, str]] = {}
        self._texts: dict[str, None] = {}
        self._outputs: set[str] = set()
        self._waiting: deque[Any] = deque()
        self._data_folders = set(folders)
        self._root = self._describe(value).exact
        self._follow()
        if self.home:  # A setting may name a file beside the code.
            self._folder = self.home
            self._root = self._describe(value).exact

    def _follow(self) -> None:
        while self._waiting:
            while self._waiting:
                self._visit(self._waiting.popleft())
            for text in list(self._texts) if self.imports_by_text else ():
                self._import(text)

    @cached_property
    def digest(self) -> str:
        described = [self._root, *(piece.exact for piece in self.pieces.values())]
        if None in described:
            return uuid.uuid4().hex  # What cannot be described is never taken for anything else.
        sources = [source_as_loaded(m) for name, m in self.modules.items() if name != "__main__"]
        libraries = [(name, published_version(name)) for name in sorted(self._libraries)]
        whole = [described, list(self.pieces), sources, libraries]
        return hashlib.sha256(ascii(whole).encode()).hexdigest()[:32]

    def imported_by_text(self) -> dict[str, str]:
        """After a run: the source of any module that it may have imported unforeseen."""
        return loaded_sources(own_modules()) if self.imports_by_text else {}

    def _describe(self, value: Any) -> Piece:
        # Pickle's memo tells equal objects from identical ones, so it is used only for circles.
        for without_memo in (True, False):
            describer = _Describer(self._stand_in, without_memo)
            with suppress(Exception):
                describer.dump(value)
                found = describer.sha.hexdigest()[:32]
                return Piece(found, found if describer.is_plain else None)
        return Piece(None, None)

    def _stand_in(self, value: Any) -> Any:
        """What describes a text, a path or some code; None for anything else."""
        if type(value) is str or isinstance(value, PurePath):
            return self._text(str(value)).encode(errors="backslashreplace")
        module: ModuleType | None
        if isinstance(value, ModuleType):
            name, module = value.__name__, value
        elif isinstance(value, type | FunctionType):
            name, module = value.__module__ or "", sys.modules.get(value.__module__)
        else:
            return None
        package = name.partition(".")[0]
        if isinstance(value, type) and package != "covidabm" and _extends_us(value):
            self._extending_us.add(package)
        file = file_of(module)
        if (
            is_users_module(module)
            or package in self._extending_us
            or (file and is_own(name, file))
        ):
            return ascii(self._name(value, module)).encode()
        self._note_library(package)
        if isinstance(value, FunctionType) and "<locals>" in value.__code__.co_qualname:
            return [value.__code__.co_qualname.encode(), *_captured(value)]  # A decorator's.
        return name.encode() if value is module else None

    def _note_library(self, package: str) -> None:
        if package != "covidabm" and package not in sys.stdlib_module_names:
            self._libraries.add(package)

    def _text(self, text: str) -> str:
        if len(text) > 1000 or text in self._outputs:
            return f"text {text}"
        self._texts[text], folder = None, self._folder
        places = [os.path.expanduser(text), *([os.path.join(folder, text)] if folder else ())]
        if files := [place for place in places if os.path.isfile(place)]:
            with suppress(OSError):
                self.files |= {file: file_digest(file) for file in files}
                contents = dict.fromkeys(self.files[file] for file in files)
                if text.endswith(".py"):
                    source = source_on_disk(files[0])
                    self.pieces[Path(text).stem, ""] = Piece(source, source)
                return f"file {Path(text).name if os.path.isabs(text) else text} {list(contents)}"
        if text in self._data_folders and (found := next(filter(os.path.isdir, places), None)):
            return f"folder {self._contents(Path(found))}"
        if folder and os.path.isabs(text) and Path(text).is_relative_to(folder):
            return f"beside {Path(text).relative_to(folder).as_posix()}"
        return f"text {text}"

    def _contents(self, folder: Path) -> list[tuple[str, str]]:
        entries = sorted(islice(folder.rglob("*"), _MOST_FILES))
        if len(entries) == _MOST_FILES:
            raise ValueError("too many files to describe")
        found = {file: file_digest(file) for file in entries if file.is_file()}
        self.files |= {str(file): content for file, content in found.items()}
        return [(file.relative_to(folder).as_posix(), content) for file, content in found.items()]

    def _name(self, value: Any, module: ModuleType | None) -> tuple[str, str]:
        if value not in self._names:
            name = _label(module), getattr(value, "__qualname__", "")
            taken = set(self._names.values())
            while name in taken:
                name = name[0], f"{name[1]}'"
            self._names[value], self._homes[value] = name, home_of(module)
            self._waiting.append(value)
            if module:
                self.modules[module.__name__] = module
        return self._names[value]

    def _visit(self, value: Any) -> None:
        module, name = self._names[value]
        self._folder = self._homes[value] or self._folder
        self.home = self.home or self._folder
        if isinstance(value, FunctionType):
            self._visit_function(value, module, name)
            return
        parts = {k: v for k, v in vars(value).copy().items() if _is_content(k, v)}
        if isinstance(value, type):
            outline = [
                [base.__name__ for base in value.__bases__],
                sorted(filter(_is_named, parts)),
            ]
            exact = self._describe([value.__bases__, outline]).exact
            self.pieces[module, name] = Piece(exact, self._describe(outline).portable)
        for key, part in parts.items():
            self._add_variable(module, f"{name}.{key}".lstrip("."), part)

    def _visit_function(self, function: FunctionType, module: str, name: str) -> None:
        code, known = function.__code__, function.__globals__
        self._outputs |= _written_to(function)
        self.pieces[module, name] = Piece(self._describe(code).exact, source_of_function(code))
        self._add_variable(module, f"{name}()", _captured(function))
        names = names_used(code)
        if {"globals", "eval"} & set(names):
            names += [k for k, v in known.items() if isinstance(v, type | FunctionType)]
        for used in names:
            if used in known and used != "__name__":
                self._add_variable(module, used, known[used])
        self.imports_by_text |= imports_by_text(function)
        statements = list(import_statements(function))
        if self._folder and (statements or imports_by_text(function)):
            import_from(self._folder)
        for statement in statements:
            if not self._import(statement):
                self._note_library(statement.partition(".")[0])

    def _import(self, name: str) -> bool:
        found = import_own(name)
        self.imported |= found
        for module in found.values():
            self._name(module, module)
        return bool(found)

    def _add_variable(self, module: str, name: str, value: Any) -> None:
        # An empty collection is most likely a log or a cache, which the run will fill.
        is_empty = isinstance(value, list | dict | set | deque) and not value
        if not is_empty and (module, f"{name}=") not in self.pieces:
            self.pieces[module, f"{name}="] = self._describe(value)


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
        if isinstance(value, staticmethod | classmethod | _CachedFunction):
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


_CachedFunction: Any = type(lru_cache(len))


def digest(value: Any) -> str:
    return UserCode(value).digest


def file_digest(path: str | os.PathLike[str]) -> str:
    status = os.stat(path)
    is_settled = time.time() - max(status.st_mtime, status.st_ctime) > _SETTLED_SECONDS
    read = _read_digest if is_settled else _read_digest.__wrapped__
    return read(os.path.abspath(path), stamp_of(status))


def stamp_of(status: os.stat_result) -> tuple[int, ...]:
    """What changes when a file is written or replaced."""
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


@lru_cache(maxsize=1024)
def _read_digest(path: str, stamp: tuple[int, ...]) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _extends_us(cls: type) -> bool:
    return any(str(base.__module__).startswith("covidabm.") for base in cls.__mro__)


def _label(module: ModuleType | None) -> str:
    if module is None:
        return "__main__"
    is_file = module.__name__.startswith(FILE_MODULE)
    return Path(file_of(module) or "").stem if is_file else module.__name__


def _is_named(name: str) -> bool:
    return not name.startswith("__")


def _is_content(name: str, value: Any) -> bool:
    """As opposed to the bookkeeping that Python and pydantic keep in a class or module."""
    if _is_named(name):
        return name not in _CACHES
    is_written = isinstance(value, FunctionType) and not name.startswith("__annotat")
    return is_written or name == "__private_attributes__"


def _captured(function: FunctionType) -> list[Any]:
    cells = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # It has no value yet.
            cells.append(cell.cell_contents)
    return [function.__defaults__, function.__kwdefaults__, cells]


def _written_to(function: FunctionType) -> set[str]:
    """The files of its `open(name, "a")` and the like, which are not inputs."""
    return {
        str(function.__globals__.get(name.argval) if "GLOBAL" in name.opname else name.argval)
        for code in nested(function.__code__)
        for name, mode in pairwise(dis.get_instructions(code))
        if mode.opname == "LOAD_CONST" and re.fullmatch("[awx][bt]?", str(mode.argval))
        if name.opname in ("LOAD_CONST", "LOAD_GLOBAL")
    }
