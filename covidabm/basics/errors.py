"""The one error and the one warning that users see."""

import difflib
import sys
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. The message says where, why and what to do."""


class CovidabmWarning(UserWarning):
    """The run goes on, but its results may not mean what was intended."""


def warn(message: str) -> None:
    """Warn, pointing at the nearest line outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("covidabm."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CovidabmWarning, stacklevel=level)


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
