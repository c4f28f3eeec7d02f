"""Importing large libraries without the garbage collector, which would find nothing to free."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_MANY_MODULES = 50


@contextmanager
def importing_quickly() -> Iterator[None]:
    """For commands only: what exists afterwards is never looked at again, even at exit."""
    before, was_enabled = len(sys.modules), gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) - before > _MANY_MODULES:
            gc.freeze()
        if was_enabled:
            gc.enable()
