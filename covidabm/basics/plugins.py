"""Naming a user's class in a file, and finding it again. Finding one runs the user's code."""

import importlib
import inspect
import sys
import traceback
import weakref
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from covidabm.basics.errors import InputError, suggest
from covidabm.basics.user_code.folders import FILE_MODULE, import_file
from covidabm.basics.user_code.ownership import is_users_file

T = TypeVar("T")

# Classes from a notebook, a script or a function cannot be imported, but are known here.
_named: weakref.WeakValueDictionary[str, type] = weakref.WeakValueDictionary()


def name_class(cls: type) -> str:
    """`module:Class`, or `file.py:Class` for a class that was found beside a scenario."""
    reference = vars(cls).get("_reference") or f"{cls.__module__}:{cls.__qualname__}"
    _named[reference] = cls
    return reference


def find_class(reference: str, base: type[T]) -> type[T]:
    source, _, name = reference.rpartition(":")
    if (known := _named.get(reference)) and issubclass(known, base):
        file = Path(source if source.endswith(".py") else f"{source}.py")
        may_have_been_edited = "_reference" in vars(known) and file.is_file()
        if not may_have_been_edited:
            return known
    module = _import(source, reference)
    found = getattr(module, name, None)
    if inspect.isclass(found) and issubclass(found, base):
        if module.__name__.startswith(FILE_MODULE) and found.__module__ == module.__name__:
            # The module itself may not be importable by name, so other processes need its file.
            type.__setattr__(found, "_reference", reference)
        return found
    others = [
        key
        for key, value in vars(module).items()
        if inspect.isclass(value) and issubclass(value, base) and value is not base
    ]
    if source == "__main__" or "<locals>" in name:
        raise InputError(
            f"The class {name} was defined in a script, notebook or function. Define it here "
            "before loading, or keep it in a module of its own."
        )
    advice = suggest(name, others) if others else f"Define it as `class {name}({base.__name__})`."
    raise InputError(f"'{source}' has no {base.__name__} class '{name}'. {advice}")


def users_frames(error: BaseException) -> list[traceback.FrameSummary]:
    """The lines of the user's own files through which an error passed, outermost first."""
    carried = [traceback.FrameSummary(*frame) for frame in getattr(error, "_frames", ())]
    frames = carried or traceback.extract_tb(error.__traceback__)
    return [f for f in frames if Path(f.filename).is_file() and is_users_file(f.filename)]


def carry_frames(error: BaseException) -> None:
    """Write an error's traceback into it, since Dask drops a long one on the way back."""
    frames = traceback.extract_tb(error.__traceback__)
    vars(error)["_frames"] = [(frame.filename, frame.lineno, frame.name) for frame in frames]
    if not isinstance(error, InputError):
        error.add_note("On a worker:\n" + "".join(frames.format()).rstrip())


def _import(source: str, reference: str) -> ModuleType:
    beside = Path(f"{source}.py")
    try:
        if source.endswith(".py"):
            return import_file(Path(source))
        if source not in sys.modules and beside.is_file():
            return import_file(beside)
        return importlib.import_module(source)
    except InputError:
        raise
    except Exception as error:
        missing = isinstance(error, FileNotFoundError) or getattr(error, "name", "") == source
        advice = (
            "Put the module beside the scenario file or checkpoint."
            if missing
            else "Mend that module."
        )
        where = "".join(
            f" ({Path(f.filename).name}, line {f.lineno})" for f in users_frames(error)[-1:]
        )
        raise InputError(
            f"Cannot load '{reference}': {type(error).__name__}: {error}{where}. {advice}"
        ) from None
