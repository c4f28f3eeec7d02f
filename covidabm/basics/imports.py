"""Importing large libraries sooner."""

import gc
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

_MANY_MODULES = 50
_SELDOM_NEEDED = ("mesa.discrete_space", "mesa.experimental", "networkx")
"""Mesa imports these, and with them much of scipy, which takes as long as a small run."""


def import_mesa_first() -> None:
    """As it loads, Mesa inspects every import in progress, which is slow from deep among ours."""
    importlib.import_module("mesa")


def import_mesa_lightly() -> None:
    """The same, leaving some parts until they are used. For processes that are our own."""
    waiting = {name: _Waiting(name) for name in _SELDOM_NEEDED if name not in sys.modules}
    sys.modules.update(waiting)
    try:
        import_mesa_first()
    finally:
        for name in waiting:
            _make_way(name)


class _Waiting(ModuleType):
    """Stands in for a module. `importlib`'s lazy ones are loaded by any further import of them."""

    def __getattr__(self, name: str) -> Any:
        if name == "__file__":  # Mesa's inspection asks this of every module.
            raise AttributeError(name)
        _make_way(self.__name__)
        return getattr(importlib.import_module(self.__name__), name)


def _make_way(name: str) -> None:
    if isinstance(sys.modules.get(name), _Waiting):
        del sys.modules[name]


@contextmanager
def importing_quickly() -> Iterator[None]:
    """Without the garbage collector. For commands only: it ignores what now exists for good."""
    before, was_enabled = len(sys.modules), gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) - before > _MANY_MODULES:
            gc.freeze()
        if was_enabled:
            gc.enable()
