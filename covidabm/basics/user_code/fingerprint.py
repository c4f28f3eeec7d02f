"""A fingerprint of a value, and of all the user's code and files that it leads to.

It describes the code in memory, which is what would run, and not where that code is kept. Equal
fingerprints mean equal behaviour. The reverse may fail for odd objects, which costs a rerun.
"""

import hashlib
import os
import sys
import uuid
from collections import deque
from contextlib import suppress
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path, PurePath
from types import FunctionType, ModuleType
from typing import Any

from pydantic import BaseModel

from covidabm.basics.user_code.files import file_digest
from covidabm.basics.user_code.folders import FILE_MODULE, home_of, import_from
from covidabm.basics.user_code.imports import (
    import_own,
    import_statements,
    imports_by_text,
    names_used,
)
from covidabm.basics.user_code.ownership import file_of, is_own, is_users_module, published_version
from covidabm.basics.user_code.sources import (
    Sources,
    loaded_sources,
    nested,
    own_modules,
    source_as_loaded,
    source_of_function,
    source_on_disk,
)
from covidabm.basics.user_code.values import (
    EMPTY,
    Piece,
    captured,
    describe,
    is_content,
    is_named,
    written_to,
)

_WRAPPERS = ("functools", "contextlib", "reprlib", "pydantic", "covidabm")
"""Their functions take the name of the user's function that they wrap."""


class UserCode:
    """All of the user's that a value leads to. Modules that hooks will import are imported now."""

    def __init__(self, value: Any) -> None:
        self.pieces: dict[tuple[str, str], Piece] = {}
        """By module and name."""
        self.files: dict[str, str] = {}
        """The fingerprint of each file that is named by a setting or in the code."""
        self.imported: dict[str, ModuleType] = {}
        """The modules that are imported only while it runs."""
        self.modules: dict[str, ModuleType] = {}
        """Those, and every other that holds some of the code."""
        self.sources: set[str] = set()
        """The files, or cells of a notebook, in which its functions were written."""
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
        libraries = [(name, published_version(name)) for name in sorted(self._libraries)]
        whole = [described, list(self.pieces), self.module_sources(), libraries]
        return hashlib.sha256(ascii(whole).encode()).hexdigest()[:32]

    def module_sources(self) -> list[tuple[str, str]]:
        """A script is left out, since most of it is not about the run."""
        modules = [module for name, module in self.modules.items() if name != "__main__"]
        return [(_label(module), source_as_loaded(module)) for module in modules]

    def imported_by_text(self) -> Sources:
        """After a run: the source of any module that it may have imported unforeseen."""
        return loaded_sources(own_modules()) if self.imports_by_text else {}

    def _describe(self, value: Any) -> Piece:
        return describe(value, self._stand_in)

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
            return [value.__code__.co_qualname.encode(), *captured(value)]  # A decorator's.
        return name.encode() if value is module else None

    def _note_library(self, package: str) -> None:
        if package != "covidabm" and package not in sys.stdlib_module_names:
            self._libraries.add(package)

    def _text(self, text: str) -> str:
        if text.startswith(FILE_MODULE):  # A `__name__`, which varies with the file's path.
            return FILE_MODULE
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
        if folder and os.path.isabs(text) and Path(text).is_relative_to(folder):
            return f"beside {Path(text).relative_to(folder).as_posix()}"
        return f"text {text}"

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
        parts = {k: v for k, v in vars(value).copy().items() if is_content(k, v)}
        if isinstance(value, type) and issubclass(value, BaseModel):  # It hides its defaults.
            parts |= {k: [v.default, v.default_factory] for k, v in value.model_fields.items()}
        if isinstance(value, type):
            outline = [
                [base.__name__ for base in value.__bases__],
                sorted(filter(is_named, parts)),
            ]
            exact = self._describe([value.__bases__, outline]).exact
            self.pieces[module, name] = Piece(exact, self._describe(outline).portable)
        for key, part in parts.items():
            self._add_variable(module, f"{name}.{key}".lstrip("."), part)

    def _visit_function(self, function: FunctionType, module: str, name: str) -> None:
        code, known = function.__code__, function.__globals__
        self._add_variable(module, f"{name}()", captured(function))
        if function.__globals__.get("__name__", "").partition(".")[0] in _WRAPPERS:
            return
        self.sources.add(code.co_filename)
        self._outputs |= written_to(function)
        self.pieces[module, name] = Piece(self._describe(code).exact, source_of_function(code))
        names = names_used(code)
        if {"globals", "eval"} & set(names):
            names += [k for k, v in known.items() if isinstance(v, type | FunctionType)]
        if {"environ", "getenv"} & set(names):
            texts = (text for part in nested(code) for text in part.co_consts if type(text) is str)
            for text in filter(str.isidentifier, texts):  # It may be the start of a name.
                found = {k: v for k, v in os.environ.items() if k.startswith(text)}
                self._add_variable(module, f"environ[{text}]", sorted(found.items()))
        if "argv" in names:
            self._add_variable(module, "sys.argv", ascii(sys.argv[1:]))
        for used in names:
            if used in known and used != "__name__":
                self._add_variable(module, used, known[used])
        self.imports_by_text |= imports_by_text(function)
        statements = list(import_statements(function))
        if self._folder and (statements or imports_by_text(function)):
            import_from(self._folder)
        for statement in statements:
            if not self._import(statement):
                package = statement.partition(".")[0]
                self._note_library(package)
                # It may be found only in the run, once `sys.path` has been changed.
                self.imports_by_text |= package not in sys.modules and not find_spec(package)

    def _import(self, name: str) -> bool:
        found = import_own(name)
        self.imported |= found
        for module in found.values():
            self._name(module, module)
        return bool(found)

    def _add_variable(self, module: str, name: str, value: Any) -> None:
        if (module, f"{name}=") not in self.pieces:
            is_empty = isinstance(value, list | dict | set | deque) and not value
            self.pieces[module, f"{name}="] = EMPTY if is_empty else self._describe(value)


def digest(value: Any) -> str:
    return UserCode(value).digest


def _extends_us(cls: type) -> bool:
    return any(str(base.__module__).startswith("covidabm.") for base in cls.__mro__)


def _label(module: ModuleType | None) -> str:
    if module is None:
        return "__main__"
    is_file = module.__name__.startswith(FILE_MODULE)
    return Path(file_of(module) or "").stem if is_file else module.__name__
