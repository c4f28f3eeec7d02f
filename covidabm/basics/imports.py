"""Importing large libraries sooner."""

import gc
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_MANY_MODULES = 50


def import_mesa_first() -> None:
    """As it loads, Mesa inspects every import in progress, which is slow from deep among ours."""
    importlib.import_module("mesa")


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
