"""What a function imports when it is called."""

import dis
import importlib
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec, resolve_name
from types import CodeType, FunctionType, ModuleType

from covidabm.basics.user_code.ownership import is_own
from covidabm.basics.user_code.sources import nested

_IMPORTERS = {"import_module", "__import__", "find_spec", "run_module", "modules", "exec", "eval"}


def names_used(code: CodeType) -> list[str]:
    return list(dict.fromkeys(name for part in nested(code) for name in part.co_names))


def imports_by_text(function: FunctionType) -> bool:
    """Whether it may import a module whose name it works out as it runs."""
    names = names_used(function.__code__)
    known = (function.__globals__.get(name) for name in names)
    return bool(_IMPORTERS & set(names)) or any(v is importlib.import_module for v in known)


def import_statements(function: FunctionType) -> Iterator[str]:
    """Every name in its `import` statements that may be a module."""
    package = function.__globals__.get("__package__")
    for code in nested(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for level, wanted, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                with suppress(ImportError):
                    name = resolve_name("." * level.argval + step.argval, package)
                    yield name
                    yield from (f"{name}.{part}" for part in wanted.argval or ())


def import_own(name: str) -> dict[str, ModuleType]:
    """That module and its packages, if they are the user's. A library is not imported."""
    found: dict[str, ModuleType] = {}
    if not re.fullmatch(r"(?!__)\w+(\.\w+)*", name):
        return found
    parts = name.split(".")
    # An import that fails here fails in the run too, or is never reached.
    with suppress(Exception, SystemExit):
        for module in (".".join(parts[: k + 1]) for k in range(len(parts))):
            spec = sys.modules[module].__spec__ if module in sys.modules else find_spec(module)
            places = spec and [spec.origin or next(iter(spec.submodule_search_locations or ()))]
            if not (places and spec and spec.origin not in ("built-in", "frozen")):
                break
            if not is_own(module, places[0]):
                break
            found[module] = importlib.import_module(module)
    return found
