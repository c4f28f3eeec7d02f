"""The one error and the one warning that users see."""

import difflib
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message says where, why and what to do."""


class CovidabmWarning(UserWarning):
    """The run goes on, but its results may not mean what was intended."""


class ClusterWarning(CovidabmWarning):
    """The runs are held up. It says nothing about their results."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str, category: type[CovidabmWarning] = CovidabmWarning) -> None:
    """Warn, pointing at the nearest line outside this package."""
    if _collect(message):
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("covidabm."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collecting_warnings(found: list[str]) -> Iterator[None]:
    """Add each new `CovidabmWarning` of this thread to `found`, rather than showing it."""
    token = _collected.set(found)
    try:
        with _diversion:
            yield
    finally:
        _collected.reset(token)


def _collect(message: str) -> bool:
    if (found := _collected.get()) is not None and message not in found:
        found.append(message)
    return found is not None


class _Diversion:
    """For users' own calls of `warnings.warn`. All threads share its hooks, and so this."""

    def __init__(self) -> None:
        self._lock, self._users, self._stack = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            self._users += 1
            if self._users > 1:
                return
            usual = warnings.showwarning

            def show(message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
                if not (issubclass(category, CovidabmWarning) and _collect(str(message))):
                    usual(message, category, *where, **more)

            always = warnings.catch_warnings(action="always", category=CovidabmWarning)
            self._stack.enter_context(always)
            warnings.showwarning = show

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._stack.close()


_diversion = _Diversion()


def nearest(word: object, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The choice that `word` most likely misspells, if any."""
    folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(str(word).casefold(), folded, n=1, cutoff=cutoff)
    return folded[close[0]] if close else None


def suggest(word: object, choices: Iterable[str]) -> str:
    """A sentence that names the nearest choice or, failing that, lists them."""
    names = list(choices)
    if match := nearest(word, names):
        return f"Did you mean '{match}'?"
    more = ", ..." if len(names) > 30 else "."
    return f"Choose from: {', '.join(names[:30])}{more}"
